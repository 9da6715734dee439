// Builds the page's elements. Text only ever becomes text nodes, so no name from a robot or a file can be markup.

const TOAST_MILLISECONDS = 6000;

let toastTimer;

/**
 * Finds an element of head.html.
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  return document.getElementById(id);
}

/**
 * Creates an element.
 * @param {string} tag
 * @param {Object} properties Those with a hyphen in their name, such as `aria-label`, are set as attributes.
 * @param {...(Node|string)} children
 * @returns {HTMLElement}
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) {
      element.setAttribute(name, value);
    } else {
      element[name] = value;
    }
  }

  element.append(...children);
  return element;
}

/**
 * Creates a button that submits no form.
 * @param {string} text
 * @param {function()} onclick
 * @param {Object} [properties] Further properties, as `make` takes them.
 * @returns {HTMLButtonElement}
 */
export function button(text, onclick, properties) {
  return make("button", { type: "button", onclick, ...properties }, text);
}

/** Creates a paragraph of these nodes and strings. */
export function paragraph(...content) {
  return make("p", {}, ...content);
}

/** Creates a paragraph of these nodes and strings in grey, for details and hints. */
export function faintParagraph(...content) {
  return make("p", { className: "faint" }, ...content);
}

/** Creates a row of these controls, which is left out when the page is printed. */
export function controlRow(...controls) {
  return make("div", { className: "row" }, ...controls);
}

/** Creates the box that describes a table's selected row. It begins hidden. */
export function detailBox() {
  return make("div", { className: "detail", hidden: true });
}

/**
 * Shows a notice in the middle of the view, until it is hidden or replaced.
 * @param {Node|string} content
 */
export function showNotice(content) {
  byId("notice").hidden = false;
  byId("notice").replaceChildren(content);
}

/** Takes the notice in the middle of the view away. */
export function hideNotice() {
  byId("notice").hidden = true;
  byId("notice").replaceChildren();
}

/**
 * Shows a message at the top of the view for a few seconds.
 * @param {string} text
 */
export function showToast(text) {
  const toast = byId("toast");
  toast.hidden = false;
  toast.textContent = text;

  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => {
    toast.hidden = true;
  }, TOAST_MILLISECONDS);
}
