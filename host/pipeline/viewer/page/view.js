// The picture: the map, the marks over it, and the tools in its corner. It is drawn only when something has changed.
import { BrickMap } from "./bricks.js";
import { OrbitCamera } from "./camera.js";
import { Controls } from "./controls.js";
import { byId } from "./dom.js";
import { measureExtent } from "./extent.js";
import { Layers } from "./layers.js";
import { createUniforms } from "./materials.js";
import { clamp, formatNumber } from "./numbers.js";
import { showScaleBar } from "./scale_bar.js";
import { SceneFrame } from "./scene_frame.js";
import { VoxelMeshes } from "./voxels.js";

const BACKGROUND = "#e4e9ee";
// A denser screen is drawn at this ratio, which bounds the number of pixels.
const MAX_PIXEL_RATIO = 2;
// A click picks a box that is within this many pixels.
const PICK_PIXELS = 4;

// Measuring the extent reads the whole map, so a map that grows is measured at most this often.
const MEASURE_MILLISECONDS = 5000;
// Voxels get darker up to the map's height over the floor, within these limits in metres.
const MIN_SHADE_HEIGHT = 0.1;
const MAX_SHADE_HEIGHT = 3;

// The first cut takes the roof off. It is at this share of the map's height, and at most so many metres over the floor.
const CUT_SHARE = 0.7;
const MAX_CUT_HEIGHT = 3.3;
// A map that is fewer metres high has no roof, and is shown whole.
const MIN_ROOF_HEIGHT = 2;

const FIT_SECONDS = 0.5;
const FIT_MARGIN_SHARE = 0.05;
const FOCUS_SECONDS = 0.6;
const FOCUS_MARGIN_CELLS = 40;
// If less than this many metres of a focused box are below the cut, the cut is raised to just over its top.
const MIN_SHOWN_HEIGHT = 0.2;
const CUT_CLEARANCE = 0.1;

// The milliseconds that a frame may spend on building meshes. While the camera moves it is little, to stay smooth.
const MESHING_BUDGET = { moving: 6, first: 150, least: 60, most: 3000 };
// While meshes are pending, building them gets this many times as long as the last frame took to draw.
const MESHING_PER_DRAWING = 4;

/**
 * @callback DragHandler Follows a drag that an editor has taken.
 * @param {number[]} place The pointer's x and y in the hall.
 * @param {boolean} isDone Whether the pointer has been released.
 */

/** The page's picture of the hall. Panels draw into it through `layers`. */
export class View {
  /** @throws {Error} If the browser has no WebGL. */
  constructor() {
    const redraw = () => this.requestFrame();
    this.canvas = byId("view");

    // The drawing buffer is kept so that it can be copied for printing.
    this.renderer = new THREE.WebGLRenderer({ canvas: this.canvas, antialias: true, preserveDrawingBuffer: true });
    this.renderer.setClearColor(BACKGROUND);
    this.scene = new THREE.Scene();
    this.uniforms = createUniforms();

    this.map = new BrickMap();
    this.frame = new SceneFrame(this.map, this.uniforms);
    this.meshes = new VoxelMeshes(this.map, this.uniforms);
    this.layers = new Layers(this.scene, this.frame, this.uniforms, redraw);
    this.scene.add(this.meshes.group);

    this.camera = new OrbitCamera(this.canvas, redraw);
    this.controls = new Controls(this.canvas, this.camera, {
      onClick: (ray) => this.layers.pick(ray, PICK_PIXELS * this.camera.metresPerPixel),
      beginDrag: (point) => this.offerDrag(point),
    });

    /** @type {function(number[]): ?DragHandler} Gets the x and y in the hall of a press, and may take the drag. */
    this.beginEdit = () => null;
    /** @type {?Extent} It is null until the map has a surface. */
    this.extent = null;
    this.measuredTime = -Infinity;
    this.isCutByUser = false;
    this.isFrameRequested = false;
    /** When the last frame stopped building meshes, or null if it left none to build. */
    this.meshingStopTime = null;

    this.connectTools();
  }

  /** The edge of the map's cells in metres. */
  get cellSize() {
    return this.uniforms.cellSize.value;
  }

  /** Listens to the buttons, the slider, the keys, the canvas's size and printing. */
  connectTools() {
    byId("space").onclick = () => this.setPlan(false);
    byId("plan").onclick = () => this.setPlan(true);
    byId("fit").onclick = () => this.fit(FIT_SECONDS);
    byId("cut").oninput = () => {
      this.isCutByUser = true;
      this.setCut(Number(byId("cut").value));
    };

    this.canvas.onkeydown = (event) => {
      if (this.handleKey(event)) {
        event.preventDefault();
      }
    };
    new ResizeObserver(() => this.requestFrame()).observe(this.canvas);
    addEventListener("beforeprint", () => {
      byId("print").src = this.canvas.toDataURL();
    });
  }

  /** Acts on a key, and returns whether it is one of the view's. Shortcuts are left to the browser. */
  handleKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) {
      return false;
    }

    switch (event.key) {
      case "p":
        this.setPlan(!this.camera.isPlan);
        return true;
      case "f":
        this.fit(FIT_SECONDS);
        return true;
      default:
        return this.controls.handleKey(event);
    }
  }

  /** Offers a drag to `beginEdit`. Returns its handler for points of the scene, or null if it leaves the drag. */
  offerDrag(start) {
    const handler = this.beginEdit(this.frame.placeInHall(start));
    if (!handler) {
      return null;
    }
    return (point, isDone) => handler(this.frame.placeInHall(point), isDone);
  }

  /** Takes the whole map away. The marks stay. */
  clearMap() {
    this.map.clear();
    this.meshes.dropUnused();
  }

  /** Adds a `region` reply to the map. Until the user has moved them, the camera and the cut follow its growth. */
  showRegion(region) {
    this.map.update(region);
    this.meshes.dropUnused();

    if (!this.map.isEmpty && performance.now() - this.measuredTime >= MEASURE_MILLISECONDS) {
      this.followMap();
    }
    this.requestFrame();
  }

  /** Measures the map, and sets the shading, the cut and the camera by it. */
  followMap() {
    this.extent = measureExtent(this.map);
    this.measuredTime = performance.now();

    const { min, max, floor, top } = this.extent;
    const height = max[2] - floor;
    this.uniforms.floorHeight.value = floor;
    this.uniforms.shadeHeight.value = clamp(height, MIN_SHADE_HEIGHT, MAX_SHADE_HEIGHT);
    this.uniforms.cellSize.value = this.map.cellSize;

    byId("cut").min = Math.min(floor, min[2]);
    byId("cut").max = top;
    if (this.isCutByUser) {
      this.setCut(this.uniforms.cutHeight.value); // its label counts from the floor, which may have changed
    } else if (height < MIN_ROOF_HEIGHT) {
      this.setCut(top);
    } else {
      this.setCut(floor + Math.min(MAX_CUT_HEIGHT, CUT_SHARE * height));
    }

    if (!this.camera.isMovedByUser) {
      this.fit(0);
    }
  }

  /** Cuts the map off above this height in the scene. */
  setCut(height) {
    this.uniforms.cutHeight.value = height;
    byId("cut").value = height;
    byId("height").value = `${formatNumber(height - this.uniforms.floorHeight.value, 1)} m`;
    this.requestFrame();
  }

  /** Switches to the plan view, or back to 3D. */
  setPlan(isPlan) {
    this.camera.isPlan = isPlan;
    byId("plan").setAttribute("aria-pressed", isPlan);
    byId("space").setAttribute("aria-pressed", !isPlan);

    if (!this.camera.isMovedByUser) {
      this.fit(0);
    }
    this.requestFrame();
  }

  /** Flies to where the whole floor is in sight, within so many seconds. The camera then follows the map again. */
  fit(seconds) {
    if (!this.extent) {
      return;
    }

    const { min, max, floor } = this.extent;
    const box = new THREE.Box3(new THREE.Vector3(min[0], min[1], floor), new THREE.Vector3(max[0], max[1], floor));
    box.expandByVector(new THREE.Vector3(max[0] - min[0], max[1] - min[1], 0).multiplyScalar(FIT_MARGIN_SHARE));

    this.camera.isMovedByUser = false;
    this.camera.flyTo(box, 0, seconds);
  }

  /**
   * Flies to an item and outlines it. The cut is raised if it would hide the item.
   * @param {{min: number[], max: number[], box: ?Object}} item Its box, as a Mark has it.
   */
  focus(item) {
    const box = this.frame.boxFromHall(item);
    if (box.min.z > this.uniforms.cutHeight.value - MIN_SHOWN_HEIGHT) {
      this.isCutByUser = true;
      this.setCut(box.max.z + CUT_CLEARANCE);
    }

    this.camera.isMovedByUser = true;
    this.camera.flyTo(box, FOCUS_MARGIN_CELLS * this.cellSize + this.uniforms.shadeHeight.value, FOCUS_SECONDS);
    this.outline(item);
  }

  /**
   * Draws the edges of an item's box in place of the last outline.
   * @param {{min: number[], max: number[], box: ?Object}} item Its box, as a Mark has it.
   */
  outline({ min, max, box }) {
    this.layers.set("outline", [{ kind: "route", isOutline: true, min, max, box }]);
  }

  /** Takes the outline away. */
  clearOutline() {
    this.layers.set("outline", []);
  }

  /** Has the picture drawn before the next repaint. The canvas is `aria-busy` until it is complete. */
  requestFrame() {
    this.canvas.setAttribute("aria-busy", true);
    if (!this.isFrameRequested) {
      this.isFrameRequested = true;
      requestAnimationFrame(() => this.draw());
    }
  }

  /** Draws one frame, and asks for another while the camera flies or meshes are left to build. */
  draw() {
    this.isFrameRequested = false;
    const { clientWidth: width, clientHeight: height } = this.canvas;
    if (width === 0 || height === 0) {
      return;
    }
    this.resizeBuffer(width, height);

    const isFlying = this.camera.advanceFlight();
    const threeCamera = this.camera.threeCamera();
    const hasPendingMeshes = this.refineMeshes(threeCamera.position, isFlying || this.controls.isPressed);

    this.layers.prepareFrame(threeCamera, width, height);
    showScaleBar(this.camera);
    this.renderer.render(this.scene, threeCamera);

    this.canvas.setAttribute("aria-busy", false);
    if (isFlying || hasPendingMeshes) {
      this.requestFrame();
    }
  }

  /** Gives the drawing buffer the canvas's size, which is in CSS pixels. */
  resizeBuffer(width, height) {
    const ratio = Math.min(devicePixelRatio, MAX_PIXEL_RATIO);
    if (this.canvas.width !== Math.floor(width * ratio) || this.canvas.height !== Math.floor(height * ratio)) {
      this.renderer.setDrawingBufferSize(width, height, ratio);
    }
    this.uniforms.canvasHeight.value = height * ratio;
  }

  /** Builds meshes for a camera at `eye`, for one frame's share of time. Returns whether any are left to build. */
  refineMeshes(eye, isMoving) {
    const { isPlan, metresPerPixel, distance } = this.camera;
    const metresPerPixelAt = (centre, radius) => {
      if (isPlan) {
        return metresPerPixel;
      }
      const nearest = Math.max(eye.distanceTo(new THREE.Vector3(...centre)) - radius, 0);
      return (metresPerPixel * nearest) / distance;
    };

    const hasPendingMeshes = this.meshes.refine(metresPerPixelAt, this.meshingMilliseconds(isMoving));
    this.meshingStopTime = hasPendingMeshes ? performance.now() : null;
    return hasPendingMeshes;
  }

  /** Returns how long this frame may build meshes. Where frames are slow to draw, more is built for each. */
  meshingMilliseconds(isMoving) {
    if (isMoving) {
      return MESHING_BUDGET.moving;
    }
    if (this.meshingStopTime === null) {
      return MESHING_BUDGET.first;
    }

    const drawingMilliseconds = performance.now() - this.meshingStopTime;
    return clamp(MESHING_PER_DRAWING * drawingMilliseconds, MESHING_BUDGET.least, MESHING_BUDGET.most);
  }
}
