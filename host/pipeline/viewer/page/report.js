// A report, which shows the data in its own file and needs no server.
import { byId, hideNotice, make, paragraph, showNotice } from "./dom.js";
import { FindingsPanel } from "./findings.js";
import { showInspection } from "./inspection.js";
import { formatNumber, formatPercent, roundTo } from "./numbers.js";
import { showStations } from "./stations.js";

// If less than this share of the surface or of the space was observed, the summary begins with a warning.
const MIN_OBSERVED_SHARE = 0.5;

const USAGE_HINT =
  "Drag to turn, drag with Shift or two fingers to move, and scroll or pinch to zoom. Choose a row to fly to it.";

function describeCount(count) {
  if (count === 0) {
    return "No findings.";
  }
  return count === 1 ? "1 finding." : `${count} findings.`;
}

function describeCoverage({ observed, observed_space: space, change_size: changeSize }) {
  if (space === undefined) {
    return `Observed: ${formatPercent(observed)} of the model.`;
  }

  const shares = `${formatPercent(observed)} of the model's surface and ${formatPercent(space)} of the open space`;
  return `Observed: ${shares}, for changes of ${formatNumber(changeSize, 2)} m or more.`;
}

/** A correction, or the lack of one, bears on every finding, so the page says so. */
function describeAlignment(alignment = {}) {
  if (alignment.frames === "corrected") {
    const shift = formatNumber(alignment.shift, 3);
    const degrees = formatNumber(alignment.turn * 180 / Math.PI, 2);
    return [`The map was moved by ${shift} m and turned by ${degrees}\u00b0 to fit the model.`];
  }
  if (["differ", "doubtful"].includes(alignment.frames)) {
    return ["The map fits the model better elsewhere, and the findings may be due to that."];
  }
  return [];
}

function showComparison(view, tabs, { clusters, deviations = [], coverage, alignment }) {
  const findings = [...clusters, ...deviations];

  const sentences = [describeCount(findings.length), describeCoverage(coverage), ...describeAlignment(alignment)];
  if (coverage.observed < MIN_OBSERVED_SHARE || coverage.observed_space < MIN_OBSERVED_SHARE) {
    sentences.unshift("Too little was observed to rule out changes.");
  }

  new FindingsPanel(view, tabs).show(findings, sentences.join(" "), coverage.unobserved);
}

/**
 * Fills the page with a report.
 * @param {View} view
 * @param {Tabs} tabs
 * @param {Object} data As report.c writes it: `title`, `scans`, the `map` as a region, `dots`, and any of the answers
 *     `comparison`, `plan` and `inspection`.
 */
export function showReport(view, tabs, data) {
  document.title = `${data.title} \u2013 hallmap`;
  byId("title").textContent = data.title;
  byId("status").textContent = `${roundTo(100 * data.map.cell, 1)} cm voxels`;

  view.showRegion(data.map);
  view.layers.set("dots", data.dots.map((dots) => ({ kind: dots.kind, dots })));
  if (view.extent) {
    hideNotice();
  } else {
    showNotice("The map has no surfaces.");
  }

  if (data.comparison) {
    showComparison(view, tabs, data.comparison);
  }
  if (data.plan) {
    showStations(view, tabs, data.plan);
  }
  if (data.inspection) {
    showInspection(view, tabs, data.inspection);
  }
  if (tabs.isEmpty) {
    tabs.add("Map", paragraph(`${data.scans} scans. To see what has changed, write the report with --model.`));
  }

  byId("panels").append(make("p", { className: "faint row" }, USAGE_HINT));
}
