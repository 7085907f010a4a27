import { adjustedRandIndex, fit, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { asModel, altered } from '../../scripts/lib/designs.js';
import { Random } from '../../src/model/numerics/random.js';
import { atLeast, atMost, close } from '../support/assert.js';
import { long } from '../support/data.js';

const correction = (m, k) => (2 * (k + 1) * (k + 2)) / (m - k - 2);
const [n, p] = [90, 5];
const data = simulate({ rows: n, covariates: p, groups: 2, factors: 1, seed: 2 });
const overGroups = (sizes, term) => sizes.reduce((sum, m) => sum + term(m), 0);

const CHARGES = {
  UUUU: (sizes) => overGroups(sizes, (m) => p * correction(m, 2) + correction(m, p + 1)),
  CUCU: () => p * correction(n, 4) + correction(n, 2 * (p + 1)),
  CCUU: (sizes) => overGroups(sizes, (m) => p * correction(m, 1 + m / n)) + correction(n, 2 * (p + 1)),
  CCCC: () => correction(n * p, 3 * p) + correction(n, 2 * (p + 1)),
};

for (const [models, charge] of Object.entries(CHARGES)) {
  test(`BICc of ${models} is plain BIC and the charge for each of its variances`, async () => {
    const { bic, bicc, logLik, parameters, model } = await fit(data, { groups: 2, factors: 1, models });
    close(bic, parameters * Math.log(n) - 2 * logLik, 1e-9);
    close(bicc - bic, charge(model.components.map(({ proportion }) => n * proportion)), 1e-9);
  });
}

long(test)('the winner is the least by the criterion, with one line for each model and sizes', async () => {
  for (const criterion of [undefined, 'bic']) {
    const result = await fit(data, { criterion });
    const name = criterion ?? 'bicc';
    assert.is(result.criterion, name);
    assert.is(result[name], Math.min(...result.candidates.map((one) => one[name] ?? Infinity)));
    const keys = result.candidates.map(({ model, groups, factors }) => `${[model, groups, factors]}`);
    assert.is(new Set(keys).size, keys.length);
  }
});

test('a response that is one more column gets shared slopes, and the likelihood that the column would', async () => {
  const { x } = altered({ rows: 200, covariates: 9, groups: 3, factors: 1 }, 1, asModel('CCCU'));
  const split = { x: x.map((row) => row.slice(1)), y: x.map(([first]) => first) };
  const result = await fit(split);
  assert.equal([result.slopes, result.sharedSlopes, result.model.components.length], ['factors', true, 3]);
  for (const models of ['CCCU', 'UCUU']) {
    const sizes = { groups: 3, factors: 1, models, tolerance: 1e-5 };
    const [shared, column] = [await fit(split, { ...sizes, slopes: 'shared' }), await fit({ x }, sizes)];
    close([shared.logLik, shared.bicc], [column.logLik, column.bicc], 0.01, models);
    assert.is(shared.parameters, column.parameters);
    assert.is((await fit(split, { ...sizes, slopes: 'factors' })).parameters, column.parameters + 2);
  }
});

test('groups that differ only in their regression get full slopes', async () => {
  const random = new Random('crossing');
  const truth = Array.from({ length: 300 }, (_, i) => i % 2);
  const x = truth.map(() => [0, 1, 2, 3].map(() => random.normal()));
  const y = x.map(([a, b, c], i) => (truth[i] ? 3 * a - b : 2 * c - 3 * a) + 0.2 * random.normal());
  const result = await fit({ x, y });
  assert.equal([result.slopes, result.model.components.length], ['full', 2]);
  atLeast(adjustedRandIndex(result.clusters, truth), 0.8);
  atMost(Math.abs(Math.abs(result.model.components[0].slopes[0]) - 3), 0.1);
});

test.run();
