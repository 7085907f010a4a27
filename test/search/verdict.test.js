// Each kind of table that once gave a confident wrong answer, drawn afresh.
import { adjustedRandIndex, fit, readData, simulate } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { cloud } from '../../scripts/lib/designs.js';
import { Random } from '../../src/model/numerics/random.js';
import { describeMargin } from '../../src/report/words.js';
import { allSensible, atLeast, atMost, close } from '../support/assert.js';
import { long, sharedPath, voles, withShared } from '../support/data.js';

const listOf = (length, entry) => Array.from({ length }, (_, i) => entry(i));
const groupsOf = ({ model }) => model.components.length;
const notes = ({ warnings }) => warnings.join('\n');

/** Rows of alternating classes, whose means lie `gap` apart in every column. */
function blobs(rows, columns, gap, seed) {
  const random = new Random('blobs', seed);
  const truth = listOf(rows, (i) => i % 2);
  return { random, truth, x: truth.map((g) => listOf(columns, () => gap * g + random.normal())) };
}

test('five-point answers give their three groups', async () => {
  const random = new Random('answers');
  const centres = [
    [2, 2, 4, 4, 3, 2],
    [4, 4, 2, 2, 3, 2],
    [3, 4, 4, 4, 1.5, 4.5],
  ];
  const truth = listOf(300, (i) => i % 3);
  const answer = (centre) => Math.min(5, Math.max(1, Math.round(centre + 0.6 * random.normal())));
  const result = await fit({ x: truth.map((g) => centres[g].map(answer)) });
  assert.is(groupsOf(result), 3);
  atLeast(adjustedRandIndex(result.clusters, truth), 0.9);
});

test('an unrelated 0/1 column neither makes the groups nor gets a wild slope', async () => {
  const { x, truth, random } = blobs(300, 4, 2.5, 1);
  const rows = x.map((row) => [...row, Number(random.uniform() < 0.4)]);
  const result = await fit({
    x: rows,
    y: rows.map((row, i) => (truth[i] ? 2 : -1) * row[0] + random.normal()),
  });
  atLeast(adjustedRandIndex(result.clusters, truth), 0.9);
  for (const { slopes } of result.model.components) atMost(Math.max(...slopes.map(Math.abs)), 3);
  assert.equal(result.doubts, []);
});

test('small groups in many columns are found, with ν above the bound', async () => {
  for (const seed of [1, 2]) {
    const { x, truth } = blobs(36, 200, 1, seed);
    assert.is(adjustedRandIndex((await fit({ x }, { groups: 2 })).clusters, truth), 1);
    const result = await fit({ x }, { init: truth, factors: 1, models: 'UUUC' });
    for (const { df } of result.model.components) atLeast(df + 1, (2 * 199) / (18 - 2));
    assert.ok(result.doubts.includes('few-rows'));
  }
});

test('a mass of equal values is one group, and the note names the value and its column', async () => {
  const random = new Random('zeros');
  const truth = listOf(160, (i) => Number(i >= 90));
  const x = truth.map((g) => [g ? Math.round(900 + 150 * random.normal()) / 100 : 2.5]);
  const result = await fit({ x, names: ['spend'] }, { groups: 2 });
  assert.is(adjustedRandIndex(result.clusters, truth), 1);
  assert.match(notes(result), /Group 1 sits on the tied value 2.5 in the column "spend"/);
  assert.not.match(describeMargin(result), /clear lead/);
});

test('a designed dose gets a note, and its remedy gives the two lines', async () => {
  const random = new Random('dose');
  const truth = listOf(160, (i) => i % 2);
  const x = truth.map((_, i) => [[1, 3, 9, 27][(i >> 1) % 4]]);
  const data = {
    x,
    names: ['dose'],
    y: x.map(([dose], i) => 6 * truth[i] + 0.3 * dose + 0.5 * random.normal()),
  };
  assert.match(notes(await fit(data)), /column "dose".*no covariates, and name it among the predictors/);
  const remedied = await fit(data, { covariates: [], predictors: ['dose'] });
  atLeast(adjustedRandIndex(remedied.clusters, truth), 0.95);
});

test('a column that alone makes the groups is named, and without it there are none', async () => {
  const { x, truth } = blobs(200, 3, 0, 2);
  const data = { x: x.map(([a, b, c], i) => [a, b + 8 * truth[i], c]), names: ['a', 'b', 'c'] };
  const result = await fit(data);
  assert.equal(result.doubts, ['one-column']);
  assert.match(notes(result), /"b" alone makes/);
  const remedied = await fit(data, { covariates: ['a', 'c'] });
  assert.equal([groupsOf(remedied), remedied.doubts], [1, ['one-group']]);
  assert.match(notes(remedied), /No grouping beats one group/);
});

test('twelve rows give at most two groups, and no clear lead', async () => {
  for (const seed of [1, 2, 3]) {
    const result = await fit({ x: blobs(12, 3, 6, seed).x });
    atMost(groupsOf(result), 2);
    assert.match(notes(result), /rows are few/);
    assert.not.match(describeMargin(result), /clear lead/);
  }
});

test('repeated rows get a note, also among many, and coarse values alone do not', async () => {
  const sizes = { groups: 2, factors: 0, models: 'CCCC' };
  for (const rows of [50, 15_000]) {
    const { x } = blobs(rows, 3, 5, 3);
    const result = await fit({ x: [...x, ...x, ...x] }, sizes);
    assert.match(notes(result), /67% of the rows are repeated/);
  }
  const coarse = blobs(2000, 2, 0, 4).x.map((row) => row.map(Math.round));
  assert.not.match(notes(await fit({ x: coarse }, sizes)), /repeated/);
});

long(test)('one cloud is one group, and groups that are forced on it get a note', async () => {
  for (const seed of [101, 102, 103, 104])
    for (const rounded of [false, true]) assert.is(groupsOf(await fit(cloud(120, seed, rounded))), 1);
  const forced = await fit(cloud(200, 102, false), { groups: 2 });
  assert.match(notes(forced), /one group is [\d.]+ BICc points better than 2/);
  assert.not.match(describeMargin(forced), /clear lead/);
});

test('a near-best fit with other clusters is named, and can be fitted from the note', async () => {
  const { x } = blobs(150, 2, 2.1, 5);
  const result = await fit({ x }, { groups: [1, 2], factors: [0, 1] });
  const [, models, groups, factors, ari] = notes(result).match(
    /(\w{4}) with (\d) groups? and (\d) factor.*ARI (-?[\d.]+)/,
  );
  const rival = await fit({ x }, { models, groups: Number(groups), factors: Number(factors) });
  close(adjustedRandIndex(rival.clusters, result.clusters), Number(ari), 0.006);
  atMost(rival.bicc - result.bicc, 10);
});

test('a clear lead takes a finished, converged search', async () => {
  const data = simulate({ rows: 300, covariates: 6, groups: 3, factors: 1 });
  const options = { groups: [2, 3, 4], factors: 1, models: 'UUUU' };
  const result = await fit(data, options);
  assert.match(describeMargin(result), /a clear lead/);
  assert.match(
    describeMargin({ ...result, partial: true, search: { ...result.search, ending: 'stopped' } }),
    /may not hold, since the search was stopped/,
  );
  assert.match(describeMargin(await fit(data, { ...options, groups: [2, 3] })), /other sizes may fit better/);
  const short = await fit(data, { ...options, maxIterations: 1 });
  assert.match(describeMargin(short), /did not converge/);
  assert.match(notes(short), /limit of 1 iteration\. Allow more/);
});

test('entropy and membership are those of the weighted responsibilities', async () => {
  const { x } = blobs(120, 2, 2, 6);
  const weights = x.map((_, i) => 1 + (i % 3));
  const result = await fit({ x, weights }, { groups: 2, factors: 0, models: 'CCCC' });
  const { responsibilities: z, clusters } = result;
  const total = (term) => weights.reduce((sum, weight, i) => sum + weight * term(i), 0);
  const entropy = total((i) => -z[i][0] * Math.log(z[i][0]) - z[i][1] * Math.log(z[i][1]));
  close([result.entropy, result.relativeEntropy], [entropy, 1 - entropy / (240 * Math.LN2)], 1e-6);
  const means = [0, 1].map(
    (g) => total((i) => (clusters[i] === g) * z[i][g]) / total((i) => clusters[i] === g),
  );
  close(result.membership, means, 1e-12);
});

test('a doubled group is degenerate', async () => {
  const { x } = blobs(100, 3, 0, 7);
  const { model } = await fit({ x }, { groups: 1, factors: 0, models: 'UUUU' });
  const half = { ...model.components[0], proportion: 0.5 };
  const error = await fit({ x }, { init: { ...model, components: [half, half] } }).catch((thrown) => thrown);
  assert.match(error.message, /two groups are the same.*fewer groups/);
});

test('a fit with an empty group gives way to another, and gets a note if there is none', async () => {
  const { x } = blobs(200, 3, 0, 8);
  const { model } = await fit({ x }, { groups: 1, factors: 0, models: 'UUUU', tails: 'gaussian' });
  const [one] = model.components;
  const wider = { ...one, proportion: 0.2, noise: one.noise.map((variance) => 2 * variance) };
  // With the noise pooled, the second group is the less likely for every row.
  const init = { ...model, components: [{ ...one, proportion: 0.8 }, wider] };
  const held = { init, maxIterations: 0, tails: 'gaussian' };
  const result = await fit({ x }, { ...held, models: ['UUUU', 'CCCU'] });
  assert.equal(
    [result.model.model, result.candidates[1].reason],
    ['UUUU', 'a group is the likeliest for no row'],
  );
  assert.match(notes(await fit({ x }, { ...held, models: 'CCCU' })), /Group 2 is the likeliest for no row/);
});

const INPUTS = [
  ['likert', {}, {}, 0.9],
  ['binary-column', { response: 'spend', truth: 'seg' }, {}, 0.9],
  ['binary-column', { response: 'spend', truth: 'seg', id: 'customer_id' }, {}, 0.9],
  ['wide', {}, { groups: 2 }, 1],
  ['zeros', {}, { groups: 2 }, 1],
  ['ties', {}, { groups: 2 }, /tied value 1 in the column "x"/],
  ['dose', { response: 'y' }, {}, /column "dose"/],
  ['dose', { response: 'y', covariates: [], predictors: ['dose'] }, {}, 0.95],
  ['zero-inflated', {}, {}, /"visits" alone makes/],
  ['tiny', {}, {}, /rows are few/],
  ['duplicates', {}, {}, /75% of the rows are repeated/],
  ['missing10', { missing: 'fit' }, {}, 0.95],
  ['cattext', { response: 'y', covariates: ['v1', 'v2', 'v3', 'sex'] }, {}, 0.95],
];

for (const [name, reading, options, expected] of INPUTS) {
  withShared(test)(`${name}.csv with ${JSON.stringify({ ...reading, ...options })}`, async () => {
    const data = await readData(sharedPath(`inputs/${name}.csv`), { truth: 'cls', ...reading });
    const result = await fit(data, options);
    allSensible(result);
    if (typeof expected === 'number') atLeast(adjustedRandIndex(result.clusters, data.truth), expected);
    else assert.match(notes(result), expected);
  });
}

withShared(test)('the voles with a response give the two species', async () => {
  const data = await voles();
  const result = await fit(data);
  assert.is(groupsOf(result), 2);
  atLeast(adjustedRandIndex(result.clusters, data.truth), 0.85);
});

test('the comparison with one group does not depend on the units', async () => {
  const options = { groups: 2, factors: 0, models: 'UUUU' };
  for (const unit of [1e-3, 1, 1e3]) {
    const doubted = async (gap) => {
      const x = blobs(300, 3, gap, 5).x.map((row) => row.map((value) => unit * value));
      return (await fit({ x }, options)).doubts.includes('one-group');
    };
    assert.equal([await doubted(0), await doubted(2)], [true, false], `in units of ${unit}`);
  }
});

test('outliers that come from the bound on ν get a note, whose remedies work', async () => {
  const { x } = simulate({ rows: 120, covariates: 1500, groups: 2, df: 5, seed: 3 });
  const flagged = ({ outliers }) => outliers.filter(Boolean).length;
  const named = { groups: 2, factors: 2, models: 'UUUU' };
  assert.match(notes(await fit({ x }, named)), /ν is held at its lower bound/);
  atMost(flagged(await fit({ x }, { ...named, df: 5 })), 6);
  atMost(flagged(await fit({ x: x.map((row) => row.slice(0, 40)) }, named)), 6);
  assert.not.match(
    notes(await fit({ x: blobs(60, 400, 2, 1).x }, { groups: 2, factors: 1, models: 'UUUU' })),
    /lower bound/,
  );
});

test.run();
