// Converts between the hall's coordinates and the scene's, which have the same axes and an origin near the map.

// A box for all heights has ends of 1e8 m. Any height beyond this is such an end.
const UNBOUNDED_HEIGHT = 1e7;

/** The scene's frame. It follows the map and the floor's height as they become known. */
export class SceneFrame {
  /**
   * @param {BrickMap} map
   * @param {Uniforms} uniforms
   */
  constructor(map, uniforms) {
    this.map = map;
    this.uniforms = uniforms;
  }

  /** The scene's origin in the hall. */
  get origin() {
    return this.map.origin || [0, 0, 0];
  }

  /** The height of the floor in the hall. */
  get floorInHall() {
    return this.uniforms.floorHeight.value + this.origin[2];
  }

  /**
   * Converts a point of the hall.
   * @param {number[]} point Without a z it is on the floor. An unbounded z is drawn at the floor or a little over it.
   * @returns {THREE.Vector3}
   */
  pointFromHall([x, y, z]) {
    const floor = this.uniforms.floorHeight.value;
    const point = new THREE.Vector3(x - this.origin[0], y - this.origin[1], floor);

    if (z >= UNBOUNDED_HEIGHT) {
      point.z = floor + this.uniforms.shadeHeight.value;
    } else if (z > -UNBOUNDED_HEIGHT) {
      point.z = z - this.origin[2];
    }
    return point;
  }

  /**
   * Converts a box of the hall.
   * @param {{min: number[], max: number[]}} box
   * @returns {THREE.Box3}
   */
  boxFromHall({ min, max }) {
    return new THREE.Box3(this.pointFromHall(min), this.pointFromHall(max));
  }

  /**
   * Returns the x and y in the hall of a point of the scene.
   * @param {THREE.Vector3} point
   * @returns {number[]}
   */
  placeInHall({ x, y }) {
    return [x + this.origin[0], y + this.origin[1]];
  }
}
