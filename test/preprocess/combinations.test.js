// Options keep their meaning when they are combined.
import { adjustedRandIndex, fit, impute, predict, readData, simulate } from 'cwtfa/node';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.js';
import { allFinite, atLeast, atMost, close } from '../support/assert.js';
import { fileOf, long } from '../support/data.js';

const read = (name, options) => readData(`test/fixtures/options/${name}`, options);
const NAMED = { groups: 2, factors: 1, models: 'UUUU' };
const codesOf = ({ notes }) => notes.map(({ code }) => code);

for (const [name, options] of Object.entries({
  'adjust-counts.csv': { transform: 'log1p' },
  'adjust-binary.csv': { groups: 2 },
}))
  test(`a batch without effect leaves ${name} as it is`, async () => {
    const data = await read(name, { truth: 'cls' });
    const [plain, adjusted] = [await fit(data, options), await fit(data, { ...options, adjust: ['plate'] })];
    atLeast(adjustedRandIndex(adjusted.populations, data.truth), 0.95);
    atLeast(adjusted.bicc, plain.bicc);
    assert.ok(codesOf(adjusted).includes('no-effect'));
  });

test('ties are found before a real shift splits them', async () => {
  const data = await read('adjust-binary.csv', { truth: 'cls' });
  const width = data.names.length;
  data.outside.plate.forEach(
    (plate, i) => (data.x.data[i * width] += plate === data.outside.plate[0] ? 4 : 0),
  );
  const result = await fit(data, { groups: 2, adjust: ['plate'] });
  assert.equal(result.model.rounding, { e: 1, f: 1 });
  atLeast(adjustedRandIndex(result.clusters, data.truth), 0.95);
  assert.not.ok(codesOf(result).includes('confounded'));
});

long(test)('batches that each hold one class get a note', async () => {
  const { notes } = await fit(await read('confounded.csv', { adjust: ['batch'] }));
  assert.equal(notes.find(({ code }) => code === 'confounded').remedy, { adjust: null });
});

test('a named step is in recorded units', async () => {
  const data = await read('rounding-log.csv', { truth: 'cls' });
  const result = await fit(data, { transform: { age: 'log' }, rounding: { age: 1 } });
  const ages = data.x.data.filter((_, at) => at % 3 === 0);
  close(
    result.model.rounding.age,
    Math.sqrt(ages.reduce((sum, age) => sum + age ** -2, 0) / ages.length),
    1e-12,
  );
  assert.is(adjustedRandIndex(result.populations, data.truth), 1);
});

test('a batch that init has not seen gets its own shift, with or without the old batches', async () => {
  const { model: init } = await fit(await read('init-old.csv', { adjust: ['plate'] }), NAMED);
  const data = await read('init-new.csv', { truth: 'cls' });
  const shiftsOf = ({ model }) => model.preprocessing.adjust.batches[0].shifts;
  const all = await fit(data, { init });
  assert.equal(shiftsOf(all).slice(0, 2), shiftsOf({ model: init }));
  atLeast(adjustedRandIndex(all.clusters, data.truth), 0.95);
  const alone = await fit(
    { ...data, weights: data.outside.plate.map((plate) => Number(plate === 'p3')) },
    { init },
  );
  close(shiftsOf(alone)[2], shiftsOf(all)[2], 0.1);
});

test('weights count in the sizes of rows and in the choice of transforms', async () => {
  for (const [weighted, repeated, options] of [
    ['weighted.csv', 'repeated.csv', { normalize: 'total' }],
    ['freq.csv', 'freq-repeated.csv', { transform: 'auto' }],
  ]) {
    const sizes = { groups: 1, factors: 0, models: 'UUUU', ...options };
    const [a, b] = [
      await fit(await read(weighted, { weights: 'w' }), sizes),
      await fit(await read(repeated), sizes),
    ];
    assert.equal(a.model.preprocessing?.transform, b.model.preprocessing?.transform);
    assert.is(a.model.preprocessing?.normalize?.size, b.model.preprocessing?.normalize?.size);
    close(a.logLik, b.logLik, 0.01);
  }
});

test('batches that are one number in two spellings get a note', async () => {
  assert.match(
    (await read('levels.csv', { adjust: ['plate'] })).notices.join(),
    /"1.1" and "1.10" are the same number/,
  );
});

test('an imputed count is a count', async () => {
  const data = await read('poisson.csv', { response: 'yc', missing: 'fit' });
  const { model } = await fit(data, { ...NAMED, family: 'poisson' });
  const { y } = await impute(model, { ...data, y: data.y.map((count, i) => (i % 3 ? count : NaN)) });
  assert.ok(y.every(Number.isInteger));
});

test('simulated rows are finite, can be predicted, and have the total of their model', async () => {
  const covariates = ['va', 'vb', 'vc', 'vd'];
  const wild = await fit(await read('sim.csv', { covariates }), { ...NAMED, transform: 'log1p', df: 1 });
  const drawn = simulate(wild.model, { rows: 20_000 });
  allFinite(drawn.x);
  allFinite((await predict(wild.model, drawn)).logDensity);
  const { model } = await fit(await read('sim-normalize.csv', { covariates }), {
    ...NAMED,
    normalize: 'total',
  });
  for (const row of simulate(model).x)
    close(
      row.reduce((sum, value) => sum + value),
      model.preprocessing.normalize.size,
      1e-9,
    );
});

test('predict says where a file was not read as that of the model was', async () => {
  const { model } = await fit(await read('layers.h5ad', { matrix: 'layers/counts' }), {
    ...NAMED,
    transform: 'log1p',
  });
  assert.equal(model.reading, { matrix: 'layers/counts' });
  const notesWith = async (options) => codesOf(await predict(model, await read('layers.h5ad', options)));
  assert.ok((await notesWith()).includes('file-layout'));
  assert.not.ok((await notesWith(model.reading)).includes('file-layout'));
});

/** Two groups far apart, with measurements, a count, a rating, a category and a response. Each row comes twice, once on each plate. */
function tableOf(seed, hasHoles) {
  const random = new Random(seed);
  const rows = Array.from({ length: 60 }, (_, i) => {
    const g = i % 2;
    const [a, b, c] = [g, 1 - g, g].map((high) =>
      Number(Math.exp(2 + 1.5 * high + 0.15 * random.normal()).toFixed(3)),
    );
    const count = Math.max(1, Math.round(4 + 12 * g + 1.5 * random.normal()));
    const y = Number((a / 4 + 5 * g + random.normal()).toFixed(3));
    return {
      a,
      b,
      c: hasHoles && i % 9 === 4 ? '' : c,
      count,
      rating: 1 + random.below(4),
      kind: 'uv'[random.below(2)],
      y,
      w: 1 + random.below(3),
      cls: g,
    };
  });
  return rows.flatMap((row) => ['p', 'q'].map((plate) => ({ ...row, plate })));
}

const csvOf = (rows) => fileOf([Object.keys(rows[0]), ...rows.map(Object.values)].join('\n'));
const maybe = (...values) => fc.constantFrom(undefined, ...values);

const COMBINATIONS = fc.record({
  seed: fc.nat(1e6),
  hasHoles: fc.boolean(),
  reading: fc.record({ response: maybe('y'), categorical: maybe(['kind']) }),
  options: fc.record({
    normalize: maybe('total', 'unit'),
    transform: maybe('log', 'sqrt', 'asinh:5', 'a=log,count=log1p', 'auto'),
    topColumns: maybe(4),
    rounding: maybe('none', { count: 1, rating: 1 }),
    standardize: fc.boolean(),
    tails: fc.constantFrom('joint', 'gaussian'),
    models: fc.constantFrom('UUUU', 'UUCU', 'UUUC'),
  }),
});

long(test)(
  'any combination of options repeats in predict, and is the same for weights, split files and a batch without effect',
  () =>
    fc.assert(
      fc.asyncProperty(COMBINATIONS, async ({ seed, hasHoles, reading, options }) => {
        const rows = tableOf(seed, hasHoles);
        async function fitted(files, roles, more) {
          const covariates = ['a', 'b', 'c', 'count', 'rating'];
          const data = await readData(files.map(csvOf), {
            covariates,
            missing: 'fit',
            truth: 'cls',
            ...reading,
            ...roles,
          });
          return {
            data,
            ...(await fit(data, {
              groups: 2,
              factors: 0,
              init: data.truth,
              tolerance: 1e-6,
              threads: 1,
              budget: 0.01,
              ...options,
              ...more,
            })),
          };
        }
        const whole = await fitted([rows]);
        const again = await predict(whole.model, whole.data);
        assert.equal(again.clusters, whole.clusters);
        close(again.responsibilities, whole.responsibilities, 1e-8);
        close(
          again.logDensity.reduce((sum, value) => sum + value),
          whole.logLik,
          1e-6,
          'the sum of the log-densities',
        );

        assert.equal((await fitted([rows.slice(0, 47), rows.slice(47)])).model, whole.model);

        const adjusted = await fitted([rows], { adjust: ['plate'] });
        close(adjusted.logLik, whole.logLik, 1e-9, 'the log-likelihood with a batch');
        assert.equal(adjusted.clusters, whole.clusters);

        const weighted = await fitted([rows], { weights: 'w' });
        const repeated = await fitted([rows.flatMap((row) => Array(row.w).fill(row))]);
        close(weighted.logLik, repeated.logLik, 1e-3, 'the log-likelihood with weights');
        atMost(Math.abs(weighted.bicc - repeated.bicc), 2e-3);
      }),
      { seed: 37, numRuns: 20, endOnFailure: true },
    ),
);

test.run();
