// Shrunk slopes, folds and the goal prediction, in combination with the other options, on small and awkward tables.
import { fit, parseModel, predict, simulate } from 'cwtfa/node';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { allFinite, close } from '../support/assert.js';
import { long } from '../support/data.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';

const RESPONSES = {
  gaussian: (y) => y,
  binomial: (y) => Number(y > 0),
  poisson: (y) => Math.floor(Math.exp(Math.min(4, y))),
};

const CASES = fc.record({
  seed: fc.integer({ min: 1, max: 1000 }),
  rows: fc.constantFrom(25, 60, 150),
  covariates: fc.constantFrom(2, 5, 40),
  family: fc.constantFrom(...Object.keys(RESPONSES)),
  way: fc.constantFrom(
    { goal: 'prediction', groups: [1, 3] },
    { groups: 2, factors: 1, models: 'UUUU', slopes: 'shrunk', folds: 3 },
    { groups: 2, factors: 1, models: 'CFCU', slopes: 'shrunk' },
    { groups: [1, 2], factors: 0, models: 'CCCC', covariates: [], slopes: 'shrunk' },
    { groups: [1, 2], factors: 1, starts: 1, tails: 'gaussian' },
  ),
  more: fc.constantFrom(
    {},
    { standardize: true },
    { transform: { x1: 'asinh' } },
    { weightKind: 'sampling' },
  ),
  ...Object.fromEntries(
    ['categories', 'outside', 'rounded', 'holes', 'weighted', 'labelled'].map((name) => [name, fc.boolean()]),
  ),
});

async function holds({ seed, rows, family, way, more, holes, weighted, labelled, ...kinds }) {
  const drawn = simulate(mixedModel({ ...kinds, factors: 1, seed }), { rows, seed });
  const mean = drawn.y.reduce((sum, y) => sum + y) / rows;
  const whole = { ...drawn, y: drawn.y.map((y) => RESPONSES[family](y - mean)) };
  const data = {
    ...(holes ? withHoles(whole, 0.05, { seed }) : whole),
    weights: weighted ? drawn.y.map((_, i) => i % 4) : undefined,
    labels: labelled && way.groups === 2 ? drawn.clusters.map((g, i) => (i % 5 === 0 ? g : null)) : undefined,
  };
  const options = {
    ...way,
    ...more,
    family,
    missing: 'fit',
    ...(way.covariates && { predictors: ['x1', 'x2'] }),
  };
  const result = await fit(data, options).catch((error) =>
    assert.is(error.code, 'no-sound-fit', error.stack),
  );
  if (!result) return;
  allFinite(result);
  const model = parseModel(JSON.stringify(result.model));
  assert.equal(model, result.model);
  const again = await predict(model, data, { missing: 'fit' });
  allFinite(again);
  close(again.fitted, result.fitted, 1e-6, 'fitted', true);
  assert.equal(again.outliers, result.outliers);
  if (!more.weightKind)
    close(
      again.logDensity.reduce((sum, value, i) => sum + (data.weights?.[i] ?? 1) * value, 0),
      result.logLik,
      1e-6,
      'logLik',
      true,
    );
}

long(test)('the saved model repeats the fit, and no number is lost', () =>
  fc.assert(fc.asyncProperty(CASES, holds), {
    seed: 1,
    numRuns: 15,
    endOnFailure: true,
    includeErrorInReport: true,
  }),
);

long(test)('the same on more tables', () =>
  fc.assert(fc.asyncProperty(CASES, holds), {
    seed: 2,
    numRuns: 150,
    endOnFailure: true,
    includeErrorInReport: true,
  }),
);

test.run();
