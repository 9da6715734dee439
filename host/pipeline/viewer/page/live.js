// The live page: it asks the server once a second, and for the map only what has changed.
/* global $, make, button, fixed, notice, toast, Findings, Fleet, Volumes, Routes */
/* exported Live */

class Live {
  constructor(view, tabs) {
    Object.assign(this, { view, tabs, level: 0, seen: {}, token: sessionStorage.getItem("token") });
    this.poll();
  }

  async ask(request) {
    const response = await fetch("api", {
      method: "POST",
      headers: { "Content-Type": "application/json", ...(this.token && { Authorization: `Bearer ${this.token}` }) },
      body: JSON.stringify({ ...(this.hall && { hall: this.hall }), ...request }),
      signal: AbortSignal.timeout(60000),
    });
    const reply = response.ok
      ? await response.json()
      : { error: { code: response.status, message: await response.text() } };
    if (!reply.ok) throw Object.assign(new Error(reply.error.message), { code: reply.error.code });
    return reply;
  }

  // A user's action. Whatever comes of it, the page then shows what the server has.
  async act(request) {
    await this.ask(request).catch((error) =>
      toast(error.code ? error.message : "The server did not answer, so this may not have been done.")
    );
    this.seen.version = this.seen.model = undefined;
    this.poll();
  }

  actionsFor({ id, state }) {
    const note = make("input", {
      type: "text",
      placeholder: "Note",
      maxLength: 200,
      "aria-label": "Note",
      disabled: !this.isOperator,
    });
    const send = (op) => () =>
      this.act({ op, finding: id, ...(this.name && { by: this.name }), ...(note.value && { note: note.value }) });
    return make(
      "div",
      { className: "row" },
      note,
      button("Acknowledge", send("acknowledge"), { disabled: !this.isOperator || state !== "confirmed" }),
      button("Accept into the model", send("accept"), { disabled: !this.isOperator }),
    );
  }

  async begin() {
    const { halls, role, name } = await this.ask({ op: "halls" }),
      { view, tabs } = this,
      wanted = location.hash.slice(1);
    Object.assign(this, { name, isOperator: role === "operator", hall: halls.includes(wanted) ? wanted : halls[0] });
    $("halls").replaceChildren(...halls.map((hall) => make("option", { selected: hall === this.hall }, hall)));
    Object.assign($("halls"), { hidden: halls.length < 2, onchange: () => (location.hash = $("halls").value) });
    addEventListener("hashchange", () => location.reload());
    $("title").textContent = `Live${name ? `, as ${name} (${role})` : ""}`;
    this.findings = new Findings(view, tabs, (row) => this.actionsFor(row));
    Object.assign(this, {
      fleet: new Fleet(view, tabs, this),
      volumes: new Volumes(view, tabs, this),
      routes: new Routes(view, tabs, this),
    });
    tabs.onOpen = () => [this.volumes, this.routes].forEach((editor) => editor.arm(null));
    view.rig.tool = (start) => {
      const inHall = ({ x, y }) => [x + view.origin[0], y + view.origin[1]],
        editor = { Volumes: this.volumes, Routes: this.routes }[tabs.current];
      const follower = editor && editor.grab(inHall(start));
      return follower && ((place, isDone) => follower(inHall(place), isDone));
    };
  }

  async fetchMap() {
    try {
      const region = await this.ask({ op: "region", level: this.level, since: this.seen.revision || 0 }),
        hadOrigin = !!this.view.voxels.origin;
      if (!this.seen.revision) this.view.voxels.clear();
      this.view.showMap(region);
      this.seen = { ...(hadOrigin && this.seen), revision: region.revision };
    } catch (error) {
      if (error.code !== "limit" || this.level === 3) throw error;
      this.level++;
      this.seen.revision = 0;
      await this.fetchMap();
    }
  }

  async refresh() {
    if (!this.findings) await this.begin();
    const [status, metrics, { robots }, { missions }, { routes }] = await Promise.all(
      ["status", "metrics", "robots", "mission", "routes"].map((op) => this.ask({ op })),
    );
    // A server that has restarted counts its revisions anew.
    if (metrics.uptime < this.uptime) this.seen = {};
    this.uptime = metrics.uptime;
    if (status.digest !== this.seen.digest) await this.fetchMap();
    if (status.model_version !== this.seen.model) {
      this.model = await this.ask({ op: "model" });
      this.volumes.show(this.model);
      this.routes.showRoadmap(this.model.roadmap);
    }
    if (status.version !== this.seen.version || status.digest !== this.seen.digest) {
      const { findings } = await this.ask({ op: "findings" }),
        open = findings.filter(({ state }) => state === "confirmed").length;
      this.findings.show(
        findings,
        findings.length
          ? `${open} of ${findings.length} not yet acknowledged.`
          : this.model.has_model
          ? "Nothing differs from the model."
          : "There is no model to compare with. Start the server with --model, or draw a volume.",
      );
    }
    Object.assign(this.seen, { digest: status.digest, version: status.version, model: status.model_version });
    this.routes.show(routes);
    $("status").textContent = `${status.scans} scans, ${fixed(this.fleet.show(robots, missions, metrics), 1)} a second`;
    notice(
      ...(this.view.voxels.chunks.size ? [] : ["The map is empty. It appears here when a robot sends its first scan."]),
    );
  }

  askForToken() {
    const field = make("input", {
      type: "password",
      required: true,
      pattern: " *[0-9a-f]{64} *",
      "aria-label": "Token",
    });
    notice(make(
      "form",
      {
        onsubmit: () => {
          sessionStorage.setItem("token", field.value.trim());
          location.reload();
          return false;
        },
      },
      make(
        "p",
        {},
        this.token
          ? "The server does not know that token."
          : "This server needs the token that hallmap keygen printed.",
      ),
      field,
      " ",
      make("button", {}, "Open"),
    ));
    field.focus();
  }

  async poll() {
    clearTimeout(this.timer);
    this.isWanted = this.isBusy;
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      if (!document.hidden || !this.findings) await this.refresh();
    } catch (error) {
      if (error.code === 401) return this.askForToken();
      this.seen = {};
      $("status").textContent = error.code && error.code !== 503 ? "Error" : "Disconnected";
      notice(
        error.code
          ? error.message
          : "The server does not answer, so what is shown may be out of date. Trying again\u2026",
      );
    }
    this.isBusy = false;
    this.timer = setTimeout(() => this.poll(), this.isWanted ? 0 : 1000);
  }
}
