// Passes that leave out negligible pairs, and the checks of the data that begin on a sample.
import { fit, predict, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toDataset } from '../../src/data/input.js';
import { REACH, viewOf, workingRows } from '../../src/data/working.js';
import { Expectation } from '../../src/estimate/expectation.js';
import { fromSaved } from '../../src/model/saved/components.js';
import { wholeFrame } from '../../src/model/variables.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';
import { withEngine } from '../support/conformance.js';
import { long } from '../support/data.js';
import { denseRows } from '../support/dense.js';
import { simd } from '../support/engines.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);
const APART = { covariates: 41, groups: 4, closeness: 0.3 };

const KINDS = [
  ...[0, 1, 4, 5, 8].map((factors) => ({ factors })),
  { response: false, tails: 'gaussian' },
  { tails: 'separate', rounded: true },
  { categories: true, outside: true },
];

for (const kind of KINDS) {
  test(`a screened pass gives the sums of a full one, and then a lower bound: ${JSON.stringify(kind)}`, async () => {
    const model = mixedModel({ ...APART, ...kind });
    const drawn = simulate(model, { rows: 301 });
    const weights = drawn.clusters.map((_, i) => i % 3);
    for (const holes of kind.tails === 'separate' ? [0] : [0, 0.1]) {
      const dataset = await toDataset({ ...withHoles(drawn, holes), weights }, holes > 0);
      const width = APART.covariates + Number(model.response !== null);
      const frame = wholeFrame(model, {
        centre: new Float64Array(width),
        scale: new Float64Array(width).fill(1),
      });
      const { spec, parameters } = fromSaved(model, frame, dataset.incomplete);
      const engine = simd()(workingRows(viewOf(model, dataset, frame, undefined), REACH.float64), spec);
      const expectation = new Expectation(spec);
      const sumsAfter = async (screened) => [
        await expectation.evaluate(engine, parameters, { screened }),
        ...expectation.groups.map(({ tails, byA, byScore, byResidual, squares, levelCounts }) =>
          [...tails, ...[byA, ...byScore, byResidual].map(({ errors }) => errors), squares, levelCounts].map(
            (values) => [...values],
          ),
        ),
      ];
      const full = await sumsAfter(false);
      close(await sumsAfter(true), full, 1e-7, 'sums', true);

      // The first group's rows now fit the others better, but a screened pass does not look there.
      parameters.mean[0].fill(1e3);
      const [bound] = await sumsAfter(true);
      atLeast((await sumsAfter(false))[0], bound + 100);
    }
  });
}

async function withPasses(model, drawn, work) {
  const problem = { model, data: { x: drawn.x, y: drawn.y ?? undefined } };
  return withEngine(simd(), problem, (engine, expectation) =>
    work(async (shortcuts) => {
      await engine.pass(expectation.mixture, expectation.sums, shortcuts);
      return expectation;
    }),
  );
}

test('negligible pairs are left out of the sums, and never out of the log-likelihood', async () => {
  const model = mixedModel({ covariates: 6, groups: 4, factors: 1 });
  const drawn = simulate(model, { rows: 333 });
  const expected = denseRows(model, drawn);
  await withPasses(model, drawn, async (pass) => {
    const { sums, groups } = await pass({ negligible: 0.01 });
    close(sums.totals[0], sum(expected.map(({ logDensity }) => logDensity)), 1e-8);
    const sizes = groups.map((_, g) => sum(expected.map(({ pairs }) => pairs[g].z).filter((z) => z > 0.01)));
    close(
      groups.map(({ size }) => size),
      sizes,
      1e-9,
    );
    atMost(sum(sizes), 333 - 0.01, 'some pairs were left out');
  });
});

test('the errors’ squares keep their digits, however small the noise is beside the mean', async () => {
  for (const noise of [1, 1e-3, 1e-6, 1e-10]) {
    const model = mixedModel({ covariates: 22, groups: 2, factors: 2 });
    for (const component of model.components) [component.noise[3], component.mean[3]] = [noise, 3];
    const drawn = simulate(model, { rows: 200 });
    for (const component of model.components) component.loadings[3].fill(0);
    for (const [i, row] of drawn.x.entries()) row[3] = 3 + Math.sqrt(noise) * Math.sin(i);
    const expected = sum(denseRows(model, drawn).map(({ pairs: [{ z, w, e }] }) => z * w * e[3] ** 2));
    await withPasses(model, drawn, async (pass) =>
      close((await pass()).groups[0].squares[3] / expected, 1, 1e-9),
    );
  }
});

long(test)('the default tolerance grows with a large model, and a named one stays', async () => {
  const { x } = simulate({ rows: 1500, covariates: 400, groups: 2, factors: 14, seed: 2 });
  const options = { groups: 4, factors: 8, models: 'UUUC', backend: 'simd', starts: 1 };
  const { model: init } = await fit({ x }, { ...options, maxIterations: 1 });
  const usual = await fit({ x }, { ...options, init });
  const named = await fit({ x }, { ...options, init, tolerance: 0.01 });
  atMost(usual.passes, named.passes - 10);
  atMost(named.logLik - usual.logLik, usual.parameters / 4);
  const small = { ...options, groups: 2, factors: 1 };
  const narrow = { x: x.map((row) => row.slice(0, 40)) };
  assert.equal(await fit(narrow, small), await fit(narrow, { ...small, tolerance: 0.01 }));
});

test('a fit with screened passes ends at a maximum of the whole likelihood, on any number of threads', async () => {
  const data = simulate(mixedModel({ covariates: 120, groups: 4, factors: 2 }), { rows: 9001 });
  // A fifth of the rows begin in the wrong group, and a cut run ends between two full passes.
  const init = data.clusters.map((group, i) => (i % 5 === 0 ? (group + 1) % 4 : group));
  const options = { groups: 4, factors: 2, models: 'UUUU', backend: 'simd', init, tolerance: 0.01 };
  const [one, three] = [
    await fit(data, { ...options, threads: 1 }),
    await fit(data, { ...options, threads: 3 }),
  ];
  assert.equal({ ...three, threads: 1 }, one);
  for (const result of [one, await fit(data, { ...options, maxIterations: 2 })]) {
    close(sum((await predict(result.model, data)).logDensity), result.logLik, 1e-5);
  }
  const further = await fit(data, { ...options, init: one.model, algorithm: 'aecm', tolerance: 1e-5 });
  atMost(further.logLik, one.logLik + 0.01);
});

test('rows that change their group late are found by the full passes', async () => {
  // Five groups in the place of two keep trading rows for a long time.
  const data = simulate({ rows: 2500, covariates: 150, groups: 2, factors: 6, seed: 2 });
  const options = { groups: 5, factors: 1, models: 'UUUC', backend: 'simd', tolerance: 0.01 };
  const result = await fit({ x: data.x }, options);
  atLeast(result.passes, 20);
  close(sum((await predict(result.model, { x: data.x })).logDensity), result.logLik, 1e-5);
  const once = await fit({ x: data.x }, { ...options, init: result.model, maxIterations: 1 });
  atMost(once.logLik, result.logLik + 0.01);
});

test('what a sample of the rows cannot show is still found in all of them', async () => {
  const { x } = simulate({ rows: 6000, covariates: 5, groups: 1, factors: 1 });
  const notes = async (rows) =>
    (await fit({ x: rows }, { groups: 1, factors: 0, models: 'UUUU' })).warnings.join();
  const withSum = x.map((row) => [...row, row[0] + 2 * row[3]]);
  assert.match(await notes(withSum), /exactly collinear: "x6" \(from "x1", "x4"\)/);
  withSum[4321][5] += 1;
  assert.not.match(await notes(withSum), /collinear/);
  assert.match(await notes(x.map((_, i) => x[i % 4200])), /30% of the rows are repeated/);
  assert.not.match(await notes(x), /repeated/);
  for (const value of [NaN, Infinity]) {
    const spoilt = x.map((row, i) => (i === 5987 ? [...row.slice(0, 4), value] : row));
    await refuses(() => notes(spoilt), 'invalid-data', new RegExp(`x\\[5987\\]\\[4\\].* is ${value}`));
  }
});

test.run();
