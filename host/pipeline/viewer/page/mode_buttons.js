// The buttons with which an editor's drawing mode is chosen.
import { button, byId, controlRow } from "./dom.js";

/** A row of toggle buttons, of which at most one is pressed. A second click releases it, and so does Escape. */
export class ModeButtons {
  /**
   * @param {Object<string, string>} titles The text of each mode's button.
   * @param {boolean} isEnabled
   * @param {function(?string)} onChange Gets the mode that has been set, or null for none.
   */
  constructor(titles, isEnabled, onChange) {
    this.mode = null;
    this.onChange = onChange;
    this.buttons = Object.entries(titles).map(([mode, title]) => {
      const toggle = () => this.setMode(this.mode === mode ? null : mode);
      return button(title, toggle, { name: mode, disabled: !isEnabled });
    });
    this.element = controlRow(...this.buttons);

    addEventListener("keydown", ({ key }) => {
      if (key === "Escape") {
        this.setMode(null);
      }
    });
  }

  /** Presses a mode's button, or none for null, and calls `onChange`. In a mode the view's cursor is a crosshair. */
  setMode(mode) {
    this.mode = mode;
    for (const modeButton of this.buttons) {
      modeButton.setAttribute("aria-pressed", modeButton.name === mode);
    }
    byId("view").classList.toggle("drawing", mode !== null);

    this.onChange(mode);
  }
}
