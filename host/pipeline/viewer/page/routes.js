// The live page's panel for the reserved routes, with the editor of the roadmap that they run on.
import { faintParagraph, make, paragraph } from "./dom.js";
import { routeMark } from "./marks.js";
import { ModeButtons } from "./mode_buttons.js";
import { roundTo } from "./numbers.js";
import { addOrMove, edgePolyline, erase, join } from "./roadmap.js";
import { Table } from "./table.js";

// The pointer is on a vertex or on the middle of an edge within this many pixels.
const GRAB_PIXELS = 12;

const MODE_TITLES = { add: "Add and move", join: "Join", erase: "Erase" };
const MODE_EDITS = { add: addOrMove, join, erase };
const MODE_HINTS = {
  add: "Click to add a vertex. Drag a vertex to move it, or the middle of an edge to bend it.",
  join: "Drag from one vertex to another.",
  erase: "Click a vertex, or the middle of an edge.",
};
const IDLE_HINT = "Without a roadmap, routes run on a grid over the free floor.";

const COLUMNS = [
  { title: "Robot", value: (row) => row.key },
  { title: "State", value: (row) => row.state },
  { title: "Moving [s]", value: (row) => row.moving, digits: 0 },
  { title: "Waiting [s]", value: (row) => row.waiting, digits: 0 },
];

/** The tab with the table of routes and the roadmap's editor, and the routes and the roadmap in the view. */
export class RoutesPanel {
  /**
   * @param {View} view
   * @param {Tabs} tabs
   * @param {User} user
   */
  constructor(view, tabs, user) {
    this.title = "Routes";
    this.view = view;
    this.user = user;
    this.roadmap = { vertices: [], edges: [] };

    this.summary = paragraph();
    this.table = new Table(COLUMNS);
    this.hint = faintParagraph();
    this.modes = new ModeButtons(MODE_TITLES, user.isOperator, (mode) => this.showMode(mode));
    tabs.add(this.title, this.summary, this.table.element, make("h2", {}, "Roadmap"), this.modes.element, this.hint);
    this.stopDrawing();
  }

  /** Replaces the routes with the list from a `routes` reply. */
  showRoutes(routes) {
    this.summary.textContent = routes.length > 0 ? "" : "No route is reserved.";
    this.table.show(routes.map((route) => ({ ...route, key: route.robot })));
    this.view.layers.set("routes", routes.map((route) => routeMark(route.path)));
  }

  /**
   * Replaces the roadmap with the server's.
   * @param {Roadmap|undefined} roadmap
   */
  showRoadmap(roadmap) {
    this.roadmap = roadmap || { vertices: [], edges: [] };
    this.draw(this.roadmap);
  }

  /** Leaves the drawing mode, so that drags move the camera again. */
  stopDrawing() {
    this.modes.setMode(null);
  }

  /** Explains a mode, or null for none. Drawing is done in the plan view. */
  showMode(mode) {
    this.hint.textContent = mode ? MODE_HINTS[mode] : IDLE_HINT;
    if (mode) {
      this.view.setPlan(true);
    }
  }

  /**
   * Takes a drag if a mode is chosen. The edit is previewed during the drag, and sent to the server at its end.
   * @param {number[]} start The x and y of the press in the hall.
   * @returns {?DragHandler}
   */
  beginDrag(start) {
    if (!this.modes.mode) {
      return null;
    }

    return (place, isDone) => {
      const roadmap = this.editedRoadmap(start, place);
      this.draw(roadmap);
      if (isDone) {
        this.roadmap = roadmap;
        this.user.act({ op: "edit", roadmap });
      }
    };
  }

  /** Returns a copy of the roadmap as a drag leaves it. The drag's end is rounded to centimetres. */
  editedRoadmap(start, end) {
    const roadmap = JSON.parse(JSON.stringify(this.roadmap));
    const reach = GRAB_PIXELS * this.view.camera.metresPerPixel;

    // There is no mode if Escape was pressed during the drag.
    const edit = MODE_EDITS[this.modes.mode || "add"];
    edit(roadmap, { start, end: end.map((value) => roundTo(value, 2)), reach });
    return roadmap;
  }

  /** Draws a roadmap's edges, and the names of its vertices. */
  draw(roadmap) {
    const edges = roadmap.edges.map((edge) => ({ kind: "roadmap", path: edgePolyline(roadmap, edge) }));
    const vertices = roadmap.vertices.map(({ id, position }) => ({ kind: "roadmap", label: id, position }));
    this.view.layers.set("roadmap", [...edges, ...vertices]);
  }
}
