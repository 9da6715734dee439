// Building the page. Text only ever becomes text nodes.
/* exported $, make, button, fixed, KINDS, kindCell, notice, toast, Table, Tabs, bytesOf */

const $ = (id) => document.getElementById(id);

function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties || {})) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return element;
}

const button = (text, onclick, properties) => make("button", { type: "button", onclick, ...properties }, text);
const fixed = (value, digits) => (Number.isFinite(value) ? (+value.toFixed(digits) + 0).toFixed(digits) : "");

function bytesOf(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

// Okabe and Ito's colours, and a sign for each, so that colour is never the only cue.
const KINDS = {
  exceeding: ["#d55e00", "+", "Exceeding: not in the model"],
  missing: ["#0072b2", "\u2212", "Missing: only in the model"],
  unobserved: ["#cc79a7", "?", "Unobserved"],
  shifted: ["#e69f00", "\u2192", "Shifted, or otherwise not as modelled"],
  in_place: ["#009e73", "\u2713", "In place"],
  route: ["#1d2733", "\u2022", "Stations, robots and routes"],
  volume: ["#009e73", "\u25a1", "Regions and volumes"],
  roadmap: ["#56b4e9", "\u2022", "Roadmap"],
  seen: ["#009e73", "\u2022", "Surface that the stations see (pink: that they do not)"],
  heat: ["linear-gradient(90deg, #00224e, #7c7b78, #fee838)", "", "To the nearest scan point: 2.5 mm to 25 cm"],
};

function kindCell(kind, text) {
  const [colour, sign] = KINDS[kind] || KINDS.shifted,
    swatch = make("span", { className: "swatch", "aria-hidden": true }, sign || "\u00a0");
  swatch.style.background = colour;
  return make("span", { className: "kind" }, swatch, text || kind.replace("_", " "));
}

// Without arguments it is taken away.
function notice(...content) {
  $("notice").hidden = content.length === 0;
  $("notice").replaceChildren(...content);
}

function toast(text) {
  Object.assign($("toast"), { hidden: false, textContent: text });
  clearTimeout(toast.timer);
  toast.timer = setTimeout(() => ($("toast").hidden = true), 6000);
}

// A column is [title, the value to sort by, and digits or a function that shows the row]. Rows have a `key`.
class Table {
  constructor(columns, onSelect) {
    Object.assign(this, { columns, onSelect, rows: [], order: null, selected: null, body: make("tbody") });
    this.heads = columns.map(([title, , digits], index) =>
      make("th", { className: typeof digits === "number" ? "number" : "" }, button(title, () => this.sort(index)))
    );
    this.element = make("table", {}, make("thead", {}, make("tr", {}, ...this.heads)), this.body);
  }

  sort(index) {
    const first = typeof this.columns[index][2] === "number" ? -1 : 1;
    this.order = [index, this.order && this.order[0] === index ? -this.order[1] : first];
    this.heads.forEach((head, i) =>
      head.setAttribute("aria-sort", i !== index ? "none" : this.order[1] > 0 ? "ascending" : "descending")
    );
    this.show(this.rows);
  }

  select(key) {
    this.selected = key;
    for (const line of this.body.children) line.setAttribute("aria-selected", line.key === key);
    this.onSelect(this.rows.find((row) => row.key === key));
  }

  line(row) {
    const cells = this.columns.map(([, value, shown]) =>
      typeof shown === "number"
        ? make("td", { className: "number" }, fixed(value(row), shown))
        : make("td", {}, (shown || value)(row))
    );
    const onkeydown = ({ key, target }) => {
      const next = { ArrowDown: target.nextSibling, ArrowUp: target.previousSibling, Enter: target, " ": target }[key];
      if (next) {
        next.focus();
        next.click();
      }
      return !next;
    };
    return make("tr", {
      key: row.key,
      tabIndex: 0,
      onclick: () => this.select(row.key),
      onkeydown,
      "aria-selected": row.key === this.selected,
    }, ...cells);
  }

  show(rows) {
    const focused = this.body.contains(document.activeElement) ? document.activeElement.key : null, sorted = [...rows];
    if (this.order) {
      const [, value, digits] = this.columns[this.order[0]];
      const compare = typeof digits === "number"
        ? (a, b) => (a || 0) - (b || 0)
        : (a, b) => String(a).localeCompare(b, "en", { numeric: true });
      sorted.sort((a, b) => this.order[1] * compare(value(a), value(b)));
    }
    this.rows = rows;
    this.heads.forEach((head, i) => (head.firstChild.hidden = rows.every((row) => this.columns[i][1](row) === "")));
    this.element.hidden = rows.length === 0;
    this.body.replaceChildren(...sorted.map((row) => this.line(row)));
    [...this.body.children].filter((line) => line.key === focused).forEach((line) => line.focus());
  }
}

class Tabs {
  constructor() {
    this.list = [];
  }

  add(title, ...content) {
    const panel = make("section", { role: "tabpanel" }, make("h2", {}, title), ...content);
    const tab = button(title, () => this.open(title), { role: "tab" });
    this.list.push({ title, tab, panel });
    document.querySelector("nav").append(tab);
    $("panels").append(panel);
    this.open(this.list[0].title);
  }

  open(wanted) {
    this.current = wanted;
    for (const { title, tab, panel } of this.list) {
      panel.hidden = title !== wanted;
      tab.setAttribute("aria-selected", title === wanted);
    }
    if (this.onOpen) this.onOpen(wanted);
  }
}
