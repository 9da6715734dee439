// Where the hall is seen from. Positions are in the scene's frame, in metres.
import { clamp } from "./numbers.js";

const FIELD_OF_VIEW_DEGREES = 35; // from the top of the canvas to its bottom
const HALF_VIEW_TANGENT = Math.tan(((FIELD_OF_VIEW_DEGREES / 2) * Math.PI) / 180);

const MIN_DISTANCE = 0.2;
const MAX_DISTANCE = 5000;
// The camera stays above its target, so the floor is never seen from below.
const MIN_PITCH = 0.05;
const PIXELS_PER_RADIAN = 200;

// The plan view shows what is this far above the camera and below its target, so zooming in cuts nothing off.
const PLAN_DEPTH_MARGIN = 300;

// A ray is taken to descend at least this steeply, so that one near the horizon still meets the ground nearby.
const MIN_RAY_DESCENT = 0.05;
// A low camera sees the ground foreshortened. Panning makes up for that only down to this sine of the pitch.
const MIN_FORESHORTENING = 0.3;

// A box that the camera flies to is shown with this much more around it.
const PLAN_FRAMING = 1.15;
const PERSPECTIVE_FRAMING = 1.1;

/** A camera that orbits a target. As a plan view it is orthographic, and looks straight down with y pointing up. */
export class OrbitCamera {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {function()} onChange Is called when the picture has to be drawn again.
   */
  constructor(canvas, onChange) {
    this.canvas = canvas;
    this.onChange = onChange;
    this.perspective = new THREE.PerspectiveCamera(FIELD_OF_VIEW_DEGREES);
    this.orthographic = new THREE.OrthographicCamera();

    this.target = new THREE.Vector3();
    this.distance = 50;
    this.yaw = -0.45;
    this.pitch = 0.8;
    this.isPlan = false;

    /** Until the user has moved the camera, the view may move it to keep the whole map in sight. */
    this.isMovedByUser = false;
    this.flight = null;
  }

  /** The length that a CSS pixel covers at the target. */
  get metresPerPixel() {
    return (2 * this.distance * HALF_VIEW_TANGENT) / this.canvas.clientHeight;
  }

  /** The canvas's width divided by its height. */
  get aspect() {
    return this.canvas.clientWidth / this.canvas.clientHeight;
  }

  /** The yaw of the picture. The plan view has none, and keeps `yaw` for the return to 3D. */
  get shownYaw() {
    return this.isPlan ? 0 : this.yaw;
  }

  /** Returns the three.js camera for the present state, with its matrices up to date. */
  threeCamera() {
    const camera = this.isPlan ? this.orthographic : this.perspective;
    if (this.isPlan) {
      const halfHeight = this.distance * HALF_VIEW_TANGENT;
      camera.left = -halfHeight * this.aspect;
      camera.right = halfHeight * this.aspect;
      camera.top = halfHeight;
      camera.bottom = -halfHeight;
      camera.near = -PLAN_DEPTH_MARGIN;
      camera.far = this.distance + PLAN_DEPTH_MARGIN;
    } else {
      // The clipping planes follow the distance, which keeps the depth buffer precise at any zoom.
      camera.aspect = this.aspect;
      camera.near = this.distance / 50;
      camera.far = 4 * this.distance + 400;
    }

    const pitch = this.isPlan ? Math.PI / 2 : this.pitch;
    camera.rotation.set(Math.PI / 2 - pitch, 0, this.shownYaw, "ZXY");
    camera.position.set(0, 0, this.distance).applyEuler(camera.rotation).add(this.target);

    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();
    return camera;
  }

  /**
   * Returns the ray through a pointer's position.
   * @param {MouseEvent} event An event of the canvas.
   * @returns {THREE.Ray}
   */
  rayAt({ offsetX, offsetY }) {
    const x = (2 * offsetX) / this.canvas.clientWidth - 1;
    const y = 1 - (2 * offsetY) / this.canvas.clientHeight;

    const caster = new THREE.Raycaster();
    caster.setFromCamera(new THREE.Vector2(x, y), this.threeCamera());
    return caster.ray;
  }

  /**
   * Returns the point under a pointer, on the level plane through the target.
   * @param {MouseEvent} event An event of the canvas.
   * @returns {THREE.Vector3}
   */
  pointAt(event) {
    const { origin, direction } = this.rayAt(event);
    const range = (this.target.z - origin.z) / Math.min(direction.z, -MIN_RAY_DESCENT);
    return origin.addScaledVector(direction, range);
  }

  /**
   * Multiplies the distance to the target by a factor, within its limits.
   * @param {number} factor
   * @param {THREE.Vector3} [pivot] The point that keeps its place on the screen. The default is the target.
   */
  zoom(factor, pivot) {
    const distance = clamp(this.distance * factor, MIN_DISTANCE, MAX_DISTANCE);
    if (pivot) {
      this.target.lerp(pivot, 1 - distance / this.distance);
    }
    this.distance = distance;

    this.noteUserMove();
  }

  /** Turns around the target, as for a drag by these pixels. The plan view cannot turn, so it pans. */
  orbit(right, down) {
    if (this.isPlan) {
      this.pan(right, down);
      return;
    }

    this.yaw -= right / PIXELS_PER_RADIAN;
    this.pitch = clamp(this.pitch + down / PIXELS_PER_RADIAN, MIN_PITCH, Math.PI / 2);
    this.noteUserMove();
  }

  /** Moves the target over the ground, so that the ground follows a drag by these pixels. */
  pan(right, down) {
    const foreshortening = this.isPlan ? 1 : Math.max(Math.sin(this.pitch), MIN_FORESHORTENING);
    const shift = new THREE.Vector3(-right, down / foreshortening, 0);
    shift.applyAxisAngle(new THREE.Vector3(0, 0, 1), this.shownYaw);
    this.target.addScaledVector(shift, this.metresPerPixel);

    this.noteUserMove();
  }

  /** Ends any flight, since the user has taken over. */
  noteUserMove() {
    this.flight = null;
    this.isMovedByUser = true;
    this.onChange();
  }

  /**
   * Begins a flight that ends with a box filling the picture. The yaw and the pitch stay as they are.
   * @param {THREE.Box3} box
   * @param {number} margin How many more metres the picture is to span.
   * @param {number} seconds The flight takes no time for a user who has asked for reduced motion.
   */
  flyTo(box, margin, seconds) {
    const size = box.getSize(new THREE.Vector3());
    const cosine = Math.abs(Math.cos(this.shownYaw));
    const sine = Math.abs(Math.sin(this.shownYaw));
    const width = size.x * cosine + size.y * sine;
    const depth = size.x * sine + size.y * cosine;
    const height = this.isPlan ? depth : depth * Math.sin(this.pitch) + size.z * Math.cos(this.pitch);

    const framing = this.isPlan ? PLAN_FRAMING : PERSPECTIVE_FRAMING;
    const shownHeight = Math.max(width / this.aspect, height) * framing + margin;

    const reducesMotion = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.flight = {
      from: { target: this.target.clone(), distance: this.distance },
      to: { target: box.getCenter(new THREE.Vector3()), distance: shownHeight / (2 * HALF_VIEW_TANGENT) },
      startTime: performance.now(),
      milliseconds: reducesMotion ? 0 : 1000 * seconds,
    };
    this.onChange();
  }

  /**
   * Moves the camera to where its flight, if it is on one, has got to by now.
   * @returns {boolean} Whether the flight goes on.
   */
  advanceFlight() {
    if (!this.flight) {
      return false;
    }

    const { from, to, startTime, milliseconds } = this.flight;
    const progress = milliseconds > 0 ? Math.min((performance.now() - startTime) / milliseconds, 1) : 1;
    const smoothstep = progress * progress * (3 - 2 * progress);

    // The distance changes by equal factors, which looks like a steady zoom.
    this.target.lerpVectors(from.target, to.target, smoothstep);
    this.distance = from.distance * (to.distance / from.distance) ** smoothstep;

    if (progress === 1) {
      this.flight = null;
    }
    return progress < 1;
  }
}
