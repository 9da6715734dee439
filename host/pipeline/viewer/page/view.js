// The picture: the map, layers of marks over it, the height cut, the legend and the scale. It draws only on a change.
/* global THREE, $, make, fixed, KINDS, kindCell, bytesOf, Voxels, Rig */
/* exported View */

// Drawn a little towards the eye, so that they cover the voxels that they lie in.
const dotMaterial = (uniforms, size) =>
  new THREE.ShaderMaterial({
    uniforms: { ...uniforms, size: { value: size } },
    vertexShader: `attribute vec3 colour; uniform float size, cut, pixels, cell; varying vec3 paint;
    void main() {
      vec4 seen = modelViewMatrix * vec4(position, 1.0);
      seen.xyz += 2.0 * max(size, cell) * (projectionMatrix[3][3] > 0.5 ? vec3(0.0, 0.0, 1.0) : -normalize(seen.xyz));
      gl_Position = (modelMatrix * vec4(position, 1.0)).z > cut ? vec4(2.0, 2.0, 2.0, 1.0) : projectionMatrix * seen;
      gl_PointSize = max(0.7 * size * pixels * projectionMatrix[1][1] / gl_Position.w, 2.0);
      paint = colour;
    }`,
    fragmentShader: "varying vec3 paint; void main() { gl_FragColor = vec4(paint, 1.0); }",
  });

class View {
  constructor() {
    this.uniforms = {
      cut: { value: 1e9 },
      ground: { value: 0 },
      rise: { value: 3 },
      cell: { value: 0.1 },
      pixels: { value: 1 },
    };
    this.renderer = new THREE.WebGLRenderer({ canvas: $("view"), antialias: true, preserveDrawingBuffer: true });
    this.renderer.setClearColor("#e4e9ee");
    Object.assign(this, {
      scene: new THREE.Scene(),
      voxels: new Voxels(this.uniforms),
      layers: new Map(),
      hidden: new Set(["heat"]),
      extent: null,
    });
    this.rig = new Rig($("view"), () => this.redraw());
    this.rig.onClick = (ray) => this.pick(ray);
    this.scene.add(this.voxels.group);
    $("space").onclick = () => this.setPlan(false);
    $("plan").onclick = () => this.setPlan(true);
    $("fit").onclick = () => this.fit(0.5);
    $("cut").oninput = () => this.setCut(+$("cut").value, true);
    $("view").onkeydown = (event) => {
      const action = { p: () => this.setPlan(!this.rig.isPlan), f: () => this.fit(0.5) }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey) return true;
      if (action) action();
      return !action && !this.rig.key(event);
    };
    new ResizeObserver(() => this.redraw()).observe($("view"));
    addEventListener("beforeprint", () => ($("print").src = $("view").toDataURL()));
  }

  get origin() {
    return this.voxels.origin || [0, 0, 0];
  }

  // A place without a height is on the floor.
  local(place) {
    const height = place.length > 2 && Math.abs(place[2]) < 1e7
      ? place[2] - this.origin[2]
      : this.uniforms.ground.value + (place[2] > 0 ? this.uniforms.rise.value : 0);
    return new THREE.Vector3(place[0] - this.origin[0], place[1] - this.origin[1], height);
  }

  boxOf({ min, max }) {
    return new THREE.Box3(this.local(min), this.local(max));
  }

  // Until the user has moved them, the view and the cut follow the map as it grows.
  showMap(region) {
    this.voxels.update(region);
    if (this.voxels.chunks.size > 0 && !(this.surveyed > performance.now() - 5000)) {
      const { floor, top, min } = (this.extent = this.voxels.survey()), height = this.extent.max[2] - floor;
      this.surveyed = performance.now();
      this.uniforms.ground.value = floor;
      this.uniforms.rise.value = Math.min(Math.max(height, 0.1), 3);
      this.uniforms.cell.value = region.cell;
      Object.assign($("cut"), { min: Math.min(floor, min[2]), max: top });
      this.setCut(
        this.isCutByUser ? this.uniforms.cut.value : height < 2 ? top : floor + Math.min(3.3, 0.7 * height),
        this.isCutByUser,
      );
      if (!this.rig.isTouched) this.fit(0);
    }
    this.redraw();
  }

  setCut(height, byUser) {
    this.isCutByUser = byUser;
    $("cut").value = this.uniforms.cut.value = height;
    $("height").value = `${fixed(height - this.uniforms.ground.value, 1)} m`;
    this.redraw();
  }

  setPlan(isPlan) {
    this.rig.isPlan = isPlan;
    $("plan").setAttribute("aria-pressed", isPlan);
    $("space").setAttribute("aria-pressed", !isPlan);
    if (!this.rig.isTouched) this.fit(0);
    this.redraw();
  }

  fit(seconds) {
    if (!this.extent) return;
    const { min, max, floor } = this.extent;
    const margin = new THREE.Vector3(max[0] - min[0], max[1] - min[1], 0).multiplyScalar(0.05);
    this.rig.isTouched = false;
    this.rig.flyTo(
      new THREE.Box3(new THREE.Vector3(min[0], min[1], floor), new THREE.Vector3(max[0], max[1], floor)).expandByVector(
        margin,
      ),
      0,
      seconds,
    );
  }

  focus(item) {
    const box = this.boxOf(item);
    if (box.min.z > this.uniforms.cut.value - 0.2) this.setCut(box.max.z + 0.1, true);
    this.rig.isTouched = true;
    this.rig.flyTo(box, 40 * this.uniforms.cell.value + this.uniforms.rise.value, 0.6);
    this.setLayer("focus", [{ ...item, kind: "route", isGhost: true, onPick: null, label: null }]);
  }

  pick(ray) {
    const marks = [...this.layers.values()].flatMap(({ marks }) => marks).filter((mark) =>
      mark.onPick && !this.hidden.has(mark.kind)
    );
    const size = (mark) => this.boxOf(mark).getSize(new THREE.Vector3()).length();
    const [smallest] = marks.filter((mark) =>
      ray.intersectsBox(this.boxOf(mark).expandByScalar(4 * this.rig.metresPerPixel))
    ).sort((a, b) => size(a) - size(b));
    if (smallest) smallest.onPick();
  }

  boxFor(mark, colour) {
    const { centre, size, yaw } = mark.box || {},
      bounds = this.boxOf(mark),
      extent = size ? new THREE.Vector3(...size) : bounds.getSize(new THREE.Vector3());
    const shape = new THREE.BoxBufferGeometry(
        ...extent.addScalar((mark.isGhost ? 2 : 1) * this.uniforms.cell.value).toArray(),
      ),
      isFaint = mark.kind === "unobserved" || mark.kind === "volume";
    const box = new THREE.LineSegments(
      new THREE.EdgesGeometry(shape),
      new THREE.LineBasicMaterial({ color: colour, depthTest: isFaint }),
    );
    if (!mark.isGhost) {
      box.add(
        new THREE.Mesh(
          shape,
          new THREE.MeshBasicMaterial({
            color: colour,
            transparent: true,
            opacity: isFaint ? 0.16 : 0.45,
            depthWrite: false,
          }),
        ),
      );
    }
    box.position.copy(centre ? this.local(centre) : bounds.getCenter(new THREE.Vector3()));
    box.rotation.z = yaw || 0;
    box.userData.bottom = bounds.min.z;
    return box;
  }

  // A flat ribbon, since WebGL's lines are one pixel wide.
  pathFor({ path, width = 0.14 }, colour) {
    const corners = path.slice(1).flatMap((place, i) => {
      const from = this.local(path[i]),
        to = this.local(place),
        side = new THREE.Vector3(from.y - to.y, to.x - from.x, 0).setLength(width / 2);
      return [[from, 1], [from, -1], [to, 1], [to, 1], [from, -1], [to, -1]].map(([end, sign]) =>
        end.clone().addScaledVector(side, sign)
      );
    });
    const ribbon = new THREE.Mesh(
      new THREE.BufferGeometry().setFromPoints(corners),
      new THREE.MeshBasicMaterial({ color: colour, side: THREE.DoubleSide, depthTest: false }),
    );
    ribbon.renderOrder = 1;
    return ribbon;
  }

  dotsFor({ dots: { origin, size, records } }) {
    const bytes = bytesOf(records), geometry = new THREE.BufferGeometry();
    geometry.setAttribute(
      "position",
      new THREE.InterleavedBufferAttribute(new THREE.InterleavedBuffer(new Float32Array(bytes.buffer), 4), 3, 0),
    );
    geometry.setAttribute(
      "colour",
      new THREE.InterleavedBufferAttribute(new THREE.InterleavedBuffer(bytes, 16), 3, 12, true),
    );
    const dots = new THREE.Points(geometry, dotMaterial(this.uniforms, size));
    dots.position.copy(this.local(origin));
    dots.frustumCulled = false;
    return dots;
  }

  // Replaces a layer. A mark has a `kind`, and a box (`min` and `max`), a `path` or `dots`; and perhaps a `label`
  // at its `position`.
  setLayer(name, marks) {
    const old = this.layers.get(name), group = new THREE.Group(), labels = [];
    if (old) {
      this.scene.remove(old.group);
      old.group.traverse(({ geometry, material }) => [geometry, material].forEach((part) => part && part.dispose()));
      old.labels.forEach(({ element }) => element.remove());
    }
    for (const mark of marks) {
      const [colour] = KINDS[mark.kind],
        shape = mark.dots
          ? this.dotsFor(mark)
          : mark.path
          ? this.pathFor(mark, colour)
          : mark.min && this.boxFor(mark, colour);
      if (shape) group.add(Object.assign(shape, { name: mark.isGhost ? "" : mark.kind }));
      if (mark.label) {
        labels.push({
          kind: mark.kind,
          element: $("labels").appendChild(make("span", {}, mark.label)),
          at: this.local(mark.position),
        });
      }
    }
    this.scene.add(group);
    this.layers.set(name, { group, labels, marks });
    this.showLegend();
    this.redraw();
  }

  showLegend() {
    const present = new Set(
      [...this.layers.values()].flatMap(({ marks }) => marks).filter(({ isGhost }) => !isGhost).map(({ kind }) => kind),
    );
    const kinds = Object.keys(KINDS).filter((kind) => present.has(kind));
    if (String(kinds) === this.legend) return;
    this.legend = String(kinds);
    $("legend").hidden = kinds.length === 0;
    $("legend").replaceChildren(...kinds.map((kind) =>
      make(
        "label",
        {},
        make("input", {
          type: "checkbox",
          checked: !this.hidden.has(kind),
          onchange: ({ target }) => {
            this.hidden[target.checked ? "delete" : "add"](kind);
            this.redraw();
          },
        }),
        " ",
        kindCell(kind, KINDS[kind][2]),
      )
    ));
  }

  showScale() {
    const most = 130 * this.rig.metresPerPixel,
      power = 10 ** Math.floor(Math.log10(most)),
      length = power * [5, 2, 1].find((step) => step * power <= most * 1.001);
    $("bar").style.width = `${length / this.rig.metresPerPixel}px`;
    $("length").textContent = `${+length.toPrecision(1)} m${this.rig.isPlan ? "" : " at the centre"}`;
  }

  showLayers(camera, width, height) {
    for (const { group, labels } of this.layers.values()) {
      group.children.forEach((
        shape,
      ) => (shape.visible = !this.hidden.has(shape.name) &&
        !(shape.name === "unobserved" && shape.userData.bottom > this.uniforms.cut.value))
      );
      for (const { kind, element, at } of labels) {
        const { x, y, z } = at.clone().project(camera);
        element.hidden = z > 1 || this.hidden.has(kind);
        element.style.transform = `translate(${((x + 1) * width) / 2}px, ${
          ((1 - y) * height) / 2
        }px) translate(-50%, -50%)`;
      }
    }
  }

  redraw() {
    $("view").setAttribute("aria-busy", true);
    this.frame = this.frame || requestAnimationFrame(() => this.draw());
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = $("view"), ratio = Math.min(devicePixelRatio, 2);
    this.frame = 0;
    if (!width || !height) return;
    if ($("view").width !== Math.floor(width * ratio) || $("view").height !== Math.floor(height * ratio)) {
      this.renderer.setDrawingBufferSize(width, height, ratio);
    }
    const isFlying = this.rig.fly(), camera = this.rig.camera(), pixel = this.rig.metresPerPixel;
    const pixelAt = (
      place,
      radius,
    ) => (this.rig.isPlan
      ? pixel
      : (pixel * Math.max(camera.position.distanceTo(new THREE.Vector3(...place)) - radius, 0)) / this.rig.distance);
    // Where a frame is slow to draw, more is built for each.
    const spare = this.owesSince ? Math.min(Math.max(60, 4 * (performance.now() - this.owesSince)), 3000) : 150;
    const hasDebts = this.voxels.refine(pixelAt, isFlying || this.rig.pointers.size ? 6 : spare);
    this.owesSince = hasDebts && performance.now();
    this.uniforms.pixels.value = height * ratio;
    this.showLayers(camera, width, height);
    this.showScale();
    this.renderer.render(this.scene, camera);
    $("view").setAttribute("aria-busy", false);
    if (isFlying || hasDebts) this.redraw();
  }
}
