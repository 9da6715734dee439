// The map's surfaces: one mesh for each node, at the level of detail that its size on the screen calls for.
import { createVoxelMaterial } from "./materials.js";
import { buildNodeGeometry } from "./meshing.js";
import { clamp } from "./numbers.js";

// Cells are merged as long as the merged ones are at most this many pixels wide.
const MAX_CELL_PIXELS = 3;
// At this level of detail a brick is one cell.
const COARSEST_LEVEL = 3;
// The distance from a cube's centre to its corners, in half edges. It is about the root of 3.
const CUBE_RADIUS = 1.7;

/** A mesh that is one level finer than is needed is kept, so that zooming to and fro does not rebuild it each time. */
function isUpToDate(built, node, wantedLevel) {
  if (!built || built.node !== node) {
    return false;
  }
  return built.level === wantedLevel || built.level === wantedLevel - 1;
}

/** The meshes of a map's nodes. The caller puts `group` into the scene. */
export class VoxelMeshes {
  /**
   * @param {BrickMap} map
   * @param {Uniforms} uniforms
   */
  constructor(map, uniforms) {
    this.map = map;
    this.uniforms = uniforms;
    this.group = new THREE.Group();
    this.material = createVoxelMaterial(uniforms);

    /** Each `mesh` with the `node` and the `level` that it was built from, by the node's name. */
    this.built = new Map();
  }

  /** Frees the meshes of the nodes that the map no longer has. */
  dropUnused() {
    for (const [name, { mesh }] of this.built) {
      if (!this.map.nodes.has(name)) {
        this.group.remove(mesh);
        mesh.geometry.dispose();
        this.built.delete(name);
      }
    }
  }

  /**
   * Hides the nodes above the height cut, and builds the meshes that are missing or out of date until the time is up.
   * @param {function(number[], number): number} metresPerPixelAt Gives the scale at the nearest point of a sphere,
   *     from its centre and radius.
   * @param {number} milliseconds
   * @returns {boolean} Whether meshes are left to build.
   */
  refine(metresPerPixelAt, milliseconds) {
    const deadline = performance.now() + milliseconds;

    const missing = [];
    const outdated = [];
    for (const [name, node] of this.map.nodes) {
      const built = this.built.get(name);
      const corner = this.map.cornerOf(node);
      const isBelowCut = corner[2] < this.uniforms.cutHeight.value;
      if (built) {
        built.mesh.visible = isBelowCut;
      }

      const level = this.levelFor(corner, metresPerPixelAt);
      if (isBelowCut && !isUpToDate(built, node, level)) {
        const queue = built ? outdated : missing;
        queue.push({ name, level });
      }
    }

    // A hole in the picture is worse than a mesh at the wrong level.
    for (const { name, level } of [...missing, ...outdated]) {
      if (performance.now() > deadline) {
        return true;
      }
      this.build(name, level);
    }
    return false;
  }

  /** Returns the level of detail for the node with this lowest corner. */
  levelFor(corner, metresPerPixelAt) {
    const halfEdge = (this.map.nodeEdge * this.map.cellSize) / 2;
    const centre = corner.map((value) => value + halfEdge);
    const pixel = metresPerPixelAt(centre, CUBE_RADIUS * halfEdge);

    return clamp(Math.floor(Math.log2((MAX_CELL_PIXELS * pixel) / this.map.cellSize)), 0, COARSEST_LEVEL);
  }

  /** Builds the mesh of the node with this name, or replaces its geometry. */
  build(name, level) {
    let mesh;
    if (this.built.has(name)) {
      mesh = this.built.get(name).mesh;
      mesh.geometry.dispose();
    } else {
      mesh = new THREE.Mesh(undefined, this.material);
      this.group.add(mesh);
    }

    const node = this.map.nodes.get(name);
    mesh.geometry = buildNodeGeometry(node, this.map.nodeEdge, level);
    mesh.position.fromArray(this.map.cornerOf(node));
    mesh.scale.setScalar(this.map.cellSize * 2 ** level);
    this.built.set(name, { mesh, node, level });
  }
}
