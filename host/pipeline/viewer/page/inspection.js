// A report's panel for an inspection: how each object of the twin stands in the hall.
import { detailBox, faintParagraph, make, paragraph } from "./dom.js";
import { kindBadge } from "./kinds.js";
import { formatNumber, formatPercent } from "./numbers.js";
import { Table } from "./table.js";

// Offsets of millimetres would not be seen, so their lines are drawn this many times as long, up to so many metres.
const OFFSET_MAGNIFICATION = 20;
const MAX_LINE_LENGTH = 3;
const LINE_WIDTH = 0.07;

// The summary gives the share of the model that has a scan point within this many metres.
const NEAR_DISTANCE = 0.02;

const COLUMNS = [
  { title: "Object", value: (row) => row.name },
  { title: "Status", value: (row) => row.status, render: statusBadge },
  { title: "Off [mm]", value: (row) => row.offset && 1000 * Math.hypot(...row.offset), digits: 1 },
  { title: "Seen [%]", value: (row) => 100 * row.seen, digits: 0 },
];

function statusBadge({ status, shape }) {
  return shape === "differs" ? kindBadge(status, "differs") : kindBadge(status);
}

function deviates({ status, shape }) {
  return status !== "in_place" || shape === "differs";
}

function formatMillimetres(lengths) {
  return lengths.map((metres) => formatNumber(1000 * metres, 1)).join(", ");
}

/** Names a turn or a shift by the hall's axis that is nearest to its own. */
function describeMotion({ kind, axis }) {
  const magnitudes = axis.map(Math.abs);
  const axisName = "xyz"[magnitudes.indexOf(Math.max(...magnitudes))];
  return kind === "turn" ? `a turn about ${axisName}` : `a shift along ${axisName}`;
}

function describeObject(row) {
  const description = make("div", {}, paragraph(kindBadge(row.status), " ", make("b", {}, row.name)));

  if (row.offset) {
    const offset = `Offset ${formatMillimetres(row.offset)} mm, \u00b1 ${formatMillimetres(row.offset_deviation)}.`;
    const residual = `Residual ${formatMillimetres([row.residual])} mm from ${row.points} points.`;
    description.append(faintParagraph(`${offset} ${residual}`));
  }
  if (row.unconstrained && row.unconstrained.length > 0) {
    const motions = row.unconstrained.map(describeMotion).join(", or ");
    description.append(faintParagraph(`The scans do not constrain ${motions}.`));
  }
  if (row.shape === "differs") {
    description.append(faintParagraph("Its shape differs from its model."));
  }
  return description;
}

function summarise({ counts, tolerance, density }) {
  const summary = paragraph(
    `At ${1000 * tolerance} mm, ${counts.in_place} objects are in place, ${counts.shifted} shifted, `,
    `${counts.missing} missing and ${counts.unobserved} unobserved. `,
  );

  if (density) {
    const nearShare = density.filter((bin) => bin.from < NEAR_DISTANCE).reduce((sum, bin) => sum + bin.share, 0);
    summary.append(`${formatPercent(nearShare)} of the model has a scan point within ${100 * NEAR_DISTANCE} cm. `);
  }
  summary.append(`Lines show offsets ${OFFSET_MAGNIFICATION} times as long as they are, up to ${MAX_LINE_LENGTH} m.`);
  return summary;
}

/** Returns a row for each of the twin's objects and for each thing that it lacks, with those that deviate first. */
function rowsOf({ objects, extras }) {
  const extraRows = extras.map((extra) => ({
    ...extra,
    status: "exceeding",
    name: extra.beside ? `(beside ${extra.beside})` : "(not in the twin)",
  }));

  const rows = [...objects, ...extraRows].map((row, key) => ({ ...row, key }));
  return rows.sort((a, b) => deviates(b) - deviates(a));
}

/** The line starts in the middle of the object's top. */
function offsetLine({ min, max, offset }) {
  const start = [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2, max[2]];
  const scale = Math.min(OFFSET_MAGNIFICATION, MAX_LINE_LENGTH / Math.hypot(...offset));
  const end = start.map((value, axis) => value + scale * offset[axis]);
  return { kind: "shifted", width: LINE_WIDTH, path: [start, end] };
}

/**
 * Adds the tab that lists an inspection's objects, and marks those that deviate from the twin.
 * @param {View} view
 * @param {Tabs} tabs
 * @param {Object} inspection The answer of `hallmap inspect`.
 */
export function showInspection(view, tabs, inspection) {
  const rows = rowsOf(inspection);
  const detail = detailBox();
  const table = new Table(COLUMNS, (row) => {
    detail.hidden = false;
    detail.replaceChildren(describeObject(row));
    view.focus(row);
  });
  table.show(rows);
  tabs.add("Installation", summarise(inspection), detail, table.element);

  // The box of the building's shell would cover everything else.
  const boxes = rows.filter((row) => deviates(row) && !row.is_shell).map(({ key, status, min, max, box }) => ({
    kind: status === "in_place" ? "shifted" : status,
    min,
    max,
    box,
    onPick: () => table.select(key),
  }));
  const lines = rows.filter((row) => row.status === "shifted").map(offsetLine);
  view.layers.set("inspection", [...boxes, ...lines]);
}
