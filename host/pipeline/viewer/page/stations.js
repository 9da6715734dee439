// A report's panel for a scan plan: its stations, and the round that joins them.
import { paragraph } from "./dom.js";
import { routeMark } from "./marks.js";
import { formatNumber, formatPercent, formatPlace } from "./numbers.js";
import { Table } from "./table.js";

// A selected station is outlined by a cube that reaches this many metres from it.
const OUTLINE_REACH = 0.3;

const COLUMNS = [
  { title: "#", value: (row) => row.key, digits: 0 },
  { title: "x, y [m]", value: (row) => row.position[0], render: (row) => formatPlace(row.position) },
  { title: "Adds [%]", value: (row) => 100 * row.added_coverage, digits: 1 },
  { title: "Way [m]", value: (row) => row.travel, digits: 1 },
];

function boxAround(position) {
  return {
    min: position.map((value) => value - OUTLINE_REACH),
    max: position.map((value) => value + OUTLINE_REACH),
  };
}

function summarise({ stations, coverage, attainable, travel, duration }) {
  return paragraph(
    `${stations.length} stations see ${formatPercent(coverage)} of the equipment; `,
    `all reachable ones together would see ${formatPercent(attainable)}. `,
    `The round is ${formatNumber(travel, 0)} m long and takes about ${formatNumber(duration / 60, 0)} minutes.`,
  );
}

/** Returns a paragraph for each reason why there are objects that the plan does not see. */
function listUnseenObjects(plan) {
  const lists = [
    { heading: "No reachable station sees", names: plan.unseeable_objects },
    { heading: "Left out", names: plan.left_out_objects },
  ];
  return lists
    .filter(({ names }) => names && names.length > 0)
    .map(({ heading, names }) => paragraph(`${heading}: ${names.join(", ")}.`));
}

/**
 * Adds the tab that lists a plan's stations, and draws them and their paths on the floor.
 * @param {View} view
 * @param {Tabs} tabs
 * @param {Object} plan The answer of `hallmap plan`.
 */
export function showStations(view, tabs, plan) {
  const rows = plan.stations.map((station, index) => ({ ...station, key: index + 1 }));
  const table = new Table(COLUMNS, (row) => view.focus(boxAround(row.position)));
  table.show(rows);
  tabs.add("Stations", summarise(plan), table.element, ...listUnseenObjects(plan));

  const marks = rows.map(({ key, position: [x, y], path }) => ({
    ...routeMark(path),
    label: String(key),
    position: [x, y],
  }));
  view.layers.set("plan", marks);
}
