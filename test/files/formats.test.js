import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { readData } from 'cwtfa/node';
import { strToU8, unzipSync, zipSync } from 'fflate';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { refuses } from '../support/assert.js';
import { fileOf, rowsIn } from '../support/data.js';
import { npy, parquet, workbook } from '../support/writers.js';

const NAMES = ['größe', 'cost €', 'y'];
const ROWS = [
  [1.5, -20, 1234.5],
  [2.25, 7, 0.125],
  [-3.5, 1e-3, 1000000.5],
  [4, 12, 8],
];
const lines = (delimiter = ',', cell = String) =>
  [NAMES, ...ROWS.map((row) => row.map(cell))].map((row) => row.join(delimiter));
const clean = `${lines().join('\n')}\n`;
const localised = (locale) => (value) => value.toLocaleString(locale);
const utf16 = (text) => Buffer.from(text, 'utf16le');

/** A workbook with a replacement made in the XML of one sheet. */
async function editedWorkbook(sheets, number, from, to) {
  const parts = unzipSync(await workbook(sheets));
  const path = `xl/worksheets/sheet${number}.xml`;
  const xml = Buffer.from(parts[path]).toString();
  assert.is.not(xml.replace(from, to), xml);
  return zipSync({ ...parts, [path]: strToU8(xml.replace(from, to)) });
}

const SHEETS = { Data: [NAMES, ...ROWS], Notes: [['a', 'b']] };
const FORMATTED = '<row r="1048576" ht="9"><c r="XFD1048576" s="0"/></row></sheetData>';

const FORMS = {
  'a sheet with far formatting': await editedWorkbook(SHEETS, 1, '</sheetData>', FORMATTED),
  'a far cell on another sheet': await editedWorkbook(SHEETS, 2, 'r="B1"', 'r="XFD1048576"'),
  'cells without addresses': await editedWorkbook(SHEETS, 1, / r="[A-Z]+\d+"/g, ''),
  'rows and some cells without addresses': await editedWorkbook(SHEETS, 1, / r="[AC]?\d+"/g, ''),
  clean,
  'no final line break': clean.trimEnd(),
  'a byte-order mark': `\uFEFF${clean}`,
  'UTF-16': utf16(`\uFEFF${lines('\t').join('\r\n')}`),
  'UTF-16, big-endian and unmarked': utf16(clean).swap16(),
  'Windows-1252': Buffer.from(clean.replace('€', '\x80'), 'latin1'),
  'CR LF': lines().join('\r\n'),
  'CR alone': lines().join('\r'),
  semicolons: lines(';').join('\n'),
  tabs: lines('\t').join('\n'),
  'aligned spaces': lines('   ')
    .map((line) => `  ${line} `)
    .join('\n')
    .replace('cost €', '"cost €"'),
  'spaces after commas': lines(', ').join('\n'),
  "Excel's sep line": `sep=|\r\n${lines('|').join('\r\n')}`,
  'decimal commas': lines(';', (value) => String(value).replace('.', ',')).join('\n'),
  'decimal commas between spaces': lines(' ', (value) => String(value).replace('.', ','))
    .join('\n')
    .replace('cost €', '"cost €"'),
  'German thousands': lines(';', localised('de-DE')).join('\n'),
  'French thousands': lines(';', localised('fr-FR')).join('\n'),
  'Swiss thousands': lines(';', localised('de-CH')).join('\n'),
  'quoted English thousands': lines(',', (value) => `"${localised('en-US')(value)}"`).join('\n'),
  'negatives in brackets': clean.replace(/-([\d.]+)/g, '($1)'),
  'trailing minus signs': clean.replace(/-([\d.]+)/g, '$1-'),
  'full-width digits': clean.replace('2.25', '２．２５'),
  'a row of totals': [...lines().map((line, i) => `${i ? 'r' : 'name'},${line}`), 'Total,4.25,-1,9'].join(
    '\n',
  ),
  'a Unicode minus': clean.replaceAll('-', '−'),
  'a title': `Survey of 2024, second wave\n\n${clean}`,
  'a padded title and blank rows': `Survey,,\n,,\n${lines().join('\n,,\n')}\n\n\n`,
  'blank columns': lines()
    .map((line) => `,${line.replace(',', ',,')},`)
    .join('\n'),
  'a trailing delimiter on the rows alone': clean.replace(/(\d)\n/g, '$1,\n'),
  "R's write.csv": lines()
    .map((line, i) => `"${i ? 10 * i : ''}",${line}`)
    .join('\n'),
  "R's write.table": [
    NAMES.map((name) => `"${name}"`).join(' '),
    ...ROWS.map((row, i) => `"${3 * i + 2}" ${row.join(' ')}`),
  ].join('\n'),
  "pandas' index": lines()
    .map((line, i) => `${i ? i - 1 : ''},${line}`)
    .join('\n'),
  "NumPy's commented header": `# ${clean}`,
  'text and date columns': lines()
    .map((line, i) => (i ? `"a, ""b""\nc",2024-01-0${i},${line}` : `note,day,${line}`))
    .join('\n'),
  gzip: gzipSync(clean),
  xlsx: await workbook({ Data: [NAMES, ...ROWS] }),
  'xlsx with a cover sheet and a title': await workbook({
    Cover: [['Read me']],
    Data: [['Survey'], [], [null, ...NAMES], ...ROWS.map((row) => [null, ...row])],
  }),
  Parquet: parquet(NAMES, ROWS),
  'gzipped Parquet': gzipSync(parquet(NAMES, ROWS)),
};

for (const [form, content] of Object.entries(FORMS)) {
  test(`a file with ${form} reads as the clean one`, async () => {
    const data = await readData(fileOf(content), { response: 'Y' });
    assert.equal([...data.names, data.response], NAMES);
    assert.equal(
      rowsIn(data).map((row, i) => [...row, data.y[i]]),
      ROWS,
    );
  });
}

const read = (content, options) => readData(fileOf(content), options);

test('files with no header get numbered columns', async () => {
  for (const content of [
    lines().slice(1).join('\n'),
    npy(ROWS),
    npy(ROWS, { fortran: true }),
    npy(ROWS, { big: true }),
  ]) {
    const data = await read(content, { response: '3' });
    assert.equal(
      [data.names, rowsIn(data), data.y[0]],
      [['V1', 'V2'], ROWS.map((row) => row.slice(0, 2)), 1234.5],
    );
  }
  assert.match((await read('5,6\n7,9\n1,1\n')).notices.join(), /no header/);
});

test('a header of numbers is recognised where it can be, and obeyed where it is given', async () => {
  assert.equal((await read(',0,1,2\n0,5,3,9\n1,4,4,1\n2,7,1,5\n')).names, ['0', '1', '2']);
  assert.equal((await read('fat,850,852\n5,3,9\n4,4,1\n7,1,5\n')).names, ['fat', '850', '852']);
  assert.equal((await read('7,3\n5,3\n4,4\n7,1\n', { header: true })).names, ['7', '3']);
});

test('files written by other programs read correctly', async () => {
  for (const name of ['numpy-float32.npy', 'openpyxl.xlsx', 'arrow-zstd.parquet'])
    assert.equal(rowsIn(await read(readFileSync(`test/fixtures/${name}`))), [
      [1.5, -2],
      [3, 4.25],
      [0.5, 8],
    ]);
});

test('what is left out is named and counted', async () => {
  const text =
    'id,name,day,a,b,none\n1,x,2024-05-01,5,NA,\n2,y,2024-05-02,?,2,\n3,z,2024-05-03,1,3,\n4,w,2024-05-04,2,5,\n5,v,2024-05-05,#N/A,,\n6,u,2024-05-06,7,1,\n';
  const { notices, rowIndexes, names } = await read(text);
  assert.equal(
    [names, [...rowIndexes]],
    [
      ['a', 'b'],
      [2, 3, 5],
    ],
  );
  assert.equal(notices, [
    'Left out 1 text column: "name".',
    'Left out 1 date column: "day".',
    'Left out 1 row number column: "id".',
    'Left out 1 empty column: "none".',
    'If "id" should be clustered on, name it among the --covariates.',
    'Left out 3 rows of 6 for missing cells. Missing cells by column: "a" 2, "b" 2. To keep them, use --missing fit.',
  ]);
});

test('ids, labels, truth and weights keep their text and their rows', async () => {
  const data = await read('id,k,t,w,__proto__\n007,a,1,2,5\n008,,2,1,\n009,NA,01,0.5,6\n', {
    id: 'id',
    labels: 'k',
    truth: 't',
    weights: 'w',
  });
  assert.equal(
    [data.ids, data.labels, data.truth, [...data.weights], data.names],
    [['007', '009'], ['a', null], ['1', '01'], [2, 0.5], ['__proto__']],
  );
});

const long = (last) => `a,b\n${'1.5,2\n'.repeat(60_000)}${last}`;
const sheetAt = (cell) => editedWorkbook({ Data: [NAMES, ...ROWS] }, 1, 'r="C5"', `r="${cell}"`);

const REFUSED = [
  ['a,b\n1,2\n2l4.8,3\n4,5\n', {}, 'invalid-file', /Line 3, column 1 \("a"\) holds "2l4.8"/],
  ['a,b\n2l4.8,3\n1,2\n4,5\n', {}, 'invalid-file', /Line 2, column 1/],
  [long('7,oops\n'), {}, 'invalid-file', /Line 60002, column 2/],
  [long('"1,234",3\n"1,5",3\n'), {}, 'invalid-file', /Line 60003.*--decimal/],
  [long('7\n'), {}, 'invalid-file', /Line 60002 has 1 cell/],
  [long('7,8,9\n'), {}, 'invalid-file', /Line 60002 has 3 cells/],
  [long('7,"8\n'), {}, 'invalid-file', /line 60002 is never closed/],
  ['a,b\n1,Inf\n3,4\n', {}, 'invalid-file', /"Inf", which is not a finite number/],
  ['a;b\n1,234;5\n2,500;7\n', {}, 'ambiguous-file', /"1,234" on line 2.*--decimal/],
  ['a;b\n1.234;5\n2.500;7\n', {}, 'ambiguous-file', /--decimal/],
  ['2l4,3\n1,2\n4,5\n', {}, 'ambiguous-file', /--header or --no-header/],
  ['a,b,c\n1,,5\n2,,6\n4,,\n8,1,7\n', { missing: 'drop' }, 'invalid-file', /3 of the 4 rows.*--ignore "b"\./],
  [clean, { response: 'grösse' }, 'unknown-column', /Did you mean "größe"/],
  [clean, { response: 'y', covariates: ['y'] }, 'invalid-option', /one role/],
  ['a,b\nx,1\ny,5\n', { weights: 'a' }, 'invalid-file', /this column is text/],
  ['a,b\nx,1\ny,5\nz,2\n', { response: 'a' }, 'invalid-file', /text of more than two kinds/],
  ['', {}, 'invalid-file', /no rows/],
  ['a,b\n', {}, 'invalid-file', /header but no rows/],
  [Buffer.from([137, 80, 78, 71, 0, 0, 1, 2]), {}, 'invalid-file', /not text/],
  [gzipSync(long('')).subarray(0, 300), {}, 'invalid-file', /gzip file is damaged/],
  [npy(ROWS).subarray(0, 150), {}, 'invalid-file', /ends before/],
  [FORMS.xlsx, { sheet: 'Date' }, 'invalid-file', /Did you mean "Data"/],
  [await sheetAt('XFD1048576'), {}, 'limit-exceeded', /Cells spanned/],
  [npy(ROWS, { shape: [4, 1e9] }), {}, 'limit-exceeded', /Columns/],
  [`${'1,'.repeat(100_001)}\n`, {}, 'limit-exceeded', /Columns|Cells/],
  ['1'.repeat(2 ** 24 + 9), {}, 'limit-exceeded', /one line/],
  [gzipSync(`a,b\n1,2\n${`${' '.repeat(1e6)}1,2\n`.repeat(150)}`), {}, 'limit-exceeded', /Unpacked/],
];

for (const [content, options, code, message] of REFUSED)
  test(`a file is refused with ${message}`, () => refuses(() => read(content, options), code, message));

test('the options settle what is ambiguous', async () => {
  const text = 'a;b\n1,234;5\n2,500;7\n';
  assert.equal(rowsIn(await read(text, { decimal: ',' })), [
    [1.234, 5],
    [2.5, 7],
  ]);
  assert.equal(rowsIn(await read(text, { decimal: '.' })), [
    [1234, 5],
    [2500, 7],
  ]);
  assert.equal((await read(Buffer.from('\xb9,b\n5,2\n', 'latin1'), { encoding: 'windows-1250' })).names, [
    'ą',
    'b',
  ]);
  assert.equal(rowsIn(await read('1,2\n3,4,5\na,b\n5,2\n', { skip: 2 })), [[5, 2]]);
  assert.equal(
    rowsIn(await read(await workbook({ One: [NAMES, ...ROWS], Two: [['a'], [9]] }), { sheet: 2 })),
    [[9]],
  );
  await refuses(() => readData('no/such.csv'), 'invalid-file', /no such file/);
});

test.run();
