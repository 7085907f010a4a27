import { adjustedRandIndex, fit, impute, predict, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { altered } from '../../scripts/lib/designs.js';
import { Random } from '../../src/model/numerics/random.js';
import { allSensible, atLeast, atMost, close, refuses } from '../support/assert.js';
import { mixedLogLik, mixedRows } from '../support/dense-mixed.js';
import { dot } from '../support/dense.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';
import { long } from '../support/data.js';

const ONE = { groups: 2, factors: 1, models: 'UUUU' };
const FIT = { ...ONE, missing: 'fit' };
const truth = mixedModel({ factors: 1, rounded: true, categories: true, outside: true });
const whole = simulate(truth, { rows: 300 });
const holed = withHoles(whole, 0.15);
const result = await fit(holed, { ...FIT, rounding: truth.rounding });
const plain = simulate({ rows: 200, covariates: 5, groups: 2, factors: 1, seed: 3 });

test('the per-row results of incomplete rows follow their definitions, on both engines and without y', async () => {
  for (const [data, backend, tolerance] of [
    [holed, 'simd', 1e-7],
    [holed, 'wasm', 2e-3],
    [{ ...holed, y: undefined }, 'simd', 1e-7],
  ]) {
    const rows = await predict(result.model, data, { backend });
    mixedRows(result.model, data).forEach(({ logDensity, fitted, pairs }, i) => {
      const { w, scores } = pairs[rows.clusters[i]];
      close(
        [rows.logDensity[i], rows.responsibilities[i], rows.fitted[i], rows.tailWeights[i], rows.scores[i]],
        [logDensity, pairs.map(({ z }) => z), fitted, w, scores],
        tolerance,
      );
    });
  }
  close((await predict(result.model, holed)).fitted, result.fitted, 1e-7);
});

test('outliers among incomplete rows are flagged at the stated level', async () => {
  const data = withHoles(simulate(plain.model, { rows: 10_000 }), 0.4);
  const { outliers } = await predict(plain.model, data, { outlierLevel: 0.1 });
  close(outliers.filter(Boolean).length / 10_000, 0.1, 0.012);
});

test('impute gives each missing cell its expectation, and keeps the others', async () => {
  const filled = await impute(result.model, holed);
  const { covariates, categorical, components } = result.model;
  mixedRows(result.model, holed).forEach(({ pairs }, i) => {
    const average = (term) =>
      dot(
        pairs.map(({ z }) => z),
        pairs.map(term),
      );
    covariates.forEach((_, j) =>
      close(
        filled.x[i][j],
        Number.isNaN(holed.x[i][j]) ? average(({ completed }) => completed[j]) : holed.x[i][j],
        1e-7,
      ),
    );
    close(filled.y[i], Number.isNaN(holed.y[i]) ? average(({ prediction }) => prediction) : holed.y[i], 1e-7);
    const shares = categorical[0].levels.map((_, level) =>
      average((__, g) => components[g].levelProbabilities[0][level]),
    );
    assert.is(
      filled.categorical.colour[i],
      holed.categorical.colour[i] ?? categorical[0].levels[shares.indexOf(Math.max(...shares))],
    );
  });
  allSensible(filled);
  assert.match(filled.warnings.join(), /no density for 1 predictor.*"dose"/);
  assert.equal((await impute(plain.model, { x: plain.x })).x, plain.x);
});

long(test)(
  'the default search finds the sizes with everything at once, on any number of threads',
  async () => {
    const options = { missing: 'fit', rounding: truth.rounding, budget: 0.2 };
    const [one, two] = [
      await fit(holed, { ...options, threads: 1 }),
      await fit(holed, { ...options, threads: 2 }),
    ];
    assert.equal([one.model.components.length, one.scores[0].length], [2, 1]);
    const bestPossible = adjustedRandIndex((await predict(truth, holed)).clusters, whole.clusters);
    atLeast(adjustedRandIndex(one.clusters, whole.clusters), 0.9 * bestPossible);
    assert.ok(JSON.stringify({ ...one, threads: 2 }) === JSON.stringify(two));
  },
);

test('large incomplete data give one result in memory and from disk', async () => {
  const data = withHoles(
    simulate(mixedModel({ covariates: 30, factors: 1, categories: true }), { rows: 9000 }),
    0.1,
  );
  const [held, streamed] = [await fit(data, FIT), await fit(data, { ...FIT, memoryLimit: 128e6 })];
  assert.match(streamed.device, /streamed/);
  assert.ok(
    JSON.stringify({ ...streamed, device: held.device, threads: held.threads }) === JSON.stringify(held),
  );
  atLeast(adjustedRandIndex(held.clusters, data.clusters), 0.99);
});

test('weights count rows, and labels hold, with missing cells and categories', async () => {
  const weights = holed.x.map((_, i) => i % 3);
  const copies = weights.flatMap((weight, i) => new Array(weight).fill(i));
  const pick = (list) => copies.map((i) => list[i]);
  const categorical = Object.fromEntries(
    Object.entries(holed.categorical).map(([name, values]) => [name, pick(values)]),
  );
  const options = { init: result.model, missing: 'fit', tolerance: 1e-7 };
  const weighted = await fit({ ...holed, weights }, options);
  const repeated = await fit({ ...holed, x: pick(holed.x), y: pick(holed.y), categorical }, options);
  close([weighted.logLik, weighted.bic], [repeated.logLik, repeated.bic], 1e-3);
  const labels = whole.clusters.map((group, i) => (i % 4 === 0 ? group : null));
  const { model, logLik } = await fit({ ...holed, labels }, FIT);
  const codes = labels.map((label) => model.components.findIndex((one) => one.label === label));
  close(mixedLogLik(model, { ...holed, labels: codes }), logLik, 1e-6);
});

test('complete data fit alike whatever missing says, and drop equals leaving the rows out', async () => {
  const expected = await fit(plain, ONE);
  assert.equal(await fit(plain, FIT), expected);
  assert.is(expected.model.version, 1);
  const x = plain.x.map((row, i) => (i < 20 ? [null, ...row.slice(1)] : row));
  const dropped = await fit({ ...plain, x }, { init: plain.model, missing: 'drop', tolerance: 1e-6 });
  const shorter = await fit(
    { x: plain.x.slice(20), y: plain.y.slice(20) },
    { init: plain.model, tolerance: 1e-6 },
  );
  close([dropped.logLik, dropped.bic], [shorter.logLik, shorter.bic], 1e-3);
  assert.match(dropped.warnings[0], /Left out 20 rows with missing cells/);
  assert.is(dropped.clusters.length, 200);
});

test('an empty column and an empty row are left out with a note, and a copy with holes is found', async () => {
  const { x, y } = withHoles(plain, 0.05);
  const wider = [...x.map((row, i) => [NaN, ...row, i % 9 ? row[1] : NaN]), new Array(7).fill(null)];
  const names = ['void', ...plain.names, 'copy'];
  const fitted = await fit({ x: wider, y: [...y, null], names }, FIT);
  assert.match(
    fitted.warnings.join('\n'),
    /1 empty column: "void"[^]*"copy" \(from "x2"\)[^]*1 empty row .*number 201/,
  );
  close(fitted.bic, (await fit({ x, y }, FIT)).bic, 0.05);
  close(
    fitted.responsibilities[200],
    fitted.model.components.map(({ proportion }) => proportion),
    1e-9,
  );
});

test('a level that the model has not seen counts as missing, with a note', async () => {
  const withSize = (level) => ({
    ...whole,
    categorical: {
      ...whole.categorical,
      size: whole.categorical.size.map((size, i) => (i < 3 ? level : size)),
    },
  });
  const [unseen, missing] = [
    await predict(result.model, withSize('huge')),
    await predict(result.model, withSize(null)),
  ];
  assert.match(
    unseen.warnings.join(),
    /In 3 rows, "size" has a level that the model has not seen \("huge"\)/,
  );
  assert.is(unseen.extrapolated.filter(Boolean).length, 3);
  assert.equal({ ...unseen, warnings: [], notes: [], extrapolated: missing.extrapolated }, missing);
});

test('tied columns are found and named, others are left exact, and steps can be set', async () => {
  const random = new Random('ties');
  const x = plain.x.map((row) => [
    ...row,
    10 * random.below(5),
    random.uniform() < 0.4 ? 0 : 0.5 * random.below(200),
  ]);
  const found = await fit({ x, y: plain.y }, ONE);
  // The zeros of x7 are a tie, whose step is a whole number of its gaps of 0.5.
  assert.equal([found.model.version, found.model.rounding], [2, { x6: 10, x7: 22.5 }]);
  assert.match(
    found.warnings.join(),
    /in these steps: "x6" \(10\)\. .*more than their precision: "x7" \(22.5\)/,
  );
  atLeast(adjustedRandIndex(found.clusters, plain.clusters), 0.95);
  assert.equal((await fit({ x, y: plain.y }, { ...ONE, rounding: { X6: 5, y: 0.1 } })).model.rounding, {
    x6: 5,
    y: 0.1,
  });
  assert.is(
    (await fit({ x, y: plain.y }, { ...ONE, rounding: 'none', init: plain.clusters })).model.version,
    1,
  );
});

test('a predictor that is constant within a group has slope 0 there', async () => {
  const x = plain.x.map((row, i) => [...row, plain.clusters[i]]);
  const { model, converged } = await fit({ x, y: plain.y }, { ...ONE, init: plain.clusters });
  assert.ok(converged);
  for (const { slopes, noise } of model.components) {
    assert.is(slopes[5], 0);
    close(noise[5], 1 / 12, 0.03);
  }
});

test('crossing lines are found without covariates, and classes from categories alone', async () => {
  const lines = altered({ rows: 300, covariates: 1, groups: 2, factors: 0 }, 1, (_, g) => ({
    mean: [0],
    noise: [9],
    intercept: 0,
    slopes: [4 * g - 2],
  }));
  const mixture = await fit(lines, { predictors: ['x1'] });
  assert.equal([mixture.model.covariates, mixture.model.components.length], [[], 2]);
  close(mixture.model.components.map(({ slopes }) => slopes[0]).sort(), [-2, 2], 0.1);
  close(
    (await predict(mixture.model, { x: lines.x, y: lines.y })).responsibilities,
    mixture.responsibilities,
    1e-9,
  );
  const random = new Random('classes');
  const classes = Array.from({ length: 400 }, (_, i) => i % 3);
  const answers = () => classes.map((own) => (random.uniform() < 0.85 ? own : random.below(3)));
  const latent = await fit({
    categorical: { a: answers(), b: answers(), c: answers(), d: answers(), e: answers() },
  });
  assert.equal([latent.model.components.length, latent.parameters, latent.model.tails], [3, 32, 'gaussian']);
  atLeast(adjustedRandIndex(latent.clusters, classes), 0.95);
});

test('a fit to simulated rows recovers a version 2 model', async () => {
  const { model } = await fit(simulate(truth, { rows: 20_000 }), { init: truth, rounding: truth.rounding });
  for (const expected of truth.components) {
    const own = model.components.find(({ mean }) => Math.abs(mean[0] - expected.mean[0]) < 0.2);
    close([own.slopes, own.levelProbabilities], [expected.slopes, expected.levelProbabilities], 0.09);
    atMost(Math.abs(own.df / expected.df - 1), 0.3);
  }
});

const ids = whole.x.map((_, i) => `id${i}`);
const many = { x: [...whole.x, ...whole.x], categorical: { id: [...ids, ...ids.map((id) => `${id}b`)] } };
const REFUSED = [
  [{ ...holed, categorical: whole.categorical }, ONE, 'invalid-data', /is NaN.*set missing to fit/],
  [
    { ...whole, categorical: holed.categorical },
    ONE,
    'invalid-data',
    /categorical\["colour"\].*set missing to fit/,
  ],
  [holed, { ...FIT, tails: 'separate' }, 'invalid-option', /Separate tails.*row \d+.*Use joint tails/],
  [whole, { slopes: 'factors' }, 'invalid-option', /cannot take chosen predictors/],
  [many, {}, 'limit-exceeded', /"id": 600 is above the limit of 500.*merge its rare levels/],
  [{ x: plain.x }, { predictors: ['x1'] }, 'invalid-option', /no response/],
  [plain, { predictors: ['y'] }, 'invalid-option', /is the response/],
  [plain, { predictors: ['x9'] }, 'unknown-column', /"x9"/],
  [plain, { categorical: ['x1'] }, 'invalid-option', /is numeric/],
  [plain, { covariates: [], factors: 1 }, 'invalid-option', /no numeric covariates/],
  [{ x: plain.x }, { covariates: [] }, 'invalid-data', /nothing to cluster/],
  [{ ...plain, y: plain.y.map(() => null) }, FIT, 'invalid-data', /response "y" is empty/],
  [plain, { rounding: -1 }, 'invalid-option', /rounding is -1/],
  [plain, { rounding: { x7: 1 } }, 'unknown-column', /"x7"/],
  [whole, { init: plain.model }, 'invalid-option', /other categorical columns/],
];

for (const [data, options, code, message] of REFUSED)
  test(`fit refuses with ${message}`, () => refuses(() => fit(data, options), code, message));

test.run();
