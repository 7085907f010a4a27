// Each trap is set in fresh data. It must get its note, and the note's remedy must give the classes.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { adjustedRandIndex, fit, predict, readData, simulate } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { batched, counts, normals } from '../../scripts/lib/designs.js';
import { namesFor } from '../../src/options/table.js';
import { atLeast, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, scratch, sharedPath, withShared } from '../support/data.js';

const QUICK = { budget: 0.05 };
const TRAPS =
  /missing-codes|repeated|wild-values|raw-counts|skewed-columns|batch-effect|unlike-rows|columns-matched/;
const { x, clusters } = simulate({ rows: 450, covariates: 6, groups: 3, factors: 1, df: 30, seed: 11 });

function csvOf(rows, truth, extra = {}) {
  const header = [...rows[0].map((_, j) => `m${j + 1}`), 'kind', ...Object.keys(extra)];
  const lines = rows.map((row, i) => [
    ...row,
    `c${truth[i]}`,
    ...Object.values(extra).map((values) => values[i]),
  ]);
  return fileOf([header, ...lines].join('\n'));
}

async function run(file, options) {
  const part = (isRead) =>
    Object.fromEntries(
      Object.entries(options).filter(([name]) => namesFor('read').includes(name) === isRead),
    );
  const data = await readData(file, { truth: 'kind', ...part(true) });
  const result = await fit(data, { ...QUICK, ...part(false) });
  return {
    ...result,
    data,
    notes: [...data.notes, ...result.notes],
    ari: adjustedRandIndex(result.populations, data.truth),
  };
}

const plates = batched(
  600,
  [
    [2, 1, 1],
    [1, 1, 2],
  ],
  7,
);
const cells = counts({ rows: 240, columns: 80 }, 2);
const bright = normals(600, 6, 3).map((row, i) =>
  row.map((value, j) => 150 * Math.sinh(0.4 * value + ((i + j) % 3 ? 0.3 : 4))),
);
const copied = x.map((row, i) => x[i < 40 ? i % 2 : i]);

for (const [name, code, file, options = {}] of [
  ['raw counts', 'raw-counts', csvOf(cells.x, cells.clusters)],
  [
    'raw fluorescence',
    'skewed-columns',
    csvOf(
      bright,
      bright.map((_, i) => i % 3),
    ),
  ],
  [
    'log-normal columns',
    'skewed-columns',
    csvOf(
      normals(600, 4, 5).map((row, i) =>
        row.map((value, j) => Math.exp(0.5 * value + 4 * Number(i % 3 === j))),
      ),
      bright.map((_, i) => i % 3),
    ),
  ],
  ['groups that follow a plate', 'batch-effect', csvOf(plates.x, plates.clusters, { plate: plates.batch })],
  [
    'groups that repeat in each level of any column',
    'batch-effect',
    csvOf(plates.x, plates.clusters, { origin: plates.batch }),
  ],
  [
    'numbered batches',
    'batch-effect',
    csvOf(plates.x, plates.clusters, { batch: plates.batch.map((level) => level[1]) }),
  ],
  [
    'the label −1',
    'missing-codes',
    csvOf(x, clusters, { known: clusters.map((g, i) => (i % 9 ? -1 : g)) }),
    { labels: 'known' },
  ],
  [
    'zeros for missing cells',
    'missing-codes',
    csvOf(
      x.map((row, i) => row.map((value, j) => ((i + 3 * j) % 17 ? 60 + value : 0))),
      clusters,
    ),
  ],
  [
    'two rows of many copies',
    'repeated-rows',
    csvOf(
      copied,
      clusters.map((_, i) => clusters[i < 40 ? i % 2 : i]),
    ),
  ],
])
  test(`${name}: the note's remedy gives the classes`, async () => {
    const { remedy } = (await run(file, options)).notes.find((note) => note.code === code);
    const mended = await run(file, { ...options, ...remedy });
    assert.equal([mended.populationCount, mended.notes.filter((note) => note.code === code)], [3, []]);
    atLeast(mended.ari, 0.95);
  });

test('clean tables get none of these notes, in the fit or in a prediction', async () => {
  for (const [seed, df] of [
    [1, 3],
    [2, 10],
    [3, 200],
  ]) {
    const drawn = simulate({ rows: 500, covariates: 2 + 3 * seed, groups: 3, df, seed });
    const extra = { site: drawn.x.map((_, i) => 'ab'[i % 2]), species: drawn.clusters.map((g) => 'uvw'[g]) };
    const rows = drawn.x.slice(0, 400).map((row) => row.map((value) => value + 30 * (seed - 1)));
    const { notes, model, data } = await run(csvOf(rows, drawn.clusters, extra), {});
    const oneClass = drawn.x
      .filter((_, i) => i >= 400 && drawn.clusters[i] === 0)
      .map((row) => row.map((value) => value + 30 * (seed - 1)));
    const all = [notes, (await predict(model, data)).notes, (await predict(model, { x: oneClass })).notes];
    assert.equal(
      all.flat().filter(({ code }) => TRAPS.test(code)),
      [],
    );
  }
});

test('wild cells are named, and make no group', async () => {
  const found = await run(
    csvOf(
      x.map((row, i) => (i % 90 === 5 ? row.with(2, 3e12 * i) : row)),
      clusters,
    ),
    {},
  );
  assert.is(found.model.components.length, 3);
  assert.match(found.warnings.join(), /Left out 5 rows.*x\[5\]\[2\], in column "m3", is 1\.5e\+13/);
  assert.ok(found.outliers[5]);
});

test("repeated ids get a note, and an earlier run's clusters are left out", async () => {
  const extra = {
    subject: x.map((_, i) => `s${i >> 2}`),
    'leiden_0.5': x.map((_, i) => i % 7),
    cluster_size: x.map((_, i) => i % 40),
  };
  const { names, notices } = await readData(csvOf(x, clusters, extra), { id: 'subject' });
  assert.equal(names.slice(6), ['cluster_size']);
  assert.match(
    notices.join(),
    /1 cluster number column: "leiden_0.5".*"subject" repeat: 450 rows have 113.*pivot/,
  );
});

test("a file's row names are in rows.csv, also for a row that is left out, and name the rows in the report", () => {
  const lines = x.map((row, i) => [`cell-${i}`, ...(i === 1 ? row.with(0, '') : row)]);
  const [file, out] = [fileOf([['', ...'abcdef'], ...lines].join('\n')), join(scratch, 'named')];
  cwtfa(`fit ${file} --groups 3 --factors 1 --models UUUU --out ${out}`);
  const [header, first, second] = readFileSync(join(out, 'rows.csv'), 'utf8')
    .split('\n')
    .map((line) => line.split(','));
  assert.equal(
    [header, first, second].map((line) => [line.length, line[header.indexOf('population') + 1]]),
    ['row_name', 'cell-0', 'cell-1'].map((name) => [header.length, name]),
  );
  assert.match(readFileSync(join(out, 'report.html'), 'utf8'), '"cell-449"');
});

const names = ['HLA-DR', 'Ki 67', '7AAD', 'a_b', 'a-b', 'CD4'];
const { model, clusters: own } = await fit({ x, names }, { groups: 3, factors: 1, models: 'UUUU' });

test('columns that R has renamed are matched where that is unambiguous', async () => {
  const found = await predict(model, { x, names: ['HLA.DR', 'Ki.67', 'X7AAD', 'a_b', 'a.b', 'CD4'] });
  assert.equal(found.clusters, own);
  assert.match(found.warnings.join(), /4 columns.*"X7AAD" for "7AAD"/);
  await refuses(
    () => predict(model, { x, names: names.with(3, 'a.b').with(4, 'a.b.') }),
    'unknown-column',
    /"a_b"/,
  );
});

test('with missing set to fit, an absent column is missing in every row', async () => {
  const data = { x: x.map((row) => row.slice(1)), names: names.slice(1) };
  await refuses(() => predict(model, data), 'unknown-column', /"HLA-DR".*--missing fit/);
  const found = await predict(model, data, { missing: 'fit' });
  assert.equal(
    found.responsibilities,
    (await predict(model, { x: x.map((row) => row.with(0, NaN)) })).responsibilities,
  );
  assert.match(found.warnings.join(), /lack 1 column of the model: "HLA-DR"/);
  await refuses(
    () => predict(model, { x: x.map(([a]) => [a]), names: ['CD4'] }, { missing: 'fit' }),
    'unknown-column',
  );
});

test('predict names the columns that are on another scale, whether larger or smaller', async () => {
  const { warnings } = await predict(model, {
    x: x.map((row) => row.with(1, 1000 * row[1]).with(5, row[5] / 1000)),
  });
  assert.match(warnings.join(), /unlike the training rows in 2 columns: "Ki 67", "CD4"/);
});

long(withShared(test))(
  'real counts and real fluorescence get their notes, and the counts their cell lines',
  async () => {
    const lines = await readData(sharedPath('data/large/lines-counts.csv.gz'), { truth: 'class' });
    const found = await fit(lines, { normalize: 'total', transform: 'log1p' });
    atLeast(adjustedRandIndex(found.populations, lines.truth), 0.85);
    const flow = await fit(await readData(sharedPath('data/large/flow-raw.csv.gz'), { truth: 'class' }));
    assert.equal(flow.notes.find(({ code }) => code === 'skewed-columns').remedy, { transform: 'asinh:150' });
  },
);

test.run();
