import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DeviceFailure } from '../../kernels/engine.js';
import { Chunks, WORK_OF_A_LAUNCH } from '../../kernels/tensor/chunks.js';
import { Device } from '../../kernels/tensor/device.js';
import { TensorEngine } from '../../kernels/tensor/engine.js';
import { kernel } from '../../kernels/tensor/fused/common.js';
import * as fusedExpectation from '../../kernels/tensor/fused/expectation.js';
import { tails as fusedTails } from '../../kernels/tensor/fused/sums.js';
import { isWorthATrial } from '../../src/run/backends/choose.js';
import { breakEven } from '../../src/run/backends/trial.js';
import { toDataset } from '../../src/data/input.js';
import { prepare } from '../../src/data/prepare.js';
import { fit, simulate } from '../../src/index.js';
import { fitSettings } from '../../src/options/settings.js';
import { mayHaveWebgpu, prepareForTensorflow, withOneCard } from '../../src/run/platform/node-gpu.js';
import { planFit } from '../../src/search/plan.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';
import { long, posix, scratch, unless } from '../support/data.js';

tf.env().set('IS_TEST', true);
const data = simulate({ rows: 400, covariates: 6, groups: 2, factors: 1 });

test('a caller who has chosen no back end still gets the default one', async () => {
  await fit(data, { init: data.model, backend: 'wasm' });
  assert.is(tf.getBackend(), undefined);
  assert.equal(tf.add([1], [2]).arraySync(), [3]);
  assert.is(tf.getBackend(), 'cpu');
});

long(test)("fits at the same time disturb neither each other nor the caller's tensors", async () => {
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

/** Two passes, two sums of the regression, the per-row values of two chunks, and an update. */
const CHECK_READS = 7;

long(test)('with many chunks and many slopes, five iterations read back one small status', async () => {
  const wide = simulate({ rows: 6000, covariates: 150, groups: 3, factors: 1 });
  for (const component of wide.model.components) {
    component.slopes.fill(0);
    component.loadings = component.loadings.map(([loading]) => [loading / 1e9]);
  }
  const sizes = [];
  const { passes, logLik } = await withReads(
    (values) => sizes.push(values.length) && values,
    () => fit(wide, { init: wide.model, backend: 'wasm' }),
  );
  close(logLik, (await fit(wide, { init: wide.model, backend: 'simd' })).logLik, 0.5);
  // The parameters, their own pass, the check of the fit and the per-row results of three chunks come last.
  const during = sizes.slice(CHECK_READS, -6);
  atLeast(during.length, 2);
  assert.is(5 * during.length + 1, passes);
  atMost(Math.max(...during), 700);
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

for (const method of ['advanceEach', 'rowsEach'])
  test(`a device that runs out of memory in ${method} is replaced without a wrong number`, async () => {
    const options = { init: data.model, backend: 'wasm', maxIterations: 3 };
    const [expected, original] = [await fit(data, options), TensorEngine.prototype[method]];
    TensorEngine.prototype[method] = function (...values) {
      // The device's own check has other rows.
      if (this.data.rows !== data.x.length) return original.apply(this, values);
      TensorEngine.prototype[method] = original;
      return Promise.reject(new DeviceFailure('memory', 'test'));
    };
    const { model, responsibilities, warnings } = await fit(data, options);
    assert.match(warnings.join(), /ran out of memory/);
    assert.equal([model, responsibilities], [expected.model, expected.responsibilities]);
  });

test("TF32 is switched off unless the user set it, memory grows on demand, and Node 23's missing helpers are supplied", () => {
  const [fresh, chosen, helpers] = [{}, { NVIDIA_TF32_OVERRIDE: '1' }, {}];
  prepareForTensorflow(fresh, helpers);
  prepareForTensorflow(chosen, helpers);
  assert.is(fresh.TF_FORCE_GPU_ALLOW_GROWTH, 'true');
  assert.equal([fresh.NVIDIA_TF32_OVERRIDE, chosen.NVIDIA_TF32_OVERRIDE], ['0', '1']);
  assert.equal(
    [helpers.isNullOrUndefined(null), helpers.isNullOrUndefined(0), helpers.isArray([])],
    [true, false, true],
  );
});

test('the binding is shown one card as it starts, and the environment is then as it was', () => {
  const seenWith = (environment, card) => {
    const before = { ...environment };
    let seen;
    withOneCard(environment, card, () => (seen = environment.CUDA_VISIBLE_DEVICES));
    assert.equal(environment, before);
    return seen;
  };
  assert.equal(
    [seenWith({}, 0), seenWith({}, 2), seenWith({ CUDA_VISIBLE_DEVICES: '3,5' }, 1)],
    ['0', '2', '5'],
  );
  assert.throws(() => seenWith({ CUDA_VISIBLE_DEVICES: '3' }, 1), /allows no card number 1/);
});

test('a card that the back end cannot have is refused', async () => {
  await refuses(
    () => fit(data, { backend: 'webgpu', gpu: 1 }),
    'backend-unavailable',
    /by a part of its name/,
  );
  await refuses(
    () => fit(data, { backend: 'tensorflow', gpu: 'RTX' }),
    'backend-unavailable',
    /by its number/,
  );
  await refuses(() => fit(data, { gpu: -1 }), 'invalid-option', /gpu/);
});

/** Stands in for the binding: it registers the CPU back end's kernels under its name, and selects itself. */
const standIn = (gpu) => `
  const tf = require('@tensorflow/tfjs');
  if (process.env.NVIDIA_TF32_OVERRIDE !== '0') throw new Error('loaded too early');
  tf.registerBackend('tensorflow', () => Object.assign(new tf.MathBackendCPU(), { firstUse: false, isUsingGpuDevice: ${gpu} }), 3);
  tf.copyRegisteredKernels('cpu', 'tensorflow');
  tf.setBackend('tensorflow');`;

let apps = 0;

function fitBeside(
  packages,
  { options = 'init: data.model', sizes = 'rows: 400, covariates: 6', inWorker = false, env = {} } = {},
) {
  const root = join(scratch, `app-${++apps}`);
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
    const data = simulate({ groups: 2, factors: 1, ${sizes} });
    const result = await fit(data, { backend: 'tensorflow', ${options} }).catch(({ code, message }) => ({ code, message }));
    console.log(JSON.stringify({ ...result, selected: tf.getBackend() ?? null }));`;
  writeFileSync(join(root, 'fit.js'), script);
  const words = inWorker ? ['-e', "new worker_threads.Worker('./fit.js')"] : ['fit.js'];
  const { stdout, stderr } = spawnSync(process.execPath, words, {
    cwd: root,
    encoding: 'utf8',
    env,
    maxBuffer: Infinity,
  });
  return { ...JSON.parse(stdout), stderr };
}

long(test)(
  'with a stand-in binding: the GPU package is preferred, the other follows, and the CPU is warned of',
  async () => {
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
  },
);

/** An environment in which `nvidia-smi` reports one card, and these libraries are on the loader's path. */
function withCard(name, capability, libraries) {
  const folder = join(scratch, `card-${++apps}`);
  mkdirSync(folder);
  const script = `#!/bin/sh\ncase "$2" in *name) echo '${name}';; *compute_cap) echo ${capability};; esac\n`;
  writeFileSync(join(folder, 'nvidia-smi'), script, { mode: 0o755 });
  writeFileSync(join(folder, 'ldconfig'), '#!/bin/sh\necho 0 libs found\n', { mode: 0o755 });
  for (const library of libraries) writeFileSync(join(folder, library), '');
  return { PATH: folder, LD_LIBRARY_PATH: folder };
}

const CUDA = [
  'cudart.so.11.0',
  'cublas.so.11',
  'cublasLt.so.11',
  'cufft.so.10',
  'curand.so.10',
  'cusolver.so.11',
  'cusparse.so.11',
].map((name) => `lib${name}`);
const UNDER_AUTO = {
  sizes: 'rows: 3000, covariates: 320, groups: 20, factors: 24',
  options: "backend: 'auto', init: data.model, maxIterations: 0, slopes: 'factors'",
};

posix(long(test))(
  'a card that is too new, or a missing library, is named, and auto does not load the binding',
  () => {
    const mustNotLoad = { 'tfjs-node-gpu': 'process.exit(3)' };
    const tooNew = withCard('NVIDIA H100', '9.0', [...CUDA, 'libcudnn.so.8']);
    const lacking = withCard('NVIDIA A10', '8.6', CUDA);
    const [ofNew, ofLacking] = [tooNew, lacking].map((env) =>
      fitBeside(mustNotLoad, { ...UNDER_AUTO, env }).warnings.join(),
    );
    assert.match(
      ofNew,
      /CUDA was passed over. The NVIDIA H100 \(compute capability 9.0\) is too new.*webgpu/,
    );
    assert.match(ofLacking, /cannot use the NVIDIA A10 without libcudnn.so.8\. /);
    assert.match(fitBeside({ 'tfjs-node-gpu': standIn(true) }, { env: tooNew }).stderr, /H100.*half an hour/);
    assert.match(
      fitBeside({ 'tfjs-node-gpu': standIn(false) }, { env: lacking }).warnings.join(),
      /runs on the CPU.*libcudnn.so.8/,
    );
    const sound = fitBeside(
      { 'tfjs-node-gpu': standIn(true) },
      { env: withCard('NVIDIA A10', '8.6', [...CUDA, 'libcudnn.so.8']) },
    );
    assert.equal([sound.warnings, sound.stderr], [[], '']);
  },
);

/** A stand-in for a GPU, whose products pass through `change` with the number of the call. */
const withProducts = (change) => ({
  'tfjs-node-gpu': `${standIn(true)}
    const kernel = tf.getKernel('BatchMatMul', 'tensorflow');
    const { kernelFunc } = kernel;
    let calls = 0;
    kernel.kernelFunc = (given) => (${change})(++calls, kernelFunc(given), given.backend);`,
});
const failingWith = (reason) =>
  withProducts(
    `(call, result) => { if (call > 20) throw new Error('Invalid TF_Status: 13\\nMessage: ${reason}'); return result; }`,
  );
const SEARCH = {
  sizes: 'rows: 130, covariates: 80',
  options: "groups: 2, factors: 1, models: ['UUUU', 'CCCC'], starts: 2",
};

long(test)(
  'on a CUDA device, starts that repay its operations are compared there, and end as on simd',
  async () => {
    const counting = withProducts(
      '(call, result) => (process.stderr.write(result.shape[0] > 4 && result.shape[2] === 81 ? "+" : ""), result)',
    );
    const sample = simulate({ rows: 130, covariates: 80, groups: 2, factors: 1 });
    const expected = await fit(sample, { groups: 2, factors: 1, models: ['UUUU', 'CCCC'], starts: 2 });
    const [few, many] = [2, 50].map((starts) =>
      fitBeside(counting, {
        ...SEARCH,
        options: SEARCH.options.replace('starts: 2', `starts: ${starts}, maxIterations: 8`),
      }),
    );
    for (const { logLik } of [few, many]) close(logLik, expected.logLik, 0.1);
    assert.equal(
      [few, many].map(({ stderr }) => stderr.includes('+')),
      [false, true],
    );
  },
);

/** Adds a twentieth to the products that `isHit` picks. */
const wrongWhere = (isHit) =>
  withProducts(`(call, result, backend) => {
    const { values } = backend.data.get(result.dataId);
    if (call > 1 && (${isHit})(result.shape)) values.forEach((value, at) => (values[at] = 1.05 * value));
    return result;
  }`);

long(test)('a named device with a wrong kernel is refused, before the fit or for its result', () => {
  const always = fitBeside(wrongWhere('() => true'));
  assert.is(always.code, 'backend-unavailable');
  assert.match(always.message, /gives wrong numbers: in a comparison with float64.*backends --check/);
  // The check has fewer rows, so only the fit's own arrays are this long.
  const onLongArrays = wrongWhere('(shape) => shape.includes(512)');
  const held = fitBeside(onLongArrays, { options: 'init: data.model, maxIterations: 0' });
  assert.match(held.message, /gives wrong numbers: the fit's mean log-density/);
  assert.match(
    fitBeside(onLongArrays).message,
    /tensorflow back end .* broke down there. Set backend to simd/,
  );
});

test("any error of the binding is a device failure, with the binding's reason", () => {
  const upload = fitBeside(failingWith('Dst tensor is not initialized.'), SEARCH);
  assert.is(upload.code, 'out-of-memory');
  assert.match(upload.message, 'Dst tensor is not initialized');
  const blas = fitBeside(failingWith('Blas xGEMM launch failed'));
  assert.is(blas.code, 'device-lost');
  assert.match(blas.message, /Blas xGEMM launch failed.*auto or simd/);
});

long(test)('a GPU that multiplies in TF32 is refused, and a worker thread is told what it cannot set', () => {
  const rounding = withProducts(
    '(_, result, backend) => (backend.data.get(result.dataId).values.fill(128), result)',
  );
  assert.match(fitBeside(rounding).message, /multiplies in TF32.*NVIDIA_TF32_OVERRIDE=0/);
  const { warnings } = fitBeside({ 'tfjs-node-gpu': standIn(true) }, { inWorker: true });
  assert.match(
    warnings.join(),
    /worker thread cannot set NVIDIA_TF32_OVERRIDE=0 and TF_FORCE_GPU_ALLOW_GROWTH=true/,
  );
});

unless(mayHaveWebgpu() && 'this machine may have a GPU', test)(
  'auto prints nothing on a machine without a GPU',
  () => {
    const script = `import { fit, simulate } from 'cwtfa';
    const data = simulate({ rows: 3000, covariates: 320, groups: 20, factors: 24 });
    console.log((await fit(data, { init: data.model, maxIterations: 0, slopes: 'factors' })).backend);`;
    const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
      encoding: 'utf8',
    });
    assert.equal([stdout.trim(), /vulkan/i.test(stderr)], ['simd', false]);
  },
);

test("auto tries a card by the whole search's work, unless the passes are too short to repay a launch", async () => {
  const isTried = async (rows, covariates, options = {}) => {
    const x = {
      data: new Float64Array(rows * covariates).map((_, at) => Math.sin(at * at)),
      shape: [rows, covariates],
    };
    const settings = fitSettings(options);
    const prepared = prepare(await toDataset({ x }, false), settings);
    return isWorthATrial(prepared, planFit(settings, prepared));
  };
  const named = { groups: 5, factors: 4, models: 'UUUU' };
  assert.equal(
    [await isTried(30_000, 100), await isTried(20_000, 200), await isTried(3000, 10)],
    [true, true, false],
  );
  assert.equal(
    [await isTried(20_000, 200, named), await isTried(20_000, 200, { ...named, bootstrap: 50 })],
    [false, true],
  );
});

test("one kernel computes a pair's log-density, and all others read it", () => {
  for (const incomplete of [false, true]) {
    const sources = { ...fusedExpectation, tails: fusedTails };
    const computing = Object.keys(sources).filter((name) =>
      kernel(name, incomplete, sources[name](incomplete)).source.includes('pairTerms('),
    );
    assert.equal(computing, ['pairs']);
  }
});

test('a GPU repays its latency from some number of rows, or never', () => {
  close(breakEven({ latency: 0.006, gpuPerRow: 2e-7, cpuPerRow: 1e-6 }), 10_000, 1e-6);
  assert.is(breakEven({ latency: 0, gpuPerRow: 9e-7, cpuPerRow: 1e-6 }), Infinity);
});

test('chunks are cut by work as well as by size', () => {
  const lengthFor = (work) =>
    new Chunks(
      { facts: { elementLimit: 2 ** 27, fused: true } },
      { rows: 4096 },
      { residentBytes: 0, rowFloats: 16, costOf: () => ({ floats: 16, work }) },
    ).length;
  assert.equal([lengthFor(1), lengthFor(WORK_OF_A_LAUNCH / 64)], [4096, 64]);
});

test.run();
