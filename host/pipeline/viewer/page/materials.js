// The shaders of the voxels and of the coloured dots.

/**
 * @typedef {Object} Uniforms What all shaders share. Each is a `{value}`, and lengths are metres in the scene's frame.
 * @property {Object} cutHeight Nothing of the map is drawn above this height.
 * @property {Object} floorHeight
 * @property {Object} shadeHeight The height over the floor at which voxels are darkest.
 * @property {Object} cellSize The edge of the map's cells.
 * @property {Object} canvasHeight In the device's pixels.
 */

const VOXEL_VERTEX_SHADER = `
  attribute float face;
  varying float height, light, drawnCellSize;

  float lightOfFace() {
    if (face > 4.5) return 1.0;  // the top
    if (face > 3.5) return 0.6;  // the bottom
    if (face > 1.5) return 0.86; // towards y
    return 0.72;                 // towards x
  }

  void main() {
    vec4 inScene = modelMatrix * vec4(position, 1.0);
    height = inScene.z;
    drawnCellSize = modelMatrix[0][0];
    light = lightOfFace();
    gl_Position = projectionMatrix * viewMatrix * inScene;
  }`;

const VOXEL_FRAGMENT_SHADER = `
  uniform float cutHeight, floorHeight, shadeHeight, cellSize;
  varying float height, light, drawnCellSize;

  const vec3 FLOOR_COLOUR = vec3(0.985, 0.985, 0.975);
  const vec3 LOW_COLOUR = vec3(0.76, 0.80, 0.85);
  const vec3 HIGH_COLOUR = vec3(0.42, 0.49, 0.58);

  void main() {
    if (height > cutHeight) discard;

    // What is a little over the floor is lit as the floor is, so the floor's noise fades.
    bool isTop = light > 0.99;
    float fadeEnd = 2.5 * cellSize + (isTop ? 0.3 * shadeHeight : 0.0);
    float aboveFloor = smoothstep(1.1 * cellSize, fadeEnd, height - floorHeight - drawnCellSize);

    vec3 shaded = mix(LOW_COLOUR, HIGH_COLOUR, clamp((height - floorHeight) / shadeHeight, 0.0, 1.0));
    gl_FragColor = vec4(mix(FLOOR_COLOUR * (0.8 + 0.2 * light), shaded * light, aboveFloor), 1.0);
  }`;

const DOT_VERTEX_SHADER = `
  attribute vec3 colour;
  uniform float dotSize, cutHeight, canvasHeight, cellSize;
  varying vec3 dotColour;

  const vec4 OUT_OF_VIEW = vec4(2.0, 2.0, 2.0, 1.0);
  const float MIN_PIXELS = 2.0;

  void main() {
    // A dot is drawn a little towards the eye, so that it covers the voxel that it lies in.
    vec4 inView = modelViewMatrix * vec4(position, 1.0);
    bool isOrthographic = projectionMatrix[3][3] > 0.5;
    vec3 towardsEye = isOrthographic ? vec3(0.0, 0.0, 1.0) : -normalize(inView.xyz);
    inView.xyz += 2.0 * max(dotSize, cellSize) * towardsEye;

    bool isCutOff = (modelMatrix * vec4(position, 1.0)).z > cutHeight;
    gl_Position = isCutOff ? OUT_OF_VIEW : projectionMatrix * inView;
    gl_PointSize = max(0.7 * dotSize * canvasHeight * projectionMatrix[1][1] / gl_Position.w, MIN_PIXELS);
    dotColour = colour;
  }`;

const DOT_FRAGMENT_SHADER = `
  varying vec3 dotColour;

  void main() {
    gl_FragColor = vec4(dotColour, 1.0);
  }`;

/**
 * Creates the shared uniforms, with values for the time before there is a map.
 * @returns {Uniforms}
 */
export function createUniforms() {
  return {
    cutHeight: { value: 1e9 },
    floorHeight: { value: 0 },
    shadeHeight: { value: 3 },
    cellSize: { value: 0.1 },
    canvasHeight: { value: 1 },
  };
}

/**
 * Creates the material for the geometry of meshing.js. It is pale at the floor, and darker with height.
 * @param {Uniforms} uniforms
 * @returns {THREE.Material}
 */
export function createVoxelMaterial(uniforms) {
  return new THREE.ShaderMaterial({
    uniforms,
    side: THREE.DoubleSide,
    vertexShader: VOXEL_VERTEX_SHADER,
    fragmentShader: VOXEL_FRAGMENT_SHADER,
  });
}

/**
 * Creates the material for points that have a `colour` attribute.
 * @param {Uniforms} uniforms
 * @param {number} size The length that a dot stands for, in metres.
 * @returns {THREE.Material}
 */
export function createDotMaterial(uniforms, size) {
  return new THREE.ShaderMaterial({
    uniforms: { ...uniforms, dotSize: { value: size } },
    vertexShader: DOT_VERTEX_SHADER,
    fragmentShader: DOT_FRAGMENT_SHADER,
  });
}
