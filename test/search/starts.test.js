import { adjustedRandIndex, fit, simulate } from 'cwtfa';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { altered } from '../../scripts/lib/designs.js';
import { atLeast, close } from '../support/assert.js';
import { long } from '../support/data.js';

const HARD = {
  'ν = 2 with p = 50': (seed) => simulate({ rows: 1500, covariates: 50, groups: 3, factors: 3, df: 2, seed }),
  'n = 300 with p = 2,000': (seed) => simulate({ rows: 300, covariates: 2000, groups: 3, factors: 2, seed }),
  '0.7% of the rows multiplied by 10,000'(seed) {
    const data = simulate({ rows: 1500, covariates: 20, groups: 3, factors: 2, df: 8, seed });
    for (let i = 0; i < 10; i++)
      [data.x[i], data.y[i]] = [data.x[i].map((value) => value * 1e4), data.y[i] * 1e4];
    return data;
  },
  'groups that differ only in their regression': (seed) =>
    altered(
      { rows: 900, covariates: 6, groups: 3, factors: 1, df: 10 },
      seed,
      ({ slopes, intercept }, _, first) => ({
        ...first,
        slopes: slopes.map((slope) => 3 * slope),
        intercept,
        residualVariance: 1e-4,
      }),
    ),
  'one group with 3% of the rows': (seed) =>
    altered({ rows: 2000, covariates: 15, groups: 3, factors: 2, df: 8 }, seed, (_, g) => ({
      proportion: [0.57, 0.4, 0.03][g],
    })),
};

for (const [name, make] of Object.entries(HARD)) {
  test(`default starts find ${name}`, async () => {
    for (const seed of [11, 12, 13]) {
      const data = make(seed);
      const { clusters } = await fit(data, {
        groups: 3,
        factors: data.model.components[0].factorMean.length,
        models: 'UUUU',
      });
      atLeast(adjustedRandIndex(clusters, data.clusters), 0.95, `ARI with seed ${seed}`);
    }
  });
}

long(test)('each criterion picks its own smallest value, and BIC the true sizes', async () => {
  const data = simulate({ rows: 600, covariates: 8, groups: 3, factors: 2 });
  for (const criterion of ['bic', 'icl', 'aic']) {
    const result = await fit(data, {
      groups: [2, 3, 4],
      factors: [1, 2, 3],
      models: ['UUUU', 'CUUU'],
      criterion,
      starts: 3,
    });
    assert.is(result.candidates.length, 18);
    assert.is(
      result[criterion],
      Math.min(...result.candidates.map((candidate) => candidate[criterion] ?? Infinity)),
    );
    const certainty = result.responsibilities.reduce((sum, z) => sum + Math.log(Math.max(...z)), 0);
    const bic = result.parameters * Math.log(600) - 2 * result.logLik;
    close(
      [result.bic, result.aic, result.icl],
      [bic, 2 * result.parameters - 2 * result.logLik, bic - 2 * certainty],
      1e-6,
    );
    if (criterion === 'bic')
      assert.equal(
        [result.model.model, result.model.components.length, result.scores[0].length],
        ['CUUU', 3, 2],
      );
  }
});

const withoutMachine = (result) => ({ ...result, threads: 0, device: '' });

long(test)('the seed alone decides the result, whatever the threads', async () => {
  const jobs = [
    [
      simulate({ rows: 150, covariates: 6, groups: 3, factors: 1 }),
      { groups: [2, 3, 4], factors: [1, 2], models: ['UUUU', 'CCUU', 'UUCC', 'UFCU'] },
    ],
    [
      simulate({ rows: 9000, covariates: 60, groups: 3, factors: 2 }),
      { groups: 3, factors: 2, models: 'UUUU' },
    ],
  ];
  for (const [data, options] of jobs) {
    const [one, ...others] = await Promise.all(
      [1, 2, 5].map((threads) => fit(data, { ...options, threads })),
    );
    assert.equal(
      others.map(({ threads }) => threads),
      [2, 5],
    );
    for (const other of others)
      assert.ok(JSON.stringify(withoutMachine(other)) === JSON.stringify(withoutMachine(one)));
    assert.not.equal((await fit(data, { ...options, seed: 2 })).trace, one.trace);
  }
});

test('rows streamed from disk give the same result', async () => {
  const data = simulate({ rows: 9000, covariates: 60, groups: 3, factors: 2 });
  const options = { groups: 3, factors: 2, models: 'UUUU' };
  const [held, streamed] = [await fit(data, options), await fit(data, { ...options, memoryLimit: 128e6 })];
  assert.match(streamed.device, /streamed/);
  assert.ok(JSON.stringify(withoutMachine(streamed)) === JSON.stringify(withoutMachine(held)));
});

test('a memory limit bounds the threads, unless they are named', async () => {
  const data = simulate({ rows: 300, covariates: 4, groups: 2, factors: 1 });
  const options = { groups: 2, budget: 0.05, memoryLimit: 250e6 };
  assert.is((await fit(data, options)).threads, 1);
  assert.is((await fit(data, { ...options, threads: 2 })).threads, 2);
});

test.run();
