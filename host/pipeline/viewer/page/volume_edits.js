// Reads the editable boxes from the server's `model` reply, and writes the fields of the `edit` requests for them.
import { roundTo } from "./numbers.js";

/**
 * @typedef {Object} Volume An axis-aligned box. It is either a region of the rules, or a node of the world model.
 * @property {string} key It identifies the volume in the table.
 * @property {string} purpose A region is for "search" or "ignore", and a node must be "free" or "occupied".
 * @property {number[]} min The lowest corner in the hall.
 * @property {number[]} max The highest corner in the hall.
 * @property {number} [index] A region's place in the rules' list for its purpose.
 * @property {string} [id] A node's id.
 * @property {string} [name] A node's name.
 * @property {boolean} [isNew] The server does not have it yet.
 */

const REGION_PURPOSES = ["search", "ignore"];

// A new node begins this many cells over the floor, whose own voxels would otherwise fill it.
const NODE_BOTTOM_CELLS = 3;
// The other heights of new volumes, in metres over the floor. A region includes the floor.
const NODE_TOP = 2;
const REGION_BOTTOM = -0.5;
const REGION_TOP = 3;

function regionKey(purpose, index) {
  return `${purpose} ${index + 1}`;
}

function nodeKey(id) {
  return `node ${id}`;
}

function regionBoxes({ rules }, purpose) {
  return rules[purpose] || [];
}

/** Only a box that is not turned, and has no parent and no children, can be edited by its corners. */
function isEditable(node) {
  const isBox = node.size && node.xyz && node.expect;
  const isAlone = node.parent === undefined && !node.children;
  const isTurned = (node.rpy || []).some((angle) => angle !== 0);
  return isBox && isAlone && !isTurned;
}

/** A node's position is the middle of its box's bottom. */
function volumeOfNode({ id, name, expect, xyz: [x, y, z], size }) {
  return {
    key: nodeKey(id),
    id,
    name,
    purpose: expect,
    min: [x - size[0] / 2, y - size[1] / 2, z],
    max: [x + size[0] / 2, y + size[1] / 2, z + size[2]],
  };
}

/**
 * Lists a model's regions, and then its editable nodes.
 * @param {Object} model The reply to `model`.
 * @returns {Volume[]}
 */
export function volumesOf(model) {
  const volumes = [];
  for (const purpose of REGION_PURPOSES) {
    regionBoxes(model, purpose).forEach((box, index) => {
      volumes.push({ key: regionKey(purpose, index), purpose, index, min: box.slice(0, 3), max: box.slice(3) });
    });
  }

  const nodes = model.world ? model.world.nodes : [];
  return [...volumes, ...nodes.filter(isEditable).map(volumeOfNode)];
}

/** Searching the world's text also finds the ids of nested nodes. */
function unusedNodeId({ world }) {
  const text = JSON.stringify(world || "");
  let number = 1;
  while (text.includes(`"drawn-${number}"`)) {
    number++;
  }
  return `drawn-${number}`;
}

/**
 * Returns a new volume that has the usual heights, and no area yet.
 * @param {Object} model The reply to `model`.
 * @param {string} purpose
 * @param {number[]} place The x and y of both its corners.
 * @param {number} floor The floor's height in the hall.
 * @param {number} cellSize The edge of the map's cells.
 * @returns {Volume}
 */
export function newVolume(model, purpose, place, floor, cellSize) {
  const cornerAt = (height) => [...place, roundTo(floor + height, 2)];

  if (REGION_PURPOSES.includes(purpose)) {
    const index = regionBoxes(model, purpose).length;
    const key = regionKey(purpose, index);
    return { key, purpose, index, isNew: true, min: cornerAt(REGION_BOTTOM), max: cornerAt(REGION_TOP) };
  }

  const id = unusedNodeId(model);
  const min = cornerAt(NODE_BOTTOM_CELLS * cellSize);
  return { key: nodeKey(id), purpose, id, isNew: true, min, max: cornerAt(NODE_TOP) };
}

function editToPutRegion(model, { purpose, index, isNew, min, max }) {
  const boxes = [...regionBoxes(model, purpose)];
  if (isNew) {
    boxes.push([...min, ...max]);
  } else {
    boxes.splice(index, 1, [...min, ...max]);
  }
  return { rules: { [purpose]: boxes } };
}

function editToPutNode({ purpose, id, isNew, min, max }) {
  const size = max.map((value, axis) => roundTo(value - min[axis], 3));
  const xyz = [min[0] + size[0] / 2, min[1] + size[1] / 2, min[2]];

  // A node that exists keeps its type, and whether it is checked.
  const defaults = isNew ? { type: "area", check: true } : {};
  return { put: [{ id, ...defaults, expect: purpose, xyz, size }] };
}

/**
 * Returns the fields of the `edit` request that adds a volume to the model, or gives one its new corners.
 * @param {Object} model The reply to `model`.
 * @param {Volume} volume
 * @returns {Object}
 */
export function editToPut(model, volume) {
  if (volume.id === undefined) {
    return editToPutRegion(model, volume);
  }
  return editToPutNode(volume);
}

/**
 * Returns the fields of the `edit` request that removes a volume from the model.
 * @param {Object} model The reply to `model`.
 * @param {Volume} volume
 * @returns {Object}
 */
export function editToRemove(model, { purpose, index, id }) {
  if (id === undefined) {
    return { rules: { [purpose]: regionBoxes(model, purpose).filter((_, other) => other !== index) } };
  }
  return { remove: [id] };
}
