import { fit, impute, predict, simulate, testGroups } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { altered } from '../../scripts/lib/designs.js';
import { matchGroups } from '../../src/results/bootstrap.js';
import { toDataset } from '../../src/data/input.js';
import { REACH, viewOf, workingRows } from '../../src/data/working.js';
import { frameOf } from '../../src/model/saved/components.js';
import { Random } from '../../src/model/numerics/random.js';
import { redrawn } from '../../src/estimate/jobs/redraw.js';
import { allFinite, atLeast, atMost, close, refuses } from '../support/assert.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';
import { long } from '../support/data.js';

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const TWO = { groups: 2, factors: 1, models: 'UUUU' };
const small = simulate({ rows: 200, covariates: 4, groups: 2, factors: 1 });

/** A simple regression, with its classical standard errors. */
function leastSquares(x, y) {
  const [n, xBar, yBar] = [x.length, mean(x), mean(y)];
  const [sxx, syy] = [mean(x.map((v) => (v - xBar) ** 2)) * n, mean(y.map((v) => (v - yBar) ** 2)) * n];
  const slope = (mean(x.map((v, i) => (v - xBar) * (y[i] - yBar))) * n) / sxx;
  const variance = (syy - slope ** 2 * sxx) / (n - 2);
  return {
    slope,
    rSquared: (slope ** 2 * sxx) / syy,
    errors: [
      variance / sxx,
      variance * (1 / n + xBar ** 2 / sxx),
      sxx / n / (n - 1),
      (2 * variance ** 2) / n,
    ].map(Math.sqrt),
  };
}

test('where groups are far apart and Gaussian, the errors and R² are those of least squares', async () => {
  const data = altered({ rows: 3000, covariates: 1, groups: 2, factors: 0, df: Infinity }, 1, (_, g) => ({
    mean: [40 * g],
    slopes: [1 - g / 2],
  }));
  const { clusters, intervals, stability, rSquared, model } = await fit(data, {
    ...TWO,
    factors: 0,
    tails: 'gaussian',
    bootstrap: 500,
  });
  assert.equal([intervals.level, intervals.refits, intervals.failed, stability], [0.95, 500, 0, [1, 1]]);
  intervals.components.forEach(
    ({ slopes: [slope], intercept, mean: [centre], residualVariance, proportion }, g) => {
      const own = (values) => values.filter((_, i) => clusters[i] === g);
      const expected = leastSquares(own(data.x).flat(), own(data.y));
      close([slope.estimate, rSquared[g]], [expected.slope, expected.rSquared], 1e-6);
      assert.is(slope.estimate, model.components[g].slopes[0]);
      const errors = [
        ...expected.errors,
        Math.sqrt((proportion.estimate * (1 - proportion.estimate)) / 3000),
      ];
      // 500 refits give a standard error to about 3%, and the sandwich form varies by as much again.
      close(
        [slope, intercept, centre, residualVariance, proportion].map(({ se }, at) => se / errors[at]),
        [1, 1, 1, 1, 1],
        0.13,
      );
      close((slope.upper - slope.lower) / slope.se, 2 * 1.9647, 1e-3);
    },
  );
});

long(test)('a seed fixes the intervals, on any number of threads, and other back ends agree', async () => {
  const run = async (options) => (await fit(small, { ...TWO, bootstrap: 12, ...options })).intervals;
  const one = await run({ threads: 1 });
  assert.equal(await run({ threads: 2 }), one);
  assert.not.equal(await run({ seed: 2 }), one);
  const errors = ({ components }) => components.flatMap(({ slopes }) => slopes.map(({ se }) => se));
  close(errors(await run({ backend: 'wasm' })), errors(one), 2e-3);
  const [wide, narrow] = [one, await run({ level: 0.5 })].map(({ components }) => components[0].intercept);
  assert.ok(wide.lower < narrow.lower && narrow.upper < wide.upper);
});

test('counts of four halve the errors, and sampling weights of four do not', async () => {
  const errorWith = async (weights, weightKind) => {
    const { intervals } = await fit({ ...small, weights }, { ...TWO, bootstrap: 150, weightKind });
    return mean(intervals.components.flatMap(({ mean: centre }) => centre.map(({ se }) => se)));
  };
  const [plain, fours] = [await errorWith(), new Array(200).fill(4)];
  close((await errorWith(fours, 'counts')) / plain, 0.5, 0.05);
  close((await errorWith(fours, 'sampling')) / plain, 1, 0.01);
});

const mixed = mixedModel({ categories: true, outside: true, rounded: true });
const dirty = withHoles(simulate(mixed, { rows: 400 }), 0.08);
const labelled = { ...dirty, labels: dirty.clusters.map((g, i) => (i % 10 ? null : 'AB'[g])) };

test('the bootstrap and the test work with labels, missing cells and categories', async () => {
  const options = { ...TWO, missing: 'fit' };
  const { intervals, stability, model } = await fit(labelled, { ...options, bootstrap: 10 });
  allFinite(intervals);
  assert.equal(
    intervals.components.map(({ slopes }) => slopes.map(({ estimate }) => estimate)),
    model.components.map(({ slopes }) => slopes),
  );
  atLeast(Math.min(...stability), 0.9);
  const [{ groups, against, replicates }] = (
    await testGroups(labelled, { ...options, replicates: 2, starts: 1 })
  ).tests;
  assert.equal([groups, against, replicates], [2, 3, 2]);
});

test('a drawn data set keeps the missing cells, known classes and outside predictors, and expands counts', async () => {
  const frame = frameOf(mixed);
  const weights = dirty.x.map((_, i) => i % 3);
  const labels = Int32Array.from(weights, (_, i) => (i < 200 ? 1 : -1));
  const real = workingRows(
    viewOf(mixed, await toDataset({ ...dirty, weights }, true), frame, labels),
    REACH.float64,
  );
  const drawn = redrawn(real, { model: mixed, frame, counts: true }, new Random('test'));
  const origins = weights.flatMap((count, i) => new Array(count).fill(i));
  assert.equal(
    [drawn.rows, drawn.weights, [...drawn.labels]],
    [origins.length, undefined, origins.map((i) => labels[i])],
  );
  const rowOf = (rows, i, row = new Float64Array(rows.width)) => (rows.fill(i, 1, row), [...row]);
  const p = mixed.covariates.length;
  origins.forEach((origin, i) => {
    const [before, after] = [rowOf(real, origin), rowOf(drawn, i)];
    assert.equal(after.map(Number.isNaN), before.map(Number.isNaN));
    close(after[p] || 0, before[p] || 0, 1e-12);
  });
  const firsts = origins
    .flatMap((origin, i) => (origin < 200 ? [rowOf(drawn, i)[0]] : []))
    .filter(Number.isFinite);
  close(frame.centre[0] + frame.scale[0] * mean(firsts), mixed.components[1].mean[0], 0.4);
});

test('groups that switch in a refit are matched, but known classes are not', () => {
  const overlaps = [
    [1, 9],
    [10, 0],
  ].map((row) => Float64Array.from(row));
  assert.equal(matchGroups(overlaps, 0), [
    { group: 1, jaccard: 0.9 },
    { group: 0, jaccard: 10 / 11 },
  ]);
  assert.equal(
    matchGroups(overlaps, 2).map(({ group }) => group),
    [0, 1],
  );
});

test('groups cut from one cloud are unstable, and failed refits are counted', async () => {
  const cloud = simulate({ rows: 60, covariates: 3, groups: 1, factors: 0, df: Infinity });
  const { stability, intervals, warnings } = await fit(cloud, {
    groups: 4,
    factors: 0,
    models: 'UUUU',
    bootstrap: 60,
  });
  atMost(Math.min(...stability), 0.75);
  assert.is(intervals.refits + intervals.failed, 60);
  atLeast(intervals.failed, 1);
  assert.match(
    warnings.join(),
    new RegExp(`${intervals.failed} of 60 refits failed.*changed much between refits`),
  );
});

test('replicates report rising progress, and stop at the signal with an error or with what they have', async () => {
  for (const [stage, run] of [
    ['bootstrap', (options) => fit(small, { ...TWO, bootstrap: 20_000, ...options })],
    ['test', (options) => testGroups(small, { ...TWO, groups: 1, replicates: 20_000, ...options })],
  ]) {
    const stopping = (onAbort) => {
      const [controller, fractions] = [new AbortController(), []];
      const onProgress = (progress) => {
        assert.ok(progress.fraction >= (fractions.at(-1) ?? 0));
        fractions.push(progress.fraction);
        if (progress.stage === stage && progress.secondsLeft !== null) controller.abort();
      };
      return run({ signal: controller.signal, onProgress, onAbort });
    };
    await refuses(() => stopping('reject'), 'aborted');
    const { partial, intervals, tests, warnings } = await stopping('partial');
    const done = intervals?.refits ?? tests[0].replicates;
    assert.ok(partial && done >= 2 && done < 20_000);
    assert.match(warnings.join(), /stopped/);
  }
});

test('the test rejects too few groups and keeps the true number, with the ratio that fit gives', async () => {
  const { tests, warnings } = await testGroups(small, { factors: 1, models: 'UUUU', replicates: 19 });
  assert.equal(
    tests.map(({ groups, against, p }) => [groups, against, p <= 0.05]),
    [
      [1, 2, true],
      [2, 3, false],
    ],
  );
  assert.equal([tests[0].p, warnings], [1 / 20, []]);
  const [one, two] = await Promise.all([1, 2].map((groups) => fit(small, { ...TWO, groups })));
  close(tests[0].statistic, 2 * (two.logLik - one.logLik), 1);
});

test('a seed fixes the test on any number of threads, and it runs on a tensor back end', async () => {
  const cloud = simulate({ rows: 80, covariates: 2, groups: 1, factors: 0 });
  const run = (options) =>
    testGroups(cloud, { groups: 1, factors: 0, models: 'CUCC', replicates: 9, starts: 1, ...options });
  const one = await run({ threads: 1 });
  assert.equal(await run({ threads: 2 }), one);
  assert.match(one.warnings.join(), /no p can be as small as 0.05/);
  const other = await run({ backend: 'wasm', replicates: 2 });
  assert.is(other.backend, 'wasm');
  close(other.tests[0].statistic, one.tests[0].statistic, 0.5);
});

test('without a named model, the test says which one the search chose', async () => {
  const { model, factors, warnings } = await testGroups(small, { groups: [1, 2], replicates: 2 });
  assert.match(warnings.join(), `The tests use ${model} with ${factors} factor`);
});

test('what cannot be done is refused with a remedy', async () => {
  const weighted = (weight) => () => testGroups({ ...small, weights: new Array(200).fill(weight) }, TWO);
  await refuses(weighted(1.25), 'invalid-option', /not whole numbers.*sampling/);
  await refuses(weighted(900), 'invalid-option', /180,000 rows.*sampling/);
  await refuses(() => testGroups(small, { memoryLimit: 1e9 }), 'invalid-option', /no option "memoryLimit"/);
  await refuses(() => fit(small, { bootstrap: 1 }), 'invalid-option', /at least 2/);
  await refuses(() => fit(small, { bootstrap: 9, level: 95 }), 'invalid-option', /write 0.95/);
  await refuses(() => impute(small.model, small, { level: 0.9 }), 'invalid-option', /no option "level"/);
  const { model } = await fit({ x: small.x }, TWO);
  await refuses(() => predict(model, { x: small.x }, { level: 0.9 }), 'invalid-option', /model has none/);
});

for (const [name, design, holes] of [
  ['joint tails', {}, 0],
  ['separate tails', { tails: 'separate' }, 0],
  ['Gaussian tails and missing cells', { tails: 'gaussian' }, 0.4],
  ['joint tails, categories and missing cells', { categories: true }, 0.3],
]) {
  test(`prediction intervals end at the quantiles of the model's own density: ${name}`, async () => {
    const model = mixedModel({ ...design, closeness: 6 });
    const drawn = simulate(model, { rows: 3 });
    const data = { ...drawn, x: holes ? withHoles(drawn, holes).x : drawn.x, y: undefined };
    const { lower, upper, logDensity } = await predict(model, data, { level: 0.8 });
    for (const i of data.x.keys()) {
      // ∫ f(x, y)/f(x) dy below each bound, by the midpoint rule in y = bound − tan θ.
      const angles = Array.from({ length: 4000 }, (_, k) => ((k + 0.5) / 4000) * (Math.PI / 2));
      const repeat = (values) => angles.map(() => values[i]);
      const categorical =
        data.categorical &&
        Object.fromEntries(Object.entries(data.categorical).map(([key, values]) => [key, repeat(values)]));
      const below = async (bound) => {
        const joint = await predict(model, {
          ...data,
          x: repeat(data.x),
          categorical,
          y: angles.map((angle) => bound - Math.tan(angle)),
        });
        return (
          (Math.PI / 2) *
          mean(joint.logDensity.map((value, k) => Math.exp(value - logDensity[i]) / Math.cos(angles[k]) ** 2))
        );
      };
      close([await below(lower[i]), await below(upper[i])], [0.1, 0.9], 1e-4);
    }
  });
}

test('prediction intervals ignore y, and still cover where predictors are missing', async () => {
  const model = mixedModel({ categories: true, outside: true });
  const drawn = simulate(model, { rows: 4000 });
  const holed = withHoles(drawn, 0.3);
  const { lower, upper } = await predict(model, { ...holed, y: undefined }, { level: 0.9 });
  close(mean(drawn.y.map((y, i) => Number(lower[i] <= y && y <= upper[i]))), 0.9, 0.02);
  close((await predict(model, holed, { level: 0.9 })).lower, lower, 1e-9);
});

test.run();
