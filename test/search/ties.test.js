// Columns whose ties let a group buy likelihood with a tiny variance.
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toDataset } from '../../src/data/input.js';
import { roundingOf } from '../../src/data/rounding.js';
import { Random } from '../../src/model/numerics/random.js';
import { allSensible, atLeast, atMost, close } from '../support/assert.js';
import { long, sharedPath, withShared } from '../support/data.js';

const listOf = (length, entry) => Array.from({ length }, (_, i) => entry(i));

async function stepOf(values) {
  const data = await toDataset({ x: values.map((value, i) => [value, Math.sin(i)]) }, false);
  return roundingOf(data, [0, 1], 'auto').steps?.x1;
}

test('a group that sits on a tie earns what the level of a category would', async () => {
  const random = new Random('gain');
  for (const share of [0.3, 0.5]) {
    const x = listOf(2000, (i) => [i < 2000 * share ? 0 : 10 + 0.01 * random.normal()]);
    const sizes = { groups: 1, factors: 0, models: 'UUUU', tails: 'gaussian' };
    const rounding = await stepOf(x.flat());
    const { logLik } = await fit({ x }, { ...sizes, rounding });
    const tied = await fit({ x: [[0], [1e-4]] }, { ...sizes, rounding });
    close(tied.logLik / 2 - logLik / 2000, -Math.log(share), 0.01);
  }
});

test('even scales keep their steps, and no step passes the other values', async () => {
  const random = new Random('scales');
  assert.is(await stepOf(listOf(400, () => Number(random.uniform() < 0.03))), 1);
  assert.is(await stepOf(listOf(400, () => Math.round(3 + random.normal()))), 1);
  assert.is(await stepOf(listOf(20_000, () => Math.round(12 * random.normal()))), 1);
  assert.is(await stepOf(listOf(20_000, () => random.normal())), undefined);
  assert.is(await stepOf(listOf(150, () => Math.round(12 * random.normal()))), undefined);
  close(await stepOf([...listOf(300, () => 0), 1.99, 2, 2.01]), 2, 0.011);
});

test('a tie is found, and gets the same step, at the end of a sorted file', async () => {
  const values = listOf(6000, (i) => Math.max(0, 3000 - i) / 100);
  const step = await stepOf(values);
  atLeast(step, 5);
  assert.is(await stepOf(values.reverse()), step);
});

long(test)('columns that are nearly always 0 make no groups of their own', async () => {
  for (const seed of [1, 2, 3]) {
    const random = new Random('rare', seed);
    const truth = listOf(450, (i) => i % 3);
    const rare = () => (random.uniform() < 0.008 ? 3 * random.uniform() : 0);
    const x = truth.map((g) => [
      ...listOf(9, (j) => 3 * (j % 3 === g) + random.normal()),
      ...listOf(20, rare),
    ]);
    const { model, clusters } = await fit({ x });
    assert.is(model.components.length, 3);
    // A row with a rare value is an outlier, and may go to the group with the heaviest tails.
    const usual = (_, i) => x[i].slice(9).every((value) => value === 0);
    atLeast(adjustedRandIndex(clusters.filter(usual), truth.filter(usual)), 0.97);
  }
});

long(test)('a walk whose leaders all degenerate on all rows returns an earlier sound fit', async () => {
  const random = new Random('lattice', 2);
  const x = listOf(9000, () => {
    const [a, b] = listOf(2, () => Math.round(3 * random.normal()));
    return [a, b, a - b + Number(random.uniform() < 0.2), Math.round(3 * random.normal())];
  });
  const result = await fit({ x }, { rounding: 'none', budget: 0.1 });
  allSensible(result);
  for (const { noise } of result.model.components) atLeast(Math.max(...noise), 1e-3);
});

for (const [name, least] of [
  ['counts-lognorm.csv', 0.95],
  ['sparse-lognorm.csv.gz', 0.9],
  ['near-constant.csv', 0.95],
]) {
  withShared(test)(`${name} has three groups`, async () => {
    const data = await readData(sharedPath(`inputs/${name}`), { truth: 'cls' });
    const { model, clusters } = await fit(data);
    assert.is(model.components.length, 3);
    atLeast(adjustedRandIndex(clusters, data.truth), least);
  });
}

for (const name of ['shuttle', 'fashion']) {
  withShared(long(test))(`${name} has a sound fit`, async () => {
    const data = await readData(sharedPath(`data/large/${name}.csv.gz`), { truth: 'class' });
    const { model } = await fit(data, { budget: 0.2 });
    atLeast(model.components.length, 2);
    for (const { noise } of model.components) atMost(1 / Math.min(...noise), 1e3);
  });
}

test.run();
