import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DeviceFailure } from '../../kernels/engine.js';
import { simulate } from '../../src/api/simulate.js';
import { CopyRunner } from '../../src/run/runners.js';
import { toDataset } from '../../src/data/input.js';
import { prepare } from '../../src/data/prepare.js';
import { REACH, workingRows } from '../../src/data/working.js';
import { VARIANCE_FLOOR, geometryOf } from '../../src/model/frame.js';
import { createSpec } from '../../src/model/spec.js';
import { TensorEngine } from '../../kernels/tensor/engine.js';
import { openDevice } from '../../src/run/backends/devices.js';
import { atLeast, atMost, close } from '../support/assert.js';
import { long } from '../support/data.js';

// Large enough for k-means to use the device.
const data = simulate({ rows: 900, covariates: 400, groups: 3, factors: 1 });
const view = prepare(await toDataset(data, false), { standardize: false, rounding: 'none' });
const problem = {
  geometry: geometryOf(view.frame, 400, VARIANCE_FLOOR.float32),
  rows: 900,
  size: 900,
  names: view.names,
};
const family = {
  factors: 1,
  covariates: 400,
  slopes: 'factors',
  tails: 'joint',
  df: 'free',
  layout: view.layout,
};
const job = (groups, number, subset) => ({
  spec: createSpec('UUUU', { ...family, groups }),
  starts: [{ kind: 'fresh', number }],
  subset,
  mode: 'compare',
  algorithm: 'fast',
  limits: { tolerance: 1, maxIterations: 2 },
  stream: 'test',
});
const JOBS = [
  job(3, 0),
  job(1, 0),
  job(3, 3),
  job(
    2,
    3,
    Int32Array.from({ length: 300 }, (_, i) => 3 * i + 1),
  ),
];

/** Runs the jobs on the CPU, or as on a GPU. `spy` hears of each batch, and may throw. */
async function resultsOf(spy, jobs = JOBS) {
  const device = spy && (await openDevice('wasm'));
  const placement = {
    attempt: (work) => work().catch(() => ((placement.gpu = undefined), work())),
  };
  function open(rows, capacity) {
    const engine = new TensorEngine(device, rows, { capacity, residentBytes: Infinity });
    for (const method of ['advanceEach', 'rowsEach']) {
      const original = engine[method].bind(engine);
      engine[method] = (members) => (spy(method, members), original(members));
    }
    return Object.assign(engine, { hasRoom: () => true });
  }
  const rowsOf = (subset) => workingRows(view, REACH.float32, subset);
  placement.gpu = spy && {
    leastCells: 0,
    leastWork: 0,
    rowsOf,
    open,
  };
  const host = { problem, pause: () => undefined };
  const runner = new CopyRunner({ view, placement, capacity: { groups: 3, factors: 1 }, threads: 1, host });
  const results = [];
  await runner
    .run(jobs, (index, { best, failure }) => (results[index] = best ?? failure))
    .finally(() => runner.close());
  return results;
}

const expected = await resultsOf();

function agree(results) {
  expected.forEach(({ logLik, clustering }, index) => {
    close(results[index].logLik, logLik, 1e-5 * Math.abs(logLik), `job ${index}`);
    assert.equal([...results[index].clustering.clusters], [...clustering.clusters]);
  });
}

test('jobs that share passes, with their k-means and subsets, end as they do alone on the CPU', async () => {
  const batches = [];
  agree(await resultsOf((method, members) => batches.push({ method, members })));
  const passes = batches.filter(({ method }) => method === 'advanceEach');
  assert.is(passes[0].members.length, JOBS.length);
  atMost(passes.length, 2, 'stretches for the seeding and the runs');
  const ofKMeans = batches.filter(({ members }) => members[0].mixture?.heavyTails === false);
  atLeast(ofKMeans.length, 1);
});

long(test)("a job's starts share their passes", async () => {
  const sizes = [];
  const starts = [0, 1, 3].map((number) => ({ kind: 'fresh', number }));
  await resultsOf(
    (method, members) => method === 'advanceEach' && sizes.push(members.length),
    [{ ...JOBS[0], starts }],
  );
  assert.is(sizes[0], 3);
});

test('after a failure of the device, the unfinished jobs run on the CPU', async () => {
  let calls = 0;
  const failThird = () => {
    if (++calls === 3) throw new DeviceFailure('lost', 'test');
  };
  agree(await resultsOf(failThird));
  assert.is(calls, 3);
});

test.run();
