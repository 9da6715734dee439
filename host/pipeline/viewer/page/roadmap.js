// The geometry of a roadmap, and the edits that a drag makes to one. Places are x and y in the hall, in metres.
import { roundTo } from "./numbers.js";

/**
 * @typedef {Object} Roadmap
 * @property {{id: string, position: number[]}[]} vertices
 * @property {{from: string, to: string, controls: ?number[][]}[]} edges One with two control points is a cubic Bezier
 *     curve, and one without is straight.
 */

/**
 * @typedef {Object} Drag
 * @property {number[]} start
 * @property {number[]} end
 * @property {number} reach How near to a vertex, or to the middle of an edge, the pointer must be to be on it.
 */

const CURVE_SEGMENTS = 16;
const AXES = [0, 1];

/** Returns the four control points of an edge's curve. Those of a straight edge divide it into thirds. */
function controlPoints({ vertices }, { from, to, controls }) {
  const [start, end] = [from, to].map((id) => vertices.find((vertex) => vertex.id === id).position);
  const along = (share) => AXES.map((axis) => start[axis] + share * (end[axis] - start[axis]));

  const [first, second] = controls || [along(1 / 3), along(2 / 3)];
  return [start, first, second, end];
}

function bezierPoint([a, b, c, d], t) {
  return AXES.map((axis) => {
    const inner = (1 - t) * b[axis] + t * c[axis];
    return (1 - t) ** 3 * a[axis] + 3 * t * (1 - t) * inner + t ** 3 * d[axis];
  });
}

/**
 * Returns the places of a polyline that follows an edge.
 * @param {Roadmap} roadmap
 * @param {Object} edge
 * @returns {number[][]}
 */
export function edgePolyline(roadmap, edge) {
  const points = controlPoints(roadmap, edge);
  return Array.from({ length: CURVE_SEGMENTS + 1 }, (_, i) => bezierPoint(points, i / CURVE_SEGMENTS));
}

function isWithin(a, b, reach) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]) < reach;
}

function vertexAt(roadmap, place, reach) {
  return roadmap.vertices.find(({ position }) => isWithin(position, place, reach));
}

/** An edge is held by its middle. */
function edgeAt(roadmap, place, reach) {
  return roadmap.edges.find((edge) => isWithin(bezierPoint(controlPoints(roadmap, edge), 0.5), place, reach));
}

function touches(edge, vertex) {
  return edge.from === vertex.id || edge.to === vertex.id;
}

function unusedVertexId({ vertices }) {
  const ids = new Set(vertices.map(({ id }) => id));
  let number = vertices.length + 1;
  while (ids.has(`v${number}`)) {
    number++;
  }
  return `v${number}`;
}

/** Sets an edge's control points, in centimetres, so that its middle is at a place. */
function bendEdge(roadmap, edge, place) {
  const straight = controlPoints(roadmap, { ...edge, controls: null });
  const middle = bezierPoint(straight, 0.5);

  // The middle of a cubic Bezier curve follows its two inner control points by three quarters of their shift.
  const shift = AXES.map((axis) => ((place[axis] - middle[axis]) * 4) / 3);
  edge.controls = straight.slice(1, 3).map((point) => AXES.map((axis) => roundTo(point[axis] + shift[axis], 2)));
}

/**
 * Moves the vertex at a drag's start, or else bends the edge there, or else adds a vertex at the drag's end.
 * @param {Roadmap} roadmap It is changed in place.
 * @param {Drag} drag
 */
export function addOrMove(roadmap, { start, end, reach }) {
  const vertex = vertexAt(roadmap, start, reach);
  if (vertex) {
    vertex.position = end;
    return;
  }

  const edge = edgeAt(roadmap, start, reach);
  if (edge) {
    bendEdge(roadmap, edge, end);
    return;
  }

  roadmap.vertices.push({ id: unusedVertexId(roadmap), position: end });
}

/**
 * Adds an edge between the vertices at a drag's two ends, unless they have one.
 * @param {Roadmap} roadmap It is changed in place.
 * @param {Drag} drag
 */
export function join(roadmap, { start, end, reach }) {
  const from = vertexAt(roadmap, start, reach);
  const to = vertexAt(roadmap, end, reach);
  if (!from || !to || from === to) {
    return;
  }

  if (!roadmap.edges.some((edge) => touches(edge, from) && touches(edge, to))) {
    roadmap.edges.push({ from: from.id, to: to.id });
  }
}

/**
 * Removes the vertex at a drag's start with its edges, or else the edge there.
 * @param {Roadmap} roadmap It is changed in place.
 * @param {Drag} drag
 */
export function erase(roadmap, { start, reach }) {
  const vertex = vertexAt(roadmap, start, reach);
  if (vertex) {
    roadmap.vertices = roadmap.vertices.filter((other) => other !== vertex);
    roadmap.edges = roadmap.edges.filter((edge) => !touches(edge, vertex));
    return;
  }

  const edge = edgeAt(roadmap, start, reach);
  roadmap.edges = roadmap.edges.filter((other) => other !== edge);
}
