import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DeviceFailure } from '../../kernels/engine.js';
import { Device } from '../../kernels/tensor/device.js';
import { FailoverEngine } from '../../src/backends/failover.js';
import { fit, simulate } from '../../src/index.js';
import { prepareForTensorflow } from '../../src/platform/node-gpu.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';
import { CONFORMANCE } from '../support/conformance.js';
import { scratch } from '../support/data.js';
import { simd } from '../support/engines.js';

tf.env().set('IS_TEST', true);
const data = simulate({ rows: 400, covariates: 6, groups: 2, factors: 1 });

test('a caller who has chosen no back end still gets the default one', async () => {
  await fit(data, { init: data.model, backend: 'wasm' });
  assert.is(tf.getBackend(), undefined);
  assert.equal(tf.add([1], [2]).arraySync(), [3]);
  assert.is(tf.getBackend(), 'cpu');
});

test("fits at the same time disturb neither each other nor the caller's tensors", async () => {
  const own = tf.tensor([1, 2, 3]);
  const before = tf.memory().numTensors;
  const seen = new Set();
  const run = (backend) =>
    fit(data, { init: data.model, backend, onProgress: () => seen.add(tf.getBackend()) });
  const backends = ['wasm', 'cpu', 'wasm', 'simd'];
  const together = await Promise.all(backends.map(run));
  for (const [at, backend] of backends.entries()) assert.equal(together[at], await run(backend));
  assert.equal([[...seen], tf.memory().numTensors, own.arraySync()], [['cpu'], before, [1, 2, 3]]);
});

/** Runs `work` with every read-back passing through `replace`. */
async function withReads(replace, work) {
  const { read } = Device.prototype;
  Device.prototype.read = async function (tensor) {
    return replace(await read.call(this, tensor));
  };
  try {
    return await work();
  } finally {
    Device.prototype.read = read;
  }
}

test('many chunks and regression steps take at most four read-backs a pass, of a fixed size', async () => {
  const wide = simulate({ rows: 6000, covariates: 150, groups: 3, factors: 1 });
  for (const component of wide.model.components) component.slopes.fill(0);
  const sizes = [];
  const { passes } = await withReads(
    (values) => sizes.push(values.length) && values,
    () => fit(wide, { init: wide.model, backend: 'wasm' }),
  );
  // The per-row results come last, a read-back for each of the three chunks.
  const during = sizes.slice(0, -3);
  atLeast(during.length, passes + 4);
  atMost(during.length, 4 * passes);
  atMost(Math.max(...during), 6000);
});

test('a device that returns zeros is an error, and a stopped fit leaks nothing', async () => {
  const before = tf.memory().numTensors;
  await refuses(
    () =>
      withReads(
        (values) => values.map(() => 0),
        () => fit(data, { init: data.model, backend: 'wasm' }),
      ),
    'device-lost',
    /no results/,
  );
  const controller = new AbortController();
  const stop = (values) => (controller.abort(), values);
  await refuses(
    () => withReads(stop, () => fit(data, { init: data.model, backend: 'wasm', signal: controller.signal })),
    'aborted',
  );
  assert.is(tf.memory().numTensors, before);
});

for (const method of ['pass', 'product', 'gram', 'rows']) {
  test(`a device that fails in ${method} is replaced without a wrong number`, () =>
    CONFORMANCE['matches dense algebra: joint tails']((rows, capacity) => {
      const failing = Object.assign(simd()(rows, capacity), {
        [method]: () => Promise.reject(new DeviceFailure('lost', 'test')),
      });
      return new FailoverEngine(failing, async () => simd()(rows, capacity));
    }));
}

test("TF32 is switched off unless the user set it, and Node 23's missing helpers are supplied", () => {
  const [fresh, chosen, helpers] = [{}, { NVIDIA_TF32_OVERRIDE: '1' }, {}];
  prepareForTensorflow(fresh, helpers);
  prepareForTensorflow(chosen, helpers);
  assert.equal([fresh.NVIDIA_TF32_OVERRIDE, chosen.NVIDIA_TF32_OVERRIDE], ['0', '1']);
  assert.equal(
    [helpers.isNullOrUndefined(null), helpers.isNullOrUndefined(0), helpers.isArray([])],
    [true, false, true],
  );
});

/** Stands in for the binding: it registers the CPU back end's kernels under its name, and selects itself. */
const standIn = (gpu) => `
  const tf = require('@tensorflow/tfjs');
  if (process.env.NVIDIA_TF32_OVERRIDE !== '0') throw new Error('loaded too early');
  tf.registerBackend('tensorflow', () => Object.assign(new tf.MathBackendCPU(), { firstUse: false, isUsingGpuDevice: ${gpu} }), 3);
  tf.copyRegisteredKernels('cpu', 'tensorflow');
  tf.setBackend('tensorflow');`;

function fitBeside(packages) {
  const root = join(scratch, Object.keys(packages).join('-') || 'none');
  mkdirSync(join(root, 'node_modules/@tensorflow'), { recursive: true });
  cpSync('dist', join(root, 'dist'), { recursive: true });
  symlinkSync(
    resolve('node_modules/@tensorflow/tfjs'),
    join(root, 'node_modules/@tensorflow/tfjs'),
    'junction',
  );
  writeFileSync(join(root, 'package.json'), '{ "type": "module" }');
  for (const [name, code] of Object.entries(packages)) {
    mkdirSync(join(root, 'node_modules/@tensorflow', name));
    writeFileSync(join(root, 'node_modules/@tensorflow', name, 'index.js'), code);
  }
  const script = `import { fit, simulate } from './dist/index.js'; import * as tf from '@tensorflow/tfjs';
    const data = simulate({ rows: 400, covariates: 6, groups: 2, factors: 1 });
    const result = await fit(data, { init: data.model, backend: 'tensorflow' }).catch(({ code, message }) => ({ code, message }));
    console.log(JSON.stringify({ ...result, selected: tf.getBackend() ?? null }));`;
  return JSON.parse(
    spawnSync(process.execPath, ['--input-type=module', '-e', script], { cwd: root, encoding: 'utf8' })
      .stdout,
  );
}

test('with a stand-in binding: the GPU package is preferred, the other follows, and the CPU is warned of', async () => {
  const gpu = fitBeside({ 'tfjs-node-gpu': standIn(true) });
  assert.equal([gpu.backend, gpu.device, gpu.warnings, gpu.selected], ['tensorflow', 'CUDA GPU', [], null]);
  close(gpu.logLik, (await fit(data, { init: data.model })).logLik, 0.1);
  assert.match(
    fitBeside({
      'tfjs-node-gpu': 'throw new Error("no binary")',
      'tfjs-node': standIn(false),
    }).warnings.join(),
    /no CUDA device and runs on the CPU/,
  );
  const { code, message } = fitBeside({});
  assert.is(code, 'backend-unavailable');
  assert.match(message, /install @tensorflow\/tfjs-node-gpu/);
});

test.run();
