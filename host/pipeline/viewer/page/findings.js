// The list of findings, for a report and for the live page.
/* global make, fixed, KINDS, kindCell, Table */
/* exported Findings, placeOf */

const placeOf = (place) => `${fixed(place[0], 1)}, ${fixed(place[1], 1)}`;

function describeMove({ displacement, turn = 0, is_guess: isGuess }) {
  const degrees = Math.round(turn * 180 / Math.PI),
    turned = degrees ? ` and turned by ${degrees}\u00b0` : "";
  return `${isGuess ? "A guess: moved" : "Moved"} by ${fixed(Math.hypot(...displacement), 2)} m${turned}.`;
}

class Findings {
  // `actionsFor` gives the controls for the one that is selected.
  constructor(view, tabs, actionsFor) {
    Object.assign(this, {
      view,
      tabs,
      actionsFor,
      summary: make("p"),
      detail: make("div", { className: "detail", hidden: true }),
    });
    this.table = new Table([
      ["#", (row) => row.key, 0],
      ["Kind", (row) => row.kind, (row) => kindCell(row.kind)],
      [actionsFor ? "State" : "Object", (row) => (actionsFor ? row.state : row.object) || ""],
      ["x, y [m]", (row) => row.centroid[0], (row) => make("span", { className: "kind" }, placeOf(row.centroid))],
      ["Litres", (row) => 1000 * row.volume, 0],
    ], (row) => this.select(row, true));
    tabs.add("Findings", this.summary, this.detail, this.table.element);
  }

  select(row, flies) {
    this.detail.hidden = !row;
    if (!row) return this.view.setLayer("focus", []);
    const when = (time) => new Date(1000 * time).toLocaleString(),
      line = (text) => make("p", { className: "faint" }, text);
    this.detail.replaceChildren(
      make(
        "div",
        {},
        make("p", {}, kindCell(row.kind), ` #${row.key} `, make("b", {}, row.object || "")),
        line(
          `${row.box.size.map((length) => fixed(length, 2)).join(" \u00d7 ")} m at ${placeOf(row.centroid)}, height ${
            fixed(row.centroid[2], 1)
          }.`,
        ),
        row.displacement && line(describeMove(row)),
        row.robots && line(`First seen ${when(row.first_seen)}, by ${row.robots.join(", ") || "no robot"}.`),
        row.note && line(`${row.by || "Note"}: ${row.note}`),
        this.actionsFor && this.actionsFor(row),
      ),
    );
    if (flies) this.view.focus(row);
  }

  show(list, summary, gaps = []) {
    const rows = list.map((finding, index) => ({ ...finding, key: finding.id || index + 1 }));
    const onPick = (key) => () => {
      this.tabs.open("Findings");
      this.table.select(key);
    };
    this.summary.textContent = summary;
    this.table.show(rows);
    this.view.setLayer("findings", [
      ...rows.map((row) => ({
        ...row,
        kind: KINDS[row.kind] ? row.kind : "shifted",
        onPick: onPick(row.key),
        label: rows.length <= 60 && `${(KINDS[row.kind] || KINDS.shifted)[1]}${row.key}`,
        position: [row.centroid[0], row.centroid[1], row.max[2] + 0.5],
      })),
      ...gaps.map((gap) => ({ ...gap, kind: "unobserved" })),
    ]);
    const selected = rows.find(({ key }) => key === this.table.selected),
      state = selected && `${selected.key} ${selected.state}`;
    if (state !== this.shown) this.select(selected, false);
    this.shown = state;
  }
}
