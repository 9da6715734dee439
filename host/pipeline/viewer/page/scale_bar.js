// The scale bar in the corner of the view.
import { byId } from "./dom.js";

const MAX_BAR_PIXELS = 130;
// The bar is one of these times a power of ten metres long.
const ROUND_FACTORS = [5, 2, 1];
// With this slack the last factor is always accepted, even where the logarithm was rounded up.
const ROUNDING_SLACK = 1.001;

/**
 * Sets the bar to the longest round length that it has room for.
 * @param {OrbitCamera} camera
 */
export function showScaleBar({ metresPerPixel, isPlan }) {
  const longest = MAX_BAR_PIXELS * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(longest));
  const length = power * ROUND_FACTORS.find((factor) => factor * power <= longest * ROUNDING_SLACK);

  // In perspective the scale holds only at the camera's target.
  const where = isPlan ? "" : " at the centre";
  byId("bar").style.width = `${length / metresPerPixel}px`;
  byId("length").textContent = `${Number(length.toPrecision(1))} m${where}`;
}
