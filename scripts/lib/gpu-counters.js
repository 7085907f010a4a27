// Runs in a page. It counts what reaches WebGL and WebGPU themselves, below cwtfa and TensorFlow.js.

export const counts = {
  launches: 0,
  readBacks: 0,
  bytesUp: 0,
  bytesDown: 0,
  shaders: 0,
  /** One for each chunk of each pass. */
  chunks: 0,
  /** The arrays that launches were given and wrote, each counted once and whole. */
  deviceBytes: 0,
  /** Those of passes alone, without the regression's products. */
  passBytes: 0,
  /** Of the scores and distances, and of the moments: with any padding, and as if no pair were skipped. */
  multiplyAdds: 0,
  momentAdds: 0,
  /** What the plain matrix form needs for the same passes: 3q + 9 for each pair and column. */
  plainAdds: 0,
  memory: 0,
  peakMemory: 0,
};

/** Contexts and devices in the order of their creation, and the counts at the start of each pass. */
export const devices = [];
export const passes = [];
/** Tests set these, to fail at a chosen moment. */
export const hooks = { onPass: undefined };

function after(prototype, name, note) {
  const original = prototype[name];
  prototype[name] = function (...values) {
    const result = original.apply(this, values);
    note.call(this, values, result);
    return result;
  };
}

const held = new Map();

function hold(resource, owner, bytes) {
  held.set(resource, { owner, bytes });
  counts.peakMemory = Math.max(counts.peakMemory, (counts.memory += bytes));
}

function release(resource) {
  counts.memory -= held.get(resource)?.bytes ?? 0;
  held.delete(resource);
}

function releaseAll(device) {
  for (const [resource, { owner }] of held) if (owner === device) release(resource);
}

/** For each shader or program: its kernel's name, the names of its sizes, and its number of textures. */
const kernels = new WeakMap();

function describe(code) {
  const [, name, sizes = ''] = /\/\/ cwtfa (\w+): (.*)/.exec(code) ?? [];
  return { name, sizes: sizes.split(' '), textures: code.match(/uniform sampler2D/g)?.length ?? 0 };
}

/** The distances run once for each chunk of a pass, so a pass begins with their first launch after a read, or after a new table of parameters. */
let readSincePass = true;
/** Whether the latest launches are those of an E-step and its sums. */
let isInPass = false;
/** Whether the latest launches are the device's check before a fit, which is told by its width. */
let isChecking = false;
const CHECK_WIDTH = 36;

/** Multiply-adds for each pair and column, read off the kernels. `padded` counts the factors in whole fours. */
const OF_E_STEP = {
  scores: (padded) => padded,
  distances: (padded) => padded + 3,
  measure: (padded) => 2 * padded + 3,
};
const OF_MOMENTS = { moments: (padded, q) => q + 4 + padded + 1, tiledMoments: (padded) => 2 * padded + 4 };
/** For one pair, in the launches whose sizes do not tell the pairs. */
let pending = 0;
let latestWidth = 0;

function countArithmetic(name, { rows, components, quads, factors, factorQuads = 0, width }) {
  latestWidth = width ?? latestWidth;
  if (name in OF_E_STEP) pending += 4 * quads * OF_E_STEP[name](4 * factorQuads);
  if (!(name in OF_MOMENTS) && name !== 'rowValues') return;
  counts.multiplyAdds += rows * components * pending;
  pending = 0;
  if (name === 'rowValues') return;
  counts.momentAdds +=
    rows * components * 4 * (quads + factorQuads + 1) * OF_MOMENTS[name](4 * factorQuads, factors);
  counts.plainAdds += rows * components * latestWidth * (3 * factors + 9);
}

/** The first of the arrays is the output. `values` end with the kernel's sizes, in fours. */
function launch(program, arrays, values) {
  const { name, sizes } = kernels.get(program);
  const own = values.slice(-4 * Math.ceil(sizes.length / 4));
  const known = Object.fromEntries(sizes.map((size, at) => [size, own[at]]));
  const measures = name === 'distances' || name === 'measure';
  if (measures) isChecking = known.width === CHECK_WIDTH;
  const bytes = [...new Set(arrays)].reduce((sum, array) => sum + (held.get(array)?.bytes ?? 0), 0);
  counts.launches++;
  counts.deviceBytes += bytes;
  isInPass = name in OF_E_STEP || (isInPass && !['part', 'along', undefined].includes(name));
  if (isInPass) counts.passBytes += bytes;
  if (name === 'table') readSincePass = true;
  countArithmetic(name, known);
  if (!measures || isChecking) return;
  counts.chunks++;
  if (!readSincePass) return;
  readSincePass = false;
  passes.push({ ...counts });
  hooks.onPass?.(passes.length);
}

function readBack(bytes) {
  counts.readBacks++;
  counts.bytesDown += bytes;
  [readSincePass, isInPass] = [true, false];
}

const gl = WebGL2RenderingContext.prototype;
const texelBytes = (context, format) => (format === context.R32F ? 4 : format === context.RGBA32F ? 16 : 8);
let program;
after(
  OffscreenCanvas.prototype,
  'getContext',
  ([, attributes], context) => attributes?.powerPreference && context && devices.push(context),
);
const bound = { unit: 0, textures: [], output: undefined, values: [], buffers: [] };
after(gl, 'shaderSource', ([shader, code]) => kernels.set(shader, describe(code)));
after(
  gl,
  'attachShader',
  ([target, shader]) => kernels.get(shader).textures > 0 && kernels.set(target, kernels.get(shader)),
);
after(gl, 'linkProgram', () => counts.shaders++);
after(gl, 'useProgram', ([used]) => (program = used));
after(gl, 'activeTexture', ([unit]) => (bound.unit = unit - gl.TEXTURE0));
after(gl, 'bindTexture', ([, texture]) => (bound.textures[bound.unit] = texture));
after(gl, 'framebufferTexture2D', ([, , , texture]) => (bound.output = texture));
after(gl, 'uniform4iv', ([, four]) => bound.values.push(...four));
after(gl, 'drawElements', () =>
  launch(
    program,
    [bound.output, ...bound.textures.slice(0, kernels.get(program).textures)],
    bound.values.splice(0),
  ),
);
after(gl, 'readPixels', ([, , width, height]) => readBack(16 * width * height));
after(gl, 'texSubImage2D', (values) => (counts.bytesUp += values[8].byteLength));
after(gl, 'texStorage2D', function ([, , format, width, height]) {
  hold(this.getParameter(this.TEXTURE_BINDING_2D), this, width * height * texelBytes(this, format));
});
after(gl, 'deleteTexture', ([texture]) => release(texture));
after(gl, 'getExtension', function ([name], extension) {
  if (name === 'WEBGL_lose_context' && extension) after(extension, 'loseContext', () => releaseAll(this));
});

if (globalThis.GPUDevice) {
  after(GPUAdapter.prototype, 'requestDevice', (_, pending) =>
    pending.then((device) => devices.push(device)),
  );
  after(GPUDevice.prototype, 'createShaderModule', ([{ code }], module) =>
    kernels.set(module, describe(code)),
  );
  after(GPUDevice.prototype, 'createComputePipeline', ([{ compute }], pipeline) => {
    counts.shaders++;
    kernels.set(pipeline, kernels.get(compute.module));
  });
  after(GPUComputePassEncoder.prototype, 'setPipeline', ([used]) => (program = used));
  after(GPUComputePassEncoder.prototype, 'dispatchWorkgroups', () =>
    launch(program, bound.buffers, bound.values),
  );
  after(
    GPUDevice.prototype,
    'createBindGroup',
    ([{ entries }]) => (bound.buffers = entries.map(({ resource }) => resource.buffer)),
  );
  after(GPUDevice.prototype, 'createBuffer', function ([{ size, mappedAtCreation }], buffer) {
    hold(buffer, this, size);
    if (mappedAtCreation) counts.bytesUp += size;
  });
  after(GPUQueue.prototype, 'writeBuffer', ([buffer, , data]) => {
    counts.bytesUp += data.byteLength;
    if (buffer.usage & GPUBufferUsage.UNIFORM) bound.values = new Int32Array(data.buffer ?? data);
  });
  after(GPUBuffer.prototype, 'mapAsync', function () {
    readBack(this.size);
  });
  after(GPUBuffer.prototype, 'destroy', function () {
    release(this);
  });
  after(GPUDevice.prototype, 'destroy', function () {
    releaseAll(this);
  });
}

export function reset() {
  for (const key of Object.keys(counts)) if (key !== 'memory') counts[key] = 0;
  passes.length = 0;
  hooks.onPass = undefined;
  readSincePass = true;
}

/** The host reads a status once in so many iterations. */
const STRETCH = 5;

/** Fits from a start that is far off, and returns the mean cost of the iterations in the second stretch, with its status and its jump. */
export async function countIterations(backend, sizes, { missing } = {}) {
  const drawn = globalThis.cwtfa.simulate(sizes);
  const data = missing
    ? { ...drawn, x: drawn.x.map((row, i) => row.map((value, j) => ((i + j) % 10 ? value : NaN))) }
    : drawn;
  const init = structuredClone(data.model);
  for (const component of init.components) {
    component.slopes.fill(0);
    component.loadings = component.loadings.map((column) => column.map((loading) => loading / 1e9));
  }
  reset();
  const options = { backend, init, maxIterations: 2 * STRETCH + 1, tolerance: 0, missing };
  const { device, trace } = await globalThis.cwtfa.fit(data, options);
  if (trace.length <= 2 * STRETCH) throw new Error('The run converged too soon to be counted.');
  const [before, after] = [passes[STRETCH], passes[2 * STRETCH]];
  return {
    device,
    iteration: Object.fromEntries(
      Object.keys(counts).map((key) => [key, (after[key] - before[key]) / STRETCH]),
    ),
    peakMemory: counts.peakMemory,
    leftMemory: counts.memory,
  };
}
