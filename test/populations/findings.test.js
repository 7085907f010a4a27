// From populations to findings: markers, shares, finer parts, agreement and names.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { adjustedRandIndex, fit, impute, parseModel, predict, refine, simulate } from 'cwtfa';
import Papa from 'papaparse';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.js';
import { populationsOf, steadyMapAt } from '../../src/model/populations.js';
import { shortenAmong } from '../../src/report/text.js';
import { describeModel } from '../../src/report/words.js';
import { testConditions } from '../../src/results/shares.js';
import { allFinite, atLeast, atMost, close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch } from '../support/data.js';

const listOf = (length, entry) => Array.from({ length }, (_, i) => entry(i));
const sum = (values) => values.reduce((total, value) => total + value, 0);
const tableIn = (text) => Papa.parse(text.trim(), { header: true, dynamicTyping: true }).data;
const read = (...path) => tableIn(readFileSync(join(...path), 'utf8'));
const NAMES = ['a', 'b', 'c', 'd'];
const THREE = { groups: 3, factors: 1, models: 'UUUU', populations: 3 };
const TWO = { groups: 2, factors: 0, models: 'UUUU' };

/** Three classes, of which the first overlaps the second and has two parts that differ a little in c. Kinds 0 and 1 are those parts. */
function cells(rows, seed, kindOf = (i) => [0, 1, 0, 1, 2, 2, 2, 3, 3, 0][i % 10]) {
  const random = new Random('cells', seed);
  const centres = [
    [0, 0, -0.9, 0],
    [0, 0, 0.9, 0],
    [4, 0, 0, 0],
    [0, 12, 0, 0],
  ];
  const kinds = listOf(rows, kindOf);
  const x = kinds.map((kind) =>
    centres[kind].map((mean, j) => mean + (j === 2 ? 0.25 : 1) * random.normal()),
  );
  return { x, names: NAMES, kinds };
}
const withoutKinds = ({ x, names }) => ({ x, names });

const training = cells(1000, 1);
const data = withoutKinds(training);
const whole = await fit(data, { ...THREE, init: training.kinds.map((kind) => Math.max(1, kind)) });

test('markers name the planted column first, with its exact median in recorded units', async () => {
  const recorded = { ...data, x: data.x.map((row) => row.map((value) => Math.exp(value / 4))) };
  const { markers, populations } = await fit(recorded, { ...THREE, transform: 'log', init: whole.clusters });
  assert.equal(
    markers.filter(({ rank, population }) => rank === 1 && population > 0).map(({ column }) => column),
    ['a', 'b'],
  );
  assert.is(markers.length, 12);
  for (const { population, column, median } of markers) {
    const values = recorded.x
      .filter((_, i) => populations[i] === population)
      .map((row) => row[NAMES.indexOf(column)]);
    values.sort((p, q) => p - q);
    close(median, (values[(values.length - 1) >> 1] + values[values.length >> 1]) / 2, 1e-12);
  }
  // b is 12 in a fifth of the rows and 0 in the rest, with a noise of 1.
  close(markers.find(({ population }) => population === 2).effect, 12 / Math.sqrt(1 + 144 * 0.2 * 0.8), 0.05);
  assert.equal((await fit(data, { ...TWO, groups: 1 })).markers, []);
});

test("a population's probability is the sum over its groups", async () => {
  const { populationProbabilities, responsibilities, model } = await predict(whole.model, data, {
    populations: 2,
  }).then((result) => ({ ...result, model: whole.model }));
  const [[a, b]] = model.merges;
  responsibilities.forEach((z, i) => close(populationProbabilities[i], [z[a] + z[b], z[3 - a - b]], 1e-12));
});

test('refining finds the parts, and the other populations keep their rows, numbers and names', async () => {
  const named = { ...whole.model, populationNames: ['T', 'B', null] };
  const refined = await refine(named, data, { population: 'T' });
  assert.equal([refined.version, refined.populationNames], [5, ['T 1', 'B', null, 'T 2']]);
  const reopened = parseModel(JSON.stringify(refined));
  for (const fresh of [training, cells(4000, 2)]) {
    const [before, after] = await Promise.all(
      [whole.model, reopened].map((one) => predict(one, withoutKinds(fresh))),
    );
    assert.equal(
      after.populations.map((population) => population % 3),
      before.populations,
    );
    after.populationProbabilities.forEach(([first, b, c, second], i) =>
      close([first + second, b, c], before.populationProbabilities[i], 1e-9),
    );
    atLeast(adjustedRandIndex(after.populations, fresh.kinds), 0.9);
    atLeast(sum(after.logDensity), sum(before.logDensity));
  }
  const joined = await predict(reopened, data, { populations: 3 });
  assert.equal(joined.populations, whole.populations);

  const twice = await refine(reopened, data, { population: 3, ...TWO });
  const [once, again] = await Promise.all([reopened, twice].map((one) => predict(one, data)));
  assert.equal(
    again.populations.map((population) => (population === 4 ? 3 : population)),
    once.populations,
  );
  allFinite((await impute(twice, { x: [[0, null, 1, NaN]], names: NAMES })).x);
});

test('a population without parts leaves the model as it was, and mistakes are refused', async () => {
  const { notes, warnings, ...same } = await refine(whole.model, data, { population: 2, budget: 0.1 });
  assert.equal([same, notes.map(({ code }) => code), warnings.length], [whole.model, ['one-population'], 1]);
  await refuses(
    () => refine(whole.model, data, { population: 3 }),
    'invalid-option',
    /populations are 0, 1, 2/,
  );
  await refuses(() => refine(whole.model, data), 'invalid-option', /population is not set/);
  await refuses(
    () => refine(whole.model, data, { population: 0, transform: 'log' }),
    'invalid-option',
    /no option/,
  );
  await refuses(
    () => refine(whole.model, { x: [[0, 12, 0, 0]] }, { population: 0 }),
    'invalid-data',
    /0 rows in that/,
  );
  const refined = await refine(whole.model, data, { population: 0, ...TWO });
  await refuses(() => parseModel({ ...refined, replaced: [] }), 'invalid-model', /refinements do not match/);
});

long(test)(
  'every kind of model can be refined, also where a column or a level is constant in the population',
  async () => {
    const random = new Random('kinds');
    const { x, kinds } = training;
    const y = x.map(([a], i) => (kinds[i] === 1 ? -a : a) + 0.3 * random.normal());
    const side = kinds.map((kind, i) => (kind < 2 ? 'left' : ['left', 'right', 'up'][i % 3]));
    const zeros = x.map((row, i) => [...row.slice(0, 3), kinds[i] < 2 ? 0 : 1 + (i % 7)]);
    const cases = [
      [{ y }, { models: 'UFCU' }],
      [{ y }, { tails: 'separate' }],
      [{ y, categorical: { side } }, { tails: 'gaussian' }],
      [{ x: zeros }, { models: 'UUCU' }],
      [{ y: y.map((value) => Number(value > 0)) }, { family: 'binomial' }],
      [
        {
          y: y.map((value) => Math.round(Math.exp(value / 3))),
          x: x.map((row, i) => [...row.slice(0, 3), 1 + (i % 4)]),
        },
        { family: 'poisson', exposure: 'd' },
      ],
      [{ y, x: x.map((row, i) => row.map((value, j) => (i % 23 === j ? NaN : value))) }, { missing: 'fit' }],
      [
        {
          outside: { batch: listOf(1000, (i) => 'pq'[(i >> 5) % 2]) },
          x: x.map((row, i) => row.map((value) => value + 3 * ((i >> 5) % 2))),
        },
        { adjust: ['batch'], init: undefined },
      ],
    ];
    for (const [changes, options] of cases) {
      const given = { ...data, ...changes };
      const { model } = await fit(given, { ...THREE, init: whole.clusters, ...options });
      const refined = await refine(model, given, { population: 0, ...TWO, models: 'UUCU' });
      const [before, after] = await Promise.all(
        [model, parseModel(refined)].map((one) => predict(one, given)),
      );
      const what = JSON.stringify(options);
      assert.equal(
        after.populations.map((population) => population % 3),
        before.populations,
        what,
      );
      atLeast(adjustedRandIndex(after.populations, kinds), 0.7, what);
      allFinite(after, what);
    }
  },
);

test('a population that a cut leaves alone keeps its number', async () => {
  const { model } = await fit(simulate({ rows: 600, covariates: 5, groups: 6, factors: 0 }), {
    ...TWO,
    groups: 6,
    populations: 4,
  });
  const numbersAt = (count) => {
    const map = steadyMapAt(model, count);
    return new Map(map.map((number) => [map.map((other) => other === number).join(), number]));
  };
  assert.equal(steadyMapAt(model, 4), populationsOf(model));
  for (let count = 2; count <= 6; count++) {
    const [finer, coarser] = [numbersAt(count), numbersAt(count - 1)];
    const kept = [...finer].filter(([members, number]) => coarser.get(members) === number);
    assert.equal([new Set(finer.values()).size, kept.length], [count, count - 2]);
  }
});

test('agreement is 1 for clear classes, low for pieces of one cloud, and leaves the fit as it was', async () => {
  const fractions = [];
  const clear = simulate({ rows: 300, covariates: 6, groups: 3, factors: 0 });
  const options = { ...TWO, groups: 3 };
  const { agreement, ...rest } = await fit(clear, {
    ...options,
    seeds: 3,
    onProgress: ({ fraction }) => fractions.push(fraction),
  });
  assert.equal(agreement, { seeds: 3, ari: 1, populations: [1, 1, 1] });
  assert.equal(rest, { ...(await fit(clear, options)) });
  assert.equal(
    [fractions, fractions.indexOf(1)],
    [fractions.toSorted((a, b) => a - b), fractions.length - 1],
  );
  const random = new Random('cloud');
  const cloud = { x: listOf(600, () => listOf(12, () => random.normal())) };
  const pieces = await fit(cloud, {
    ...options,
    groups: 4,
    models: 'CCCC',
    starts: 1,
    maxIterations: 2,
    seeds: 3,
  });
  atMost(pieces.agreement.ari, 0.5);
  assert.ok(pieces.notes.some(({ code }) => code === 'unstable-populations'));
});

test("the test between conditions is R's analysis of variance of the angles", () => {
  const first = { a1: 0.2, a2: 0.3, a3: 0.25, b1: 0.5, b2: 0.42, b3: 0.61 };
  const shares = Object.entries(first).flatMap(([sample, share]) =>
    [share, 0.9 - share, 0.1].map((own, population) => ({
      column: 's',
      sample,
      population,
      share: own,
      rows: 1e4 * own,
    })),
  );
  const samples = Object.keys(first).map((sample) => ({ sample, condition: sample[0] }));
  const { populations } = testConditions({ column: 's', by: 'c', samples }, shares);
  // anova(lm(asin(sqrt(share)) ~ condition)), and p.adjust(p, "BH").
  close(
    populations.map(({ p }) => p),
    [0.01348701478, 0.01479179816, 1],
    1e-8,
  );
  close(
    populations.map(({ adjustedP }) => adjustedP),
    [0.02218769723, 0.02218769723, 1],
    1e-8,
  );
  close(populations[0].meanShares, [0.25, 0.51], 1e-12);
  assert.is(
    testConditions({ column: 's', by: 'c', samples: samples.slice(2, 4) }, shares).populations[0].p,
    null,
  );
});

test('samples are the unit: many rows of donors that differ by chance give no finding', async () => {
  const shareOf = [0.2, 0.6, 0.35, 0.3, 0.65, 0.45];
  const donors = cells(6000, 3, (i) => (i % 1000 < 1000 * shareOf[Math.floor(i / 1000)] ? 3 : 0));
  const outside = {
    donor: listOf(6000, (i) => `d${Math.floor(i / 1000)}`),
    arm: listOf(6000, (i) => (i < 3000 ? 'x' : 'y')),
  };
  const { shares, conditionTests, comparisons } = await predict(
    whole.model,
    { ...withoutKinds(donors), outside },
    { compare: ['donor', 'arm'] },
  );
  close(
    shares
      .filter(({ column, population }) => column === 'donor' && population === 2)
      .map(({ share }) => share),
    shareOf,
    1e-12,
  );
  assert.equal(
    conditionTests.map(({ column, by }) => [column, by]),
    [['donor', 'arm']],
  );
  atLeast(conditionTests[0].populations[2].p, 0.5);
  atMost(comparisons[1].test.p, 1e-6);
});

long(test)('the command line gives markers, shares, finer parts and names for several files', () => {
  const files = ['treated1', 'treated2', 'untreated1', 'untreated2'].map((name, at) => {
    const { x } = cells(300, at, (i) => (i < (at < 2 ? 120 : 30) + 5 * at ? 3 : i % 3));
    return fileOf([NAMES, ...x].join('\n'), `${name}.csv`);
  });
  const [out, finer, applied] = ['fitted', 'finer', 'applied'].map((name) => join(scratch, name));
  const start = fileOf(JSON.stringify(whole.model), 'start.json');
  const fitted = cwtfa([
    'fit',
    ...files,
    '--init',
    start,
    '--conditions',
    'treated,untreated',
    '--compare',
    'file',
    '--out',
    out,
  ]);
  assert.match(fitted.stdout, /What sets each group apart.*\n( {2}\d: .*\n){3}/);
  assert.match(fitted.stdout, /share of each file\n.*\n {2}treated1\.csv +treated +300 /);
  assert.not.match(fitted.stdout, /file, by group/);
  assert.equal(Object.keys(read(out, 'markers.csv')[0]), [
    'population',
    'column',
    'median',
    'effect',
    'rank',
  ]);
  const [rows, shares] = [read(out, 'rows.csv'), read(out, 'shares.csv')];
  assert.is(shares.length, 12);
  for (const { sample, population, rows: count, share } of shares) {
    const own = rows.filter((row) => row.file === sample && row.population === population).length;
    assert.equal([count, share], [own, own / 300]);
  }
  assert.equal(
    read(out, 'conditions.csv').map(({ samples }) => samples),
    listOf(6, () => 2),
  );

  const model = join(out, 'model.json');
  assert.match(cwtfa(['refine', model, ...files, '--population', '9']).stderr, /populations are 1, 2, 3/);
  const refined = cwtfa([
    'refine',
    model,
    ...files,
    '--population',
    '1',
    '--groups',
    '2',
    '--factors',
    '0',
    '--out',
    finer,
  ]);
  assert.match(refined.stdout, /^4 (populations|groups) in 1,200 rows\n.*divided into populations 1 and 4/);
  assert.equal(
    read(finer, 'rows.csv').map(({ population }) => (population === 4 ? 1 : population)),
    rows.map(({ population }) => population),
  );
  assert.ok(existsSync(join(finer, 'report.html')));

  const populationNames = ['=one', 'two, or so'];
  const named = fileOf(
    JSON.stringify({ ...JSON.parse(readFileSync(join(finer, 'model.json'), 'utf8')), populationNames }),
    'named.json',
  );
  const predicted = JSON.parse(cwtfa(['predict', named, ...files, '--out', applied, '--json']).stdout);
  assert.equal([predicted.shares.length, sum(predicted.sizes)], [16, 1200]);
  assert.equal(
    read(applied, 'shares.csv').map(({ share }) => share),
    read(finer, 'shares.csv').map(({ share }) => share),
  );
  const last = read(applied, 'rows.csv');
  assert.is(Object.keys(last[0]).at(-1), 'population_name');
  for (const row of last) {
    assert.is(row.population_name, ["'=one", 'two, or so', null, null][row.population - 1]);
    close(sum([1, 2, 3, 4].map((k) => row[`population_probability_${k}`])), 1, 1e-9);
  }
});

test('a version 5 file with names and a refined population opens whole, and labels rows as it did', async () => {
  const [text, rows] = ['json', 'rows.json'].map((end) =>
    readFileSync(`test/fixtures/models/model-v5-refined.${end}`, 'utf8'),
  );
  const [model, { x, populations }] = [parseModel(text), JSON.parse(rows)];
  assert.equal([model, model.version], [JSON.parse(text), 5]);
  assert.ok(model.populationNames && model.replaced);
  assert.equal((await predict(model, { x })).populations, populations);
});

test('where ν rests on its lower bound, the summary does not call the tails light', async () => {
  const { x } = simulate({ rows: 40, covariates: 300, groups: 1, factors: 2, df: 2 });
  const sizes = { groups: 1, factors: 2, models: 'UUUU' };
  assert.match(describeModel(await fit({ x }, sizes)), /held at a lower bound, and they may be heavier/);
  assert.not.match(describeModel(whole), /bound/);
});

test('long names that begin alike are cut to texts that differ', () => {
  const names = [
    'Measurement of the bill length in millimetres',
    'Measurement of the bill depth in millimetres',
    'Measurement of the bill depth in millimetres, second visit',
    'Measurement of the flipper',
    ...listOf(12, (i) => `a_very_long_prefix_of_an_embedding_dimension_${i}`),
  ];
  for (const most of [12, 16, 22, 28, 40]) {
    const cut = names.map((name) => shortenAmong(names, name, most));
    assert.is(new Set(cut).size, names.length, cut.join('\n'));
    atMost(Math.max(...cut.map(({ length }) => length)), most);
  }
});

test.run();
