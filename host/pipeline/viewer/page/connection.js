// Requests to the server that the page came from, and the form that asks for its token.
import { make, paragraph, showNotice } from "./dom.js";

const TIMEOUT_MILLISECONDS = 60000;
// The token is kept under this name for as long as the browser's tab is open.
const TOKEN_KEY = "token";

/** The server's refusal of a request. */
class Refusal extends Error {
  /**
   * @param {string|number} code The protocol's error code, or the HTTP status.
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** The page's way to the server. docs/protocol.md describes the requests and replies. */
export class Connection {
  constructor() {
    this.token = sessionStorage.getItem(TOKEN_KEY);
    /** The hall that requests are for, or null to name none. */
    this.hall = null;
  }

  /**
   * Sends a request.
   * @param {Object} request
   * @returns {Promise<Object>} The reply. A refusal rejects with an error whose `code` is the protocol's error code
   *     or the HTTP status. If the server cannot be reached, it rejects with the error of `fetch`.
   */
  async ask(request) {
    const headers = { "Content-Type": "application/json" };
    if (this.token) {
      headers.Authorization = `Bearer ${this.token}`;
    }
    const body = JSON.stringify(this.hall ? { hall: this.hall, ...request } : request);

    const response = await fetch("api", {
      method: "POST",
      headers,
      body,
      signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
    });
    if (!response.ok) {
      throw new Refusal(response.status, await response.text());
    }

    const reply = await response.json();
    if (!reply.ok) {
      throw new Refusal(reply.error.code, reply.error.message);
    }
    return reply;
  }

  /** Shows a form for the token. When that is submitted, the page is loaded again with it. */
  askForToken() {
    const reason = this.token
      ? "The server does not know that token."
      : "This server needs the token that hallmap keygen printed.";
    const field = make("input", {
      type: "password",
      required: true,
      pattern: " *[0-9a-f]{64} *",
      "aria-label": "Token",
    });
    const onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem(TOKEN_KEY, field.value.trim());
      location.reload();
    };

    showNotice(make("form", { onsubmit }, paragraph(reason), field, " ", make("button", {}, "Open")));
    field.focus();
  }
}
