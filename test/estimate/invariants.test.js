import { adjustedRandIndex, fit, predict, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { altered, asModel } from '../../scripts/lib/designs.js';
import { MODEL_CODES } from '../../src/model/codes.js';
import { atLeast, atMost, close, neverFalls } from '../support/assert.js';
import { plainSteps } from '../support/plain-steps.js';
import { covariance, denseLogLik, dot } from '../support/dense.js';

const data = simulate({ rows: 300, covariates: 7, groups: 2, factors: 2, seed: 5 });
const scrambled = data.clusters.map((group, i) => (i % 3 === 0 ? 1 - group : group));

const SETTINGS = [
  { tails: 'joint' },
  { tails: 'separate' },
  { tails: 'gaussian' },
  { tails: 'separate', df: 'equal' },
  { df: 4 },
  { slopes: 'factors' },
  { slopes: 'factors', tails: 'gaussian' },
  { response: false, df: 'equal' },
];

function checkConstraints({ model, components: [a, b] }, { df, slopes, response }) {
  const same = (field) =>
    JSON.stringify(a[field], (_, value) => (typeof value === 'number' ? value.toPrecision(9) : value)) ===
    JSON.stringify(b[field], (_, value) => (typeof value === 'number' ? value.toPrecision(9) : value));
  if (response !== false && slopes !== 'factors')
    assert.is(same('residualVariance'), model[0] === 'C', 'residual variance');
  assert.is(same('loadings'), model[1] !== 'U', 'loadings');
  assert.is(same('noise'), model[2] === 'C', 'noise');
  assert.is(Math.abs(a.noise[0] / a.noise[6] - 1) < 1e-9, model[3] === 'C', 'isotropy');
  if (model[1] === 'F')
    for (const { mean, loadings, factorMean } of [a, b])
      close(
        mean,
        loadings.map((row) => dot(row, factorMean)),
        1e-8,
        'μ = Λξ',
      );
  if (df === 'equal') assert.ok(same('df') && same('responseDf'));
  if (df === 4) assert.equal([a.df, b.df], [4, 4]);
}

for (const settings of SETTINGS) {
  test(`every model climbs, keeps its constraints and saves its likelihood with ${JSON.stringify(settings)}`, async () => {
    const { response, ...options } = settings;
    const input = response === false ? { x: data.x } : { x: data.x, y: data.y };
    for (const models of MODEL_CODES) {
      for (const algorithm of ['fast', 'aecm']) {
        const result = await fit(input, {
          ...options,
          models,
          factors: 2,
          init: scrambled,
          algorithm,
          maxIterations: algorithm === 'fast' ? 1000 : 25,
        });
        if (algorithm === 'aecm') neverFalls(result.trace, models);
        assert.ok(algorithm === 'aecm' || result.converged, `${models} did not converge`);
        atLeast(result.trace.length, 3);
        close(denseLogLik(result.model, input), result.logLik, 1e-6, models);
        checkConstraints(result.model, settings);
      }
    }
  });
}

const FAMILIES = [
  { slopes: 'full' },
  { slopes: 'factors' },
  { slopes: 'factors', slopesFollowLoadings: true },
  { tails: 'separate' },
  { tails: 'gaussian' },
  { df: 'equal' },
];

for (const family of FAMILIES) {
  test(`no plain step of the default algorithm falls, for any model, with ${JSON.stringify(family)}`, async () => {
    const options = { models: 'UUUU', factors: 2, init: scrambled, maxIterations: 1, tails: family.tails };
    const { model } = await fit({ x: data.x, y: data.y }, options);
    for (const code of MODEL_CODES) {
      const trace = await plainSteps(model, { x: data.x, y: data.y }, code, family);
      neverFalls(trace, code);
      atLeast(trace.at(-1), trace[0] + 1);
    }
  });
}

test('with slopes on the factors, both algorithms reach the same maximum', async () => {
  for (const models of ['UUUU', 'CCUC', 'CFCU']) {
    // On other data an F model's Ω heads for a singular matrix, and there is no maximum to reach.
    const input =
      models === 'CFCU'
        ? altered({ rows: 300, covariates: 7, groups: 2, factors: 2 }, 5, asModel(models))
        : data;
    const options = { models, slopes: 'factors', tolerance: 1e-6 };
    const fast = await fit(input, { ...options, factors: 2, init: input.clusters, maxIterations: 5000 });
    assert.ok(fast.converged);
    close(
      (await fit(input, { ...options, init: fast.model, algorithm: 'aecm', maxIterations: 300 })).logLik,
      fast.logLik,
      1e-3,
      models,
    );
  }
});

test('simulated parameters are recovered', async () => {
  const truth = simulate({ rows: 30_000, covariates: 8, groups: 2, factors: 2, df: 6, seed: 2 });
  const { model, clusters } = await fit(truth, { groups: 2, factors: 2, models: 'UUUU' });
  atLeast(adjustedRandIndex(clusters, truth.clusters), 0.99);
  truth.model.components.forEach((expected, g) => {
    const found = model.components[clusters[truth.clusters.indexOf(g)]];
    // About four standard errors at 15,000 rows a group.
    close(found.proportion, 0.5, 0.012);
    close(found.mean, expected.mean, 0.09);
    close(found.slopes, expected.slopes, 0.025);
    close(found.residualVariance, 0.25, 0.015);
    close(found.df, 6, 0.4);
    close(covariance(found), covariance(expected), 0.15, 'Σ', true);
  });
});

/** The weighted normal equations, from the per-row results, in standard errors. */
function worstGradient({ x, y }, { model, responsibilities }) {
  const gradients = model.components.flatMap((component, g) => {
    const weighted = x.map(
      (row, i) => responsibilities[i][g] * (y[i] - component.intercept - dot(component.slopes, row)),
    );
    return component.mean.map((centre, j) => {
      const column = x.map((row) => row[j] - centre);
      return Math.abs(dot(weighted, column)) / Math.sqrt(dot(column, column) * component.residualVariance);
    });
  });
  return Math.max(...gradients);
}

test('conjugate gradients solve the regression beyond the size of any Gram matrix', async () => {
  const wide = simulate({ rows: 2600, covariates: 620, groups: 2, factors: 2, df: Infinity });
  const result = await fit(wide, { init: wide.model });
  assert.is(result.slopes, 'full');
  atMost(worstGradient(wide, result), 0.01);
});

test('where conjugate gradients stall on collinear columns, the Gram matrix takes over', async () => {
  const base = simulate({ rows: 12_000, covariates: 50, groups: 1, factors: 1, df: Infinity });
  const twins = simulate({ rows: 12_000, covariates: 50, groups: 1, factors: 0, df: Infinity, seed: 2 });
  const x = base.x.map((row, i) => [...row, ...row.map((value, j) => value + 1e-4 * twins.x[i][j])]);
  const y = base.y.map((value, i) => value + twins.x[i][0]);
  const { model, converged } = await fit(
    { x, y },
    { groups: 1, factors: 1, models: 'UUUU', tails: 'gaussian' },
  );
  assert.ok(converged);
  close(model.components[0].residualVariance, 0.25, 0.015);
  close(model.components[0].slopes[50] / 1e4, 1, 0.03);
});

test('a vanishing noise variance converges in tens of passes', async () => {
  const { model } = simulate({ rows: 1, covariates: 6, groups: 1, factors: 2, df: 8 });
  model.components[0].noise[0] = 1e-9;
  const input = simulate(model, { rows: 400, seed: 3 });
  const options = { init: input.clusters, factors: 2, models: 'UUUU' };
  const [usual, exhaustive] = [
    await fit(input, options),
    await fit(input, { ...options, tolerance: 1e-7, maxIterations: 20_000 }),
  ];
  assert.ok(usual.converged);
  atMost(usual.passes, 100);
  close(usual.logLik, exhaustive.logLik, 0.05);
});

test('a fit that runs out of iterations says so', async () => {
  const result = await fit(data, { groups: 3, factors: 2, models: 'UUUU', maxIterations: 2 });
  assert.not.ok(result.converged);
  atMost(result.trace.length, 3);
  assert.match(result.warnings.join(), /did not converge/);
  assert.match(result.candidates[0].reason, /not converged/);
});

test("predict on the training rows gives the fit's own results", async () => {
  for (const options of [
    { models: 'UUUU' },
    { models: 'CFCU', standardize: true },
    { models: 'UCUC', slopes: 'factors' },
    { models: 'CUCU', tails: 'separate' },
  ]) {
    const result = await fit(data, { groups: 3, factors: 2, ...options });
    const again = await predict(JSON.parse(JSON.stringify(result.model)), data);
    assert.equal([again.clusters, again.outliers], [result.clusters, result.outliers]);
    for (const field of ['responsibilities', 'tailWeights', 'scores', 'fitted'])
      close(again[field], result[field], 1e-7, field);
    close(
      again.logDensity.reduce((a, b) => a + b),
      result.logLik,
      1e-6,
    );
  }
});

test.run();
