// Rounds, limits and formats numbers.

/** Returns the value, or the nearer limit if it is outside the range from `least` to `most`. */
export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

/** Returns the value rounded to this many decimal digits, as a number. */
export function roundTo(value, digits) {
  return Number(value.toFixed(digits));
}

/**
 * Formats a number with this many decimal digits. A value that rounds to zero gets no minus sign.
 * @param {number|undefined} value
 * @param {number} digits
 * @returns {string} It is empty for a value that is absent or not finite.
 */
export function formatNumber(value, digits) {
  if (!Number.isFinite(value)) {
    return "";
  }
  return roundTo(value, digits).toFixed(digits);
}

/** Formats a share from 0 to 1 as a percentage. It rounds down, so that 100 % means all. */
export function formatPercent(share) {
  // The small term keeps a share that is a rounding error below a whole number of thousandths from losing one.
  const thousandths = Math.floor(1000 * share + 1e-6);
  return `${formatNumber(thousandths / 10, 1)} %`;
}

/** Formats the x and y of a point, which are in metres, to a decimetre. */
export function formatPlace([x, y]) {
  return `${formatNumber(x, 1)}, ${formatNumber(y, 1)}`;
}
