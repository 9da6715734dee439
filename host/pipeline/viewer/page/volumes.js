// The live page's panel for search regions, for the volumes that must be free or occupied, and for the thresholds.
import { button, controlRow, detailBox, faintParagraph, make } from "./dom.js";
import { ModeButtons } from "./mode_buttons.js";
import { formatNumber, roundTo } from "./numbers.js";
import { Table } from "./table.js";
import { editToPut, editToRemove, newVolume, volumesOf } from "./volume_edits.js";

// The pointer holds a volume's side within this many pixels. A drag of less than a third of that is a click.
const GRAB_PIXELS = 10;
// A click draws a volume that is this many metres along x and y.
const CLICKED_EDGE = 1;

const AXIS_NAMES = ["x", "y", "z"];

const PURPOSE_TITLES = { search: "Search here", ignore: "Ignore", free: "Must be free", occupied: "Must be occupied" };
const THRESHOLD_TITLES = {
  min_voxels: "Least voxels",
  min_volume: "Least volume [m\u00b3]",
  tolerance: "Tolerance [m], 0 for the sensors' own",
  confirm_seconds: "Seconds until confirmed",
};

const READ_ONLY_HINT = "Only operators can change these.";
const DRAWING_HINT = "Drag a rectangle on the plan, or click for one square metre. Escape cancels.";
const IDLE_HINT =
  "Choose a purpose to draw a volume. On the plan, drag a selected one to move it, or its corners to resize it.";

const COLUMNS = [
  { title: "Volume", value: (row) => String(row.name || row.id || row.key) },
  { title: "Purpose", value: (row) => PURPOSE_TITLES[row.purpose] },
  { title: "m\u00b2", value: ({ min, max }) => (max[0] - min[0]) * (max[1] - min[1]), digits: 1 },
];

/** Whether a place is in a volume's footprint, or within `reach` of it. */
function isOnVolume({ min, max }, place, reach) {
  return place.every((value, axis) => value >= min[axis] - reach && value <= max[axis] + reach);
}

/** Returns for x and for y the side of a volume that a place is on: "min", "max", or null for neither. */
function sidesAt({ min, max }, place, reach) {
  return place.map((value, axis) => {
    if (Math.abs(value - max[axis]) < reach) {
      return "max";
    }
    if (Math.abs(value - min[axis]) < reach) {
      return "min";
    }
    return null;
  });
}

/** Returns a copy of a volume whose held sides are shifted along x and y. If none is held, all of it moves. */
function draggedVolume(volume, heldSides, shifts) {
  const movesWhole = heldSides.every((side) => side === null);
  const dragged = { ...volume, min: [...volume.min], max: [...volume.max] };

  shifts.forEach((shift, axis) => {
    const ends = ["min", "max"].map((side) => {
      const moves = movesWhole || heldSides[axis] === side;
      return roundTo(volume[side][axis] + (moves ? shift : 0), 2);
    });

    // A side may have been dragged past the opposite one.
    dragged.min[axis] = Math.min(...ends);
    dragged.max[axis] = Math.max(...ends);
  });
  return dragged;
}

/** The tab in which volumes are drawn, moved and resized, and their boxes in the view. */
export class VolumesPanel {
  /**
   * @param {View} view
   * @param {Tabs} tabs
   * @param {User} user
   */
  constructor(view, tabs, user) {
    this.title = "Volumes";
    this.view = view;
    this.user = user;
    /** The last reply to `model`. */
    this.model = null;

    this.purposes = new ModeButtons(PURPOSE_TITLES, user.isOperator, (purpose) => this.showPurpose(purpose));
    this.hint = faintParagraph();
    this.detail = detailBox();
    this.table = new Table(COLUMNS, (volume) => this.showDetail(volume));
    this.thresholdFields = Object.keys(THRESHOLD_TITLES).map((name) => this.makeThresholdField(name));

    tabs.add(
      this.title,
      this.purposes.element,
      this.hint,
      this.detail,
      this.table.element,
      make("h2", {}, "Thresholds"),
      ...this.thresholdFields.map((field) => make("label", { className: "row" }, field, THRESHOLD_TITLES[field.name])),
    );
    this.stopDrawing();
  }

  /** Replaces the volumes and the thresholds with those of a `model` reply. A field that has the focus is left. */
  show(model) {
    this.model = model;
    for (const field of this.thresholdFields) {
      if (field !== document.activeElement) {
        field.value = model.rules[field.name];
      }
    }

    const volumes = volumesOf(model);
    this.table.show(volumes);
    this.view.layers.set("volumes", volumes.map((volume) => this.markOf(volume)));
    if (this.table.selectedKey) {
      this.showDetail(this.table.selectedRow);
    }
  }

  /** Returns the mark of a volume. Its label is on the side that is at the top in the plan view. */
  markOf({ key, purpose, min, max }) {
    return {
      kind: "volume",
      min,
      max,
      label: PURPOSE_TITLES[purpose],
      position: [(min[0] + max[0]) / 2, max[1]],
      onPick: () => this.table.select(key),
    };
  }

  /** Leaves the drawing mode, so that drags move the camera or the selected volume again. */
  stopDrawing() {
    this.purposes.setMode(null);
  }

  /** Explains what a drag does while this purpose is chosen, or none for null. Drawing is done in the plan view. */
  showPurpose(purpose) {
    if (!this.user.isOperator) {
      this.hint.textContent = READ_ONLY_HINT;
    } else if (purpose) {
      this.hint.textContent = DRAWING_HINT;
    } else {
      this.hint.textContent = IDLE_HINT;
    }

    if (purpose) {
      this.view.setPlan(true);
    }
  }

  /** Outlines a volume and shows the fields for its corners. Without one, it hides both. */
  showDetail(volume) {
    this.detail.hidden = !volume;
    if (!volume) {
      this.view.clearOutline();
      return;
    }
    this.view.outline(volume);

    const ranges = AXIS_NAMES.map((name, axis) => {
      const from = this.makeCornerField(volume, "min", axis);
      const to = this.makeCornerField(volume, "max", axis);
      return controlRow(name, from, "to", to, "m");
    });
    const remove = () => this.sendEdit(editToRemove(this.model, volume));
    this.detail.replaceChildren(...ranges, controlRow(button("Delete", remove, { disabled: !this.user.isOperator })));
  }

  /** Creates the field for one coordinate of a volume's corner, which is "min" or "max". */
  makeCornerField(volume, corner, axis) {
    return make("input", {
      type: "number",
      step: 0.1,
      value: Number(formatNumber(volume[corner][axis], 3)),
      disabled: !this.user.isOperator,
      "aria-label": `${corner} ${AXIS_NAMES[axis]}`,
      onchange: ({ target }) => {
        const point = [...volume[corner]];
        point[axis] = Number(target.value);
        this.sendEdit(editToPut(this.model, { ...volume, [corner]: point }));
      },
    });
  }

  /** Creates the field for the rule with this name. */
  makeThresholdField(name) {
    return make("input", {
      name,
      type: "number",
      min: 0,
      step: "any",
      disabled: !this.user.isOperator,
      onchange: ({ target }) => {
        if (target.value) {
          this.user.act({ op: "edit", rules: { [name]: Number(target.value) } });
        }
      },
    });
  }

  /** Sends an edit, which the server refuses if someone else has changed the model since it was shown. */
  sendEdit(fields) {
    this.user.act({ op: "edit", model_version: this.model.model_version, ...fields });
  }

  /**
   * Takes an operator's drag in the plan view, if it draws a new volume or begins on the selected one.
   * @param {number[]} start The x and y of the press in the hall.
   * @returns {?DragHandler}
   */
  beginDrag(start) {
    if (!this.user.isOperator || !this.view.camera.isPlan) {
      return null;
    }

    let volume = this.table.selectedRow;
    if (this.purposes.mode) {
      volume = newVolume(this.model, this.purposes.mode, start, this.view.frame.floorInHall, this.view.cellSize);
    }

    const reach = GRAB_PIXELS * this.view.camera.metresPerPixel;
    if (!volume || !isOnVolume(volume, start, reach)) {
      return null;
    }

    const drag = { volume, start, heldSides: sidesAt(volume, start, reach), clickDistance: reach / 3 };
    return (place, isDone) => this.followDrag(drag, place, isDone);
  }

  /** Outlines a volume as a drag to this place leaves it, and saves it when the drag is done. */
  followDrag({ volume, start, heldSides, clickDistance }, place, isDone) {
    const isDrawing = this.purposes.mode !== null;
    const travel = place.map((value, axis) => value - start[axis]);
    const isClick = Math.hypot(...travel) < clickDistance;

    const shifts = isDrawing && isClick ? [CLICKED_EDGE, CLICKED_EDGE] : travel;
    const dragged = draggedVolume(volume, heldSides, shifts);
    this.view.outline(dragged);

    // A click on a volume that exists changes nothing.
    if (isDone && (isDrawing || !isClick)) {
      this.table.selectedKey = volume.key;
      this.stopDrawing();
      this.sendEdit(editToPut(this.model, dragged));
    }
  }
}
