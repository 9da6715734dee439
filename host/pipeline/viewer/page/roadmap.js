// The reserved routes, and the editor of the roadmap that they run on.
/* global $, make, button, Table */
/* exported Routes */

const MODES = {
  add: ["Add and move", "Click to add a vertex. Drag a vertex to move it, or the middle of an edge to bend it."],
  join: ["Join", "Drag from one vertex to another."],
  erase: ["Erase", "Click a vertex, or the middle of an edge."],
};

function curveOf({ vertices }, { from, to, controls }) {
  const [a, d] = [from, to].map((wanted) => vertices.find(({ id }) => id === wanted).position);
  const [b, c] = controls || [1 / 3, 2 / 3].map((t) => [0, 1].map((axis) => a[axis] + t * (d[axis] - a[axis])));
  return [...Array(17).keys()].map((i) => i / 16).map((t) =>
    [0, 1].map((axis) =>
      (1 - t) ** 3 * a[axis] + 3 * t * (1 - t) * ((1 - t) * b[axis] + t * c[axis]) + t ** 3 * d[axis]
    )
  );
}

class Routes {
  constructor(view, tabs, link) {
    Object.assign(this, {
      view,
      link,
      roadmap: { vertices: [], edges: [] },
      summary: make("p"),
      hint: make("p", { className: "faint" }),
    });
    this.table = new Table([["Robot", (row) => row.key], ["State", (row) => row.state], [
      "Moving [s]",
      (row) => row.moving,
      0,
    ], ["Waiting [s]", (row) => row.waiting, 0]], () => {});
    this.pens = Object.entries(MODES).map(([mode, [text]]) =>
      button(text, () => this.arm(this.mode === mode ? null : mode), { name: mode, disabled: !link.isOperator })
    );
    tabs.add(
      "Routes",
      this.summary,
      this.table.element,
      make("h2", {}, "Roadmap"),
      make("div", { className: "row" }, ...this.pens),
      this.hint,
    );
    addEventListener("keydown", ({ key }) => key === "Escape" && this.arm(null));
    this.arm(null);
  }

  arm(mode) {
    this.mode = mode;
    this.pens.forEach((pen) => pen.setAttribute("aria-pressed", pen.name === mode));
    $("view").classList.toggle("drawing", !!mode);
    this.hint.textContent = mode ? MODES[mode][1] : "Without a roadmap, routes run on a grid over the free floor.";
    if (mode) this.view.setPlan(true);
  }

  // The roadmap after a drag from one place to another.
  edited(at, to) {
    const map = JSON.parse(JSON.stringify(this.roadmap)),
      isAt = (place, where) => Math.hypot(place[0] - where[0], place[1] - where[1]) < 12 * this.view.rig.metresPerPixel;
    const [vertex, other] = [at, to].map((where) => map.vertices.find(({ position }) => isAt(position, where)));
    const edge = !vertex && map.edges.find((own) => isAt(curveOf(map, own)[8], at));
    if (this.mode === "erase") {
      map.vertices = map.vertices.filter((own) => own !== vertex);
      map.edges = map.edges.filter((own) => own !== edge && !(vertex && [own.from, own.to].includes(vertex.id)));
    } else if (this.mode === "join") {
      const joins = (own) => [own.from, own.to].includes(vertex.id) && [own.from, own.to].includes(other.id);
      if (vertex && other && vertex !== other && !map.edges.some(joins)) {
        map.edges.push({ from: vertex.id, to: other.id });
      }
    } else if (vertex) {
      vertex.position = to;
    } else if (edge) {
      const straight = curveOf(map, { ...edge, controls: null }), [a, d] = [straight[0], straight[16]];
      edge.controls = [1 / 3, 2 / 3].map((t) =>
        [0, 1].map((axis) => +(a[axis] + t * (d[axis] - a[axis]) + ((to[axis] - straight[8][axis]) * 4) / 3).toFixed(2))
      );
    } else {
      let number = map.vertices.length + 1;
      while (map.vertices.some(({ id }) => id === `v${number}`)) number++;
      map.vertices.push({ id: `v${number}`, position: to });
    }
    return map;
  }

  grab(at) {
    return this.mode && ((to, isDone) => {
      const roadmap = this.edited(at, to.map((value) => +value.toFixed(2)));
      this.draw(roadmap);
      if (isDone) this.link.act({ op: "edit", roadmap: this.roadmap = roadmap });
    });
  }

  draw(roadmap) {
    this.view.setLayer("roadmap", [
      ...roadmap.edges.map((edge) => ({ kind: "roadmap", path: curveOf(roadmap, edge) })),
      ...roadmap.vertices.map(({ id, position }) => ({ kind: "roadmap", label: id, position })),
    ]);
  }

  showRoadmap(roadmap) {
    this.draw(this.roadmap = roadmap || { vertices: [], edges: [] });
  }

  show(routes) {
    this.summary.textContent = routes.length ? "" : "No route is reserved.";
    this.table.show(routes.map((route) => ({ ...route, key: route.robot })));
    this.view.setLayer(
      "routes",
      routes.map(({ path }) => ({ kind: "route", path: path.map((place) => place.slice(0, 2)) })),
    );
  }
}
