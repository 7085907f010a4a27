import { readData } from 'cwtfa/node';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { refuses } from '../support/assert.js';
import { fileOf, rowsIn } from '../support/data.js';

const ROWS = 60;
const each = (cell) => Array.from({ length: ROWS }, (_, i) => cell(i));
/** A fixed scramble of 0 to 100. */
const mixed = (i) => (i * 37) % 101;
const csv = (columns, delimiter = ',') =>
  [
    Object.keys(columns),
    ...Object.values(columns)[0].map((_, i) => Object.values(columns).map((cells) => `"${cells[i]}"`)),
  ]
    .map((line) => line.join(delimiter))
    .join('\n');
const read = (columns, options, delimiter) => readData(fileOf(csv(columns, delimiter)), options);
const other = each((i) => 3 + mixed(i + 5) / 16);

const NOT_MEASURED = {
  identifier: {
    subject_id: (i) => 1001 + 2 * i,
    CustomerID: (i) => 50_000 + mixed(i),
    patientid: (i) => 7 + Math.floor(i / 4),
    'Patient No.': (i) => 900 - mixed(i),
    subject: (i) => 11 + Math.floor(i / 3),
    id_student: (i) => mixed(i) * 1000,
    index: (i) => 5 + 3 * i,
    'Zip Code': (i) => 10_001 + 900 * (i % 7),
  },
  date: {
    date: (i) => 44_256 + mixed(i),
    VisitDate: (i) => 19_000.5 + i,
    date_of_birth: (i) => 19_700_101 + 10_000 * (i % 30) + (i % 28),
    created_at: (i) => 1.7e12 + 1e7 * mixed(i),
    time: (i) => 1.6e9 + 60 * i,
    day: (i) => 45_000 + (i % 9),
  },
};

for (const [kind, columns] of Object.entries(NOT_MEASURED)) {
  for (const [name, cell] of Object.entries(columns)) {
    test(`${name} is left out as ${kind}, with a note, unless it is named`, async () => {
      const table = { other, [name]: each(cell) };
      const { names, notices } = await read(table);
      assert.equal(names, ['other']);
      assert.is(notices[0], `Left out 1 ${kind} column: "${name}".`);
      assert.match(notices[1], '--covariates');
      assert.equal((await read(table, { covariates: ['other', name] })).names, ['other', name]);
    });
  }
}

test('true measurements stay, whatever their names and values suggest alone', async () => {
  const columns = {
    ...Object.fromEntries(
      ['lipid', 'LIPID', 'width', 'uric_acid', 'paid', 'price', 'cases', 'price_index', 'update'].map(
        (name) => [name, each((i) => 44_000 + 3 * i)],
      ),
    ),
    pipe_id: each((i) => 10.5 + mixed(i) / 4),
    key: each((i) => i % 12),
    NO: each((i) => 20 + 7 * mixed(i)),
    item_number: each((i) => 1 + (i % 5)),
    sales_to_date: each((i) => 40_000 + mixed(i)),
    steps_per_day: each((i) => 30_000 + mixed(i)),
    time: each((i) => 41_000 + mixed(i)),
    date: each((i) => mixed(i) / 7),
    age: each((i) => i + 1),
  };
  const { names, notices } = await read(columns);
  assert.equal([names, notices], [Object.keys(columns), []]);
});

test('a last row of totals does not hide a date or a row number', async () => {
  const text = 'name,n,date,a\nx,1,44256,5\ny,2,44257,2\nz,3,44260,4\nTotal,6,132773,11\n';
  assert.equal((await readData(fileOf(text))).names, ['a']);
});

test('a lone column that counts the rows gets an error that names --covariates', () =>
  refuses(
    () => read({ x: each((i) => i + 1), n: each(mixed) }, { weights: 'n' }),
    'invalid-file',
    /--covariates/,
  ));

test("each level of pandas' index is left out", async () => {
  for (const header of [',,a', 'Unnamed: 0,Unnamed: 1,a', 'level_0,level_1,a'])
    assert.equal((await readData(fileOf(`${header}\n4,68,0.5\n3,28,1.5\n2,27,2\n`))).names, ['a']);
});

const AMOUNTS = [1234567.5, -20.25, 0, 999, 15000];
const MONEY =
  'en-US:USD en-GB:GBP en-IN:INR en-CA:USD de-DE:EUR de-CH:CHF de-AT:EUR fr-FR:EUR fr-CA:USD nl-NL:EUR pt-BR:BRL sv-SE:SEK da-DK:DKK nb-NO:NOK pl-PL:PLN cs-CZ:CZK hu-HU:HUF ru-RU:RUB tr-TR:TRY id-ID:IDR ja-JP:JPY zh-CN:CNY he-IL:ILS';

test('money and percentages read as numbers in the usual locales, with a note', async () => {
  for (const [locale, currency] of MONEY.split(' ').map((pair) => pair.split(':'))) {
    for (const look of [{}, { currencySign: 'accounting' }, { currencyDisplay: 'code' }]) {
      const format = (value, options) =>
        value.toLocaleString(locale, { minimumFractionDigits: 2, ...options });
      const data = await read(
        {
          cost: AMOUNTS.map((value) => format(value, { style: 'currency', currency, ...look })),
          share: AMOUNTS.map((value) => format(value / 100, { style: 'percent' })),
        },
        {},
        ';',
      );
      assert.equal(
        rowsIn(data),
        AMOUNTS.map((value) => [value, value]),
        `${locale} ${JSON.stringify(look)}`,
      );
      assert.match(data.notices.join(), /Read 2 columns as numbers.*10% is read as 10/);
    }
  }
});

test("whole dollars and accountants' dashes need no flag, but doubtful money does", async () => {
  assert.equal(rowsIn(await read({ a: ['$1,234', '$ -', '$56'] })), [[1234], [0], [56]]);
  assert.equal(rowsIn(await read({ a: ['€ 5,-', '€ 7,50'], b: [4, 9] }, {}, ';')), [
    [5, 4],
    [7.5, 9],
  ]);
  await refuses(() => read({ a: ['1.234 €', '56 €'], b: [4, 9] }), 'ambiguous-file', /--decimal/);
});

test('a column that mixes units is refused, and labels that look like money stay text', async () => {
  await refuses(
    () => read({ a: ['$5', '€7', '$9'] }),
    'invalid-file',
    /mixes units: "\$5" \(line 2\) and "€7"/,
  );
  const data = await read(
    { snp: ['Rs12', 'Rs40', 'Rs7'], dose: ['5%', '10%', '5%'], a: [4, 9, 2] },
    { categorical: ['dose'] },
  );
  assert.equal([data.names, data.categorical], [['a'], { dose: ['5%', '10%', '5%'] }]);
});

const withCode = (code, ordinary, every = 9) => each((i) => (i % every === 4 ? code : ordinary(i)));

test('values that seem to be missing codes get a note that names them and --na, and are not changed', async () => {
  for (const [code, ordinary] of [
    [-99, (i) => mixed(i) / 10 - 3],
    [9999, (i) => 100 + mixed(i)],
    [999.9, (i) => mixed(i) / 3],
    [-1, (i) => 20 + mixed(i)],
    [9, (i) => 1 + (i % 5)],
    [-32768, (i) => mixed(i) - 50],
  ]) {
    const data = await read({ other, a: withCode(code, ordinary) });
    assert.match(
      data.notices.join(),
      `${code} in "a" (7 cells). If they are codes, name them with --na ${code},`,
    );
    assert.is(rowsIn(data)[4][1], code);
  }
});

test('ordinary values that look like codes get no note', async () => {
  const { notices } = await read({
    years: withCode(99, (i) => 20 + (mixed(i) % 70)),
    scale: each((i) => 1 + (i % 9)),
    signed: each((i) => (i % 5) - 1),
    change: withCode(-99, (i) => 2 * mixed(i) - 96),
  });
  assert.equal(notices, []);
});

test('named codes are missing cells in numbers, categories and classes, for all columns or one', async () => {
  const columns = {
    a: ['-99.0', 2.5, 'Unk', 99],
    b: [99, 5, -99, 7],
    k: ['x', 'unk', 'y', -99],
    t: [-99, 1, 2, 1],
  };
  const data = await read(columns, {
    na: [-99, 'unk', 'B=99'],
    missing: 'fit',
    categorical: ['k'],
    truth: 't',
  });
  assert.equal(rowsIn(data), [
    [NaN, NaN],
    [2.5, 5],
    [NaN, NaN],
    [99, 7],
  ]);
  assert.equal(
    [data.categorical.k, data.truth],
    [
      ['x', null, 'y', null],
      [null, '1', '2', '1'],
    ],
  );
  await refuses(() => read(columns, { na: ['c=1'] }), 'unknown-column', /"c"/);
});

test('codes apply throughout a long file, and leave its row numbers recognisable', async () => {
  const lines = Array.from({ length: 20_000 }, (_, i) => `${i + 1},${i % 100 ? i / 8 + 0.01 : 9999}`);
  const data = await readData(fileOf(`n,a\n${lines.join('\n')}`), { na: ['9999'] });
  assert.equal([data.names, data.x.shape[0]], [['a'], 19_800]);
});

test('a stray NUL is read in text, and is an error with its line in a number', async () => {
  assert.equal(rowsIn(await readData(fileOf('name,a\nx\0\0\0,5\ny,7\n'))), [[5], [7]]);
  await refuses(() => readData(fileOf('a,b\n1,5\n7\0,2\n4,4\n')), 'invalid-file', /Line 3, column 1/);
});

test.run();
