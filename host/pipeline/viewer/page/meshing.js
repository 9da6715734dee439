// Greedy meshing: turns a node's occupied cells into few rectangles, which cover the faces that border on empty cells.
import { BRICK_ROWS, rowY, rowZ } from "./bricks.js";

// Face 2 * axis looks down that axis, and face 2 * axis + 1 looks up it.
const FACES = 6;
// A vertex is four bytes: x, y, z and its face.
const VERTEX_BYTES = 4;

/**
 * Returns a node's cells as one byte each, with an empty border so that every cell has six neighbours. Each is
 * 2^level of the node's cells long, and is set if any of those is.
 */
function denseGrid(node, nodeEdge, level) {
  const size = nodeEdge >> level;
  const paddedSize = size + 2;
  const cells = new Uint8Array(paddedSize ** 3);

  for (const { corner, rows } of node.bricks) {
    for (let row = 0; row < BRICK_ROWS; row++) {
      const y = 1 + ((corner[1] + rowY(row)) >> level);
      const z = 1 + ((corner[2] + rowZ(row)) >> level);
      const rowStart = 1 + paddedSize * (y + paddedSize * z);

      for (let bits = rows[row], x = corner[0]; bits !== 0; bits >>= 1, x++) {
        cells[rowStart + (x >> level)] |= bits & 1;
      }
    }
  }
  return { size, cells, strides: [1, paddedSize, paddedSize * paddedSize] };
}

/** Fills a square mask with the cells of a slice whose face is exposed. Its u and v are the axes after the face's. */
function maskExposedFaces({ size, cells, strides }, face, slice, mask) {
  const axis = face >> 1;
  const toNeighbour = face & 1 ? strides[axis] : -strides[axis];
  const uStride = strides[(axis + 1) % 3];
  const vStride = strides[(axis + 2) % 3];

  for (let v = 0; v < size; v++) {
    let cell = (slice + 1) * strides[axis] + uStride + (v + 1) * vStride;
    for (let u = 0; u < size; u++) {
      mask[v * size + u] = cells[cell] & ~cells[cell + toNeighbour];
      cell += uStride;
    }
  }
}

/** Covers the set cells of a square mask with rectangles, and empties it. `emit` gets each one's u0, v0, u1 and v1. */
function coverWithRectangles(mask, size, emit) {
  for (let first = mask.indexOf(1); first >= 0; first = mask.indexOf(1, first)) {
    const u = first % size;
    const v = (first - u) / size;

    let width = 1;
    while (u + width < size && mask[first + width]) {
      width++;
    }

    let height = 0;
    let rowStart = first;
    while (v + height < size && !mask.subarray(rowStart, rowStart + width).includes(0)) {
      mask.fill(0, rowStart, rowStart + width);
      rowStart += size;
      height++;
    }

    emit(u, v, u + width, v + height);
  }
}

/** Appends the two triangles of a rectangle on one face of a slice's cells. */
function addRectangle(vertices, face, slice, u0, v0, u1, v1) {
  const axis = face >> 1;
  const depth = slice + (face & 1);

  for (const [u, v] of [[u0, v0], [u1, v0], [u1, v1], [u0, v0], [u1, v1], [u0, v1]]) {
    if (axis === 0) {
      vertices.push(depth, u, v, face);
    } else if (axis === 1) {
      vertices.push(v, depth, u, face);
    } else {
      vertices.push(u, v, depth, face);
    }
  }
}

/**
 * Builds the surface of a node's occupied cells.
 * @param {MapNode} node
 * @param {number} nodeEdge The node's edge in cells.
 * @param {number} level The level of detail, at which 2^level cells are merged along each axis.
 * @returns {THREE.BufferGeometry} Its `position` counts merged cells from the node's corner, and its `face` is from 0
 *     to 5 for -x, +x, -y, +y, -z and +z. The caller disposes of it.
 */
export function buildNodeGeometry(node, nodeEdge, level) {
  const grid = denseGrid(node, nodeEdge, level);
  const { size } = grid;

  const mask = new Uint8Array(size * size);
  const vertices = [];
  for (let face = 0; face < FACES; face++) {
    for (let slice = 0; slice < size; slice++) {
      maskExposedFaces(grid, face, slice, mask);
      coverWithRectangles(mask, size, (u0, v0, u1, v1) => addRectangle(vertices, face, slice, u0, v0, u1, v1));
    }
  }

  const buffer = new THREE.InterleavedBuffer(new Uint8Array(vertices), VERTEX_BYTES);
  const geometry = new THREE.BufferGeometry();
  geometry.setAttribute("position", new THREE.InterleavedBufferAttribute(buffer, 3, 0));
  geometry.setAttribute("face", new THREE.InterleavedBufferAttribute(buffer, 1, 3));
  geometry.boundingSphere = new THREE.Sphere(new THREE.Vector3(size / 2, size / 2, size / 2), size);
  return geometry;
}
