import { readFileSync } from 'node:fs';
import { adjustedRandIndex, fit, impute, parseModel, predict, simulate, testGroups } from 'cwtfa';
import { report } from 'cwtfa/report';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { batched, counts, normals } from '../../scripts/lib/designs.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';

const NAMED = { groups: 3, factors: 1, models: 'UUUU', rounding: 'none' };
const drawn = simulate({ rows: 450, covariates: 4, groups: 3, factors: 1, df: 30, seed: 4 });
const x = drawn.x.map((row) => row.map((value) => Math.exp(value / 4)));
const y = drawn.y.map((value) => Math.exp(value / 4));
const total = (values) => values.flat().reduce((sum, value) => sum + value);
const each = (rows, map) => rows.map((row) => row.map((value) => map(value)));

for (const [transform, forward, slope] of [
  ['log', Math.log, (value) => 1 / value],
  ['log1p', Math.log1p, (value) => 1 / (1 + value)],
  ['sqrt', Math.sqrt, (value) => 0.5 / Math.sqrt(value)],
  ['asinh:2', (value) => Math.asinh(value / 2), (value) => 1 / Math.hypot(value, 2)],
])
  test(`${transform} fits the transformed values, and gives the likelihood of the recorded ones`, async () => {
    const weights = x.map((_, i) => 1 + (i % 2));
    const [inside, outside] = [
      await fit({ x, weights }, { ...NAMED, transform }),
      await fit({ x: each(x, forward), weights }, NAMED),
    ];
    assert.equal(inside.model.components, outside.model.components);
    const jacobian = total(x.map((row, i) => weights[i] * total(row.map((value) => Math.log(slope(value))))));
    close([inside.logLik, inside.bic], [outside.logLik + jacobian, outside.bic - 2 * jacobian], 1e-6);
    const model = parseModel(JSON.stringify(inside.model));
    assert.equal([model, model.version], [inside.model, 3]);
    const { clusters, logDensity } = await predict(model, { x });
    assert.equal(clusters, inside.clusters);
    close(total(logDensity.map((value, i) => weights[i] * value)), inside.logLik, 1e-6);
  });

test('a transformed response has its fitted values, bounds, draws and filled cells in its own units', async () => {
  const [inside, logs] = [
    await fit({ x, y }, { ...NAMED, transform: 'log,y=log' }),
    { x: each(x, Math.log), y: y.map(Math.log) },
  ];
  const outside = await fit(logs, NAMED);
  close(inside.fitted, outside.fitted.map(Math.exp), 1e-9);
  const [a, b] = [
    await predict(inside.model, { x }, { level: 0.9 }),
    await predict(outside.model, { x: logs.x }, { level: 0.9 }),
  ];
  close([a.lower, a.upper], each([b.lower, b.upper], Math.exp), 1e-9);
  close(
    simulate(inside.model, { rows: 20 }).x,
    each(simulate(outside.model, { rows: 20 }).x, Math.exp),
    1e-12,
  );
  const holed = (rows) => ({ x: rows.slice(0, 20).map(([, ...rest]) => [NaN, ...rest]) });
  const [filled, plain] = [await impute(inside.model, holed(x)), await impute(outside.model, holed(logs.x))];
  close([...filled.x, filled.y], each([...plain.x, plain.y], Math.exp), 1e-9);
  assert.match(await report(inside, { x, y }), /The regression of log\(y\)/);
});

test("a value outside a transform's domain is named, with a transform that takes it", async () => {
  const withCell = (value) => ({ x: x.map((row, i) => (i === 7 ? [row[0], value, ...row.slice(2)] : row)) });
  await refuses(
    () => fit(withCell(0), { transform: 'log' }),
    'invalid-data',
    /^x\[7\]\[1\], in column "x2", is 0.*log1p/,
  );
  await refuses(
    () => fit(withCell(-3), { transform: { x2: 'sqrt' } }),
    'invalid-data',
    /^x\[7\]\[1\].*asinh/,
  );
  await refuses(() => fit(withCell(-3), { normalize: 'total' }), 'invalid-data', /^x\[7\]\[1\].*unit/);
  await refuses(() => fit({ x }, { transform: 'asin' }), 'invalid-option', /Did you mean "asinh"/);
  await refuses(() => fit({ x }, { transform: 'income=log' }), 'unknown-column', /"income"/);
  atMost(Math.abs((await fit(withCell(0), { ...NAMED, transform: 'sqrt' })).logLik), 1e5);
});

test('auto transforms a column that is skewed within its classes, and not one that has two classes or heavy tails', async () => {
  const rows = normals(900, 5, 8).map(([a, b, c, d, e], i) => {
    const side = Number(i % 5 === 0);
    return [
      Math.exp(0.7 * a + 3 * side),
      10 + (1 + side) * b + 14 * side,
      20 + c,
      d / Math.sqrt((c * c + e * e + 1) / 3),
    ];
  });
  const [plain, auto] = [
    await fit({ x: rows }, { budget: 0.05 }),
    await fit({ x: rows }, { budget: 0.05, transform: 'auto' }),
  ];
  assert.equal(auto.model.preprocessing, { transform: { x1: { kind: 'log' } } });
  atMost(auto.bicc, plain.bicc);
});

const cells = counts({ rows: 240, columns: 80 }, 1);
const RECIPE = { ...NAMED, models: 'UCCC', normalize: 'total', transform: 'log1p', topColumns: 30 };
const ofCells = await fit({ x: cells.x }, RECIPE);

test('rows are scaled to the median total before the most variable columns are chosen', async () => {
  const totals = cells.x.map(total).sort((a, b) => a - b);
  const size = (totals[119] + totals[120]) / 2;
  const logs = cells.x.map((row) => row.map((value) => Math.log1p((value * size) / total(row))));
  const variance = (j) =>
    total(logs.map((row) => row[j] ** 2)) - total(logs.map((row) => row[j])) ** 2 / logs.length;
  const top = [...logs[0].keys()]
    .sort((a, b) => variance(b) - variance(a))
    .slice(0, 30)
    .sort((a, b) => a - b);
  assert.equal(
    ofCells.model.covariates,
    top.map((j) => `x${j + 1}`),
  );
  const plain = await fit({ x: logs.map((row) => top.map((j) => row[j])) }, { ...NAMED, models: 'UCCC' });
  close(ofCells.responsibilities, plain.responsibilities, 1e-6);
  atLeast(adjustedRandIndex(ofCells.clusters, cells.clusters), 0.95);
  assert.equal((await fit({ x: cells.x }, { ...RECIPE, memoryLimit: 128e6 })).model, ofCells.model);
});

test("a row's depth changes neither its prediction nor its filled cell's share, and drawn rows can be predicted", async () => {
  const { model } = ofCells;
  close(
    (await predict(model, { x: each(cells.x, (value) => 5 * value) })).responsibilities,
    ofCells.responsibilities,
    1e-9,
  );
  const at = Number(model.covariates[0].slice(1)) - 1;
  const holed = [1, 5].map((depth) => cells.x[0].map((value, j) => (j === at ? NaN : depth * value)));
  const { x: filled } = await impute(model, { x: holed });
  close(filled[1][at], 5 * filled[0][at], 1e-9);
  const again = simulate(model, { rows: 200 });
  atLeast(adjustedRandIndex((await predict(model, again)).clusters, again.clusters), 0.9);
  const unit = await fit({ x }, { ...NAMED, normalize: 'unit' });
  close(
    unit.responsibilities,
    (await fit({ x: x.map((row) => row.map((value) => value / Math.hypot(...row))) }, NAMED))
      .responsibilities,
    1e-6,
  );
});

for (const [name, mixes] of [
  [
    'alike',
    [
      [1, 1, 1],
      [1, 1, 1],
    ],
  ],
  [
    'opposite',
    [
      [8, 1, 1],
      [1, 1, 8],
      [1, 1, 0],
    ],
  ],
])
  test(`adjust finds the shifts of batches whose make-up is ${name}`, async () => {
    const { x: rows, batch, clusters, shifts } = batched(900, mixes, 3);
    const found = await fit({ x: rows, categorical: { batch } }, { adjust: ['batch'], budget: 0.1 });
    assert.equal([found.populationCount, found.model.categorical], [3, undefined]);
    atLeast(adjustedRandIndex(found.populations, clusters), 0.97);
    const contrasts = (all) => all.slice(1).map((own) => own.map((value, j) => value - all[0][j]));
    // With 300 rows in a batch and noise of 1, a contrast has a standard error of about 0.12.
    close(contrasts(found.model.preprocessing.adjust.batches[0].shifts), contrasts(shifts), 0.4);
    assert.equal((await predict(found.model, { x: rows, outside: { batch } })).clusters, found.clusters);
  });

test('the shifts count as parameters, are drawn and inherited, and an unseen batch gets a note', async () => {
  const { x: rows, batch } = batched(
    450,
    [
      [1, 1, 1],
      [1, 1, 1],
    ],
    5,
  );
  const [data, options] = [
    { x: rows, outside: { batch } },
    { ...NAMED, factors: 0 },
  ];
  const [found, plain] = [await fit(data, { ...options, adjust: ['batch'] }), await fit(data, options)];
  assert.is(found.parameters, plain.parameters + rows[0].length);
  close((await fit(data, { init: found.model })).logLik, found.logLik, 0.05);
  const again = simulate(found.model, { rows: 300 });
  atLeast(adjustedRandIndex((await predict(found.model, again)).clusters, again.clusters), 0.97);
  const { warnings } = await predict(found.model, { x: rows.slice(0, 2), outside: { batch: ['b0', 'new'] } });
  assert.match(warnings.join(), /In 1 row, "batch" has a level that the model has not seen \("new"\)/);
  await refuses(() => predict(found.model, { x: rows }), 'unknown-column', /"batch"/);
  const { tests } = await testGroups(data, { ...options, groups: [2, 3], adjust: ['batch'], replicates: 3 });
  assert.is(tests[0].p, 0.25);
});

test('a saved model with every kind of preprocessing opens whole, and a damaged one is refused', async () => {
  const text = readFileSync('test/fixtures/models/model-v3-preprocessed.json', 'utf8');
  assert.equal(parseModel(text), JSON.parse(text));
  const outside = { batch: cells.x.map((_, i) => 'ab'[i % 2]) };
  atLeast(
    adjustedRandIndex((await predict(parseModel(text), { x: cells.x, outside })).clusters, cells.clusters),
    0.95,
  );
  await refuses(
    () => parseModel(text.replace('"log1p"', '"cube"')),
    'invalid-model',
    /preprocessing\.transform/,
  );
  await refuses(() => parseModel(text.replace(/"shifts": ?\[/, '$&[],')), 'invalid-model', /shifts/);
});

test.run();
