// The live page's panel for the robots and their missions, and for the server's throughput and latency.
import { button, controlRow, detailBox, make, paragraph } from "./dom.js";
import { routeMark } from "./marks.js";
import { formatNumber } from "./numbers.js";
import { Table } from "./table.js";

// Rates and latencies are taken over the metrics of this many seconds.
const WINDOW_SECONDS = 10;
// The first bucket of the server's latency histogram ends here, and each further one at twice the one before.
const FIRST_BUCKET_MILLISECONDS = 0.5;

// The events that an operator can send to a mission, and the states in which each is offered.
const COMMANDS = [
  { event: "pause", title: "Pause", isAllowed: (state) => state !== "idle" },
  { event: "resume", title: "Resume", isAllowed: (state) => state === "idle" },
  { event: "go_home", title: "Go home", isAllowed: () => true },
  { event: "scan_finished", title: "Scan finished", isAllowed: (state) => state === "scanning" },
];

const COLUMNS = [
  { title: "Robot", value: (row) => row.key },
  { title: "Mission", value: (row) => row.mission ? row.mission.state.replace(/_/g, " ") : "none" },
  { title: "Scans/s", value: (row) => row.scanRate, digits: 1 },
  { title: "Refused", value: (row) => row.refused, digits: 0 },
  { title: "Silent [s]", value: (row) => row.silentSeconds, digits: 0 },
  { title: "Health", value: (row) => row.health ? row.health.state : "good" },
];

/** Returns the cumulative histogram of the scans' latencies. It is empty before the first scan. */
function scanHistogram({ operations }) {
  const scans = operations.find(({ op }) => op === "scan");
  return scans ? scans.within : [];
}

/** Returns the end of the bucket that holds a share of the scans between two samples of the metrics. */
function latencyMilliseconds(oldest, newest, share) {
  const oldCounts = scanHistogram(oldest);
  const counts = scanHistogram(newest).map((count, bucket) => count - (oldCounts[bucket] || 0));
  const total = counts[counts.length - 1];

  return FIRST_BUCKET_MILLISECONDS * 2 ** counts.findIndex((count) => count >= share * total);
}

function entryOf(list, name) {
  return list.find(({ robot }) => robot === name);
}

/** Returns a row for each robot that has sent a scan or has a mission. */
function rowsOf(robots, missions, oldest, newest) {
  const names = new Set([...robots, ...missions].map(({ robot }) => robot));
  const seconds = newest.uptime - oldest.uptime;

  return [...names].map((name) => {
    const { scans = 0, refused = 0 } = entryOf(newest.robots, name) || {};
    const { scans: oldScans = 0 } = entryOf(oldest.robots, name) || {};
    const { time, position, health } = entryOf(robots, name) || {};
    return {
      key: name,
      position,
      health,
      refused,
      scanRate: seconds > 0 ? (scans - oldScans) / seconds : 0,
      mission: entryOf(missions, name),
      silentSeconds: Math.max(Date.now() / 1000 - (time || (health ? health.since : 0)), 0),
    };
  });
}

function summarise(robotCount, scanRate, oldest, newest) {
  if (robotCount === 0) {
    return "No robot has been here yet.";
  }
  if (scanRate === 0) {
    return "No scans in the last ten seconds.";
  }

  const median = latencyMilliseconds(oldest, newest, 0.5);
  const nearlyAll = latencyMilliseconds(oldest, newest, 0.99);
  const latencies = `Half are acknowledged within ${median} ms, and 99 % within ${nearlyAll} ms.`;
  return `${formatNumber(scanRate, 1)} scans a second. ${latencies}`;
}

function describeMission(mission) {
  if (!mission) {
    return " has no mission.";
  }
  return ` has made ${mission.scans} scans, with ${mission.planned_left} planned ones left.`;
}

function describeHealth(health) {
  return health && health.reason ? ` It is ${health.state}: ${health.reason}.` : "";
}

/** The tab with the table of robots, and their names and paths in the view. */
export class FleetPanel {
  /**
   * @param {View} view
   * @param {Tabs} tabs
   * @param {User} user
   */
  constructor(view, tabs, user) {
    this.view = view;
    this.user = user;
    /** The `metrics` replies of the last seconds, from the oldest. */
    this.samples = [];
    /** The scans a second of all robots together. */
    this.scanRate = 0;
    /** The robot, its mission's step and its health that the detail shows. */
    this.shownSelection = null;

    this.summary = paragraph();
    this.detail = detailBox();
    this.table = new Table(COLUMNS, (row) => this.showDetail(row));
    tabs.add("Robots", this.summary, this.detail, this.table.element);
  }

  /**
   * Shows the server's latest replies, and updates `scanRate`.
   * @param {Object[]} robots The list from `robots`.
   * @param {Object[]} missions The list from `mission`.
   * @param {Object} metrics The reply to `metrics`.
   */
  show(robots, missions, metrics) {
    // A sample with a greater uptime is from before a restart.
    const isRecent = ({ uptime }) => uptime < metrics.uptime && uptime > metrics.uptime - WINDOW_SECONDS;
    this.samples = [...this.samples.filter(isRecent), metrics];
    const oldest = this.samples[0];

    const rows = rowsOf(robots, missions, oldest, metrics);
    this.scanRate = rows.reduce((sum, row) => sum + row.scanRate, 0);
    this.summary.textContent = summarise(rows.length, this.scanRate, oldest, metrics);
    this.table.show(rows);
    this.showDetail(this.table.selectedRow);

    const located = rows.filter((row) => row.position);
    const labels = located.map(({ key, position }) => ({ kind: "route", label: key, position }));
    const paths = missions.filter((mission) => mission.goal).map((mission) => routeMark(mission.goal.path));
    this.view.layers.set("fleet", [...labels, ...paths]);
  }

  /** Describes a robot over the table, or none. Its buttons are replaced only on a new step or health. */
  showDetail(row) {
    const { key: robot, mission, health } = row || {};
    const selection = JSON.stringify([robot, mission && mission.step, health]);
    if (selection === this.shownSelection) {
      return;
    }
    this.shownSelection = selection;

    this.detail.hidden = !row;
    if (row) {
      const buttons = mission ? this.makeCommandButtons(robot, mission.state) : [];
      const description = paragraph(make("b", {}, robot), describeMission(mission), describeHealth(health));
      this.detail.replaceChildren(description, controlRow(...buttons));
    }
  }

  /** Creates the buttons for a robot whose mission is in this state. */
  makeCommandButtons(robot, state) {
    return COMMANDS.map(({ event, title, isAllowed }) => {
      const send = () => this.user.act({ op: "mission", robot, event });
      return button(title, send, { disabled: !this.user.isOperator || !isAllowed(state) });
    });
  }
}
