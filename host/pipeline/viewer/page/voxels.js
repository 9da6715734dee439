// The map's surfaces: one mesh for each node, at the level of detail that its size on the screen calls for.
/* global THREE, bytesOf */
/* exported Voxels */

const BRICK_BYTES = 76;

// Its cells, with an empty border, each standing for 2^detail of the node's.
function cellsOf(chunk, edge, detail) {
  const size = edge >> detail, side = size + 2, cells = new Uint8Array(side ** 3);
  for (const { corner, rows } of chunk.bricks) {
    for (let row = 0; row < 64; row++) {
      const start = 1 +
        side * (1 + ((corner[1] + (row & 7)) >> detail) + side * (1 + ((corner[2] + (row >> 3)) >> detail)));
      for (let bits = rows[row], x = corner[0]; bits; bits >>= 1, x++) cells[start + (x >> detail)] |= bits & 1;
    }
  }
  return { size, cells, steps: [1, side, side * side] };
}

// Covers the set cells of a square mask with rectangles, and empties it.
function mergeFaces(mask, size, emit) {
  for (let at = mask.indexOf(1); at >= 0; at = mask.indexOf(1, at)) {
    const u = at % size, v = (at - u) / size;
    let width = 1, height = 0;
    while (u + width < size && mask[at + width]) width++;
    for (let row = at; v + height < size && !mask.subarray(row, row + width).includes(0); row += size, height++) {
      mask.fill(0, row, row + width);
    }
    emit(u, v, u + width, v + height);
  }
}

function geometryOf(chunk, edge, detail) {
  const { size, cells, steps } = cellsOf(chunk, edge, detail), mask = new Uint8Array(size * size), corners = [];
  for (let face = 0; face < 6; face++) {
    const axis = face >> 1,
      up = face & 1,
      beyond = up ? steps[axis] : -steps[axis],
      du = steps[(axis + 1) % 3],
      dv = steps[(axis + 2) % 3];
    for (let slice = 0; slice < size; slice++) {
      for (let v = 0, i = 0; v < size; v++) {
        for (let u = 0, at = (slice + 1) * steps[axis] + du + (v + 1) * dv; u < size; u++, at += du) {
          mask[i++] = cells[at] & ~cells[at + beyond];
        }
      }
      mergeFaces(mask, size, (u0, v0, u1, v1) => {
        for (const [u, v] of [[u0, v0], [u1, v0], [u1, v1], [u0, v0], [u1, v1], [u0, v1]]) {
          const w = slice + up;
          corners.push(
            axis === 0 ? w : axis === 1 ? v : u,
            axis === 0 ? u : axis === 1 ? w : v,
            axis === 0 ? v : axis === 1 ? u : w,
            face,
          );
        }
      });
    }
  }
  const geometry = new THREE.BufferGeometry(), buffer = new THREE.InterleavedBuffer(new Uint8Array(corners), 4);
  geometry.setAttribute("position", new THREE.InterleavedBufferAttribute(buffer, 3, 0));
  geometry.setAttribute("face", new THREE.InterleavedBufferAttribute(buffer, 1, 3));
  geometry.boundingSphere = new THREE.Sphere(new THREE.Vector3(size / 2, size / 2, size / 2), size);
  return geometry;
}

// Pale at the floor and darker with height. What is a little over the floor is lit as the floor is, so its noise fades.
const voxelMaterial = (uniforms) =>
  new THREE.ShaderMaterial({
    uniforms,
    side: THREE.DoubleSide,
    vertexShader: `attribute float face; varying float height, light, size;
    void main() {
      vec4 place = modelMatrix * vec4(position, 1.0);
      height = place.z;
      size = modelMatrix[0][0];
      light = face > 4.5 ? 1.0 : face > 3.5 ? 0.6 : face > 1.5 ? 0.86 : 0.72;
      gl_Position = projectionMatrix * viewMatrix * place;
    }`,
    fragmentShader: `uniform float cut, ground, rise, cell; varying float height, light, size;
    void main() {
      if (height > cut) discard;
      float above = smoothstep(1.1 * cell, 2.5 * cell + (light > 0.99 ? 0.3 * rise : 0.0), height - ground - size);
      vec3 tall = mix(vec3(0.76, 0.80, 0.85), vec3(0.42, 0.49, 0.58), clamp((height - ground) / rise, 0.0, 1.0));
      gl_FragColor = vec4(mix(vec3(0.985, 0.985, 0.975) * (0.8 + 0.2 * light), tall * light, above), 1.0);
    }`,
  });

class Voxels {
  constructor(uniforms) {
    Object.assign(this, {
      uniforms,
      group: new THREE.Group(),
      material: voxelMaterial(uniforms),
      chunks: new Map(),
      origin: null,
    });
  }

  drop(name) {
    const { mesh } = this.chunks.get(name) || {};
    if (mesh) {
      this.group.remove(mesh);
      mesh.geometry.dispose();
    }
    this.chunks.delete(name);
  }

  clear() {
    [...this.chunks.keys()].forEach((name) => this.drop(name));
  }

  // Takes a region as docs/protocol.md describes it. Places are kept from an origin near the map, for float32's sake.
  update({ nodes, bricks, cell, level }) {
    const bytes = bytesOf(bricks), view = new DataView(bytes.buffer), across = 8 >> level;
    Object.assign(this, { cell, edge: 8 * across });
    if (!this.origin && nodes.length) this.origin = nodes[0].map((key) => key * this.edge * cell);
    for (const key of nodes) {
      this.chunks.set(String(key), { ...this.chunks.get(String(key)), key, bricks: [], detail: -1 });
    }
    for (let at = 0; at < bytes.length; at += BRICK_BYTES) {
      const place = [0, 4, 8].map((offset) => view.getInt32(at + offset, true));
      const chunk = this.chunks.get(String(place.map((index) => Math.floor(index / across))));
      chunk.bricks.push({
        corner: place.map((index) => 8 * (index & (across - 1))),
        rows: bytes.slice(at + 12, at + BRICK_BYTES),
      });
    }
    nodes.map(String).filter((name) => !this.chunks.get(name).bricks.length).forEach((name) => this.drop(name));
  }

  cornerOf(chunk) {
    return chunk.key.map((key, axis) => key * this.edge * this.cell - this.origin[axis]);
  }

  // The box of all but the stray bricks, and the floor: the top of the lowest slab with a fair share of the
  // fullest layer's voxels.
  survey() {
    const places = [[], [], []], layers = new Map();
    for (const chunk of this.chunks.values()) {
      const start = this.cornerOf(chunk);
      for (const { corner, rows } of chunk.bricks) {
        const count = rows.reduce((sum, bits) => sum + (bits > 0), 0);
        for (let i = 0; i < count; i += 8) {
          places.forEach((list, axis) => list.push(start[axis] + corner[axis] * this.cell));
        }
        rows.forEach((bits, row) => {
          const z = chunk.key[2] * this.edge + corner[2] + (row >> 3);
          layers.set(z, (layers.get(z) || 0) + (bits === 255 ? 8 : bits > 0));
        });
      }
    }
    const sorted = places.map((list) => Float64Array.from(list).sort()), most = Math.max(...layers.values());
    const at = (share) => sorted.map((list) => list[Math.floor(share * (list.length - 1))]);
    const full = [...layers].filter(([, count]) => count > 0.4 * most).map(([z]) => z), lowest = Math.min(...full);
    const floor = Math.max(...full.filter((z) => z <= lowest + 4)) * this.cell - this.origin[2];
    const heights = [...layers].filter(([, count]) => count > 0).map(([z]) => z * this.cell - this.origin[2]);
    return {
      min: at(0.015),
      max: at(0.985).map((value) => value + 8 * this.cell),
      floor,
      top: Math.max(...heights) + 1.01 * this.cell,
    };
  }

  // Builds meshes for a few milliseconds, the coarsest debts first. Returns whether any are left.
  refine(metresPerPixelAt, milliseconds) {
    const until = performance.now() + milliseconds, half = (this.edge * this.cell) / 2, debts = [];
    for (const chunk of this.chunks.values()) {
      const corner = this.cornerOf(chunk), pixel = metresPerPixelAt(corner.map((value) => value + half), 1.7 * half);
      const detail = Math.min(Math.max(Math.floor(Math.log2((3 * pixel) / this.cell)), 0), 3),
        isShown = corner[2] < this.uniforms.cut.value;
      if (chunk.mesh) chunk.mesh.visible = isShown;
      if (isShown && (chunk.detail < 0 || detail < chunk.detail || detail > chunk.detail + 1)) {
        debts.push([chunk, detail, corner]);
      }
    }
    debts.sort(([a], [b]) => !!a.mesh - !!b.mesh);
    for (const [chunk, detail, corner] of debts) {
      if (performance.now() > until) return true;
      if (chunk.mesh) chunk.mesh.geometry.dispose();
      else this.group.add(chunk.mesh = new THREE.Mesh(undefined, this.material));
      chunk.mesh.geometry = geometryOf(chunk, this.edge, chunk.detail = detail);
      chunk.mesh.position.fromArray(corner);
      chunk.mesh.scale.setScalar(this.cell * 2 ** detail);
    }
    return false;
  }
}
