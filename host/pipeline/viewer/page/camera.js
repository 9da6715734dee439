// Where the hall is seen from, and the pointer and keys that change it.
/* global THREE */
/* exported Rig */

const TANGENT = Math.tan((17.5 * Math.PI) / 180);

class Rig {
  constructor(canvas, onChange) {
    Object.assign(this, {
      canvas,
      onChange,
      target: new THREE.Vector3(),
      distance: 50,
      yaw: -0.45,
      pitch: 0.8,
      isPlan: false,
      pointers: new Map(),
    });
    this.cameras = [new THREE.PerspectiveCamera(35), new THREE.OrthographicCamera()];
    canvas.oncontextmenu = () => false;
    canvas.onpointerdown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.drag(event);
    canvas.onpointerup = canvas.onpointercancel = (event) => this.release(event);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.0015)), event);
    }, { passive: false });
  }

  get metresPerPixel() {
    return (2 * this.distance * TANGENT) / this.canvas.clientHeight;
  }

  camera() {
    const camera = this.cameras[+this.isPlan],
      aspect = this.canvas.clientWidth / this.canvas.clientHeight,
      half = this.distance * TANGENT;
    const yaw = this.isPlan ? 0 : this.yaw, pitch = this.isPlan ? Math.PI / 2 : this.pitch;
    Object.assign(
      camera,
      this.isPlan
        ? { left: -half * aspect, right: half * aspect, top: half, bottom: -half, near: -300, far: this.distance + 300 }
        : { aspect, near: this.distance / 50, far: 4 * this.distance + 400 },
    );
    camera.rotation.set(Math.PI / 2 - pitch, 0, yaw, "ZXY");
    camera.position.set(0, 0, this.distance).applyEuler(camera.rotation).add(this.target);
    camera.updateProjectionMatrix();
    camera.updateMatrixWorld();
    return camera;
  }

  rayAt({ offsetX, offsetY }) {
    const caster = new THREE.Raycaster();
    caster.setFromCamera(
      new THREE.Vector2((2 * offsetX) / this.canvas.clientWidth - 1, 1 - (2 * offsetY) / this.canvas.clientHeight),
      this.camera(),
    );
    return caster.ray;
  }

  placeAt(event) {
    const { origin, direction } = this.rayAt(event);
    return origin.addScaledVector(direction, (this.target.z - origin.z) / Math.min(direction.z, -0.05));
  }

  zoom(factor, event) {
    const wanted = Math.min(Math.max(this.distance * factor, 0.2), 5000);
    if (event) this.target.lerp(this.placeAt(event), 1 - wanted / this.distance);
    this.distance = wanted;
    this.changed();
  }

  move(right, down, turns) {
    if (turns && !this.isPlan) {
      this.yaw -= right / 200;
      this.pitch = Math.min(Math.max(this.pitch + down / 200, 0.05), Math.PI / 2);
    } else {
      const way = new THREE.Vector3(-right, down / (this.isPlan ? 1 : Math.max(Math.sin(this.pitch), 0.3)), 0);
      this.target.addScaledVector(
        way.applyAxisAngle(new THREE.Vector3(0, 0, 1), this.isPlan ? 0 : this.yaw),
        this.metresPerPixel,
      );
    }
    this.changed();
  }

  changed() {
    this.flight = null;
    this.isTouched = true;
    this.onChange();
  }

  // A `tool` may take a press for itself, by returning a function that follows the pointer.
  press(event) {
    this.canvas.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, event);
    this.travel = 0;
    this.follower = this.pointers.size === 1 && event.button === 0 && this.tool ? this.tool(this.placeAt(event)) : null;
  }

  drag(event) {
    const before = this.pointers.get(event.pointerId),
      other = [...this.pointers.values()].find(({ pointerId }) => pointerId !== event.pointerId);
    if (!before) return;
    const right = event.clientX - before.clientX, down = event.clientY - before.clientY;
    this.pointers.set(event.pointerId, event);
    this.travel += Math.hypot(right, down);
    if (this.follower) {
      this.follower(this.placeAt(event), false);
    } else if (other) {
      const apart = ({ clientX, clientY }) => Math.hypot(clientX - other.clientX, clientY - other.clientY) + 1;
      this.move(right / 2, down / 2, false);
      this.zoom(apart(before) / apart(event));
    } else {
      this.move(right, down, event.buttons === 1 && !event.shiftKey);
    }
  }

  release(event) {
    if (!this.pointers.delete(event.pointerId)) return;
    if (this.follower) this.follower(this.placeAt(event), true);
    else if (this.travel < 4 && this.onClick) this.onClick(this.rayAt(event));
    this.follower = null;
  }

  // False for a key that is not its own.
  key({ key, shiftKey }) {
    const way = { ArrowLeft: [40, 0], ArrowRight: [-40, 0], ArrowUp: [0, 40], ArrowDown: [0, -40] }[key],
      factor = { "+": 0.8, "=": 0.8, "-": 1.25 }[key];
    if (way) this.move(...way, !shiftKey);
    if (factor) this.zoom(factor);
    return !!(way || factor);
  }

  flyTo(box, margin, seconds) {
    const size = box.getSize(new THREE.Vector3()), aspect = this.canvas.clientWidth / this.canvas.clientHeight;
    const yaw = this.isPlan ? 0 : this.yaw, cosine = Math.abs(Math.cos(yaw)), sine = Math.abs(Math.sin(yaw));
    const across = size.x * cosine + size.y * sine, deep = size.x * sine + size.y * cosine;
    const tall = this.isPlan ? deep : deep * Math.sin(this.pitch) + size.z * Math.cos(this.pitch);
    const distance = (Math.max(across / aspect, tall) * (this.isPlan ? 1.15 : 1.1) + margin) / (2 * TANGENT);
    const isCalm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.flight = {
      from: [this.target.clone(), this.distance],
      to: [box.getCenter(new THREE.Vector3()), distance],
      began: performance.now(),
      length: isCalm ? 0 : 1000 * seconds,
    };
    this.onChange();
  }

  // Returns whether the flight goes on.
  fly() {
    if (!this.flight) return false;
    const { from, to, began, length } = this.flight,
      time = length ? Math.min((performance.now() - began) / length, 1) : 1,
      share = time * time * (3 - 2 * time);
    this.target.lerpVectors(from[0], to[0], share);
    this.distance = from[1] * (to[1] / from[1]) ** share;
    if (time === 1) this.flight = null;
    return time < 1;
  }
}
