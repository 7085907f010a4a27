import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { adjustedRandIndex, fit, parseModel, predict, readData, simulate } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  CLOUDS,
  skewedClasses,
  blanker,
  cloud,
  crossing,
  normals,
  oneCentre,
} from '../../scripts/lib/designs.js';
import { atLeast, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch, sharedPath, withShared } from '../support/data.js';

const QUICK = { budget: 0.05 };
const { x, clusters } = skewedClasses(1200, 1);
const result = await fit({ x }, QUICK);

function finds(found, truth, count) {
  assert.is(found.populationCount, count);
  atLeast(adjustedRandIndex(found.populations, truth), 0.95);
}

test('two skewed classes are two populations of several groups, and the verdict claims no more', () => {
  finds(result, clusters, 2);
  atLeast(result.model.components.length, 4);
  assert.equal([result.model.version, result.search.ending], [3, 'populations']);
  const map = result.model.components.map(({ population }) => population);
  const firstSum = (row) => row.reduce((sum, z, g) => sum + (map[g] === 0 ? z : 0), 0);
  assert.equal(
    result.populations,
    result.responsibilities.map((row) => Number(firstSum(row) < 0.5)),
  );
});

test('the threads do not change the result', async () => {
  assert.equal((await fit({ x }, { ...QUICK, threads: 1 })).model, result.model);
});

test('predict gives populations, and cuts the saved tree again into nested ones', async () => {
  const model = parseModel(JSON.stringify(result.model));
  assert.equal(model, result.model);
  assert.equal((await predict(model, { x })).populations, result.populations);
  const finer = await predict(model, { x }, { populations: 3 });
  assert.equal(
    [
      finer.populationCount,
      new Set(finer.populations.map((own, i) => `${own} ${result.populations[i]}`)).size,
    ],
    [3, 3],
  );
  const none = await predict(model, { x }, { populations: 'none' });
  assert.equal(none.populations, none.clusters);
  await refuses(() => predict(model, { x }, { populations: 150 }), 'invalid-option', /can make 1 to/);
});

long(test)('named groups are not merged unless that is asked for', async () => {
  const named = { groups: 6, factors: 1, models: 'UUUC' };
  const plain = await fit({ x }, named);
  assert.equal([plain.populations, plain.model.merges, plain.model.version], [plain.clusters, undefined, 1]);
  finds(await fit({ x }, { ...named, populations: 2 }), clusters, 2);
  const { notes } = await fit({ x }, { ...named, populations: 8 });
  assert.equal(notes.find(({ code }) => code === 'populations').remedy, { groups: 8 });
  await refuses(() => predict(plain.model, { x }, { populations: 2 }), 'invalid-option', /no tree of merges/);
});

test('missing cells, weights, a response and a category still give the classes', async () => {
  const blank = blanker(0.05, 1);
  const noise = normals(x.length, 2, 5);
  const data = {
    x: x.map(([a, b, ...rest]) => [a, b, ...rest.map(blank)]),
    y: x.map((row, i) => row[0] + noise[i][0]),
    categorical: { coin: noise.map(([, value]) => value > 0) },
    weights: x.map((_, i) => 1 + Number(i % 3 === 0)),
  };
  atLeast(adjustedRandIndex((await fit(data, { ...QUICK, missing: 'fit' })).populations, clusters), 0.95);
});

test('two known classes are never merged', async () => {
  const round = normals(600, 3, 1);
  const labels = round.map(([value], i) => (i % 4 === 0 ? (value > 0 ? 'high' : 'low') : null));
  const found = await fit({ x: round, labels }, { ...QUICK, populations: 1 });
  assert.equal([found.populationCount, found.model.merges], [2, []]);
  assert.match(found.warnings.join(), 'Known classes are never merged');
});

long(test)('groups with crossing regressions, or with one centre, stay apart', async () => {
  const lines = crossing({ rows: 600, covariates: 5, groups: 3, factors: 1 }, 1);
  const shapes = { x: oneCentre({ rows: 900, covariates: 20, groups: 3, factors: 2 }, 2).x };
  for (const data of [lines, shapes]) {
    const found = await fit(data, { budget: 0.2 });
    assert.equal([found.populationCount, found.populations], [3, found.clusters]);
  }
});

for (const name of ['skewed', 'uniform'])
  test(`a ${name} cloud is one population, with a note`, async () => {
    const found = await fit({ x: CLOUDS[name](1000, 1) }, QUICK);
    assert.is(found.populationCount, 1);
    assert.match(found.warnings.join(), /the shape of one population|show no clusters/);
  });

long(test)(
  'the patches of one cloud share its regression, however few their rows or coarse its values',
  async () => {
    for (const [seed, isRounded] of [
      [9, false],
      [16, false],
      [25, true],
      [40, true],
    ])
      assert.is((await fit(cloud(500, seed, isRounded), QUICK)).populationCount, 1, `seed ${seed}`);
  },
);

long(test)('few rows of one wide cloud are one population, whatever valleys chance gives them', async () => {
  for (const seed of [21, 22])
    assert.is((await fit({ x: CLOUDS.wide(150, seed) }, QUICK)).populationCount, 1);
});

long(test)('a population of 1% is found beside skewed ones, in more rows than the graph has', async () => {
  const tall = skewedClasses(15_000, 2);
  const truth = tall.clusters.map((side, i) => (i % 100 === 0 ? 2 : side));
  const rows = tall.x.map((row, i) =>
    truth[i] === 2 ? row.map((value, j) => value / 5 + (j % 2 ? 3 : -3)) : row,
  );
  const found = await fit({ x: rows }, { budget: 0.2 });
  finds(found, truth, 3);
  assert.is(found.populations.filter((population) => population === 2).length, 150);
});

test('a saved model of version 3 opens whole, and a damaged tree is refused', async () => {
  const text = readFileSync('test/fixtures/models/model-v3.json', 'utf8');
  assert.equal(parseModel(text), JSON.parse(text));
  finds(await predict(parseModel(text), { x }), clusters, 2);
  const damage = (change) => () => parseModel((({ ...model }) => (change(model), model))(JSON.parse(text)));
  await refuses(
    damage((model) => (model.merges[1] = model.merges[0])),
    'invalid-model',
    /joined before/,
  );
  await refuses(
    damage((model) => (model.merges[0][1] = 99)),
    'invalid-model',
    /merges\[0\]\[1\]/,
  );
  await refuses(
    damage((model) => delete model.components[0].population),
    'invalid-model',
    /population/,
  );
  atLeast(simulate(parseModel(text), { rows: 10 }).x.length, 10);
});

long(test)("the command line leads with populations, and writes each row's", () => {
  const file = fileOf(
    ['a,b,c,d,class', ...x.map((row, i) => [...row, 'AB'[clusters[i]]].join())].join('\n'),
    'skewed.csv',
  );
  const out = join(scratch, 'skewed');
  assert.match(
    cwtfa(`fit ${file} --truth class --budget 0.05 --out ${out}`).stdout,
    /^2 populations in 1,200 rows[^]*ARI 1\.00\n +class +population 1/,
  );
  function populationsIn(csv) {
    const lines = csv
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    return lines.map((line) => line[lines[0].indexOf('population')]);
  }
  assert.equal(populationsIn(readFileSync(join(out, 'rows.csv'), 'utf8')), [
    'population',
    ...result.populations.map((own) => String(own + 1)),
  ]);
  assert.match(readFileSync(join(out, 'report.html'), 'utf8'), '2 populations in 1,200 rows');
  assert.is(
    new Set(populationsIn(cwtfa(`predict ${join(out, 'model.json')} ${file} --populations 4`).stdout)).size,
    5,
  );
  const { ari, populationAri } = JSON.parse(cwtfa(`fit ${file} --truth class --budget 0.05 --json`).stdout);
  assert.ok(ari < 0.7 && populationAri > 0.99);
});

long(withShared(test))(
  'classes that the factors absorb in a wide table are found on the scores or the graph',
  async () => {
    const wide = await readData(sharedPath('inputs/p-over-n.csv'), { truth: 'cls' });
    const onScores = await fit(wide);
    finds(onScores, wide.truth, 3);
    const lines = await readData(sharedPath('data/large/lines-log.csv.gz'), { truth: 'class' });
    const onGraph = await fit(lines);
    atLeast(adjustedRandIndex(onGraph.populations, lines.truth), 0.85);
    assert.equal([onScores.search.route, onGraph.search.route], ['scores', 'graph']);
    assert.match(onGraph.warnings.join(), 'stopped early on purpose');
  },
);

test.run();
