// A report, from the data in its own file.
/* global $, make, fixed, kindCell, notice, Table, Findings, placeOf */
/* exported showReport */

// Rounded down, so that 100 % means all.
const percent = (share) => `${fixed(Math.floor(1000 * share + 1e-6) / 10, 1)} %`;
const names = (heading, list) => list && list.length > 0 && make("p", {}, `${heading}: ${list.join(", ")}.`);

function describeCoverage({ observed, observed_space: space, change_size: size }) {
  if (space === undefined) return `Observed: ${percent(observed)} of the model.`;
  const shares = `${percent(observed)} of the model's surface and ${percent(space)} of the open space`;
  return `Observed: ${shares}, for changes of ${fixed(size, 2)} m or more.`;
}

function showComparison(view, tabs, { clusters, deviations = [], coverage }) {
  const list = [...clusters, ...deviations],
    count = list.length === 1 ? "1 finding" : `${list.length || "No"} findings`,
    sawLittle = coverage.observed < 0.5 || coverage.observed_space < 0.5,
    warning = sawLittle ? "Too little was observed to rule out changes. " : "";
  new Findings(view, tabs).show(list, `${warning}${count}. ${describeCoverage(coverage)}`, coverage.unobserved);
}

function showPlan(view, tabs, plan) {
  const around = (place, sign) => place.map((value) => value + 0.3 * sign);
  const rows = plan.stations.map((station, index) => ({
    ...station,
    key: index + 1,
    min: around(station.position, -1),
    max: around(station.position, 1),
  }));
  const table = new Table([
    ["#", (row) => row.key, 0],
    ["x, y [m]", (row) => row.position[0], (row) => placeOf(row.position)],
    ["Adds [%]", (row) => 100 * row.added_coverage, 1],
    ["Way [m]", (row) => row.travel, 1],
  ], (row) => view.focus({ min: row.min, max: row.max }));
  table.show(rows);
  tabs.add(
    "Stations",
    make(
      "p",
      {},
      `${rows.length} stations see ${percent(plan.coverage)} of the equipment; `,
      `all reachable ones together would see ${percent(plan.attainable)}. `,
      `The round is ${fixed(plan.travel, 0)} m long and takes about ${fixed(plan.duration / 60, 0)} minutes.`,
    ),
    table.element,
    names("No reachable station sees", plan.unseeable_objects),
    names("Left out", plan.left_out_objects),
  );
  view.setLayer(
    "plan",
    rows.map(({ key, position, path }) => ({
      kind: "route",
      path: path.map((place) => place.slice(0, 2)),
      position: position.slice(0, 2),
      label: String(key),
    })),
  );
}

function describeObject(row) {
  const millimetres = (values) => values.map((value) => fixed(1000 * value, 1)).join(", "),
    line = (text) => make("p", { className: "faint" }, text);
  const weak = (row.unconstrained || []).map(({ kind, axis }) =>
    `${kind === "turn" ? "a turn about" : "a shift along"} ${
      "xyz"[axis.map(Math.abs).indexOf(Math.max(...axis.map(Math.abs)))]
    }`
  );
  return make(
    "div",
    {},
    make("p", {}, kindCell(row.status), " ", make("b", {}, row.name)),
    row.offset &&
      line(
        `Offset ${millimetres(row.offset)} mm, \u00b1 ${millimetres(row.offset_deviation)}. Residual ${
          millimetres([row.residual])
        } mm from ${row.points} points.`,
      ),
    weak.length > 0 && line(`The scans do not constrain ${weak.join(", or ")}.`),
    row.shape === "differs" && line("Its shape differs from its model."),
  );
}

function showInspection(view, tabs, { objects, extras, counts, tolerance, density }) {
  const detail = make("div", { className: "detail", hidden: true }),
    isOdd = (row) => row.status !== "in_place" || row.shape === "differs";
  const rows = [
    ...objects,
    ...extras.map((extra) => ({
      ...extra,
      status: "exceeding",
      name: extra.beside ? `(beside ${extra.beside})` : "(not in the twin)",
    })),
  ]
    .map((row, key) => ({ ...row, key })).sort((a, b) => isOdd(b) - isOdd(a));
  const table = new Table([
    ["Object", (row) => row.name],
    ["Status", (row) => row.status, (row) => kindCell(row.status, row.shape === "differs" && "differs")],
    ["Off [mm]", (row) => row.offset && 1000 * Math.hypot(...row.offset), 1],
    ["Seen [%]", (row) => 100 * row.seen, 0],
  ], (row) => {
    detail.hidden = false;
    detail.replaceChildren(describeObject(row));
    view.focus(row);
  });
  table.show(rows);
  const near = (density || []).filter((bin) => bin.from < 0.02).reduce((sum, bin) => sum + bin.share, 0);
  tabs.add(
    "Installation",
    make(
      "p",
      {},
      `At ${1000 * tolerance} mm, ${counts.in_place} objects are in place, ${counts.shifted} shifted, `,
      `${counts.missing} missing and ${counts.unobserved} unobserved. `,
      density && `${percent(near)} of the model has a scan point within 2 cm. `,
      "Lines show offsets 20 times as long as they are, up to 3 m.",
    ),
    detail,
    table.element,
  );
  const lines = rows.filter(({ status }) => status === "shifted").map(({ min, max, offset }) => {
    const top = [(min[0] + max[0]) / 2, (min[1] + max[1]) / 2, max[2]], scale = Math.min(20, 3 / Math.hypot(...offset));
    return { kind: "shifted", width: 0.07, path: [top, top.map((value, axis) => value + scale * offset[axis])] };
  });
  view.setLayer("inspection", [
    ...rows.filter((row) => isOdd(row) && !row.is_shell).map((row) => ({
      ...row,
      kind: row.status === "in_place" ? "shifted" : row.status,
      onPick: () => table.select(row.key),
    })),
    ...lines,
  ]);
}

function showReport(view, tabs, data) {
  document.title = `${data.title} \u2013 hallmap`;
  $("title").textContent = data.title;
  $("status").textContent = `${+(100 * data.map.cell).toFixed(1)} cm voxels`;
  view.showMap(data.map);
  notice(...(view.extent ? [] : ["The map has no surfaces."]));
  view.setLayer("dots", data.dots.map((dots) => ({ kind: dots.kind, dots })));
  if (data.comparison) showComparison(view, tabs, data.comparison);
  if (data.plan) showPlan(view, tabs, data.plan);
  if (data.inspection) showInspection(view, tabs, data.inspection);
  if (tabs.list.length === 0) {
    tabs.add("Map", make("p", {}, `${data.scans} scans. To see what has changed, write the report with --model.`));
  }
  $("panels").append(
    make(
      "p",
      { className: "faint row" },
      "Drag to turn, drag with Shift or two fingers to move, and scroll or pinch to zoom. Choose a row to fly to it.",
    ),
  );
}
