import { readFileSync } from 'node:fs';
import { fit, parseModel, predict, readData, simulate, testGroups } from 'cwtfa/node';
import { report } from 'cwtfa/report';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.js';
import { allFinite, atLeast, atMost, close, refuses } from '../support/assert.js';
import { long, rowsIn, sharedPath, withShared } from '../support/data.js';
import { denseLogLik } from '../support/dense.js';
import { mixedModel, withHoles } from '../support/mixed-data.js';

const codesOf = ({ notes }) => notes.map(({ code }) => code);
const shareOf = (flags) => flags.filter(Boolean).length / flags.length;
const rSquaredOf = (y, fitted) => {
  const mean = y.reduce((sum, value) => sum + value) / y.length;
  return (
    1 -
    y.reduce((sum, value, i) => sum + (value - fitted[i]) ** 2, 0) /
      y.reduce((sum, value) => sum + (value - mean) ** 2, 0)
  );
};

/** Two groups that lie apart and share many small slopes. The factors know nothing of the response. */
function manySlopes(rows, columns, seed, family) {
  const [design, random] = [new Random('design'), new Random(seed)];
  const slopes = Array.from({ length: columns }, () => (1.5 * design.normal()) / Math.sqrt(columns));
  const cases = Array.from({ length: rows }, (_, i) => {
    const own = slopes.map(() => random.normal());
    const eta = own.reduce((sum, value, j) => sum + slopes[j] * value, 0);
    const responses = {
      binomial: () => Number(random.uniform() < 1 / (1 + Math.exp(-2 * eta))),
      poisson: () =>
        Array.from({ length: 400 }, () => random.uniform() < Math.exp(1 + eta / 2) / 400).filter(Boolean)
          .length,
    };
    return {
      x: own.map((value) => value + 3 * (i % 2)),
      y: responses[family]?.() ?? eta + random.normal() / 2,
    };
  });
  return { x: cases.map(({ x }) => x), y: cases.map(({ y }) => y) };
}

/** A response that bends in the first column, with columns that do not matter. */
function wave(rows, seed) {
  const random = new Random(seed);
  const x = Array.from({ length: rows }, () => Array.from({ length: 4 }, () => 6 * random.uniform()));
  return { x, y: x.map(([first, second]) => 2 * Math.sin(2 * first) + second / 3 + random.normal() / 4) };
}

const TWO = { groups: 2, factors: [0, 1] };

test('a default fit shrinks slopes that would overfit, says so, and claims the error that new rows have', async () => {
  const [data, fresh] = [manySlopes(240, 40, 1), manySlopes(3000, 40, 2)];
  const result = await fit(data, TWO);
  const plain = await fit(data, { ...TWO, folds: 0 });
  assert.equal([result.slopes, plain.heldOut, plain.model.version], ['shrunk', undefined, 1]);
  assert.ok(codesOf(result).includes('shrunk-slopes'));
  const { score, fitted, lower, upper } = await predict(result.model, fresh, { level: 0.9 });
  close(score.rSquared, rSquaredOf(fresh.y, fitted), 1e-12);
  close(score.coverage, shareOf(fresh.y.map((y, i) => y >= lower[i] && y <= upper[i])), 1e-3);
  atLeast(score.rSquared, (await predict(plain.model, fresh)).score.rSquared + 0.02);
  close(
    [result.heldOut.rSquared, result.heldOut.baseline.rSquared],
    [score.rSquared, score.baseline.rSquared],
    0.05,
  );
  close(score.coverage, 0.9, 0.05);
  close(result.logLik, denseLogLik(result.model, data), 1e-6);
  close(result.bic, result.parameters * Math.log(240) - 2 * result.logLik, 1e-6);
  assert.equal(
    result.fitted,
    (await predict(result.model, data)).fitted.map(
      (value, i) => (close(value, result.fitted[i], 1e-8), result.fitted[i]),
    ),
  );
  assert.equal(parseModel(JSON.stringify(result.model)), result.model);
});

test('maximum likelihood stays where it predicts as well, and wherever the model is named', async () => {
  const clean = await fit(simulate({ rows: 900, covariates: 4, groups: 2, factors: 1 }), TWO);
  assert.equal([clean.slopes, codesOf(clean)], ['full', ['edge']]);
  atLeast(clean.heldOut.rSquared, clean.heldOut.baseline.rSquared + 0.05);
  const [data, named] = [manySlopes(240, 40, 1), { groups: 2, factors: 1, models: 'CCCC' }];
  const [plain, measured] = [await fit(data, named), await fit(data, { ...named, folds: 5 })];
  assert.equal(
    [plain.slopes, plain.heldOut, measured.model.components],
    ['full', undefined, plain.model.components],
  );
  assert.equal(plain.notes.find(({ code }) => code === 'held-out').remedy, { folds: 5 });
  const coverageOf = async ({ model }) => (await predict(model, manySlopes(3000, 40, 2))).score.coverage;
  atMost(await coverageOf(plain), 0.78);
  close(await coverageOf(measured), 0.9, 0.06);
});

test('no fold shapes the fit that scores it: a response of pure noise is not predicted', async () => {
  const random = new Random('noise');
  const data = { x: manySlopes(150, 25, 3).x, y: Array.from({ length: 150 }, () => random.normal()) };
  const { heldOut, rSquared, notes } = await fit(data, {
    groups: 2,
    factors: 1,
    models: 'CCCC',
    slopes: 'full',
    folds: 5,
  });
  atLeast(Math.min(...rSquared), 0.2);
  atMost(heldOut.rSquared, -0.2);
  assert.equal(notes.find(({ code }) => code === 'no-better-than-baseline').remedy, { goal: 'prediction' });
});

long(test)("nor does the columns' emphasis see the fold, where many columns are noise", async () => {
  const random = new Random('noise');
  const data = { x: manySlopes(100, 45, 3).x, y: Array.from({ length: 100 }, () => random.normal()) };
  atMost((await fit(data, { goal: 'prediction' })).heldOut.rSquared, 0.05);
});

for (const family of ['gaussian', 'binomial', 'poisson'])
  long(test)(`${family}: with more columns than rows, shrunk slopes beat those on the factors`, async () => {
    const [data, fresh] = [manySlopes(110, 120, 1, family), manySlopes(1500, 120, 2, family)];
    const named = { groups: 2, factors: 1, models: 'CCCC', family };
    const lossOf = async (slopes) => {
      const { score } = await predict((await fit(data, { ...named, slopes })).model, fresh);
      return score.deviance ?? score.rmse ** 2;
    };
    atMost(await lossOf('shrunk'), 0.95 * (await lossOf('factors')));
    const { heldOut, slopes } = await fit(data, { goal: 'prediction', family });
    assert.equal(
      [slopes, 'deviance' in heldOut, heldOut.coverage === null],
      ['shrunk', family !== 'gaussian', family === 'binomial'],
    );
  });

test('a logistic ridge regression does not drift into separating responses that many columns could separate', async () => {
  const named = { groups: 1, factors: 1, models: 'UUUU', family: 'binomial', slopes: 'shrunk', folds: 5 };
  // Predicting a half for every row has a deviance of 2 ln 2.
  for (const seed of [1, 2, 3, 4])
    atMost((await fit(manySlopes(150, 60, seed, 'binomial'), named)).heldOut.deviance, 2 * Math.LN2);
});

test('with shrunk slopes, a weight equals a repeated row', async () => {
  const data = manySlopes(60, 12, 4);
  const weights = data.y.map((_, i) => 1 + (i % 3));
  const repeat = (list) => list.flatMap((value, i) => Array(weights[i]).fill(value));
  const init = data.y.map((_, i) => i % 2);
  const named = { factors: 0, models: 'UUCC', slopes: 'shrunk', tolerance: 1e-9, rounding: 'none' };
  const [weighted, repeated] = [
    await fit({ ...data, weights }, { ...named, init }),
    await fit({ x: repeat(data.x), y: repeat(data.y) }, { ...named, init: repeat(init) }),
  ];
  const regressions = ({ model }) => model.components.map(({ intercept, slopes }) => [intercept, ...slopes]);
  close(regressions(weighted), regressions(repeated), 1e-5);
  close(weighted.logLik, repeated.logLik, 1e-4);
});

test('a wild response does not pull the shrunk slopes', async () => {
  const [data, fresh] = [manySlopes(240, 20, 1), manySlopes(1000, 20, 2)];
  const named = { groups: 2, factors: 0, models: 'CCCC', slopes: 'shrunk', df: 4 };
  const scoreOf = async (y) =>
    (await predict((await fit({ x: data.x, y }, named)).model, fresh)).score.rSquared;
  close(await scoreOf(data.y.map((y, i) => (i % 60 === 0 ? y + 1000 : y))), await scoreOf(data.y), 0.02);
});

long(test)(
  'categories, outside predictors and missing cells work with each way, and rows that lack a level still count',
  async () => {
    const model = mixedModel({ categories: true, outside: true, rounded: true });
    const [whole, fresh] = [simulate(model, { rows: 500 }), simulate(model, { rows: 1500, seed: 2 })];
    const data = withHoles(whole, 0.1);
    data.categorical.colour = data.categorical.colour.map((level, i) => (i % 10 === 0 ? level : null));
    const best = (await predict(model, fresh)).score.rSquared;
    for (const options of [
      { groups: 2, factors: 2, models: 'UUUU', slopes: 'shrunk', folds: 5 },
      { goal: 'prediction' },
    ]) {
      const result = await fit(data, { ...options, missing: 'fit' });
      allFinite(result);
      assert.is(result.heldOut.rows, data.y.filter((y) => !Number.isNaN(y)).length);
      atLeast((await predict(result.model, fresh)).score.rSquared, best - 0.15);
      close(
        result.logLik,
        (await predict(result.model, data, { missing: 'fit' })).logDensity.reduce(
          (sum, value) => sum + value,
        ),
        1e-6,
      );
    }
  },
);

long(test)('a bootstrap of shrunk slopes shrinks each refit, and leaves the fit as it is', async () => {
  const [data, named] = [manySlopes(160, 30, 1), { groups: 2, factors: 0, models: 'CCCC' }];
  const [shrunk, full] = [
    await fit(data, { ...named, slopes: 'shrunk', bootstrap: 20 }),
    await fit(data, { ...named, slopes: 'full', bootstrap: 20 }),
  ];
  assert.equal(shrunk.model, (await fit(data, { ...named, slopes: 'shrunk' })).model);
  const errorOf = ({ intervals }) => intervals.components[0].slopes.reduce((sum, { se }) => sum + se, 0);
  atMost(errorOf(shrunk), 0.95 * errorOf(full));
});

long(test)(
  'the goal prediction follows a curve, finds its column, and gives an ordinary model and a short report',
  async () => {
    const [data, fresh] = [wave(700, 1), wave(2000, 2)];
    const stages = new Set();
    const result = await fit(data, { goal: 'prediction', onProgress: ({ stage }) => stages.add(stage) });
    const { score, outliers, logDensity } = await predict(parseModel(JSON.stringify(result.model)), fresh);
    atLeast(score.rSquared, 0.93);
    atMost(score.baseline.rSquared, 0.4);
    close([result.heldOut.rSquared, score.coverage], [score.rSquared, 0.9], 0.04);
    atMost(shareOf(outliers), 0.03);
    allFinite(logDensity);
    close(result.logLik, denseLogLik(result.model, data), 1e-6);
    assert.equal(
      [
        result.importance.slice(0, 2).map(({ column }) => column),
        result.populationCount,
        stages.has('finish'),
      ],
      [['x1', 'x2'], 1, true],
    );
    assert.equal((await fit(data, { goal: 'prediction' })).model, result.model);
    const page = (await report(result, data)).split('<script')[0];
    assert.match(page, /one ridge regression[^]*on rows held out[^]*How much each column matters/);
    assert.not.match(page, /group \d/i);
  },
);

test('options that cannot go together are refused, and a table too small for folds says so', async () => {
  const data = wave(40, 1);
  await refuses(() => fit({ x: data.x }, { goal: 'prediction' }), 'invalid-option', /no response/);
  await refuses(() => fit(data, { goal: 'prediction', bootstrap: 5 }), 'invalid-option', /bootstrap is set/);
  await refuses(() => fit(wave(6, 1), { goal: 'prediction' }), 'invalid-data', /at least 8 rows/);
  await refuses(() => fit(data, { folds: 1 }), 'invalid-option', /folds is 1/);
  await refuses(() => testGroups(data, { slopes: 'shrunk' }), 'invalid-option', /maxima/);
  const tiny = await fit({ x: wave(7, 1).x.map((row) => row.slice(0, 1)), y: wave(7, 1).y });
  assert.match(tiny.warnings.join(), /error on new rows is not known/);
  allFinite(await fit(wave(9, 1), { goal: 'prediction' }));
});

test('a version 5 file opens whole, and gives the intervals, flags and score that it gave', async () => {
  const [text, { rows, expected }] = ['model-v5.json', 'model-v5.rows.json'].map((name, at) => {
    const content = readFileSync(`test/fixtures/models/${name}`, 'utf8');
    return at === 0 ? content : JSON.parse(content);
  });
  const model = parseModel(text);
  assert.equal(
    [model, model.version, Object.keys(model.validation)],
    [JSON.parse(text), 5, ['baseline', 'ranges', 'intervals', 'outliers']],
  );
  const { lower, upper, outliers, extrapolated, score } = await predict(model, rows, { level: 0.9 });
  close(
    [lower, upper, score.baseline.rmse],
    [expected.lower, expected.upper, expected.baseline],
    1e-6,
    'value',
    true,
  );
  assert.equal([outliers, extrapolated], [expected.outliers, expected.extrapolated]);
  const damaged = (validation) => () =>
    parseModel({ ...model, validation: { ...model.validation, ...validation } });
  await refuses(
    damaged({
      intervals: [
        [0.1, 0.2],
        [0.5, 0.1],
      ],
    }),
    'invalid-model',
    /not falling/,
  );
  await refuses(damaged({ ranges: [] }), 'invalid-model', /validation.ranges/);
  await refuses(damaged({ outliers: { df: 3, scales: [] } }), 'invalid-model', /validation.outliers.scales/);
});

async function split(name, options, keep = () => true) {
  const table = await readData(sharedPath(`data/${name}.csv.gz`), options);
  const x = rowsIn(table);
  const part = (test) => {
    const rows = [...x.keys()].filter(test);
    return { x: rows.map((i) => x[i]), y: table.y && rows.map((i) => table.y[i]) };
  };
  const isKept = (i) => keep(table.truth?.[i], table.truth?.[0]);
  return [
    part((i) => isKept(i) && i % 4 > 0),
    part((i) => isKept(i) && i % 4 === 0),
    part((i) => !isKept(i)),
  ];
}

for (const options of [{}, { groups: 2, factors: 4, models: 'UUCU' }, { goal: 'prediction' }])
  withShared(long(test))(
    `the outlier flag holds its level on new spectra, with ${JSON.stringify(options)}`,
    async () => {
      const [data, fresh] = await split('regression/tecator', { response: 'y' });
      const { model } = await fit(data, { ...options, backend: 'simd' });
      atMost(shareOf((await predict(model, fresh)).outliers), 0.08);
      const spiked = fresh.x.map((row) => row.map((value, j) => value + (j === 50 ? 0.5 : 0)));
      atLeast(shareOf((await predict(model, { x: spiked })).outliers), 0.9);
    },
  );

withShared(long(test))(
  'among images, the flag spares new views of known objects, and marks an unknown object',
  async () => {
    const [data, fresh, unknown] = await split(
      'large/coil20',
      { truth: 'class' },
      (name, first) => name !== first,
    );
    const result = await fit(data, { backend: 'simd' });
    atMost(shareOf(result.outliers), 0.03);
    atMost(shareOf((await predict(result.model, fresh)).outliers), 0.05);
    atLeast(shareOf((await predict(result.model, unknown)).outliers), 0.5);
  },
);

test.run();
