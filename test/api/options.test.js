import * as tf from '@tensorflow/tfjs';
import * as cwtfa from 'cwtfa';
import * as cwtfaNode from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { atLeast, close, neverFalls, refuses } from '../support/assert.js';
import { denseLogLik, denseRows, dot } from '../support/dense.js';
import { long } from '../support/data.js';

const { adjustedRandIndex, fit, predict, simulate } = cwtfa;
const {
  x,
  y,
  clusters: truth,
  model: source,
} = simulate({ rows: 200, covariates: 5, groups: 2, factors: 2, seed: 7 });
const ONE = { groups: 2, factors: 2, models: 'UUUU' };
const plain = await fit({ x, y }, ONE);

test('the exports are the ones that will be kept', () => {
  const names = [
    'CwtfaError',
    'adjustedRandIndex',
    'fit',
    'impute',
    'listBackends',
    'parseModel',
    'predict',
    'refine',
    'simulate',
    'testGroups',
  ];
  assert.equal(Object.keys(cwtfa), names);
  assert.equal(Object.keys(cwtfaNode), [...names, 'alignRows', 'readData'].sort());
  assert.is(cwtfaNode.CwtfaError, cwtfa.CwtfaError);
});

test('every form of x gives the same fit, and none is changed', async () => {
  tf.env().set('IS_TEST', true);
  const rounded = x.map((row) => Object.freeze(row.map(Math.fround)));
  const flat = rounded.flat();
  const [doubles, tensor] = [Float64Array.from(flat), tf.tensor2d(rounded)];
  const expected = await fit({ x: Object.freeze(rounded), y }, ONE);
  for (const form of [
    { data: doubles, shape: [200, 5] },
    { data: Float32Array.from(flat), shape: [200, 5] },
    tensor,
  ])
    assert.equal(await fit({ x: form, y }, ONE), expected);
  assert.equal([[...doubles], [...tensor.dataSync()]], [flat, flat]);
});

const withValue = (value) => x.map((row, i) => (i === 150 ? [row[0], value, ...row.slice(2)] : row));

const INVALID = [
  [{ x: withValue(NaN), y }, {}, 'invalid-data', /x\[150\]\[1\], in column "x2", is NaN/],
  [{ x: withValue(null) }, {}, 'invalid-data', /is null/],
  [{ x: withValue('3') }, {}, 'invalid-data', /is "3"/],
  [{ x: withValue(1e200) }, {}, 'invalid-data', /too far/],
  [{ x: withValue(1e30) }, { backend: 'wasm', ...ONE }, 'invalid-data', /too far/],
  [{ x, y: y.map((value, i) => (i === 9 ? Infinity : value)) }, {}, 'invalid-data', /y\[9\].*Infinity/],
  [{ x: [...x, [1, 2]] }, {}, 'invalid-data', /ragged: x\[200\] has 2/],
  [{ x: [] }, {}, 'invalid-data', /0 rows/],
  [{ x: y }, {}, 'invalid-data', /list of rows/],
  [x, {}, 'invalid-data', /\{ x, y \}/],
  [{ x: { data: new Float64Array(7), shape: [2, 4] } }, {}, 'invalid-data', /needs 8/],
  [{ x, y: [1] }, {}, 'invalid-data', /y has 1 entries/],
  [{ x, names: ['a', 'a', 'b', 'c', 'd'] }, {}, 'invalid-data', /Two columns/],
  [{ x, weights: y.map(() => -1) }, {}, 'invalid-data', /weights\[0\]/],
  [{ x, weights: y.map(() => 1 / 200) }, {}, 'invalid-data', /They count rows/],
  [{ x }, { factors: 5 }, 'invalid-option', /less than the number of covariates \(5\)/],
  [{ x: x.slice(0, 9) }, { groups: 10 }, 'invalid-option', /more groups \(10\) than rows \(9\)/],
  [{ x }, { groups: 1.5 }, 'invalid-option', /whole number/],
  [{ x }, { groups: 1e9 }, 'limit-exceeded', /limit of 200/],
  [{ x }, { models: ['UUUX'] }, 'invalid-option', /one of UUUU, .*CFCC/],
  [{ x }, { tails: 'gausian' }, 'invalid-option', /joint, separate, gaussian.*Did you mean "gaussian"/],
  [{ x }, { df: 0.5 }, 'invalid-option', /from 1 to 200/],
  [{ x }, { group: 2 }, 'invalid-option', /Did you mean "groups"/],
  [{ x }, { backend: 'cuda' }, 'invalid-option', /auto, simd, tensorflow/],
  [{ x }, { backend: 'webgl' }, 'backend-unavailable', /browser/],
  [{ x, y }, { tails: 'separate', slopes: 'factors' }, 'invalid-option', /joint tails/],
  [{ x, y }, { init: truth, groups: 3 }, 'invalid-option', /init has 2 groups/],
  [{ x }, { init: source }, 'invalid-option', /no response/],
];

for (const [data, options, code, message] of INVALID)
  test(`fit refuses with ${message}`, () => refuses(() => fit(data, options), code, message));

test('a weight of 2 equals the row twice, and a weight of 0 its absence', async () => {
  const weights = x.map((_, i) => i % 3);
  const copies = weights.flatMap((weight, i) => new Array(weight).fill(i));
  for (const options of [{ init: source }, { init: source, models: 'CCCC', standardize: true }, ONE]) {
    const weighted = await fit({ x, y, weights }, { ...options, tolerance: 1e-8 });
    const repeated = await fit(
      { x: copies.map((i) => x[i]), y: copies.map((i) => y[i]) },
      { ...options, tolerance: 1e-8 },
    );
    close([weighted.logLik, weighted.bic, weighted.icl], [repeated.logLik, repeated.bic, repeated.icl], 1e-3);
    assert.is(weighted.clusters.length, 200);
  }
});

test('known labels hold, name the groups, and guide the other rows', async () => {
  const names = ['oak', 'elm'];
  const labels = truth.map((group, i) => (i === 0 ? names[1 - group] : i % 4 === 0 ? names[group] : null));
  const result = await fit({ x, y, labels }, { factors: 2, models: 'UUUU' });
  const named = result.clusters.map((cluster) => result.model.components[cluster].label);
  labels.forEach((label, i) =>
    assert.ok(label === null || (named[i] === label && result.responsibilities[i][result.clusters[i]] === 1)),
  );
  atLeast(named.filter((name, i) => name === names[truth[i]]).length, 195);
  const codes = labels.map((label) =>
    result.model.components.findIndex((component) => component.label === label),
  );
  close(denseLogLik(result.model, { x, y, labels: codes }), result.logLik, 1e-7);
  assert.equal((await predict(result.model, { x, y, labels })).clusters, result.clusters);
  close((await fit({ x, y, labels }, { init: result.model })).trace[0], result.logLik, 1e-7);
});

test('labels for all rows classify, and leave no room for fewer groups', async () => {
  const { candidates, model, clusters } = await fit({ x, y, labels: truth }, { ...ONE, groups: [1, 2] });
  assert.equal(
    clusters.map((cluster) => model.components[cluster].label),
    truth,
  );
  assert.equal([candidates[0].status, candidates[0].reason], ['skipped', 'the labels name 2 groups']);
});

test("standardize removes the units' effect on an isotropic model, and reports in those units", async () => {
  const rescaled = { x: x.map(([first, ...rest]) => [1000 * first + 50, ...rest]), y };
  const options = { ...ONE, models: 'UUUC', standardize: true };
  const [before, after] = [await fit({ x, y }, options), await fit(rescaled, options)];
  close(after.logLik, before.logLik - 200 * Math.log(1000), 0.02);
  close(denseLogLik(after.model, rescaled), after.logLik, 1e-6);
  atLeast(Math.abs((await fit(rescaled, { ...options, standardize: false })).logLik - after.logLik), 10);
});

test('loadings have one orientation, whatever the start', async () => {
  for (const models of ['UUUU', 'CCUU', 'UFCU']) {
    const first = await fit({ x, y }, { ...ONE, models, tolerance: 1e-9, maxIterations: 5000 });
    const turned = structuredClone(first.model);
    const turn = ([a, b]) => [0.6 * a + 0.8 * b, 0.8 * a - 0.6 * b];
    for (const component of turned.components) {
      const [top, bottom] = component.factorCovariance.map(turn);
      component.loadings = component.loadings.map(turn);
      if (models[1] === 'F')
        Object.assign(component, {
          factorMean: turn(component.factorMean),
          factorCovariance: [turn([top[0], bottom[0]]), turn([top[1], bottom[1]])],
        });
    }
    const second = await fit({ x, y }, { init: turned, maxIterations: 0 });
    close(
      second.model.components.map(({ loadings }) => loadings),
      first.model.components.map(({ loadings }) => loadings),
      1e-6,
      models,
    );
  }
  for (const { loadings, noise } of plain.model.components) {
    const [a, b] = [0, 1].map((k) => loadings.map((row, j) => row[k] / Math.sqrt(noise[j])));
    close(dot(a, b) / dot(a, a), 0, 1e-9);
    atLeast(dot(a, a), dot(b, b));
    for (const factor of [a, b]) atLeast(Math.max(...factor), -Math.min(...factor));
  }
});

test('per-row results follow their definitions, with and without y', async () => {
  const { model } = await fit({ x, y }, { ...ONE, models: 'UFCU' });
  const alone = denseRows(model, { x });
  for (const input of [{ x, y }, { x }]) {
    const result = await predict(model, input);
    denseRows(model, input).forEach(({ logDensity, pairs }, i) => {
      const { w, s } = pairs[result.clusters[i]];
      const scores = s.map((value, k) => value + model.components[result.clusters[i]].factorMean[k]);
      const fitted = alone[i].pairs.reduce((sum, { z, prediction }) => sum + z * prediction, 0);
      close(
        [
          result.logDensity[i],
          result.responsibilities[i],
          result.tailWeights[i],
          result.scores[i],
          result.fitted[i],
        ],
        [logDensity, pairs.map(({ z }) => z), w, scores, fitted],
        1e-7,
      );
    });
  }
});

test('outliers are flagged at the stated level', async () => {
  const separate = {
    ...source,
    tails: 'separate',
    components: source.components.map((component) => ({ ...component, responseDf: 3 })),
  };
  for (const model of [source, separate, simulate({ rows: 1, df: Infinity }).model]) {
    const data = simulate(model, { rows: 20_000 });
    for (const outlierLevel of [0.01, 0.1]) {
      const { outliers } = await predict(model, data, { outlierLevel });
      close(outliers.filter(Boolean).length / 20_000, outlierLevel, 4 * Math.sqrt(outlierLevel / 20_000));
    }
  }
});

test('predict matches named columns in any order, and names a missing one', async () => {
  const shuffled = {
    x: x.map((row) => [0, ...[...row].reverse()]),
    y,
    names: ['extra', 'X5', 'x4', 'x3', 'x2', 'x1'],
  };
  assert.equal((await predict(plain.model, shuffled)).clusters, plain.clusters);
  await refuses(
    () => predict(plain.model, { x, names: ['x1', 'x2', 'x3', 'x4', 'x55'] }),
    'unknown-column',
    /"x5".*Did you mean "x55"/,
  );
  await refuses(() => predict(plain.model, { x: [[1, 2]] }), 'invalid-data', /needs 5/);
});

test('predict on a float32 back end agrees, and refuses a model that is too fine for it', async () => {
  close((await predict(plain.model, { x, y }, { backend: 'wasm' })).fitted, plain.fitted, 1e-3);
  const fine = structuredClone(plain.model);
  fine.components[0].noise[0] = 1e-13;
  await refuses(() => predict(fine, { x, y }, { backend: 'wasm' }), 'invalid-option', /float32/);
});

test('progress names each stage of a large default fit in order, and counts its work', async () => {
  const reports = [];
  await fit(
    { x: simulate({ rows: 600, covariates: 4, factors: 1 }).x },
    { budget: 0.1, onProgress: (one) => reports.push(one) },
  );
  const stages = reports.map(({ stage }) => stage);
  neverFalls(
    ['graph', 'starts', 'finish', 'assign'].map((stage) => stages.indexOf(stage)),
    'stages',
  );
  assert.ok(stages.includes('graph'));
  for (const count of ['multiplyAdds', 'candidates']) {
    neverFalls(
      reports.map((one) => one[count]),
      count,
    );
    atLeast(reports.at(-1)[count], 1);
  }
});

long(test)('progress rises to 1, and the signal stops a search or leaves a partial result', async () => {
  const fractions = [];
  await fit(
    { x, y },
    { groups: [1, 2, 3], factors: 1, onProgress: ({ fraction }) => fractions.push(fraction) },
  );
  neverFalls(fractions);
  assert.equal([fractions[0], fractions.at(-1)], [0, 1]);
  const stopped = (onAbort) => {
    const controller = new AbortController();
    return fit(
      { x, y },
      {
        onAbort,
        signal: controller.signal,
        onProgress: ({ fraction }) => fraction > 0.1 && controller.abort(),
      },
    );
  };
  await refuses(() => stopped('reject'), 'aborted');
  const { partial, model, logLik, warnings } = await stopped('partial');
  assert.ok(partial && model.partial);
  assert.match(warnings.join(), /Partial/);
  close(denseLogLik(model, { x, y }), logLik, 1e-6);
  await refuses(() => fit({ x, y }, { signal: AbortSignal.abort(), onAbort: 'partial' }), 'aborted');
  assert.equal(await fit({ x, y }, ONE), plain);
});

test('the adjusted Rand index has its known values', async () => {
  close(adjustedRandIndex([0, 0, 1, 1], ['b', 'b', 'a', 'a']), 1, 0);
  close(adjustedRandIndex([0, 0, 1, 2], [0, 0, 1, 1]), 4 / 7, 1e-12);
  close(adjustedRandIndex([0, 0, 1, 1], [0, 1, 0, 1]), -0.5, 1e-12);
  close([adjustedRandIndex([1, 1], [2, 2]), adjustedRandIndex([1, 1, 1], [1, 2, 3])], [1, 0], 0);
  await refuses(() => adjustedRandIndex([1], [1, 2]), 'invalid-data', /1 and 2/);
});

test.run();
