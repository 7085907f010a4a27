import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { readData } from 'cwtfa/node';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { gunzip } from '../../src/run/platform/browser-gunzip.js';
import { refuses } from '../support/assert.js';
import { fileOf } from '../support/data.js';

const fixture = (name, options) => readData(`test/fixtures/${name}`, options);
const MEASURED = ['a', 'b', 'y', 'h', 'u', 'u64', 'dec'];

/** The file with one text replaced by another of its length. */
const edited = (name, from, to) =>
  fileOf(Buffer.from(readFileSync(`test/fixtures/${name}`, 'latin1').replaceAll(from, to), 'latin1'));

test("pandas' named index is left out, unless it is named", async () => {
  const { names, notices } = await fixture('named-index.parquet');
  assert.equal([names, notices[0]], [['a', 'b', 'y'], 'Left out 1 index column: "patient".']);
  assert.equal((await fixture('named-index.parquet', { covariates: ['patient'] })).x.data[0], 6460);
});

test("Parquet's strings, categories, times and durations are not clustered on", async () => {
  const { names, notices } = await fixture('types.parquet');
  assert.equal(names, MEASURED);
  assert.match(
    notices.join(),
    /text columns: "zip".*category column: "cat".*time column: "tod".*duration column: "dur"/,
  );
  const regressed = await fixture('types.parquet', {
    response: 'y',
    covariates: ['a'],
    predictors: ['cat', 'dur'],
  });
  assert.equal([regressed.names, Object.keys(regressed.categorical)], [['a', 'dur'], ['cat']]);
});

test("Arrow's schema or pandas' notes are each enough, and damaged ones get a note", async () => {
  for (const [key, other] of [
    ['\x06pandas', '\x06pandaz'],
    ['ARROW:schema', 'ARROW:schemz'],
  ]) {
    const { notices } = await readData(edited('types.parquet', key, other));
    assert.match(notices.join(), /category column: "cat".*duration column: "dur"/);
  }
  const { notices } = await readData(edited('named-index.parquet', '{"index_columns"', '["index_columns"'));
  assert.match(notices[0], /"pandas" notes are damaged/);
});

test('measurements that were stored as strings are read, with a note', async () => {
  const column = (name, cell) => ({
    name,
    type: 'STRING',
    data: Array.from({ length: 50 }, (_, i) => String(cell(i))),
  });
  const columnData = [column('mass', (i) => 3 + i / 8), column('region', (i) => 100 + 7 * i)];
  const { names, notices } = await readData(fileOf(Buffer.from(parquetWriteBuffer({ columnData }))));
  assert.equal(names, ['mass']);
  assert.match(notices.at(-1), /though stored as text: "mass"/);
});

test('chart sheets and hidden sheets are passed over, unless they are named', async () => {
  assert.equal((await fixture('chart-sheet.xlsx')).x.shape, [60, 3]);
  await refuses(() => fixture('chart-sheet.xlsx', { sheet: 2 }), 'invalid-file', /"Chart1" is a chart/);
  const { x, notices } = await fixture('hidden-sheet.xlsx');
  assert.is(x.shape[0], 60);
  assert.match(notices[0], 'Read the sheet "Data" of "Lookup" (hidden)');
  assert.is((await fixture('hidden-sheet.xlsx', { sheet: 'lookup' })).x.shape[0], 30);
});

test('hidden rows and columns are used, with a note', async () => {
  const { x, notices } = await fixture('hidden-rows.xlsx');
  assert.equal(x.shape, [60, 4]);
  assert.match(notices.join(), /20 hidden or filtered rows.*1 hidden column with the others: "z"/);
});

test('formulas that were never computed get a note to open and save the workbook', async () => {
  const storing = (value) => {
    const parts = unzipSync(readFileSync('test/fixtures/uncomputed.xlsx'));
    const path = 'xl/worksheets/sheet1.xml';
    return fileOf(zipSync({ ...parts, [path]: strToU8(strFromU8(parts[path]).replaceAll('<v />', value)) }));
  };
  const NOTE = /60 formulas in "z".*open the workbook.*save it/;
  for (const value of ['<v />', '<v></v>', '', '<v>0</v>'])
    assert.match((await readData(storing(value))).notices.join(), NOTE);
  assert.equal((await readData(storing('<v>2</v>'))).notices, []);
  await refuses(() => fixture('uncomputed.xlsx', { response: 'z' }), 'invalid-file', NOTE);
});

test("the browser's gunzip reads several members however they are cut, and notices damage", async () => {
  const members = ['a,b\n1,2\n', '', '3,4\n'].map((text) => gzipSync(text));
  const whole = Buffer.concat(members);
  const unpack = async (pieces) => {
    let text = '';
    for await (const piece of gunzip(pieces)) text += Buffer.from(piece);
    return text;
  };
  for (let cut = 1; cut < whole.length; cut++)
    assert.is(
      await unpack([whole.subarray(0, cut), whole.subarray(cut), Buffer.alloc(9)]),
      'a,b\n1,2\n3,4\n',
    );
  const wrongSum = Buffer.from(whole);
  wrongSum[whole.length - 6] ^= 1;
  assert.match(await unpack([wrongSum]).catch(String), /incorrect data check/);
  assert.match(await unpack([whole.subarray(0, -3)]).catch(String), /unexpected end/);
});

test('a Parquet column of intervals is left out', async () => {
  const { x, notices } = await fixture('interval.parquet');
  assert.equal([x.shape, notices], [[120, 4], ['Left out 1 duration column: "stay".']]);
});

test.run();
