// Runs in a page. It counts what reaches WebGL and WebGPU themselves, below cwtfa and TensorFlow.js.

export const counts = {
  launches: 0,
  readBacks: 0,
  bytesUp: 0,
  bytesDown: 0,
  shaders: 0,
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

/** The residual-distance shader runs once for each chunk of a pass, so a pass begins with its first use after a read. */
let readSincePass = true;
const distancePrograms = new WeakSet();
const isDistance = (code) => /getPrecision|Precision\[/.test(code);

function launch(program) {
  counts.launches++;
  if (!distancePrograms.has(program) || !readSincePass) return;
  readSincePass = false;
  passes.push({ ...counts });
  hooks.onPass?.(passes.length);
}

function readBack(bytes) {
  counts.readBacks++;
  counts.bytesDown += bytes;
  readSincePass = true;
}

const gl = WebGL2RenderingContext.prototype;
const texelBytes = (context, format) => (format === context.R32F ? 4 : format === context.RGBA32F ? 16 : 8);
let program;
after(
  OffscreenCanvas.prototype,
  'getContext',
  ([, attributes], context) => attributes?.powerPreference && context && devices.push(context),
);
after(gl, 'shaderSource', ([shader, code]) => isDistance(code) && distancePrograms.add(shader));
after(gl, 'attachShader', ([target, shader]) => distancePrograms.has(shader) && distancePrograms.add(target));
after(gl, 'linkProgram', () => counts.shaders++);
after(gl, 'useProgram', ([used]) => (program = used));
after(gl, 'drawElements', () => launch(program));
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
  after(
    GPUDevice.prototype,
    'createShaderModule',
    ([{ code }], module) => isDistance(code) && distancePrograms.add(module),
  );
  after(GPUDevice.prototype, 'createComputePipeline', ([{ compute }], pipeline) => {
    counts.shaders++;
    if (distancePrograms.has(compute.module)) distancePrograms.add(pipeline);
  });
  after(GPUComputePassEncoder.prototype, 'setPipeline', ([used]) => (program = used));
  after(GPUComputePassEncoder.prototype, 'dispatchWorkgroups', () => launch(program));
  after(GPUDevice.prototype, 'createBuffer', function ([{ size, mappedAtCreation }], buffer) {
    hold(buffer, this, size);
    if (mappedAtCreation) counts.bytesUp += size;
  });
  after(GPUQueue.prototype, 'writeBuffer', ([, , data]) => (counts.bytesUp += data.byteLength));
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

/** Fits for a few iterations from a rough start, and returns what each iteration after the first cost. */
export async function countIterations(backend, sizes, options = {}) {
  const data = globalThis.cwtfa.simulate(sizes);
  const init = structuredClone(data.model);
  for (const component of init.components) component.slopes.fill(0);
  reset();
  const { device } = await globalThis.cwtfa.fit(data, {
    backend,
    init,
    maxIterations: 4,
    tolerance: 0,
    ...options,
  });
  // The last entries are the final E-step and the per-row results.
  const last = options.maxIterations ?? 4;
  const iterations = passes
    .slice(2, last + 1)
    .map((end, at) =>
      Object.fromEntries(Object.keys(counts).map((key) => [key, end[key] - passes[at + 1][key]])),
    );
  return {
    device,
    iterations,
    shaders: passes[1].shaders,
    peakMemory: counts.peakMemory,
    leftMemory: counts.memory,
  };
}
