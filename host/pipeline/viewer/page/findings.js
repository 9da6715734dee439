// The panel that lists the findings, for a report and for the live page.
import { detailBox, faintParagraph, make, paragraph } from "./dom.js";
import { drawnKind, kindBadge, KINDS } from "./kinds.js";
import { formatNumber, formatPlace } from "./numbers.js";
import { Table } from "./table.js";

const TAB_TITLE = "Findings";

// More labels than this would bury the scene, so then there are none.
const MAX_LABELS = 60;
// A label is this many metres over its finding.
const LABEL_LIFT = 0.5;

// A live finding has a state, and one in a report may have the name of a model's object.
const STATE_COLUMN = { title: "State", value: (row) => row.state || "" };
const OBJECT_COLUMN = { title: "Object", value: (row) => row.object || "" };

function describeSize({ box, centroid }) {
  const size = box.size.map((length) => formatNumber(length, 2)).join(" \u00d7 ");
  return `${size} m at ${formatPlace(centroid)}, height ${formatNumber(centroid[2], 1)}.`;
}

function describeMove({ displacement, turn = 0, is_guess: isGuess }) {
  const moved = isGuess ? "A guess: moved" : "Moved";
  const degrees = Math.round((turn * 180) / Math.PI);
  const turned = degrees ? ` and turned by ${degrees}\u00b0` : "";
  return `${moved} by ${formatNumber(Math.hypot(...displacement), 2)} m${turned}.`;
}

function describeFirstSighting({ first_seen: seconds, robots }) {
  const time = new Date(1000 * seconds).toLocaleString();
  return `First seen ${time}, by ${robots.join(", ") || "no robot"}.`;
}

function describeFinding(row) {
  const heading = paragraph(kindBadge(row.kind), ` #${row.key} `, make("b", {}, row.object || ""));
  const description = make("div", {}, heading, faintParagraph(describeSize(row)));

  if (row.displacement) {
    description.append(faintParagraph(describeMove(row)));
  }
  if (row.robots) {
    description.append(faintParagraph(describeFirstSighting(row)));
  }
  if (row.note) {
    description.append(faintParagraph(`${row.by || "Note"}: ${row.note}`));
  }
  return description;
}

/** The tab with the table of findings, and their boxes in the view. */
export class FindingsPanel {
  /**
   * @param {View} view
   * @param {Tabs} tabs
   * @param {function(Object): Node} [makeActions] On the live page, it creates the controls for a selected finding.
   */
  constructor(view, tabs, makeActions) {
    this.view = view;
    this.tabs = tabs;
    this.makeActions = makeActions;
    this.summary = paragraph();
    this.detail = detailBox();
    /** The key and the state that the selected finding had at the last `show`. */
    this.shownSelection = null;

    const columns = [
      { title: "#", value: (row) => row.key, digits: 0 },
      { title: "Kind", value: (row) => row.kind, render: (row) => kindBadge(row.kind) },
      makeActions ? STATE_COLUMN : OBJECT_COLUMN,
      {
        title: "x, y [m]",
        value: (row) => row.centroid[0],
        render: (row) => make("span", { className: "kind" }, formatPlace(row.centroid)),
      },
      { title: "Litres", value: (row) => 1000 * row.volume, digits: 0 },
    ];
    this.table = new Table(columns, (row) => {
      this.showDetail(row);
      if (row) {
        view.focus(row);
      }
    });
    tabs.add(TAB_TITLE, this.summary, this.detail, this.table.element);
  }

  /**
   * Replaces the findings.
   * @param {Object[]} findings As the server or `compare` gives them. Those without an `id` are numbered from 1.
   * @param {string} summary The text over the table.
   * @param {{min: number[], max: number[]}[]} [unobservedBoxes] They are drawn, but not listed.
   */
  show(findings, summary, unobservedBoxes = []) {
    const rows = findings.map((finding, index) => ({ ...finding, key: finding.id || index + 1 }));
    this.summary.textContent = summary;
    this.table.show(rows);

    const findingMarks = rows.map((row) => this.markOf(row, rows.length <= MAX_LABELS));
    const unobservedMarks = unobservedBoxes.map((box) => ({ ...box, kind: "unobserved" }));
    this.view.layers.set("findings", [...findingMarks, ...unobservedMarks]);

    // The detail is rebuilt only when it must be, since that discards a note that is being typed.
    const selected = this.table.selectedRow;
    const selection = selected ? `${selected.key} ${selected.state}` : null;
    if (selection !== this.shownSelection) {
      this.showDetail(selected);
    }
    this.shownSelection = selection;
  }

  /** Returns the mark of a finding. A click on it selects the finding's row. */
  markOf({ key, kind, min, max, box, centroid }, hasLabel) {
    const onPick = () => {
      this.tabs.open(TAB_TITLE);
      this.table.select(key);
    };
    const mark = { kind: drawnKind(kind), min, max, box, onPick };

    if (hasLabel) {
      mark.label = `${KINDS[mark.kind].sign}${key}`;
      mark.position = [centroid[0], centroid[1], max[2] + LABEL_LIFT];
    }
    return mark;
  }

  /** Describes a finding over the table. Without one, it hides the description and the outline. */
  showDetail(row) {
    this.detail.hidden = !row;
    if (!row) {
      this.view.clearOutline();
      return;
    }

    const description = describeFinding(row);
    if (this.makeActions) {
      description.append(this.makeActions(row));
    }
    this.detail.replaceChildren(description);
  }
}
