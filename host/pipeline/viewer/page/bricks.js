// The map's occupied cells, as the bricks of a `region` reply. docs/protocol.md describes that reply.
import { decodeBase64 } from "./base64.js";

/** A brick is a cube of this many cells along each axis. */
export const BRICK_EDGE = 8;
/** A brick has this many rows of cells along x, each of one byte. */
export const BRICK_ROWS = BRICK_EDGE * BRICK_EDGE;

// A record is the brick's three indices as int32, and then its rows.
const INDEX_OFFSETS = [0, 4, 8];
const ROWS_OFFSET = 12;
const RECORD_BYTES = ROWS_OFFSET + BRICK_ROWS;

// A node is a cube of this many voxels along each axis. A cell is 2^level voxels long.
const NODE_VOXELS = 64;

/**
 * @typedef {Object} Brick
 * @property {number[]} corner Its lowest cell, counted from its node's.
 * @property {Uint8Array} rows The cell (x, y, z) is bit x of byte y + 8 z.
 */

/**
 * @typedef {Object} MapNode
 * @property {number[]} key Its lowest cell divided by its edge.
 * @property {Brick[]} bricks
 */

/** Returns the y of the cells in a brick's row with this index. */
export function rowY(row) {
  return row & 7;
}

/** Returns the z of the cells in a brick's row with this index. */
export function rowZ(row) {
  return row >> 3;
}

/** The nodes of the map that have occupied cells. */
export class BrickMap {
  constructor() {
    /** @type {Map<string, MapNode>} The name of a node is its key as a string. */
    this.nodes = new Map();
    /** The edge of a cell in metres. */
    this.cellSize = 0;
    /** The edge of a node in cells. */
    this.nodeEdge = 0;
    /**
     * The point of the hall that is the scene's origin, or null before the first node. It is near the map, so that
     * survey coordinates keep their precision in float32, and it never changes.
     */
    this.origin = null;
  }

  /** Whether there is no occupied cell. */
  get isEmpty() {
    return this.nodes.size === 0;
  }

  /** Forgets all nodes, and keeps the origin. */
  clear() {
    this.nodes.clear();
  }

  /** Takes a `region` reply. Each node that it lists is replaced by a new object, or dropped if it has no bricks. */
  update({ nodes: keys, bricks: records, cell, level }) {
    this.cellSize = cell;
    this.nodeEdge = NODE_VOXELS >> level;
    if (!this.origin && keys.length > 0) {
      this.origin = keys[0].map((index) => index * this.nodeEdge * cell);
    }

    for (const key of keys) {
      this.nodes.set(String(key), { key, bricks: [] });
    }
    this.addBricks(decodeBase64(records));

    for (const name of keys.map(String)) {
      if (this.nodes.get(name).bricks.length === 0) {
        this.nodes.delete(name);
      }
    }
  }

  /** Adds the brick of each record to its node, which must exist. */
  addBricks(bytes) {
    const numbers = new DataView(bytes.buffer);
    const bricksAcross = this.nodeEdge / BRICK_EDGE;

    for (let start = 0; start < bytes.length; start += RECORD_BYTES) {
      const indices = INDEX_OFFSETS.map((offset) => numbers.getInt32(start + offset, true));
      const key = indices.map((index) => Math.floor(index / bricksAcross));

      this.nodes.get(String(key)).bricks.push({
        corner: indices.map((index) => BRICK_EDGE * (index & (bricksAcross - 1))),
        rows: bytes.slice(start + ROWS_OFFSET, start + RECORD_BYTES),
      });
    }
  }

  /** Returns a node's lowest corner in the scene's frame, in metres. */
  cornerOf(node) {
    return node.key.map((index, axis) => index * this.nodeEdge * this.cellSize - this.origin[axis]);
  }
}
