// Turns the pointer, the wheel and the keys into movements of the camera, clicks, and an editor's drags.

// A press that moves by fewer pixels is a click.
const CLICK_PIXELS = 4;

// The logarithm of the zoom for each unit that a wheel reports. Some browsers count pixels, and others lines.
const ZOOM_PER_WHEEL_PIXEL = 0.0015;
const ZOOM_PER_WHEEL_LINE = 0.05;

// An arrow key acts as a drag by these pixels to the right and down.
const KEY_DRAGS = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] };
// On many keyboards "=" is the plus key without Shift.
const KEY_ZOOMS = { "+": 0.8, "=": 0.8, "-": 1.25 };

// The values of a pointer event's `button` and `buttons` for the primary button.
const PRIMARY_BUTTON = 0;
const ONLY_PRIMARY_HELD = 1;

/** The pixels between two pointers, plus one so that it can be divided by. */
function spreadOf(a, b) {
  return Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) + 1;
}

/** Listens to a canvas's pointers and wheel. The owner passes the keys on, since it has some of its own. */
export class Controls {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {OrbitCamera} camera
   * @param {Object} handlers
   * @param {function(THREE.Ray)} handlers.onClick Gets the ray under a click.
   * @param {function(THREE.Vector3): ?function(THREE.Vector3, boolean)} handlers.beginDrag Gets the point of a press.
   *     To take the drag from the camera, it returns a function that gets each later point and whether it is the last.
   */
  constructor(canvas, camera, handlers) {
    this.canvas = canvas;
    this.camera = camera;
    this.handlers = handlers;

    /** The last event of each pointer that is down, by its id. */
    this.pointers = new Map();
    this.draggedPixels = 0;
    this.dragHandler = null;

    canvas.oncontextmenu = (event) => event.preventDefault();
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.drag(event);
    canvas.onpointerup = (event) => this.release(event);
    canvas.onpointercancel = (event) => this.release(event);
    canvas.addEventListener("wheel", (event) => this.scroll(event), { passive: false });
  }

  /** Whether a button or a finger is down. */
  get isPressed() {
    return this.pointers.size > 0;
  }

  /** Begins to follow a pointer, and offers its drag to `beginDrag` if it is the primary button or a single finger. */
  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, event);
    this.draggedPixels = 0;

    this.dragHandler = null;
    if (this.pointers.size === 1 && event.button === PRIMARY_BUTTON) {
      this.dragHandler = this.handlers.beginDrag(this.camera.pointAt(event));
    }
  }

  /** Follows a pointer that is down. One pointer orbits or pans, and two fingers pan and zoom. */
  drag(event) {
    const previous = this.pointers.get(event.pointerId);
    if (!previous) {
      return;
    }

    const right = event.clientX - previous.clientX;
    const down = event.clientY - previous.clientY;
    this.pointers.set(event.pointerId, event);
    this.draggedPixels += Math.hypot(right, down);

    const otherFinger = [...this.pointers.values()].find(({ pointerId }) => pointerId !== event.pointerId);
    if (this.dragHandler) {
      this.dragHandler(this.camera.pointAt(event), false);
    } else if (otherFinger) {
      // The point between two fingers moves half as far as one of them.
      this.camera.pan(right / 2, down / 2);
      this.camera.zoom(spreadOf(previous, otherFinger) / spreadOf(event, otherFinger));
    } else if (event.buttons === ONLY_PRIMARY_HELD && !event.shiftKey) {
      this.camera.orbit(right, down);
    } else {
      this.camera.pan(right, down);
    }
  }

  /** Ends a drag, or reports a click. */
  release(event) {
    if (!this.pointers.has(event.pointerId)) {
      return;
    }
    this.pointers.delete(event.pointerId);

    if (this.dragHandler) {
      this.dragHandler(this.camera.pointAt(event), true);
    } else if (this.draggedPixels < CLICK_PIXELS) {
      this.handlers.onClick(this.camera.rayAt(event));
    }
    this.dragHandler = null;
  }

  /** Zooms towards the point under the pointer. */
  scroll(event) {
    event.preventDefault();

    const rate = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? ZOOM_PER_WHEEL_PIXEL : ZOOM_PER_WHEEL_LINE;
    this.camera.zoom(Math.exp(event.deltaY * rate), this.camera.pointAt(event));
  }

  /**
   * Orbits for an arrow key, pans for one with Shift, and zooms for plus and minus.
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether it was one of those keys.
   */
  handleKey({ key, shiftKey }) {
    if (KEY_ZOOMS[key]) {
      this.camera.zoom(KEY_ZOOMS[key]);
      return true;
    }
    if (!KEY_DRAGS[key]) {
      return false;
    }

    if (shiftKey) {
      this.camera.pan(...KEY_DRAGS[key]);
    } else {
      this.camera.orbit(...KEY_DRAGS[key]);
    }
    return true;
  }
}
