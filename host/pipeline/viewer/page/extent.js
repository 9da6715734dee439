// Estimates where the hall and its floor are, so that the camera and the height cut can be set without the user.
import { BRICK_EDGE, rowZ } from "./bricks.js";

// The box reaches from one of these quantiles of the bricks to the other, so stray reflections do not enlarge it.
const LOW_QUANTILE = 0.015;
const HIGH_QUANTILE = 0.985;

// A layer may be the floor if it weighs more than this share of the heaviest layer.
const FLOOR_SHARE = 0.4;
// A noisy floor fills several layers. Its top is at most this many over the lowest of them.
const FLOOR_LAYERS = 4;

const FULL_ROW = 0xff;

/**
 * @typedef {Object} Extent Everything is in the scene's frame, in metres.
 * @property {number[]} min The lowest corner of the box around all but the stray bricks.
 * @property {number[]} max The highest corner of that box.
 * @property {number} floor The height of the floor.
 * @property {number} top A height just over the highest cell.
 */

/** Returns the bricks' corners as a sorted list for each axis. A brick is listed once for each eight rows in use. */
function sortedCorners(map) {
  const lists = [[], [], []];
  for (const node of map.nodes.values()) {
    const nodeCorner = map.cornerOf(node);
    for (const { corner, rows } of node.bricks) {
      const usedRows = rows.reduce((count, bits) => count + (bits > 0), 0);
      for (let listed = 0; listed < usedRows; listed += BRICK_EDGE) {
        lists.forEach((list, axis) => list.push(nodeCorner[axis] + corner[axis] * map.cellSize));
      }
    }
  }
  return lists.map((list) => Float64Array.from(list).sort());
}

/** A full row counts for all its cells and any other for one, which favours level surfaces over walls and clutter. */
function weightOfRow(bits) {
  if (bits === FULL_ROW) {
    return BRICK_EDGE;
  }
  return bits > 0 ? 1 : 0;
}

/** Returns the weight of each level layer of cells, by the layer's z in cells. */
function layerWeights(map) {
  const weights = new Map();
  for (const node of map.nodes.values()) {
    for (const { corner, rows } of node.bricks) {
      rows.forEach((bits, row) => {
        const z = node.key[2] * map.nodeEdge + corner[2] + rowZ(row);
        weights.set(z, (weights.get(z) || 0) + weightOfRow(bits));
      });
    }
  }
  return weights;
}

function layersHeavierThan(weights, limit) {
  return [...weights.keys()].filter((z) => weights.get(z) > limit);
}

/** Returns the top layer of the lowest slab that is heavy enough to be the floor. */
function floorLayer(weights) {
  const heavy = layersHeavierThan(weights, FLOOR_SHARE * Math.max(...weights.values()));
  const lowest = Math.min(...heavy);
  return Math.max(...heavy.filter((z) => z <= lowest + FLOOR_LAYERS));
}

/**
 * Measures a map.
 * @param {BrickMap} map It must not be empty.
 * @returns {Extent}
 */
export function measureExtent(map) {
  const corners = sortedCorners(map);
  const cornerAt = (quantile) => corners.map((list) => list[Math.floor(quantile * (list.length - 1))]);

  const weights = layerWeights(map);
  const heightOf = (layer) => layer * map.cellSize - map.origin[2];
  const topLayer = Math.max(...layersHeavierThan(weights, 0));

  return {
    min: cornerAt(LOW_QUANTILE),
    max: cornerAt(HIGH_QUANTILE).map((value) => value + BRICK_EDGE * map.cellSize),
    floor: heightOf(floorLayer(weights)),
    top: heightOf(topLayer) + 1.01 * map.cellSize,
  };
}
