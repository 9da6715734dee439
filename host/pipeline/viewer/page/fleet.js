// The robots, their missions and routes, and the server's throughput and latency.
/* global make, button, fixed, Table */
/* exported Fleet */

const COMMANDS = { pause: "Pause", resume: "Resume", go_home: "Go home", scan_finished: "Scan finished" };

function mayCommand(event, state) {
  return {
    pause: state !== "idle",
    resume: state === "idle",
    go_home: true,
    scan_finished: state === "scanning",
  }[event];
}

// The end of the bucket that holds a share of the scans between two samples of the metrics, in milliseconds.
function latency(now, before, share) {
  const within = ({ operations }) => (operations.find(({ op }) => op === "scan") || { within: [] }).within;
  const counts = within(now).map((count, bucket) => count - (within(before)[bucket] || 0));
  return 0.5 * 2 ** counts.findIndex((count) => count >= share * counts[counts.length - 1]);
}

class Fleet {
  constructor(view, tabs, link) {
    Object.assign(this, {
      view,
      link,
      samples: [],
      summary: make("p"),
      detail: make("div", { className: "detail", hidden: true }),
    });
    this.table = new Table([
      ["Robot", (row) => row.key],
      ["Mission", (row) => (row.mission ? row.mission.state.replace(/_/g, " ") : "none")],
      ["Scans/s", (row) => row.rate, 1],
      ["Refused", (row) => row.refused, 0],
      ["Silent [s]", (row) => row.silence, 0],
    ], (row) => this.select(row));
    tabs.add("Robots", this.summary, this.detail, this.table.element);
  }

  select(row) {
    const mission = row && row.mission, shown = JSON.stringify([row && row.key, mission && mission.step]);
    if (shown === this.shown) return;
    this.shown = shown;
    this.detail.hidden = !row;
    if (!row) return;
    this.detail.replaceChildren(
      make(
        "p",
        {},
        make("b", {}, row.key),
        mission
          ? ` has made ${mission.scans} scans, with ${mission.planned_left} planned ones left.`
          : " has no mission.",
      ),
      make(
        "div",
        { className: "row" },
        ...Object.entries(mission ? COMMANDS : {}).map(([event, text]) =>
          button(text, () => this.link.act({ op: "mission", robot: row.key, event }), {
            disabled: !this.link.isOperator || !mayCommand(event, mission.state),
          })
        ),
      ),
    );
  }

  // Returns the scans a second.
  show(robots, missions, metrics) {
    this.samples = [
      ...this.samples.filter(({ uptime }) => uptime < metrics.uptime && uptime > metrics.uptime - 10),
      metrics,
    ];
    const [before] = this.samples, named = (list, name) => list.find(({ robot }) => robot === name);
    const rows = [...new Set([...robots, ...missions].map(({ robot }) => robot))].map((key) => {
      const { scans = 0, refused = 0 } = named(metrics.robots, key) || {},
        { time, position } = named(robots, key) || {};
      const rate = (scans - (named(before.robots, key) || { scans: 0 }).scans) / (metrics.uptime - before.uptime) || 0;
      return {
        key,
        position,
        refused,
        rate,
        mission: named(missions, key),
        silence: Math.max(Date.now() / 1000 - time, 0),
      };
    });
    const rate = rows.reduce((sum, row) => sum + row.rate, 0);
    this.summary.textContent = rows.length === 0
      ? "No robot has been here yet."
      : rate === 0
      ? "No scans in the last ten seconds."
      : `${fixed(rate, 1)} scans a second. Half are acknowledged within ${
        latency(metrics, before, 0.5)
      } ms, and 99 % within ${latency(metrics, before, 0.99)} ms.`;
    this.table.show(rows);
    this.select(rows.find(({ key }) => key === this.table.selected));
    this.view.setLayer("fleet", [
      ...rows.filter(({ position }) => position).map(({ key, position }) => ({ kind: "route", label: key, position })),
      ...missions.filter(({ goal }) => goal).map(({ goal }) => ({
        kind: "route",
        path: goal.path.map((place) => place.slice(0, 2)),
      })),
    ]);
    return rate;
  }
}
