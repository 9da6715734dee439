// Keeps the marks and their labels in named layers, so that each panel can replace its own.
import { byId, make } from "./dom.js";
import { Legend } from "./legend.js";
import { createMarkObject } from "./marks.js";

function disposeOf({ geometry, material }) {
  if (geometry) {
    geometry.dispose();
  }
  if (material) {
    material.dispose();
  }
}

/** The layers of marks over the map, with their legend. */
export class Layers {
  /**
   * @param {THREE.Scene} scene
   * @param {SceneFrame} frame
   * @param {Uniforms} uniforms
   * @param {function()} onChange Is called when the picture has to be drawn again.
   */
  constructor(scene, frame, uniforms, onChange) {
    this.scene = scene;
    this.frame = frame;
    this.uniforms = uniforms;
    this.onChange = onChange;
    this.legend = new Legend(onChange);

    /** Each layer's `marks`, the `group` of their objects and their `labels`, by the layer's name. */
    this.layers = new Map();
  }

  /** The marks of all layers. */
  get marks() {
    return [...this.layers.values()].flatMap((layer) => layer.marks);
  }

  /**
   * Creates or replaces a layer.
   * @param {string} name
   * @param {Mark[]} marks
   */
  set(name, marks) {
    const old = this.layers.get(name);
    if (old) {
      this.scene.remove(old.group);
      old.group.traverse(disposeOf);
      old.labels.forEach(({ element }) => element.remove());
    }

    const group = this.createGroup(marks);
    const labels = marks.filter((mark) => mark.label).map((mark) => this.addLabel(mark));
    this.scene.add(group);
    this.layers.set(name, { marks, group, labels });

    const listed = this.marks.filter((mark) => !mark.isOutline);
    this.legend.show(new Set(listed.map((mark) => mark.kind)));
    this.onChange();
  }

  /** Creates a group of the marks' objects, each of which has its mark as `userData.mark`. */
  createGroup(marks) {
    const group = new THREE.Group();
    for (const mark of marks) {
      const object = createMarkObject(mark, this.frame, this.uniforms);
      if (object) {
        object.userData.mark = mark;
        group.add(object);
      }
    }
    return group;
  }

  /** Puts a mark's label into the page, and returns it with its kind and its position in the scene. */
  addLabel({ kind, label, position }) {
    const element = make("span", {}, label);
    byId("labels").append(element);
    return { kind, element, position: this.frame.pointFromHall(position) };
  }

  /**
   * Calls `onPick` of the smallest box that a ray meets, so that a box inside another can be picked.
   * @param {THREE.Ray} ray
   * @param {number} tolerance How far the ray may pass from a box, in metres.
   */
  pick(ray, tolerance) {
    const isHit = (mark) => ray.intersectsBox(this.frame.boxFromHall(mark).expandByScalar(tolerance));
    const diagonalOf = (mark) => this.frame.boxFromHall(mark).getSize(new THREE.Vector3()).length();

    const hits = this.marks.filter((mark) => mark.onPick && !this.legend.hides(mark.kind) && isHit(mark));
    hits.sort((a, b) => diagonalOf(a) - diagonalOf(b));
    if (hits.length > 0) {
      hits[0].onPick();
    }
  }

  /** Whether a mark's object is drawn. Unobserved space above the height cut is cut away with the map. */
  isShown({ userData: { mark, bottom } }) {
    if (mark.isOutline) {
      return true;
    }

    const isCutOff = mark.kind === "unobserved" && bottom > this.uniforms.cutHeight.value;
    return !isCutOff && !this.legend.hides(mark.kind);
  }

  /**
   * Shows or hides each mark, and moves the labels to their places in the picture. It is due before each frame.
   * @param {THREE.Camera} camera
   * @param {number} width The canvas's width in CSS pixels.
   * @param {number} height The canvas's height in CSS pixels.
   */
  prepareFrame(camera, width, height) {
    for (const { group, labels } of this.layers.values()) {
      for (const object of group.children) {
        object.visible = this.isShown(object);
      }

      for (const { kind, element, position } of labels) {
        const { x, y, z } = position.clone().project(camera);
        const isOutOfDepth = z > 1;
        element.hidden = isOutOfDepth || this.legend.hides(kind);

        const left = ((x + 1) * width) / 2;
        const top = ((1 - y) * height) / 2;
        element.style.transform = `translate(${left}px, ${top}px) translate(-50%, -50%)`;
      }
    }
  }
}
