// Files that use what their formats allow, and that other programs write.
import { readFileSync } from 'node:fs';
import { adjustedRandIndex, fit, readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.js';
import { atLeast, atMost, close, refuses } from '../support/assert.js';
import { fileOf, rowsIn, sharedPath, withShared } from '../support/data.js';
import { array, fcs, npy, npz } from '../support/writers.js';

const fixture = (name) => `test/fixtures/readers/${name}`;
const read = (name, options) => readData(fixture(name), options);
const readShared = (name) => readData(sharedPath(`data/formats/${name}`));

for (const name of ['polars-lz4', 'polars-lz4-int'])
  test(`${name}.arrow has its values, and no changed byte gives others`, async () => {
    const expected = rowsIn(await read(`${name}.expected.csv`));
    assert.equal(rowsIn(await read(`${name}.arrow`)), expected);
    const bytes = readFileSync(fixture(`${name}.arrow`));
    const frame = bytes.indexOf(Buffer.from([0x04, 0x22, 0x4d, 0x18]));
    for (let at = frame; at < frame + 120; at += 3) {
      const changed = Buffer.from(bytes);
      changed[at] ^= 0x10;
      await refuses(() => readData(fileOf(changed)), 'invalid-file', /damaged/);
    }
  });

test('a stored member of a zip file is held to its checksum', async () => {
  const values = Float64Array.of(1.5, 7, 3, 2.5, 9, 4);
  const bytes = Buffer.from(npz({ x: array('<f8', [3, 2], Buffer.from(values.buffer)) }, 0));
  assert.equal(rowsIn(await readData(fileOf(bytes))).flat(), [...values]);
  bytes[bytes.indexOf(Buffer.from(values.buffer)) + 5] ^= 1;
  await refuses(() => readData(fileOf(bytes)), 'invalid-file', /checksum/);
});

test('Arrow files are read as Parquet files of the same table are', async () => {
  const categories = await read('polars-categorical.arrow', { categorical: ['c'] });
  assert.equal([categories.x.shape, categories.categorical.c.includes(null)], [[60, 2], false]);
  assert.equal((await read('pandas-rangeindex.feather')).names, ['start', 'stop', 'step', 'range', 'speed']);
  assert.equal((await read('pandas-period.feather')).names, ['x', 'y']);
  await refuses(() => read('v1.feather'), 'invalid-file', /version 1.*save it again/);
});

test('AnnData files may have barcodes, LZF and data frames', async () => {
  for (const name of ['obs-column-barcodes', 'obs-index-barcodes', 'lzf'])
    assert.equal((await read(`${name}.h5ad`)).x.shape, [60, 7], name);
  const proteins = await read('obsm-dataframe.h5ad', { matrix: 'protein' });
  assert.equal(
    [proteins.names, proteins.x.shape],
    [
      ['w', 'x', 'y', 'z'],
      [60, 4],
    ],
  );
});

withShared(test)("a multiome's peaks do not count as columns", async () => {
  assert.equal((await readData(sharedPath('inputs/readers/multiome'))).x.shape, [60, 7]);
});

test('a dense Matrix Market file may be symmetric or skew', async () => {
  const dense = async (symmetry, values) =>
    rowsIn(
      await readData(fileOf(`%%MatrixMarket matrix array real ${symmetry}\n3 3\n${values.join('\n')}\n`)),
    );
  assert.equal(await dense('symmetric', [9, 2, 3, 4, 5, 6]), [
    [9, 2, 3],
    [2, 4, 5],
    [3, 5, 6],
  ]);
  assert.equal(await dense('skew-symmetric', [2, 3, 5]), [
    [0, -2, -3],
    [2, 0, -5],
    [3, 5, 0],
  ]);
  assert.equal((await read('array-symmetric.mtx')).x.shape, [7, 7]);
});

test('JSON Lines may begin with NaN, and hold U+2028', async () => {
  for (const name of ['nan-first', 'u2028'])
    assert.equal((await read(`${name}.jsonl`, { missing: 'fit' })).x.shape, [60, 7], name);
});

test('a JSON array is read as JSON Lines are', async () => {
  const records = [
    { a: 5, b: 2.5, kind: 'u', v: [1, 7] },
    { b: 1, a: 7, kind: 'v', v: [4, 2] },
    { a: 3, b: 8, kind: 'u', v: [6, 3] },
  ];
  const options = { covariates: ['a', 'b', 'v'], categorical: ['kind'] };
  const expected = await readData(fileOf(records.map((one) => JSON.stringify(one)).join('\n')), options);
  for (const indent of [0, 2])
    assert.equal(await readData(fileOf(JSON.stringify(records, null, indent)), options), expected);
  assert.equal(rowsIn(await readData(fileOf('[[5,2],[7,1],[3,9]]'))), [
    [5, 2],
    [7, 1],
    [3, 9],
  ]);
  await refuses(() => readData(fileOf('[{"a":1},{"a":')), 'invalid-file', /not a whole JSON array/);
  await refuses(() => readData(fileOf('[{"a":1},2]')), 'invalid-file', /Item 2/);
});

test('several files are one table, without their counters and totals', async () => {
  const paths = (...names) => names.map((name) => `test/fixtures/options/${name}`);
  assert.equal((await readData(paths('cnt1.csv', 'cnt2.csv'))).names, ['va', 'vb', 'vc', 'vd']);
  assert.equal((await readData(paths('tot1.csv', 'tot2.csv'), { id: 'name' })).x.shape, [120, 4]);
  const parts = [
    [
      [5, 2],
      [7, 1],
      [3, 9],
    ],
    [
      [4, 8],
      [6, 6],
      [2, 3],
    ],
  ];
  for (const write of [npy, (rows) => rows.join('\n')])
    assert.equal(rowsIn(await readData(parts.map((rows) => fileOf(write(rows))))), parts.flat());
});

test('an FCS channel has its own type, and a matrix that is not applied gets a note', async () => {
  assert.is(rowsIn(await read('fcs32-pndatatype.fcs'))[0][3], 17);
  assert.match((await read('fcs30-comp.fcs')).notices.join(), /not compensated.*\$COMP/);
  const events = [
    [500, 20],
    [700, 90],
    [30, 400],
  ];
  const renamed = await readData(
    fileOf(fcs([['FJComp-A'], ['FJComp-B']], events, { $SPILLOVER: '2,A,B,1,0.1,0.2,1' })),
  );
  assert.equal(rowsIn(renamed), events);
  assert.match(renamed.notices.join(), /compensated already/);
  assert.not.match(renamed.notices.join(), /not compensated/);
});

withShared(test)("other programs' files are read, or refused at once", async () => {
  assert.match((await readShared('fcs/macsquant-names-only.fcs')).notices.join(), /names and no numbers/);
  const counters = await readShared('fcs/macsquant-counters.fcs');
  assert.not.match(counters.names.join(), /HDR/);
  assert.is(counters.roles.transform, 'asinh:0.57');
  assert.equal(
    rowsIn(await readShared('fcs/offsets-disagree.fcs')),
    rowsIn(await readShared('fcs/variable_int_example.fcs')),
  );
  for (const name of ['big-endian', 'big-endian-nested'])
    await refuses(() => readShared(`arrow/${name}.arrow`), 'invalid-file', /big-endian/);
});

test("a channel's cofactor follows its noise, and the note says what was done", async () => {
  const random = new Random('noise');
  const events = Array.from({ length: 2000 }, (_, i) =>
    [30, 1000].map((noise) => noise * random.normal() + (i % 2) * 50_000),
  );
  const data = await readData(
    fileOf(
      fcs(
        [
          ['A', 32, { R: 2 ** 18 }],
          ['B', 32, { R: 2 ** 18 }],
        ],
        events,
      ),
    ),
  );
  const fitted = (transform) => fit(data, { groups: 2, factors: 0, models: 'UUUU', transform });
  const { model, warnings } = await fitted();
  const { A, B } = model.preprocessing.transform;
  assert.is(A.scale, 150);
  close(B.scale, 2000, 300);
  assert.match(warnings.join(), new RegExp(`1 channel by asinh:150.*"B" asinh:${B.scale}`));
  for (const transform of ['asinh:500', 'none'])
    assert.not.match((await fitted(transform)).warnings.join(), /Transformed/);
});

test('values that are transformed already are left so, with a note', async () => {
  const data = await readData(
    fileOf(
      fcs(
        [['Ir191Di'], ['Nd142Di']],
        [
          [5.5, 0],
          [6, 2.5],
          [4.5, 3],
        ],
      ),
    ),
  );
  assert.is(data.roles, undefined);
  assert.match(data.notices.join(), /transformed already/);
});

for (const name of ['spectral', 'barcoded'])
  test(`${name}.fcs has its four populations with no options`, async () => {
    const result = await fit(await readData(`test/fixtures/options/${name}.fcs`));
    const truth = readFileSync(`test/fixtures/options/${name}.truth.csv`, 'utf8')
      .trim()
      .split(/\s+/)
      .slice(-result.populations.length);
    assert.is(result.populationCount, 4);
    atLeast(adjustedRandIndex(result.populations, truth), 0.95);
    atMost(result.model.components.length, 6);
  });

test.run();
