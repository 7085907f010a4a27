// A default search with a stand-in for a GPU, in a process of its own. It takes and prints JSON, and must be bundled.
//
// `simd` and native TensorFlow on the CPU do the device's arithmetic, off the clock. The host still batches, packs and unpacks
// as it does for WebGPU, and dispatches the update's operations. With `operations`, those of the CUDA form are counted instead.
import { readFileSync } from 'node:fs';
import * as tf from '@tensorflow/tfjs';
import { SimdEngine } from '../../kernels/simd/engine.js';
import { simdProducts } from '../../kernels/simd/products.js';
import { createStore } from '../../kernels/simd/store.js';
import { Sweeper } from '../../kernels/simd/sweeper.js';
import { TensorEngine } from '../../kernels/tensor/engine.js';
import { packWeightsAndLabels, packRows, packTable } from '../../kernels/tensor/fused/table.js';
import { PlainEvaluator } from '../../kernels/tensor/plain/evaluator.js';
import { stackOf } from '../../kernels/tensor/stack.js';
import { openDevice } from '../../src/run/backends/devices.js';
import { DevicePlacement } from '../../src/run/backends/on-device.js';
import { fit } from '../../src/index.js';

const { stem, rows, covariates, operations, onCpu } = JSON.parse(process.argv[2]);
const load = (ending) => new Float64Array(readFileSync(`${stem}.${ending}`).buffer);
const data = { x: { data: load('x'), shape: [rows, covariates] }, y: load('y') };
const counts = { operations: 0, deviceSeconds: 0 };

/** Timers do not run meanwhile, since `work` waits for nothing. */
async function offTheClock(work) {
  const started = performance.now();
  const result = await work();
  counts.deviceSeconds += (performance.now() - started) / 1000;
  return result;
}

const sweepers = new WeakMap();
const engines = new WeakMap();

async function sweeperOf({ data: own }) {
  if (!sweepers.has(own)) {
    packRows(own, { start: 0, count: own.rows });
    const options = { capacity: { groups: 32, factors: 24 }, threads: 1 };
    sweepers.set(own, await offTheClock(() => new Sweeper(createStore(own, options), 0)));
  }
  return sweepers.get(own);
}

/** Packs a batch, and gives each member an engine. */
async function send(engine, members) {
  const sweeper = await sweeperOf(engine);
  const weightsAndLabels = members.map((member) => member.weightsAndLabels ?? engine.data);
  const stack = stackOf(
    members.map(({ mixture }) => mixture),
    weightsAndLabels,
  );
  packTable(stack);
  if (members.some((member) => member.weightsAndLabels))
    packWeightsAndLabels(weightsAndLabels, { start: 0, count: engine.data.rows });
  members.forEach(({ mixture }, at) =>
    engines.set(mixture, new SimdEngine(sweeper, { weightsAndLabels: weightsAndLabels[at] })),
  );
}

const each = (requests, work) =>
  offTheClock(async () => {
    for (const request of requests) await work(engines.get(request.mixture), request);
  });

/** With lines of their true lengths, as a device gives them. */
function trimmed({ start, count, stride, ...fields }, { groups, factors }) {
  const lines = { logDensity: 1, scores: groups * factors, completedScores: 0 };
  const cut = Object.entries(fields).map(([name, values]) => [
    name,
    values.subarray(0, stride * (lines[name] ?? groups)),
  ]);
  return { start, count, stride, ...Object.fromEntries(cut) };
}

const STAND_IN = {
  async passEach(members) {
    await send(this, members);
    await each(members, (engine, { mixture, sums }) => engine.pass(mixture, sums));
  },
  productEach: (requests) =>
    each(requests, (engine, { mixture, directions, out }) => engine.product(mixture, directions, out)),
  gramEach: (requests) => each(requests, (engine, { mixture, out }) => engine.gram(mixture, out)),
  async rowsEach(members) {
    await send(this, members);
    await each(members, (engine, { mixture, visit }) =>
      engine.rows(mixture, (block) => {
        const started = performance.now();
        visit(trimmed(block, mixture));
        counts.deviceSeconds -= (performance.now() - started) / 1000;
      }),
    );
  },
};

let isInPass = false;

/** The sums of a stretch's passes, whose few fused launches would cost the host next to nothing. */
function standInForPasses() {
  const packed = new WeakSet();
  for (const name of ['expect', 'productTensor', 'gramTensor']) {
    const original = PlainEvaluator.prototype[name];
    PlainEvaluator.prototype[name] = async function (...values) {
      const { weightsAndLabels } = values[0] ?? {};
      if (weightsAndLabels?.some((own) => own !== this.data) && !packed.has(weightsAndLabels))
        packWeightsAndLabels(weightsAndLabels, { start: 0, count: this.data.rows });
      if (weightsAndLabels) packed.add(weightsAndLabels);
      isInPass = true;
      return offTheClock(() => original.apply(this, values)).finally(() => (isInPass = false));
    };
  }
}

/** The arithmetic of the update's operations, without their dispatch. */
function standInForOperations(backend) {
  const { executeSingleOutput } = backend;
  backend.executeSingleOutput = function (...values) {
    const started = performance.now();
    const result = executeSingleOutput.apply(this, values);
    if (!isInPass) counts.deviceSeconds += (performance.now() - started) / 1000;
    return result;
  };
}

if (!operations && !onCpu) {
  Object.assign(TensorEngine.prototype, STAND_IN);
  standInForPasses();
  standInForOperations((await openDevice('tensorflow')).instance);
}

const { moveIn } = DevicePlacement.prototype;
DevicePlacement.prototype.moveIn = function () {
  Object.assign(this.current.facts, { hardware: true, fused: !operations });
  const whole = moveIn.call(this);
  const products = Object.entries(simdProducts(() => undefined));
  if (!operations)
    this.gpu.products = Object.fromEntries(
      products.map(([name, work]) => [name, (...values) => offTheClock(() => work(...values))]),
    );
  return whole;
};

const { runKernel } = tf.engine();
tf.engine().runKernel = function (...values) {
  counts.operations++;
  return runKernel.apply(this, values);
};

const started = performance.now();
const { model } = await fit(data, {
  backend: onCpu ? 'simd' : 'tensorflow',
  threads: 1,
});
const seconds = (performance.now() - started) / 1000;
const found = `${model.components.length}, ${model.components[0].factorMean.length}`;
console.log(JSON.stringify({ ...counts, seconds, hostSeconds: seconds - counts.deviceSeconds, found }));
