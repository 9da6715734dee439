// A table that can be sorted by any column, and whose rows can be selected with the pointer or the keys.
import { button, make } from "./dom.js";
import { formatNumber } from "./numbers.js";

/**
 * @typedef {Object} Column
 * @property {string} title
 * @property {function(Object): *} value Gives a row's value, by which it is sorted.
 * @property {number} [digits] Makes it a column of numbers, which are shown with this many decimal digits.
 * @property {function(Object): (Node|string)} [render] Gives what a row's cell shows in place of its value.
 */

const ASCENDING = 1;
const DESCENDING = -1;

function isNumeric(column) {
  return column.digits !== undefined;
}

/** Absent values count as zero. */
function compareNumbers(a, b) {
  return (a || 0) - (b || 0);
}

/** Digits are compared by their value, so that "robot 2" comes before "robot 10". */
function compareTexts(a, b) {
  return String(a).localeCompare(b, "en", { numeric: true });
}

function makeCell(column, row) {
  if (isNumeric(column)) {
    return make("td", { className: "number" }, formatNumber(column.value(row), column.digits));
  }

  const render = column.render || column.value;
  return make("td", {}, render(row));
}

/** The arrow keys select the next or the previous row, and Enter or the space bar the one that has the focus. */
function selectByKey(event) {
  const current = event.target;
  const rowsByKey = { ArrowDown: current.nextSibling, ArrowUp: current.previousSibling, Enter: current, " ": current };
  const wanted = rowsByKey[event.key];
  if (wanted) {
    event.preventDefault();
    wanted.focus();
    wanted.click();
  }
}

/** A table of rows, which are objects that each have a unique `key`. The caller puts `element` into the page. */
export class Table {
  /**
   * @param {Column[]} columns
   * @param {function(Object|undefined)} [onSelect] Gets the row that has been selected.
   */
  constructor(columns, onSelect = () => {}) {
    this.columns = columns;
    this.onSelect = onSelect;
    this.rows = [];
    this.selectedKey = null;
    this.sortColumn = null;
    this.sortDirection = ASCENDING;

    this.headers = columns.map((column) => {
      const sortButton = button(column.title, () => this.sortBy(column));
      return make("th", { className: isNumeric(column) ? "number" : "" }, sortButton);
    });
    this.body = make("tbody");
    this.element = make("table", {}, make("thead", {}, make("tr", {}, ...this.headers)), this.body);
  }

  /** The row that is selected, or undefined if there is none or it has gone. */
  get selectedRow() {
    return this.rows.find((row) => row.key === this.selectedKey);
  }

  /** Selects the row with this key, and calls `onSelect`. */
  select(key) {
    this.selectedKey = key;
    for (const element of this.body.children) {
      element.setAttribute("aria-selected", element.key === key);
    }

    this.onSelect(this.selectedRow);
  }

  /** Replaces the rows. The order, the selection and the keyboard's focus are kept. An empty table is hidden. */
  show(rows) {
    const focusedKey = this.body.contains(document.activeElement) ? document.activeElement.key : null;
    this.rows = rows;
    this.element.hidden = rows.length === 0;

    // A column that is empty in every row needs no title.
    this.columns.forEach((column, index) => {
      this.headers[index].firstChild.hidden = rows.every((row) => column.value(row) === "");
    });

    this.body.replaceChildren(...this.sortedRows().map((row) => this.makeRow(row)));
    for (const element of this.body.children) {
      if (element.key === focusedKey) {
        element.focus();
      }
    }
  }

  /** Sorts by a column, with texts from A and numbers from the largest. A second call turns the order round. */
  sortBy(column) {
    if (column === this.sortColumn) {
      this.sortDirection = -this.sortDirection;
    } else {
      this.sortColumn = column;
      this.sortDirection = isNumeric(column) ? DESCENDING : ASCENDING;
    }

    const order = this.sortDirection === ASCENDING ? "ascending" : "descending";
    this.headers.forEach((header, index) => {
      header.setAttribute("aria-sort", this.columns[index] === column ? order : "none");
    });
    this.show(this.rows);
  }

  /** Returns the rows in the order that the user has chosen, or else as they were given. */
  sortedRows() {
    const column = this.sortColumn;
    if (!column) {
      return this.rows;
    }

    const compare = isNumeric(column) ? compareNumbers : compareTexts;
    return [...this.rows].sort((a, b) => this.sortDirection * compare(column.value(a), column.value(b)));
  }

  /** Creates a row's element, which carries the row's `key`. */
  makeRow(row) {
    const properties = {
      key: row.key,
      tabIndex: 0,
      onclick: () => this.select(row.key),
      onkeydown: selectByKey,
      "aria-selected": row.key === this.selectedKey,
    };
    return make("tr", properties, ...this.columns.map((column) => makeCell(column, row)));
  }
}
