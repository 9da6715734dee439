// The live page. It asks the server once a second, and fetches the map, the model and the findings when they change.
import { Connection } from "./connection.js";
import { button, byId, controlRow, hideNotice, make, showNotice, showToast } from "./dom.js";
import { FindingsPanel } from "./findings.js";
import { FleetPanel } from "./fleet.js";
import { formatNumber } from "./numbers.js";
import { RoutesPanel } from "./routes.js";
import { VolumesPanel } from "./volumes.js";

/**
 * @typedef {Object} User Whoever has the page open.
 * @property {string|undefined} name The name that goes with their token.
 * @property {boolean} isOperator Whether they may change anything.
 * @property {function(Object)} act Sends a request of theirs, shows any failure, and refreshes the page.
 */

const POLL_MILLISECONDS = 1000;
// The coarsest `level` that a `region` request can have.
const COARSEST_LEVEL = 3;
const MAX_NOTE_LENGTH = 200;

const HTTP_UNAUTHORIZED = 401;
const HTTP_UNAVAILABLE = 503;

/** Creates the controls with which a user acknowledges or accepts a finding. */
function makeFindingActions(user, { id, state }) {
  const note = make("input", {
    type: "text",
    placeholder: "Note",
    maxLength: MAX_NOTE_LENGTH,
    "aria-label": "Note",
    disabled: !user.isOperator,
  });
  const send = (op) => {
    const request = { op, finding: id };
    if (user.name) {
      request.by = user.name;
    }
    if (note.value) {
      request.note = note.value;
    }
    user.act(request);
  };

  return controlRow(
    note,
    button("Acknowledge", () => send("acknowledge"), { disabled: !user.isOperator || state !== "confirmed" }),
    button("Accept into the model", () => send("accept"), { disabled: !user.isOperator }),
  );
}

function summariseFindings({ findings, untracked, needs_model: needsModel }, hasModel) {
  if (needsModel) {
    return "Nothing is compared, since the server lacks its model. Start it with --model.";
  }
  if (findings.length > 0 || untracked > 0) {
    const confirmed = findings.filter(({ state }) => state === "confirmed");
    const more = untracked > 0 ? ` ${untracked} more are past the limit of open findings, and are not shown.` : "";
    return `${confirmed.length} of ${findings.length} not yet acknowledged.${more}`;
  }
  if (hasModel) {
    return "Nothing differs from the model.";
  }
  return "There is no model to compare with. Start the server with --model, or draw a volume.";
}

/** The hall is named by the address's fragment, and choosing another loads the page again. */
function showHallMenu(halls, chosenHall) {
  const menu = byId("halls");
  menu.replaceChildren(...halls.map((hall) => make("option", { selected: hall === chosenHall }, hall)));
  menu.hidden = halls.length < 2;

  menu.onchange = () => {
    location.hash = menu.value;
  };
  addEventListener("hashchange", () => location.reload());
}

function showFailure(error) {
  if (error.code) {
    byId("status").textContent = error.code === HTTP_UNAVAILABLE ? "Disconnected" : "Error";
    showNotice(error.message);
  } else {
    byId("status").textContent = "Disconnected";
    showNotice("The server does not answer, so what is shown may be out of date. Trying again\u2026");
  }
}

/** Keeps the view and the panels in step with the server, once `poll` has been called. */
export class LivePage {
  /**
   * @param {View} view
   * @param {Tabs} tabs
   */
  constructor(view, tabs) {
    this.view = view;
    this.tabs = tabs;
    this.connection = new Connection();
    /** It is null until the server has said who the user is. */
    this.panels = null;

    /** The `revision`, `digest`, `version` and `modelVersion` of what is shown. What is absent is fetched again. */
    this.shown = {};
    /** The level of the map's regions. It rises if the server finds the map too large to send. */
    this.level = 0;
    this.hasModel = false;
    this.uptime = 0;

    this.timer = undefined;
    this.isRefreshing = false;
    this.isPollPending = false;
  }

  /** Refreshes the page now, or as soon as the present refresh is over, and from then on once a second. */
  async poll() {
    clearTimeout(this.timer);
    if (this.isRefreshing) {
      this.isPollPending = true;
      return;
    }

    this.isRefreshing = true;
    this.isPollPending = false;
    try {
      if (!document.hidden || !this.panels) {
        await this.refresh();
      }
    } catch (error) {
      if (error.code === HTTP_UNAUTHORIZED) {
        // Polling ends here, since the form loads the page again.
        this.connection.askForToken();
        return;
      }
      this.shown = {};
      showFailure(error);
    }
    this.isRefreshing = false;

    this.timer = setTimeout(() => this.poll(), this.isPollPending ? 0 : POLL_MILLISECONDS);
  }

  /** Sends a user's request. Whatever comes of it, the page then shows what the server has. */
  async act(request) {
    try {
      await this.connection.ask(request);
    } catch (error) {
      showToast(error.code ? error.message : "The server did not answer, so this may not have been done.");
    }

    delete this.shown.version;
    delete this.shown.modelVersion;
    this.poll();
  }

  /** Asks which halls there are and who the user is, and builds the panels. */
  async begin() {
    const { halls, role, name } = await this.connection.ask({ op: "halls" });

    const wantedHall = location.hash.slice(1);
    this.connection.hall = halls.includes(wantedHall) ? wantedHall : halls[0];
    showHallMenu(halls, this.connection.hall);
    byId("title").textContent = name ? `Live, as ${name} (${role})` : "Live";

    this.buildPanels({ name, isOperator: role === "operator", act: (request) => this.act(request) });
  }

  /** Adds the tabs for a user, and passes drags in the view to the editor whose tab is open. */
  buildPanels(user) {
    const { view, tabs } = this;
    this.panels = {
      findings: new FindingsPanel(view, tabs, (finding) => makeFindingActions(user, finding)),
      fleet: new FleetPanel(view, tabs, user),
      volumes: new VolumesPanel(view, tabs, user),
      routes: new RoutesPanel(view, tabs, user),
    };

    const editors = [this.panels.volumes, this.panels.routes];
    tabs.onOpen = () => editors.forEach((editor) => editor.stopDrawing());
    view.beginEdit = (start) => {
      const editor = editors.find(({ title }) => title === tabs.openTitle);
      if (!editor) {
        return null;
      }
      return editor.beginDrag(start);
    };
  }

  /** Brings everything up to date. It rejects with the error of the first request that fails. */
  async refresh() {
    if (!this.panels) {
      await this.begin();
    }

    const replies = ["status", "metrics", "robots", "mission", "routes"].map((op) => this.connection.ask({ op }));
    const [status, metrics, { robots, unplaced }, { missions }, { routes }] = await Promise.all(replies);

    // A server that has restarted counts its revisions anew.
    if (metrics.uptime < this.uptime) {
      this.shown = {};
    }
    this.uptime = metrics.uptime;
    await this.fetchChanges(status);

    const { fleet } = this.panels;
    this.panels.routes.showRoutes(routes);
    fleet.show([...robots, ...unplaced], missions, metrics);
    byId("status").textContent = `${status.scans} scans, ${formatNumber(fleet.scanRate, 1)} a second`;

    if (this.view.map.isEmpty) {
      showNotice("The map is empty. It appears here when a robot sends its first scan.");
    } else {
      hideNotice();
    }
  }

  /** Fetches those of the map, the model and the findings that a `status` reply shows to have changed. */
  async fetchChanges({ digest, version, model_version: modelVersion }) {
    if (digest !== this.shown.digest) {
      await this.fetchMap();
    }

    if (modelVersion !== this.shown.modelVersion) {
      const model = await this.connection.ask({ op: "model" });
      this.hasModel = model.has_model;
      this.panels.volumes.show(model);
      this.panels.routes.showRoadmap(model.roadmap);
    }

    if (version !== this.shown.version || digest !== this.shown.digest) {
      const reply = await this.connection.ask({ op: "findings" });
      this.panels.findings.show(reply.findings, summariseFindings(reply, this.hasModel));
    }

    Object.assign(this.shown, { digest, version, modelVersion });
  }

  /** Fetches and shows the nodes of the map that have changed. */
  async fetchMap() {
    const region = await this.askForRegion();

    // The first nodes set the scene's origin, so the marks that were placed without it must be fetched again.
    if (!this.view.map.origin) {
      this.shown = {};
    }
    if (!this.shown.revision) {
      this.view.clearMap();
    }

    this.view.showRegion(region);
    this.shown.revision = region.revision;
  }

  /** Asks for the changed nodes. If the reply would be too large, it asks for the whole map at a coarser level. */
  async askForRegion() {
    try {
      return await this.connection.ask({ op: "region", level: this.level, since: this.shown.revision || 0 });
    } catch (error) {
      if (error.code !== "limit" || this.level === COARSEST_LEVEL) {
        throw error;
      }

      this.level++;
      delete this.shown.revision;
      return this.askForRegion();
    }
  }
}
