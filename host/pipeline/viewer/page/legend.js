// The legend, which lists the kinds of marks in the picture and has a checkbox to hide each.
import { byId, make } from "./dom.js";
import { kindBadge, KINDS } from "./kinds.js";

/** The page's legend, and the kinds that the user has hidden. */
export class Legend {
  /** @param {function()} onChange Is called when a kind has been hidden or shown. */
  constructor(onChange) {
    this.onChange = onChange;
    this.listedKinds = [];
    // An inspection's heat map would cover all other marks, so it waits to be asked for.
    this.hiddenKinds = new Set(["heat"]);
  }

  /** Whether the marks of this kind are hidden. */
  hides(kind) {
    return this.hiddenKinds.has(kind);
  }

  /**
   * Lists these kinds. If they are listed already, the checkboxes stay, so that none is replaced during a click.
   * @param {Set<string>} presentKinds
   */
  show(presentKinds) {
    const kinds = Object.keys(KINDS).filter((kind) => presentKinds.has(kind));
    if (String(kinds) === String(this.listedKinds)) {
      return;
    }
    this.listedKinds = kinds;

    byId("legend").hidden = kinds.length === 0;
    byId("legend").replaceChildren(...kinds.map((kind) => this.makeEntry(kind)));
  }

  /** Creates a kind's line of the legend. */
  makeEntry(kind) {
    const checkbox = make("input", { type: "checkbox", checked: !this.hides(kind) });
    checkbox.onchange = () => {
      if (checkbox.checked) {
        this.hiddenKinds.delete(kind);
      } else {
        this.hiddenKinds.add(kind);
      }
      this.onChange();
    };

    return make("label", {}, checkbox, " ", kindBadge(kind, KINDS[kind].legend));
  }
}
