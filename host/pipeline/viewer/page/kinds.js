// The kinds of marks that are drawn over the map, and how each looks.
import { make } from "./dom.js";

const NO_BREAK_SPACE = "\u00a0";

/**
 * The kinds in the order of the legend. The colours are Okabe and Ito's, and a sign goes with each, so that colour is
 * never the only cue.
 * @type {Object<string, {colour: string, sign: string, legend: string}>}
 */
export const KINDS = {
  exceeding: { colour: "#d55e00", sign: "+", legend: "Exceeding: not in the model" },
  missing: { colour: "#0072b2", sign: "\u2212", legend: "Missing: only in the model" },
  unobserved: { colour: "#cc79a7", sign: "?", legend: "Unobserved" },
  shifted: { colour: "#e69f00", sign: "\u2192", legend: "Shifted, or otherwise not as modelled" },
  in_place: { colour: "#009e73", sign: "\u2713", legend: "In place" },
  route: { colour: "#1d2733", sign: "\u2022", legend: "Stations, robots and routes" },
  volume: { colour: "#009e73", sign: "\u25a1", legend: "Regions and volumes" },
  roadmap: { colour: "#56b4e9", sign: "\u2022", legend: "Roadmap" },
  seen: { colour: "#009e73", sign: "\u2022", legend: "Surface that the stations see (pink: that they do not)" },
  heat: {
    colour: "linear-gradient(90deg, #00224e, #7c7b78, #fee838)",
    sign: NO_BREAK_SPACE,
    legend: "To the nearest scan point: 2.5 mm to 25 cm",
  },
};

/**
 * Returns the key in KINDS that a finding of this kind is drawn as. Kinds without a look of their own are "shifted".
 * @param {string} kind
 * @returns {string}
 */
export function drawnKind(kind) {
  return KINDS[kind] ? kind : "shifted";
}

/**
 * Creates a kind's coloured swatch, with a text after it.
 * @param {string} kind
 * @param {string} [text] The default is the kind's name.
 * @returns {HTMLElement}
 */
export function kindBadge(kind, text = kind.replace("_", " ")) {
  const { colour, sign } = KINDS[drawnKind(kind)];
  const swatch = make("span", { className: "swatch", "aria-hidden": true }, sign);
  swatch.style.background = colour;

  return make("span", { className: "kind" }, swatch, text);
}
