import * as tf from '@tensorflow/tfjs';
import * as cwtfa from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { simdProducts } from '../../kernels/simd/products.js';
import { tensorProducts } from '../../kernels/tensor/products.js';
import { openCpu } from '../../src/run/backends/cpu.js';
import { openDevice } from '../../src/run/backends/devices.js';
import { agreesOnSimulation, agreesOnSteps } from '../support/agreement.js';
import { atMost } from '../support/assert.js';
import { CONFORMANCE, distancesOn, withEngine, worstRelativeError } from '../support/conformance.js';
import { BATCH_CONFORMANCE } from '../support/conformance-batch.js';
import { checkProducts } from '../support/conformance-products.js';
import { UPDATE_CONFORMANCE, updatesEachAlone } from '../support/conformance-update.js';
import { long, steps, unless, withShared } from '../support/data.js';
import { simd, tensor } from '../support/engines.js';
import { tecatorProblem } from '../support/tecator.js';

const native = (await cwtfa.listBackends()).find(({ backend }) => backend === 'tensorflow');
/** The cpu back end runs the same plain form as the other two, and far slower. */
const SLOW = { cpu: long, tensorflow: long, 'wasm with no resident rows': long };
const testOn = (backend) =>
  unless(
    backend === 'tensorflow' && !native.available && 'the native binding is not installed',
    SLOW[backend]?.(test) ?? test,
  );

const ENGINES = {
  simd: simd(),
  'simd in many heaps': simd({ heapBytes: 1 }),
  'simd with threads': (rows, capacity) => openCpu(rows, capacity, 3).engine,
  'simd from a file': (rows, capacity) => openCpu(rows, capacity, 2, true).engine,
  wasm: tensor('wasm'),
  'wasm with no resident rows': tensor('wasm', { residentBytes: 0 }),
  cpu: tensor('cpu'),
  tensorflow: tensor('tensorflow'),
};

for (const [engine, open] of Object.entries(ENGINES)) {
  for (const [name, check] of Object.entries({
    ...CONFORMANCE,
    ...(!engine.startsWith('simd') && { ...BATCH_CONFORMANCE, ...UPDATE_CONFORMANCE }),
  })) {
    testOn(engine)(`${engine} ${name}`, async () => {
      const before = tf.memory().numTensors;
      await check(open);
      assert.is(tf.memory().numTensors, before, 'tensors leaked');
    });
  }
}

test('the products of simd and of a tensor device equal those of plain loops', async () => {
  const before = tf.memory().numTensors;
  await checkProducts(simdProducts(() => undefined));
  await checkProducts(tensorProducts(await openDevice('wasm'), () => undefined));
  assert.is(tf.memory().numTensors, before, 'tensors leaked');
});

test('rows that are opened again for larger models go into the same heap', () => {
  const rows = { rows: 40_000, width: 100, fill: () => undefined };
  const heaps = [8, 16].map((groups) => {
    const { engine } = openCpu(rows, { groups, factors: 6 }, 1);
    engine.dispose();
    return engine.sweeper.store.heaps[0];
  });
  assert.ok(heaps[0] === heaps[1]);
});

test('the sums are the same to the last bit in one heap, in many, with threads and from a file', async () => {
  const { model, x, y } = cwtfa.simulate({ rows: 9000, covariates: 40 });
  const sums = [];
  for (const open of Object.values(ENGINES).slice(0, 4))
    sums.push(
      await withEngine(open, { model, data: { x, y } }, (_, expectation) => [
        ...expectation.sums.totals,
        ...expectation.sums.tails,
      ]),
    );
  for (const other of sums.slice(1)) assert.equal(other, sums[0]);
});

for (const backend of ['wasm', 'cpu', 'tensorflow']) {
  (backend === 'wasm' ? long(test) : testOn(backend))(
    `${backend} updates each model alone as float64 does`,
    () => updatesEachAlone(tensor(backend)),
  );
  long(testOn(backend))(`${backend} ends where float64 does on the reference cases`, () =>
    agreesOnSteps(cwtfa, steps, backend),
  );
  testOn(backend)(`${backend} ends where float64 does on 2,000 × 50`, () =>
    agreesOnSimulation(cwtfa, backend),
  );
  (testOn(backend) === test ? withShared(test) : testOn(backend))(
    `${backend} keeps distances within 1e-3 on the Tecator spectra`,
    async () => {
      const problem = await tecatorProblem();
      atMost(
        worstRelativeError(await distancesOn(tensor(backend), problem), await distancesOn(simd(), problem)),
        1e-3,
      );
    },
  );
}

test.run();
