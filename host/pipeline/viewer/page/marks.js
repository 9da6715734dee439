// The marks that are drawn over the map, and their three.js objects.
import { decodeBase64 } from "./base64.js";
import { KINDS } from "./kinds.js";
import { createDotMaterial } from "./materials.js";

/**
 * @typedef {Object} Mark It has dots, a path, a box or none of them. All points are in the hall, in metres.
 * @property {string} kind A key of KINDS.
 * @property {{origin: number[], size: number, records: string}} [dots] As report.c writes them.
 * @property {number[][]} [path]
 * @property {number} [width] The width of the path.
 * @property {number[]} [min] The lowest corner of the box.
 * @property {number[]} [max] The highest corner of the box.
 * @property {{centre: number[], size: number[], yaw: number}} [box] A turned box to draw in place of those corners.
 * @property {boolean} [isOutline] The box has only its edges. It is not in the legend, and cannot be hidden.
 * @property {function()} [onPick] Is called when the box is clicked.
 * @property {string} [label]
 * @property {number[]} [position] Where the label is.
 */

const DEFAULT_PATH_WIDTH = 0.14;

// Boxes of these kinds are large, so they are drawn pale and their edges do not show through the map.
const FAINT_KINDS = ["unobserved", "volume"];
const FAINT_OPACITY = 0.16;
const USUAL_OPACITY = 0.45;

// A dot's record is three float32 for its position, three bytes for its colour, and one of padding.
const DOT_BYTES = 16;
const DOT_COLOUR_OFFSET = 12;

function createBox(mark, frame, uniforms) {
  const bounds = frame.boxFromHall(mark);
  const { centre, size, yaw } = mark.box || {};

  // The box is enlarged to enclose its voxels, and an outline to enclose such a box.
  const extent = size ? new THREE.Vector3(...size) : bounds.getSize(new THREE.Vector3());
  extent.addScalar((mark.isOutline ? 2 : 1) * uniforms.cellSize.value);
  const geometry = new THREE.BoxBufferGeometry(...extent.toArray());

  const color = KINDS[mark.kind].colour;
  const isFaint = FAINT_KINDS.includes(mark.kind);
  const edges = new THREE.EdgesGeometry(geometry);
  const box = new THREE.LineSegments(edges, new THREE.LineBasicMaterial({ color, depthTest: isFaint }));
  if (!mark.isOutline) {
    const opacity = isFaint ? FAINT_OPACITY : USUAL_OPACITY;
    const material = new THREE.MeshBasicMaterial({ color, transparent: true, opacity, depthWrite: false });
    box.add(new THREE.Mesh(geometry, material));
  }

  box.position.copy(centre ? frame.pointFromHall(centre) : bounds.getCenter(new THREE.Vector3()));
  box.rotation.z = yaw || 0;
  box.userData.bottom = bounds.min.z;
  return box;
}

/** A path is a flat ribbon, since WebGL's lines are one pixel wide. */
function createPath({ kind, path, width = DEFAULT_PATH_WIDTH }, frame) {
  const points = path.map((point) => frame.pointFromHall(point));

  const vertices = [];
  for (let i = 1; i < points.length; i++) {
    const from = points[i - 1];
    const to = points[i];
    const toLeft = new THREE.Vector3(from.y - to.y, to.x - from.x, 0).setLength(width / 2);
    const leftOf = (point) => point.clone().add(toLeft);
    const rightOf = (point) => point.clone().sub(toLeft);
    vertices.push(leftOf(from), rightOf(from), leftOf(to), leftOf(to), rightOf(from), rightOf(to));
  }

  const material = new THREE.MeshBasicMaterial({ color: KINDS[kind].colour, side: THREE.DoubleSide, depthTest: false });
  const ribbon = new THREE.Mesh(new THREE.BufferGeometry().setFromPoints(vertices), material);
  ribbon.renderOrder = 1; // after the map, so that nothing covers it
  return ribbon;
}

function createDots({ origin, size, records }, frame, uniforms) {
  const bytes = decodeBase64(records);
  const asFloats = new THREE.InterleavedBuffer(new Float32Array(bytes.buffer), DOT_BYTES / 4);
  const asBytes = new THREE.InterleavedBuffer(bytes, DOT_BYTES);

  const geometry = new THREE.BufferGeometry();
  geometry.setAttribute("position", new THREE.InterleavedBufferAttribute(asFloats, 3, 0));
  geometry.setAttribute("colour", new THREE.InterleavedBufferAttribute(asBytes, 3, DOT_COLOUR_OFFSET, true));

  const dots = new THREE.Points(geometry, createDotMaterial(uniforms, size));
  dots.position.copy(frame.pointFromHall(origin));
  dots.frustumCulled = false;
  return dots;
}

/**
 * Creates the object that draws a mark. The caller disposes of its geometries and materials.
 * @param {Mark} mark
 * @param {SceneFrame} frame
 * @param {Uniforms} uniforms
 * @returns {?THREE.Object3D} It is null for a mark that is only a label. A box has its lowest z as `userData.bottom`.
 */
export function createMarkObject(mark, frame, uniforms) {
  if (mark.dots) {
    return createDots(mark.dots, frame, uniforms);
  }
  if (mark.path) {
    return createPath(mark, frame);
  }
  if (mark.min) {
    return createBox(mark, frame, uniforms);
  }
  return null;
}

/**
 * Returns the mark of a robot's path, which is drawn on the floor whatever its heights.
 * @param {number[][]} path
 * @returns {Mark}
 */
export function routeMark(path) {
  return { kind: "route", path: path.map(([x, y]) => [x, y]) };
}
