// Drawing, moving and resizing search regions and the volumes that must be free or occupied; and the thresholds.
/* global $, make, button, fixed, Table */
/* exported Volumes */

const PURPOSES = { search: "Search here", ignore: "Ignore", free: "Must be free", occupied: "Must be occupied" };
const THRESHOLDS = {
  min_voxels: "Least voxels",
  min_volume: "Least volume [m\u00b3]",
  tolerance: "Tolerance [m], 0 for the sensors' own",
  confirm_seconds: "Seconds until confirmed",
};

const isUpright = (node) =>
  node.size && node.xyz && node.expect && node.parent === undefined && !node.children &&
  !(node.rpy || []).some(Boolean);

function volumesOf({ rules, world }) {
  const regions = ["search", "ignore"].flatMap((purpose) =>
    (rules[purpose] || []).map((box, index) => ({
      key: `${purpose} ${index + 1}`,
      purpose,
      index,
      min: box.slice(0, 3),
      max: box.slice(3),
    }))
  );
  const nodes = (world ? world.nodes : []).filter(isUpright).map(({ id, name, expect, xyz, size }) => ({
    key: `node ${id}`,
    id,
    name,
    purpose: expect,
    min: [xyz[0] - size[0] / 2, xyz[1] - size[1] / 2, xyz[2]],
    max: [xyz[0] + size[0] / 2, xyz[1] + size[1] / 2, xyz[2] + size[2]],
  }));
  return [...regions, ...nodes];
}

// The edit that puts a volume in place, or without its corners removes it.
function editFor({ rules }, { purpose, index, id, min, max }) {
  if (id === undefined) {
    const boxes = [...(rules[purpose] || [])];
    boxes.splice(index === undefined ? boxes.length : index, 1, ...(min ? [[...min, ...max]] : []));
    return { rules: { [purpose]: boxes } };
  }
  const size = min && max.map((value, axis) => +(value - min[axis]).toFixed(3));
  return min
    ? {
      put: [{
        id,
        ...(index === null && { type: "area", check: true }),
        expect: purpose,
        xyz: [min[0] + size[0] / 2, min[1] + size[1] / 2, min[2]],
        size,
      }],
    }
    : { remove: [id] };
}

class Volumes {
  constructor(view, tabs, link) {
    Object.assign(this, {
      view,
      link,
      list: [],
      detail: make("div", { className: "detail", hidden: true }),
      hint: make("p", { className: "faint" }),
    });
    this.table = new Table([["Volume", (row) => String(row.name || row.id || row.key)], [
      "Purpose",
      (row) => PURPOSES[row.purpose],
    ], ["m\u00b2", (row) => (row.max[0] - row.min[0]) * (row.max[1] - row.min[1]), 1]], (row) => this.select(row));
    this.pens = Object.entries(PURPOSES).map(([purpose, text]) =>
      button(text, () => this.arm(this.purpose === purpose ? null : purpose), {
        name: purpose,
        disabled: !link.isOperator,
      })
    );
    this.fields = Object.keys(THRESHOLDS).map((name) =>
      make("input", {
        name,
        type: "number",
        min: 0,
        step: "any",
        disabled: !link.isOperator,
        onchange: ({ target }) => target.value && link.act({ op: "edit", rules: { [name]: +target.value } }),
      })
    );
    tabs.add(
      "Volumes",
      make("div", { className: "row" }, ...this.pens),
      this.hint,
      this.detail,
      this.table.element,
      make("h2", {}, "Thresholds"),
      ...this.fields.map((field) => make("label", { className: "row" }, field, THRESHOLDS[field.name])),
    );
    addEventListener("keydown", ({ key }) => key === "Escape" && this.arm(null));
    this.arm(null);
  }

  arm(purpose) {
    this.purpose = purpose;
    this.pens.forEach((pen) => pen.setAttribute("aria-pressed", pen.name === purpose));
    $("view").classList.toggle("drawing", !!purpose);
    this.hint.textContent = !this.link.isOperator
      ? "Only operators can change these."
      : purpose
      ? "Drag a rectangle on the plan, or click for one square metre. Escape cancels."
      : "Choose a purpose to draw a volume. On the plan, drag a selected one to move it, or its corners to resize it.";
    if (purpose) this.view.setPlan(true);
  }

  save(volume) {
    return this.link.act({ op: "edit", model_version: this.model.model_version, ...editFor(this.model, volume) });
  }

  select(row) {
    this.detail.hidden = !row;
    this.view.setLayer("focus", row ? [{ ...row, kind: "route", isGhost: true }] : []);
    if (!row) return;
    const field = (end, axis) =>
      make("input", {
        type: "number",
        step: 0.1,
        value: +fixed(row[end][axis], 3),
        disabled: !this.link.isOperator,
        "aria-label": `${end} ${"xyz"[axis]}`,
        onchange: ({ target }) => this.save({ ...row, [end]: Object.assign([...row[end]], { [axis]: +target.value }) }),
      });
    this.detail.replaceChildren(
      ...[0, 1, 2].map((axis) =>
        make("div", { className: "row" }, "xyz"[axis], field("min", axis), "to", field("max", axis), "m")
      ),
      make(
        "div",
        { className: "row" },
        button("Delete", () => this.save({ ...row, min: null }), { disabled: !this.link.isOperator }),
      ),
    );
  }

  // It begins over the floor's own voxels, which would otherwise fill it.
  fresh(at) {
    const floor = this.view.uniforms.ground.value + this.view.origin[2],
      isNode = this.purpose === "free" || this.purpose === "occupied";
    let number = 1;
    while (JSON.stringify(this.model.world || "").includes(`"drawn-${number}"`)) number++;
    const heights = isNode ? [floor + 3 * this.view.uniforms.cell.value, floor + 2] : [floor - 0.5, floor + 3];
    return {
      purpose: this.purpose,
      ...(isNode && { id: `drawn-${number}`, index: null }),
      min: [...at, +heights[0].toFixed(2)],
      max: [...at, +heights[1].toFixed(2)],
    };
  }

  // The view's tool. `at` is on the floor, in hall coordinates.
  grab(at) {
    const volume = this.purpose ? this.fresh(at) : this.list.find(({ key }) => key === this.table.selected),
      reach = 10 * this.view.rig.metresPerPixel;
    if (
      !volume || !this.link.isOperator || !this.view.rig.isPlan ||
      at.some((value, axis) => value < volume.min[axis] - reach || value > volume.max[axis] + reach)
    ) return null;
    const held = at.map((
      value,
      axis,
    ) => (Math.abs(value - volume.max[axis]) < reach
      ? "max"
      : Math.abs(value - volume.min[axis]) < reach
      ? "min"
      : null)
    );
    return (to, isDone) => {
      const moved = { ...volume, min: [...volume.min], max: [...volume.max] },
        isClick = Math.hypot(to[0] - at[0], to[1] - at[1]) < reach / 3;
      at.forEach((value, axis) => {
        const shift = isClick && this.purpose ? 1 : to[axis] - value;
        const ends = ["min", "max"].map((end) =>
          +(volume[end][axis] + (held[axis] === end || !held.some(Boolean) ? shift : 0)).toFixed(2)
        );
        [moved.min[axis], moved.max[axis]] = [Math.min(...ends), Math.max(...ends)];
      });
      this.view.setLayer("focus", [{ ...moved, kind: "route", isGhost: true }]);
      if (isDone && (this.purpose || !isClick)) {
        this.table.selected = volume.key ||
          (volume.id
            ? `node ${volume.id}`
            : `${volume.purpose} ${(this.model.rules[volume.purpose] || []).length + 1}`);
        this.arm(null);
        this.save(moved);
      }
    };
  }

  show(model) {
    Object.assign(this, { model, list: volumesOf(model) });
    this.fields.filter((field) => field !== document.activeElement).forEach((
      field,
    ) => (field.value = model.rules[field.name]));
    this.table.show(this.list);
    this.view.setLayer(
      "volumes",
      this.list.map((volume) => ({
        ...volume,
        kind: "volume",
        label: PURPOSES[volume.purpose],
        position: [(volume.min[0] + volume.max[0]) / 2, volume.max[1]],
        onPick: () => this.table.select(volume.key),
      })),
    );
    if (this.table.selected) this.select(this.list.find(({ key }) => key === this.table.selected));
  }
}
