import { readFileSync } from 'node:fs';
import {
  adjustedRandIndex,
  fit,
  impute,
  parseModel,
  predict,
  readData,
  simulate,
  testGroups,
} from 'cwtfa/node';
import { report } from 'cwtfa/report';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { poissonQuantile } from '../../src/model/numerics/poisson-mixture.js';
import { gammaTail, gammaln } from '../../src/model/numerics/special.js';
import { linkedModel } from '../../scripts/lib/designs.js';
import { MODEL_CODES } from '../../src/model/codes.js';
import { allSensible, atLeast, atMost, close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, sharedPath, withShared } from '../support/data.js';
import { LINKS, denseLogLik, denseRows, dot, invert, times } from '../support/dense.js';

const ONE = { groups: 1, factors: 1, models: 'UUUU', slopes: 'full', tolerance: 1e-9, rounding: 'none' };
const TWO = { ...ONE, groups: 2 };
const codes = ({ notes }) => notes.map(({ code }) => code);

function draw(family, { rows = 500, ...sizes } = {}, change = undefined) {
  return simulate(linkedModel(family, { covariates: 4, groups: 2, factors: 1, df: 8, ...sizes }, 2, change), {
    rows,
  });
}
const nearer = (own) => ({ mean: own.mean.map((value) => value / 4) });

/** The weighted maximum, by Newton's method from a start. */
function glm(family, { x, y }, weights, start) {
  let beta = start;
  const design = x.map((row) => [1, ...row]);
  for (let round = 0; round < 50; round++) {
    const means = design.map((row) => LINKS[family].mean(dot(row, beta)));
    const sumOf = (term) => design.reduce((sum, row, i) => sum + weights[i] * term(row, i), 0);
    const curvature = beta.map((_, j) =>
      beta.map((__, k) => sumOf((row, i) => LINKS[family].variance(means[i]) * row[j] * row[k])),
    );
    const step = times(
      invert(curvature).inverse,
      beta.map((_, j) => sumOf((row, i) => (y[i] - means[i]) * row[j])),
    );
    beta = beta.map((value, j) => value + step[j]);
  }
  return beta;
}

for (const family of ['binomial', 'poisson']) {
  for (const covariates of [4, 40])
    test(`${family}: one group of ${covariates} covariates is the ordinary regression`, async () => {
      const data = draw(family, { covariates, groups: 1 });
      const [own] = (await fit(data, { ...ONE, family })).model.components;
      const truth = data.model.components[0];
      close(
        [own.intercept, ...own.slopes],
        glm(
          family,
          data,
          data.y.map(() => 1),
          [truth.intercept, ...truth.slopes],
        ),
        1e-4,
      );
    });

  test(`${family}: overlapping groups end at a maximum of the dense likelihood`, async () => {
    const data = draw(family, {}, nearer);
    const result = await fit(data, { ...TWO, family });
    const rows = denseRows(result.model, data);
    close(result.logLik, denseLogLik(result.model, data), 1e-6);
    assert.is(result.parameters, 1 + 2 * (4 + 4 + 4 + 5 + 1));
    result.model.components.forEach(({ intercept, slopes }, g) =>
      close(
        [intercept, ...slopes],
        glm(
          family,
          data,
          rows.map(({ pairs }) => pairs[g].z),
          [intercept, ...slopes],
        ),
        1e-3,
      ),
    );
    const prediction = await predict(result.model, data);
    close(
      prediction.logDensity,
      rows.map(({ logDensity }) => logDensity),
      1e-7,
    );
    const means = denseRows(result.model, { x: data.x }).map(({ pairs }) =>
      pairs.reduce((sum, { z, prediction: eta }) => sum + z * LINKS[family].mean(eta), 0),
    );
    for (const { fitted } of [result, prediction]) close(fitted, means, 1e-7, 'fitted', true);
  });

  test(`${family}: all twenty models fit, and their first letter has no effect`, async () => {
    const { candidates } = await fit(draw(family, { rows: 300 }), {
      groups: 2,
      factors: 1,
      models: 'all',
      starts: 2,
      family,
    });
    const logLik = Object.fromEntries(candidates.map((one) => [one.model, one.logLik]));
    for (const code of MODEL_CODES) close(logLik[code], logLik[`C${code.slice(1)}`], 0, code);
  });

  test(`${family}: wide data have slopes on the factors, which predict`, async () => {
    const model = linkedModel(family, { covariates: 120, groups: 2, factors: 2, df: 8 }, 2);
    for (const own of model.components) {
      own.slopes = own.loadings.map(([first]) => first / (family === 'poisson' ? 200 : 60));
      own.intercept = Number(family === 'poisson') - dot(own.slopes, own.mean);
    }
    const [data, fresh] = [1, 2].map((seed) => simulate(model, { rows: 300, seed }));
    const result = await fit(data, { groups: 2, factors: 2, models: 'UUUU', family });
    assert.equal([result.slopes, result.converged], ['factors', true]);
    const [own, best] = await Promise.all(
      [result.model, model].map(async (one) => (await predict(one, { x: fresh.x })).fitted),
    );
    const error = (fitted) => fitted.reduce((sum, value, i) => sum + Math.abs(value - fresh.y[i]), 0);
    atMost(error(own), 1.1 * error(best));
  });

  test(`${family}: a row that lacks a predictor counts without its response`, async () => {
    const data = draw(family, {}, nearer);
    const x = data.x.map((row, i) => row.with(i % 4, i % 5 === 0 ? NaN : row[i % 4]));
    const y = data.y.map((value, i) => (i % 7 === 0 ? NaN : value));
    const options = { ...TWO, family, missing: 'fit', tolerance: 1e-6 };
    const [result, without] = [
      await fit({ x, y }, options),
      await fit({ x, y: y.map((value, i) => (i % 5 === 0 ? NaN : value)) }, options),
    ];
    close(result.logLik, without.logLik, 1e-4);
    assert.match(result.warnings.join(), /leaves out 85 rows with a missing predictor/);
    const isWhole = (_, i) => i % 5 > 0 && i % 7 > 0;
    const whole = { x: x.filter(isWhole), y: y.filter(isWhole) };
    const { logDensity } = await predict(result.model, { x, y });
    close(
      logDensity.filter(isWhole),
      denseRows(result.model, whole).map((row) => row.logDensity),
      1e-7,
    );
    close(
      logDensity.reduce((sum, value) => sum + value),
      result.logLik,
      1e-6,
    );
    close(
      (await fit({ x, y }, { ...options, init: result.model, backend: 'wasm', tolerance: 0.01 })).logLik,
      result.logLik,
      0.05,
    );
  });

  test(`${family}: its saved file opens whole, and gives its density`, async () => {
    const saved = JSON.parse(readFileSync(`test/fixtures/models/model-v4-${family}.json`, 'utf8'));
    assert.equal([parseModel(saved), saved.version], [saved, 4]);
    const data = simulate(saved, { rows: 50 });
    close(
      (await predict(saved, data)).logDensity,
      denseRows(saved, data).map(({ logDensity }) => logDensity),
      1e-7,
    );
    await refuses(() => parseModel({ ...saved, family: 'gamma' }), 'invalid-model', /family/);
    await refuses(() => parseModel({ ...saved, version: 3 }), 'invalid-model', /residualVariance/);
  });
}

test("Dobson's counts give the coefficients and the likelihood of R's glm", async () => {
  const categorical = { outcome: [1, 2, 3, 1, 2, 3, 1, 2, 3], treatment: [1, 1, 1, 2, 2, 2, 3, 3, 3] };
  const options = {
    groups: 1,
    family: 'poisson',
    categorical: [],
    predictors: ['outcome', 'treatment'],
    tolerance: 1e-10,
  };
  const { model, logLik, parameters } = await fit(
    { categorical, y: [18, 17, 15, 20, 10, 20, 25, 13, 12] },
    options,
  );
  close(
    [model.components[0].intercept, ...model.components[0].slopes],
    [3.044522, -0.454255, -0.292987, 0, 0],
    1e-5,
  );
  close([logLik, parameters], [-23.38066, 5], 1e-5);
});

test('counts in the millions are fitted as well as small ones', async () => {
  const model = linkedModel('poisson', { covariates: 4, groups: 2, factors: 1, df: 30 }, 2);
  model.components[0].intercept += 13;
  const data = simulate(model, { rows: 400 });
  const result = await fit(data, { groups: 2, factors: 1, models: 'UUUU', family: 'poisson' });
  atLeast(result.logLik, denseLogLik(model, data));
  allSensible(await predict(result.model, data, { level: 0.9 }));
});

test('intervals for counts are the quantiles of the mixture', async () => {
  const { x, model } = draw('poisson', { rows: 40 }, nearer);
  const { lower, upper } = await predict(model, { x }, { level: 0.8 });
  denseRows(model, { x }).forEach(({ pairs }, i) => {
    const chance = (y) =>
      pairs.reduce(
        (sum, { z, prediction }) => sum + z * Math.exp(LINKS.poisson.logDensity(y, prediction)),
        0,
      );
    const quantile = (level) => {
      let y = 0;
      for (let total = chance(0); total < level; total += chance(y)) y++;
      return y;
    };
    assert.equal([lower[i], upper[i]], [quantile(0.1), quantile(0.9)]);
  });
});

test('separation gives finite slopes and a note, whether it is complete or in one level', async () => {
  const data = draw('binomial', { groups: 1, rows: 200 });
  const options = { groups: 1, factors: 1, models: 'UUUU', slopes: 'full', family: 'binomial' };
  assert.not(codes(await fit(data, options)).includes('separation'));
  const complete = await fit(
    { x: data.x, y: data.x.map(([first]) => first > data.model.components[0].mean[0]) },
    options,
  );
  allSensible(complete.model.components, 1e4);
  assert.match(complete.warnings.join(), /without error in group 1\./);
  const site = data.y.map((y, i) => (y === 0 && i % 4 === 0 ? 'c' : 'ab'[i % 3 === 0 ? 0 : 1]));
  const partial = await fit({ ...data, categorical: { site } }, options);
  assert.match(partial.warnings.join(), /without error in group 1 \(by "site=c"\)/);
  close(partial.model.components[0].slopes.at(-1), -8, 5);
});

test('overdispersed counts get a note, with one group or with those that stand in for it', async () => {
  const data = draw('poisson', { groups: 1, df: 100, rows: 600 });
  const y = data.y.map((count, i) => count * [0, 1, 1, 4][i % 4]);
  for (const groups of [1, 3]) {
    const options = { groups, factors: 1, models: 'UUUU', family: 'poisson' };
    assert.ok(codes(await fit({ x: data.x, y }, options)).includes('overdispersion'));
  }
  assert.not(
    codes(await fit(draw('poisson'), { groups: 2, factors: 1, family: 'poisson' })).includes(
      'overdispersion',
    ),
  );
});

const SIZES = { groups: 2, factors: 1, starts: 1 };

long(test)(
  'two values are binomial by default, whatever they are, unless the call names its model',
  async () => {
    const { x, y } = draw('binomial', { rows: 200 });
    const usual = await fit({ x, y }, SIZES);
    for (const levels of [
      [1, 2],
      [-1, 1],
      ['no', 'yes'],
      [false, true],
    ]) {
      const data = { x, y: y.map((value) => levels[value]) };
      const { model, logLik, fitted } = await fit(data, SIZES);
      assert.equal(
        [model.responseLevels.map(String), logLik, fitted],
        [levels.map(String), usual.logLik, usual.fitted],
      );
      close((await predict(model, data)).responsibilities, usual.responsibilities, 1e-9);
      const drawn = simulate(model, { rows: 100 });
      assert.equal((await fit(drawn, { ...SIZES, groups: 1 })).model.responseLevels, model.responseLevels);
      const filled = await impute(model, { x, y: data.y.with(0, null) });
      assert.is(
        String(filled.responseLevels?.[filled.y[0]] ?? filled.y[0]),
        String(levels[Math.round(fitted[0])]),
      );
      await refuses(
        () => predict(model, { x, y: data.y.with(3, typeof levels[0] === 'number' ? 7 : 'perhaps') }),
        'invalid-data',
        /y\[3\].*the response is/,
      );
    }
    for (const named of [
      { models: 'CCCC' },
      { tails: 'joint' },
      { slopes: 'full' },
      { algorithm: 'aecm', maxIterations: 5 },
    ]) {
      const result = await fit({ x, y }, { ...SIZES, ...named });
      assert.equal([result.model.family, codes(result).includes('family')], [undefined, true]);
    }
    assert.is((await fit({ x, y }, { init: usual.model })).model.family, 'binomial');
  },
);

test('what has no sound form is refused', async () => {
  const { x, y, model } = draw('poisson', { rows: 60 });
  const poisson = { family: 'poisson' };
  for (const options of [{ tails: 'separate' }, { algorithm: 'aecm' }, { transform: { y: 'log1p' } }])
    await refuses(
      () => fit({ x, y }, { ...poisson, ...options }),
      'invalid-option',
      /poisson response has no form/,
    );
  for (const bad of [-1, 0.5])
    await refuses(() => fit({ x, y: y.with(2, bad) }, poisson), 'invalid-data', /y\[2\].*whole number/);
  await refuses(() => fit({ x, y }, { family: 'binomial' }), 'invalid-data', /has two values/);
  await refuses(() => fit({ x }, poisson), 'invalid-option', /no response/);
  await refuses(
    () => fit({ x, y: y.map((count) => (count > 2 ? 'many' : 'few')) }, poisson),
    'invalid-option',
    /only be binomial/,
  );
  await refuses(
    () => fit({ x, y }, { init: model, family: 'gaussian' }),
    'invalid-option',
    /family is poisson/,
  );
  await refuses(
    () => predict(model, { x: [x[0].with(0, NaN)] }, { level: 0.9 }),
    'invalid-option',
    /lacks a predictor/,
  );
  await refuses(() => predict(draw('binomial').model, { x }, { level: 0.9 }), 'invalid-option', /yes\/no/);
});

test('the bootstrap, the test and the report follow the family', async () => {
  const data = draw('binomial', { rows: 300 });
  const options = { groups: 2, factors: 1, models: 'UUUU', family: 'binomial' };
  const result = await fit(data, { ...options, bootstrap: 20 });
  assert.equal([result.intervals.failed, result.intervals.components[0].residualVariance], [0, null]);
  const text = await report(result, data);
  assert.match(text, /The logistic regression of y = 1[^]*odds ratios for one unit/);
  assert.not.match(text, /share their[^.]*residual variance|NaN</);
  assert.is((await testGroups(data, { ...options, groups: 1, replicates: 19 })).tests[0].p, 0.05);
});

long(test)('a file may have words for its response', async () => {
  const { x, y } = draw('binomial', { rows: 200 });
  const lines = x.map((row, i) => [...row, i === 0 ? '' : ['well', 'ill'][y[i]]].join());
  const file = fileOf(['a,b,c,d,state', ...lines].join('\n'));
  const { model } = await fit(await readData(file, { response: 'state' }), SIZES);
  assert.equal(model.responseLevels, ['ill', 'well']);
  const saved = fileOf(JSON.stringify(model), 'words.json');
  assert.match(
    cwtfa(`fit ${file} --response state --groups 2 --factors 1 --backend simd`).stdout,
    /Logistic regression of state = well[^]*Odds ratios/,
  );
  assert.is(cwtfa(`predict ${saved} ${file}`).stdout.trim().split('\n').length, 201);
  assert.match(
    cwtfa(`impute ${saved} ${file}`).stdout.split('\n').slice(1, 3).join('\n'),
    /^.*,(ill|well)\n.*,(ill|well)$/,
  );
  assert.match(cwtfa(`simulate ${saved} --rows 1`).stdout, /,(ill|well),\d\n$/);
  await refuses(
    () => readData(fileOf(`a,b,c,d,state\n${lines.join('\n')}\n1,2,3,4,Ill`), { response: 'state' }),
    'invalid-file',
    /more than two kinds/,
  );
});

long(withShared(test))(
  'the default finds the two groups of a yes/no file, and offers the family for one of counts',
  async () => {
    const read = (name) => readData(sharedPath(`inputs/${name}.csv`), { response: 'y', truth: 'cls' });
    const [binary, counts] = [await read('y-binary'), await read('y-count')];
    const { remedy } = (await fit(counts, { groups: 1, factors: 0 })).notes.find(
      ({ code }) => code === 'family',
    );
    for (const [data, options] of [
      [binary, {}],
      [counts, remedy],
    ]) {
      const { model, populations, fitted } = await fit(data, options);
      assert.is(model.components.length, 2);
      atLeast(adjustedRandIndex(populations, data.truth), 0.95);
      assert.ok(fitted.every((value) => value > 0 && (data === counts || value < 1)));
    }
  },
);

test('the Poisson distribution function is the sum of its terms, for small and large means', () => {
  for (const mean of [10, 950, 3000, 54_321.5])
    for (let count = 0, sum = 0; count < mean + 7 * Math.sqrt(mean); count++) {
      sum += Math.exp(count * Math.log(mean) - mean - gammaln(count + 1));
      close(gammaTail(mean, count + 1), sum, 5e-8, `P(X ≤ ${count}) for the mean ${mean}`);
    }
  close(poissonQuantile([{ weight: 1, mean: 1e9 }], 0.95), 1e9 + 1.644854 * Math.sqrt(1e9), 1);
});

test.run();
