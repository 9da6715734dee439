// Decodes the binary data that JSON carries as base64.

/**
 * Returns the bytes that a base64 text encodes.
 * @param {string} base64
 * @returns {Uint8Array} It fills its own buffer, so other typed arrays can be laid over that.
 */
export function decodeBase64(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) {
    bytes[i] = text.charCodeAt(i);
  }
  return bytes;
}
