// What a report says about the groups and the outliers, and the library's way to make one.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fit, readData, simulate } from 'cwtfa/node';
import { report } from 'cwtfa/report';
import { parseHTML } from 'linkedom';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.js';
import { discriminants } from '../../src/report/rows/discriminant.js';
import { ellipseAround } from '../../src/report/plots/ellipse.js';
import { atLeast, atMost, close, withoutScript } from '../support/assert.js';
import { fileOf, long } from '../support/data.js';

const listOf = (length, entry) => Array.from({ length }, (_, i) => entry(i));
const NAMED = { groups: 2, factors: 1, models: 'UUUU' };

async function read(data, options, reportOptions) {
  const result = await fit(data, options);
  const text = await report(result, data, reportOptions);
  assert.not.match(withoutScript(text), /NaN|undefined|Infinity/);
  const { document } = parseHTML(text);
  const texts = (selector) => [...document.querySelectorAll(selector)].map((node) => node.textContent);
  return { result, text, texts };
}

/** a, b and c follow one factor closely. Every third row has b higher by 8, and mostly the level "rare". */
function planted(rows = 300) {
  const random = new Random('planted');
  const x = listOf(rows, (i) => {
    const factor = random.normal();
    return [0, 8 * (i % 3 === 0), 0].map((shift) => shift + factor + 0.1 * random.normal());
  });
  const kind = listOf(rows, (i) => ((i % 3 === 0) === random.uniform() < 0.9 ? 'rare' : 'usual'));
  return { random, data: { x, names: ['a', 'b', 'c'], categorical: { kind } } };
}

test('a report opens with the groups, and names the columns and levels that were planted', async () => {
  const { texts } = await read(planted().data, NAMED);
  assert.equal(texts('h2'), [
    '2 groups in 300 rows',
    'The rows',
    'What sets them apart',
    'The outliers',
    'How sure this is',
    'The model',
    'The factors',
    'The parameters',
    'The run',
  ]);
  const [first, second] = texts('.groups li');
  assert.match(first, /200 rows, 66\.7%.*low b \(-?0\.\d against [78]\.\d\) and kind mostly usual/);
  assert.match(second, /100 rows, 33\.3%.*high b .* and kind mostly rare \((8|9)\d% against \d+%\)\.$/);
});

test('groups with one mean are told apart by their slopes, or by their spreads', async () => {
  const random = new Random('crossed');
  const x = listOf(400, () => [random.normal(), random.normal()]);
  const y = x.map(([a], i) => (i % 3 ? 2 : -2) * a + 0.2 * random.normal());
  const crossed = await read({ x, y }, { ...NAMED, factors: 0 });
  assert.match(crossed.texts('.groups p')[0], /slope on x1 \(2\.0 against -2\.0\)/);
  const nested = x.map(([a, b], i) => [a, i % 3 ? b / 20 : b]);
  const { texts } = await read({ x: nested }, { ...NAMED, factors: 0, tails: 'gaussian' });
  assert.match(texts('.groups p').join(), /narrow spread of x2 .*wide spread of x2/);
});

test('outliers are listed worst first, each with the cell that was spoilt and no other', async () => {
  const { random, data } = planted(600);
  data.y = data.x.map(([a]) => 3 * a + 0.2 * random.normal());
  data.x[10][1] = -90;
  data.y[20] += 9;
  // Ordinary for its column, but not for this row.
  data.x[40] = [-1, -1, 1];
  data.y[40] = -3;
  data.x[10][2] = NaN;
  const ids = listOf(600, (i) => `id${i}`);
  const { texts } = await read(data, { ...NAMED, missing: 'fit' }, { ids });
  assert.equal(texts('#outliers tbody th').slice(0, 3), ['id10', 'id20', 'id40']);
  const [wild, response, contrary] = texts('#outliers td.cells');
  assert.match(wild, /^b -90 for \S+ \(−\S+\sσ\) $/);
  assert.match(response, /^y \S+ for \S+ \(\+\S+\sσ\) $/);
  assert.match(contrary, /^c 1\.0 for -(1\.0|0\.9) \(\+\S+\sσ\) $/);
});

test("the discriminant is Fisher's, and an ellipse holds nine points in ten despite wild ones", () => {
  // W = [[2, 1], [1, 2]], so a gap of (3, 0) has W⁻¹d = (2, −1), whose spread is √6.
  const component = (mean) => ({
    proportion: 0.5,
    mean,
    loadings: [[1], [1]],
    noise: [1, 1],
    factorCovariance: [[1]],
  });
  const { directions } = discriminants({
    covariates: ['a', 'b'],
    components: [component([0, 0]), component([3, 0])],
  });
  assert.is(directions.length, 1);
  [2, -1].forEach((value, j) =>
    close(directions[0][j] * Math.sign(directions[0][0]), value / Math.sqrt(6), 1e-12),
  );

  const random = new Random('ellipse');
  const points = listOf(4000, (i) => ({ x: i < 20 ? 1e6 : 3 * random.normal(), y: random.normal() }));
  const outline = ellipseAround(points);
  // For a normal cloud, the radius is the root of χ²₂'s 90% point.
  [3, 1].forEach((spread, k) =>
    close(Math.max(...outline.map((corner) => corner[k])) / spread / Math.sqrt(-2 * Math.log(0.1)), 1, 0.05),
  );
});

test('every kind of model has a report', async () => {
  const { random, data } = planted(120);
  const y = data.x.map(([a], i) => (i % 3 ? a : 9 - a) + 0.3 * random.normal());
  const holed = data.x.map((row, i) => row.map((value, j) => (i % 9 === j ? null : value)));
  const other = data.categorical.kind.map((kind, i) => (i % 7 ? kind : 'odd'));
  const cases = [
    [{ x: data.x.map(([, b]) => [b]) }, { factors: 0 }],
    [{ categorical: { ...data.categorical, other } }, { factors: 0 }],
    [
      { ...data, y },
      { factors: 0, covariates: [], categorical: [], predictors: ['a', 'kind'] },
    ],
    [
      { ...data, y },
      { tails: 'separate', bootstrap: 10 },
    ],
    [{ ...data, y, x: holed }, { missing: 'drop' }],
    [{ ...data, y, x: data.x.map((row) => row.map((value) => 1e9 + 1e-3 * value)) }, { groups: 1 }],
    [
      { ...data, x: data.x.map((row) => [7, ...row, random.normal(), random.normal()]), names: undefined },
      { models: 'UFCU', factors: 2 },
    ],
  ];
  for (const [given, options] of cases) {
    const { texts } = await read(given, { ...NAMED, ...options });
    assert.match(texts('.headline')[0], /in 120 rows/);
    atLeast(JSON.parse(texts('#sample')[0]).sample.ids.length, 120);
  }
});

test("a file's ids, classes and notices carry over, and the wrong data are refused", async () => {
  const lines = listOf(
    40,
    (i) =>
      `p${i % 30},${i % 2 ? 'odd' : 'even'},${(i % 2) * 50 + (((i % 30) * 7) % 11)},${(i % 30) ** 2 % 31}`,
  );
  const data = await readData(fileOf(['name,side,a,b', ...lines].join('\n')), {
    id: 'name',
    truth: 'side',
    distinct: true,
  });
  assert.equal(
    [...data.rowIndexes],
    listOf(30, (i) => i),
  );
  const { result, text } = await read(data, { ...NAMED, factors: 0 }, { title: 'A <trial>' });
  assert.match(
    text,
    /report on A &#60;trial&#62;[^]*Rand index is 1\.00[^]*Left out 10 repeated rows[^]*"p29"/,
  );
  const refusal = (...given) =>
    report(...given).then(
      () => 'accepted',
      ({ message }) => message,
    );
  assert.match(await refusal(result, { x: [[1, 2]] }), /The fit has 30 rows, but the data have 1/);
  assert.match(await refusal(result, { ...data, names: ['a', 'z'] }), /no column "b"/);
  assert.match(await refusal(result.model, data), /not a fit/);
  assert.match(await refusal(result, data, { id: [] }), /ids/);
});

test('forty populations each get a sentence, a line, a colour and a number that no other covers', async () => {
  const data = simulate({ rows: 1600, covariates: 12, groups: 40, factors: 0, df: 50 });
  const { text, texts } = await read(data, {
    groups: 40,
    factors: 0,
    models: 'CCCC',
    init: data.clusters,
    slopes: 'factors',
  });
  atMost(Buffer.byteLength(text), 5e6);
  const sentences = texts('.groups p');
  assert.is(new Set(sentences).size, 40);
  assert.ok(
    sentences.every((sentence) => /Beside its nearest neighbour, \d+, it has (higher|lower) /.test(sentence)),
  );
  assert.match(texts('#explorer figcaption')[0], /^A UMAP map.*distances between islands.*mean nothing/);
  const { document } = parseHTML(text);
  const all = (selector) => [...document.querySelectorAll(selector)];
  assert.is(new Set(all('#explorer .legend path').map((mark) => mark.getAttribute('fill'))).size, 40);
  assert.is(all('#markers .wide [aria-label=dot]').length, 40);
  for (const width of ['wide', 'narrow']) {
    const places = all(`#explorer .${width} [aria-description=numbers] text`).map((label) =>
      label
        .getAttribute('transform')
        .match(/[\d.]+/g)
        .map(Number),
    );
    assert.is(places.length, 40);
    places.forEach(([x, y], at) =>
      assert.ok(places.slice(0, at).every(([u, v]) => Math.abs(x - u) > 12 || Math.abs(y - v) > 15)),
    );
  }
});

test('the map is offered but does not lead where a plane shows the groups, and it repeats exactly', async () => {
  const { data } = planted();
  const { result, text, texts } = await read(data, NAMED);
  assert.equal(
    JSON.parse(texts('#sample')[0])
      .sample.views.map(({ title }) => title)
      .slice(0, 2),
    ['Best separation', 'UMAP map'],
  );
  assert.is(await report(result, data), text);
});

long(test)('what is said of the tails and the residual variance is true of the fit', async () => {
  const data = simulate({ rows: 900, covariates: 6, groups: 2, factors: 1, df: Infinity });
  const lead = async (given, options) =>
    (await read(given, { ...NAMED, ...options })).texts('#model .lead')[0];
  assert.match(await lead(data, { df: 200 }), /nearly Gaussian/);
  const model = {
    ...data.model,
    tails: 'joint',
    components: data.model.components.map((own, g) => ({ ...own, df: [3, 200][g] })),
  };
  assert.match(await lead(simulate(model), {}), /heavy \(ν under 30\) in 1 of the 2 groups/);
  assert.match(await lead(data, { models: 'CUUU', slopes: 'full' }), /share their residual variance/);
  assert.not.match(await lead(data, { models: 'CUUU', slopes: 'factors' }), /residual variance/);
  assert.match(await lead(data, { factors: 0, slopes: 'factors' }), /own mean, .* and intercept/);
});

test('an import that only fits loads neither the plots nor a DOM', () => {
  const loaded = (file, seen = new Set()) => {
    if (seen.size === seen.add(file).size) return '';
    const source = readFileSync(file, 'utf8');
    const imports = [...source.matchAll(/^(?:import|\} from) .*?"(\.[^"]+)";$/gm)];
    return source + imports.map(([, path]) => loaded(join(dirname(file), path), seen)).join('');
  };
  const hasPlots = (file) => /observablehq|linkedom/.test(loaded(file));
  const entries = ['index', 'node', 'bundler/index', 'report', 'bundler/report'];
  assert.equal(
    entries.map((name) => hasPlots(`dist/${name}.js`)),
    [false, false, false, true, true],
  );
});

long(test)(
  'a report stays under 5 MB with very many rows or columns, and with very many groups but for its model',
  async () => {
    for (const [rows, covariates, groups = 3, factors = 1] of [
      [1e5, 4],
      [600, 4000],
      [4000, 300, 100, 5],
    ]) {
      const data = simulate({ rows, covariates, groups, factors });
      const ids = listOf(rows, (i) => `${'標本'.repeat(30)}${i}`);
      const { text } = await read(
        data,
        { ...NAMED, groups, factors, init: data.clusters, maxIterations: 2, backend: 'simd' },
        { ids },
      );
      // The model that can be downloaded is whole, and that of 100 groups has a quarter of a million numbers.
      const counted = groups === 100 ? text.replace(/<script [^>]*id="fit">[^<]*/, '') : text;
      atMost(Buffer.byteLength(counted), 5e6, `${rows} × ${covariates}`);
    }
  },
);

test.run();
