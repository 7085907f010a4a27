import { adjustedRandIndex, fit, readData, simulate } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { batches } from '../../scripts/bench/data.js';
import { altered, asModel } from '../../scripts/lib/designs.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';
import { long, sharedPath, withShared } from '../support/data.js';
import { denseLogLik } from '../support/dense.js';

const sizesOf = ({ model }) => [model.components.length, model.components[0].factorMean.length];
const small = simulate({ rows: 240, covariates: 6, groups: 3, factors: 1, seed: 5 });
const found = await fit(small);

long(test)('sizes beyond the full grid are found, and every other candidate says why it lost', async () => {
  const data = simulate({ rows: 8000, covariates: 40, groups: 10, factors: 7, seed: 2 });
  const result = await fit(data);
  assert.equal(
    [sizesOf(result), result.search],
    [[10, 7], { method: 'walk', route: 'columns', ending: 'settled', next: null }],
  );
  atLeast(adjustedRandIndex(result.clusters, data.clusters), 0.99);
  close(denseLogLik(result.model, data), result.logLik, 1e-4);
  const rivals = result.candidates.filter(({ groups, factors }) => groups === 10 && factors === 7);
  assert.is(rivals.length, 20);
  for (const { status, reason, bic } of rivals.filter((one) => one.status !== 'ok')) {
    assert.equal([status, bic], ['skipped', null]);
    assert.match(reason, /^dropped: .*(BIC points behind|on a sample)/);
  }
});

test('one cloud without factors gets one group and no factors', async () => {
  const { x } = simulate({ rows: 500, covariates: 5, groups: 1, factors: 0, seed: 3 });
  assert.equal(sizesOf(await fit({ x })), [1, 0]);
});

for (const code of ['CCCC', 'UCUU', 'CFCU']) {
  long(test)(`the walk ends as well as a grid around the truth, for ${code}`, async () => {
    const data = altered({ rows: 300, covariates: 8, groups: 3, factors: 2 }, 21, asModel(code));
    atMost((await fit(data)).bic, (await fit(data, { groups: 3, factors: 2 })).bic + 2);
  });
}

long(test)('a group of 1% that the sample can hardly show is found on all rows', async () => {
  for (const seed of [1, 2]) {
    const sizes = { rows: 15_000, covariates: 100, groups: 3, factors: 2 };
    const data = altered(sizes, seed, (_, g) => ({ proportion: [0.5, 0.49, 0.01][g] }));
    const { clusters, model } = await fit({ x: data.x }, { models: 'UUUU' });
    assert.is(model.components.length, 3);
    atLeast(adjustedRandIndex(clusters, data.clusters), 0.995);
    const named = await fit({ x: data.x }, { groups: 3, factors: 2, models: 'UUUU' });
    atLeast(adjustedRandIndex(named.clusters, data.clusters), 0.995, 'with the sizes named');
  }
});

long(test)('factors that stand in for groups on the sample are traded for them', async () => {
  const parts = [...batches({ rows: 30_000, covariates: 100, groups: 12, factors: 7, seed: 3 })];
  const [x, y] = ['x', 'y'].map((name) => parts.flatMap((part) => part[name]));
  assert.equal(sizesOf(await fit({ x, y })), [12, 7]);
});

long(test)('the factors that merged groups needed are dropped once those are parted', async () => {
  const { x } = simulate({ rows: 5000, covariates: 50, groups: 20, factors: 2 });
  const result = await fit({ x });
  assert.equal([sizesOf(result), result.search.ending], [[20, 2], 'settled']);
});

withShared(long(test))(
  'named groups among many columns also start from the principal components',
  async () => {
    const data = await readData(sharedPath('data/large/fashion.csv.gz'), { truth: 'class' });
    const options = { groups: 10, factors: 5, models: 'UUUC', rounding: 'none', seed: 2 };
    // Named starts are the only ones.
    const [usual, without] = [await fit(data, options), await fit(data, { ...options, starts: 2 })];
    atLeast(usual.logLik, without.logLik + 1000);
    atLeast(adjustedRandIndex(usual.clusters, data.truth), 0.35);
  },
);

long(test)('merged groups among many are split, with both sizes named', async () => {
  const data = simulate({ rows: 9000, covariates: 40, groups: 30, factors: 2, seed: 4 });
  const { clusters, search } = await fit(data, { groups: 30, factors: 2, models: 'UUUU' });
  assert.is(search.method, 'grid');
  atLeast(adjustedRandIndex(clusters, data.clusters), 0.99);
});

long(test)('a walk gives one result on any number of threads', async () => {
  const large = simulate({ rows: 9000, covariates: 20, groups: 3, factors: 2 });
  for (const data of [small, large]) {
    const [one, three] = [
      await fit(data, { threads: 1, budget: 0.1 }),
      await fit(data, { threads: 3, budget: 0.1 }),
    ];
    assert.is(three.threads, 3);
    assert.ok(JSON.stringify({ ...one, threads: 3 }) === JSON.stringify(three));
  }
});

long(test)('a walk on a tensor back end outgrows its first engine, and ends where simd does', async () => {
  const data = simulate({ rows: 900, covariates: 8, groups: 9, factors: 1, df: 30, seed: 6 });
  const options = { models: 'UUUC', budget: 0.2 };
  const [simd, wasm] = [await fit(data, options), await fit(data, { ...options, backend: 'wasm' })];
  assert.equal([sizesOf(wasm), wasm.backend], [[9, 1], 'wasm']);
  close(wasm.logLik, simd.logLik, 0.2);
});

test('a search that runs out of budget says so, and its remedy goes further', async () => {
  const data = simulate({ rows: 2000, covariates: 30, groups: 8, factors: 5 });
  const first = await fit(data, { budget: 0.01, populations: 'none' });
  assert.equal(first.search, { method: 'walk', route: 'columns', ending: 'budget', next: { budget: 0.04 } });
  assert.match(first.warnings.join(), /used up its budget.*Set budget to 0.04/);
  atMost((await fit(data, { ...first.search.next, populations: 'none' })).bic, first.bic - 100);
});

test('a winner on the edge of named sizes says so, and its remedy leaves the edge', async () => {
  const options = { groups: [1, 2], factors: 1, models: 'UUUU' };
  const first = await fit(small, options);
  assert.equal(first.search, {
    method: 'grid',
    route: 'columns',
    ending: 'edge',
    next: { groups: [2, 3, 4, 5] },
  });
  assert.match(first.warnings.join(), /2 groups, the most that were tried.*Set groups to 2:5/);
  const second = await fit(small, { ...options, ...first.search.next });
  assert.equal([sizesOf(second), second.search.ending], [[3, 1], 'settled']);
  const low = await fit(small, { ...options, groups: 3, factors: [1, 2] });
  assert.equal(low.search.next, { factors: [0, 1] });
  assert.is((await fit(small, { ...options, groups: 3, factors: [0, 1, 2] })).search.next, null);
});

long(test)('each named size gets a fit, and the other size is found', async () => {
  const soundSizes = ({ candidates }, name) => [
    ...new Set(candidates.filter(({ status }) => status === 'ok').map((one) => one[name])),
  ];
  const byGroups = await fit(small, { groups: [1, 3, 4] });
  assert.equal([soundSizes(byGroups, 'groups'), sizesOf(byGroups)], [[1, 3, 4], sizesOf(found)]);
  assert.ok(byGroups.candidates.every(({ groups }) => groups !== 2));
  const byFactors = await fit(small, { factors: 2 });
  assert.equal([soundSizes(byFactors, 'factors'), sizesOf(byFactors)], [[2], [3, 2]]);
});

long(test)('a partition, known classes and a choice of models all leave the rest to be found', async () => {
  const labels = small.clusters.map((group, i) => (i % 5 === 0 ? group : null));
  assert.equal(sizesOf(found), [3, 1]);
  assert.equal(sizesOf(await fit(small, { init: small.clusters })), [3, 1]);
  assert.equal(sizesOf(await fit({ ...small, labels })), [3, 1]);
  const oneClass = await fit({ ...small, labels: labels.map((label) => (label === 0 ? 'a' : null)) });
  assert.equal(sizesOf(oneClass), [3, 1]);
  const { candidates } = await fit(small, { models: ['UFCU', 'CFCC'] });
  assert.equal([...new Set(candidates.map(({ model }) => model))], ['UFCU', 'CFCC']);
});

long(test)('the full search fits every cell of the grid of 1 to 5 groups and 1 to 3 factors', async () => {
  const { candidates, search } = await fit(small, { search: 'full', models: 'CCCC' });
  assert.equal(
    candidates.map(({ groups, factors, status }) => `${groups} ${factors} ${status}`),
    [1, 2, 3, 4, 5].flatMap((groups) => [1, 2, 3].map((factors) => `${groups} ${factors} ok`)),
  );
  assert.is(search.method, 'grid');
  await refuses(() => fit(small, { search: 'walk' }), 'invalid-option', /auto, full/);
  await refuses(() => fit(small, { budget: 0 }), 'invalid-option', /budget/);
});

long(test)('a walk on large data that is stopped at any point keeps a fit to all rows', async () => {
  const data = simulate({ rows: 12_000, covariates: 40, groups: 4, factors: 3 });
  for (const reports of [3, 6]) {
    const controller = new AbortController();
    let count = 0;
    const onProgress = () => ++count === reports && controller.abort();
    const result = await fit(data, { onAbort: 'partial', signal: controller.signal, onProgress });
    assert.is(result.search.ending, result.partial ? 'stopped' : 'settled');
    close(denseLogLik(result.model, data), result.logLik, 1e-4);
  }
});

test.run();
