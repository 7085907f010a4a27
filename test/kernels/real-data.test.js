// Whole fits of real tables, on the native binding and on a software WebGPU device.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lavapipe } from '../../scripts/lib/browser.js';
import { restartWith } from '../support/dawn.js';

const driver = lavapipe();
restartWith(driver);

const { adjustedRandIndex, fit, listBackends, readData, simulate } = await import('../../src/node.js');
const { SimdEngine } = await import('../../kernels/simd/engine.js');
const { DevicePlacement } = await import('../../src/run/backends/on-device.js');
const { atMost, close, refuses } = await import('../support/assert.js');
const { long, sharedPath, unless, withShared } = await import('../support/data.js');
const { concreteProblem, endsLikeFloat64, uspsProblem } = await import('../support/real-on-device.js');

const native = (await listBackends()).find(({ backend }) => backend === 'tensorflow');
const TESTS = {
  tensorflow: unless(!native.available && 'the native binding is not installed', withShared(long(test))),
  webgpu: unless(!driver && 'CWTFA_LAVAPIPE does not name a driver', withShared(long(test))),
};

/** Runs `work` with a change to each placement on a device, before its rows move in. */
async function withPlacements(change, work) {
  const { moveIn } = DevicePlacement.prototype;
  DevicePlacement.prototype.moveIn = function () {
    change(this);
    return moveIn.call(this);
  };
  try {
    return await work();
  } finally {
    DevicePlacement.prototype.moveIn = moveIn;
  }
}

for (const [backend, deviceTest] of Object.entries(TESTS)) {
  deviceTest(`${backend} iterates on the postal digits as float64 does`, async () =>
    endsLikeFloat64(await uspsProblem(), backend),
  );
  deviceTest(`${backend} searches concrete with no options, and agrees with float64`, async () =>
    endsLikeFloat64(await concreteProblem(), backend),
  );
}

TESTS.webgpu('a whole search on WebGPU, with its seeding, finds what simd does, and repeats', async () => {
  const data = simulate({ rows: 1200, covariates: 9, groups: 3, factors: 2 });
  // The mixtures on the graph's coordinates and the folds are the CPU's, and no part of the search.
  const search = (backend) => fit(data, { backend, threads: 1, budget: 0.02, populations: 'none', folds: 0 });
  const { pass } = SimdEngine.prototype;
  let onCpu = 0;
  SimdEngine.prototype.pass = function (...values) {
    onCpu += this.sweeper.store.rows;
    return pass.apply(this, values);
  };
  const [first, second] = [await search('webgpu'), await search('webgpu')];
  const beside = onCpu / 2;
  const expected = await search('simd');
  SimdEngine.prototype.pass = pass;
  atMost(beside / (onCpu - 2 * beside), 0.05, "the CPU's share of the passes");
  assert.equal(second.model, first.model);
  close(first.logLik, expected.logLik, 0.1);
  assert.is(adjustedRandIndex(first.clusters, expected.clusters), 1);
});

const SPECTRA = [
  { groups: 1, factors: 1, cause: /predictors are too nearly collinear/ },
  { groups: 1, factors: 4, cause: /variance is too small/ },
  { groups: 1, factors: 6, cause: /fits' covariances are singular/ },
  { groups: 1, factors: [0, 8], slopes: 'factors', cause: /some candidates' covariances are singular/ },
];

withShared(test)(
  'on the Tecator spectra a named back end names float32, and auto ends in float64',
  async () => {
    const data = await readData(sharedPath('data/tecator.csv'), { response: 'fat' });
    for (const { cause, ...sizes } of SPECTRA) {
      const options = { models: 'UUUU', slopes: 'full', ...sizes };
      const named = () => fit(data, { ...options, backend: 'wasm' });
      if (sizes.factors === 6) await refuses(named, 'no-sound-fit', /float32/, cause, /simd/);
      else {
        const { text, remedy } = (await named()).notes.find(({ code }) => code === 'device');
        assert.match(text, /wasm back end computes in float32/);
        assert.match(text, cause);
        assert.equal(remedy, { backend: 'simd' });
      }
      const asIfChosen = await withPlacements(({ request }) => (request.backend = 'auto'), named);
      assert.match(asIfChosen.warnings.join(), /float32.*simd did the work in float64/);
      assert.equal(asIfChosen.model, (await fit(data, { ...options, backend: 'simd' })).model);
    }
  },
);

test.run();
