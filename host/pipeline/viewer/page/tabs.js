// The tabs of the side panel.
import { button, byId, make } from "./dom.js";

/** The page's tabs. One of them is open at a time, and a title identifies each. */
export class Tabs {
  constructor() {
    this.entries = [];
    this.openTitle = null;
    /** Is called whenever a tab is opened. */
    this.onOpen = () => {};
  }

  /** Whether no tab has been added. */
  get isEmpty() {
    return this.entries.length === 0;
  }

  /**
   * Adds a tab after the others, and opens the first.
   * @param {string} title
   * @param {...Node} content
   */
  add(title, ...content) {
    const tab = button(title, () => this.open(title), { role: "tab" });
    const panel = make("section", { role: "tabpanel" }, make("h2", {}, title), ...content);
    document.querySelector("nav").append(tab);
    byId("panels").append(panel);

    this.entries.push({ title, tab, panel });
    this.open(this.entries[0].title);
  }

  /** Shows the panel of the tab with this title, and hides the others. */
  open(wantedTitle) {
    this.openTitle = wantedTitle;
    for (const { title, tab, panel } of this.entries) {
      panel.hidden = title !== wantedTitle;
      tab.setAttribute("aria-selected", title === wantedTitle);
    }

    this.onOpen();
  }
}
