import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CwtfaError } from '../../src/errors.js';
import { readDecimal } from '../../src/files/formats/text/decimal-bytes.js';
import { readTable } from '../../src/files/read.js';
import { selectForFit } from '../../src/files/selection/fit-selection.js';
import { allFinite, atLeast } from '../support/assert.js';
import { fcs, listsIn, mtx, npy, npz, parquet, workbook } from '../support/writers.js';
import { long } from '../support/data.js';

/** Delivers the bytes in pieces, so that anything can be cut in two. */
async function readInPieces(bytes, size, options = {}) {
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  }
  const table = await readTable({ name: 'test', chunks }, options, { keepText: () => [], spill: false });
  const [{ data }] = selectForFit(table, {}).parts;
  const values = new Float64Array(data.rows * data.names.length);
  data.read(0, data.rows, values);
  return {
    names: data.names,
    values: [...values].filter((value) => !(data.incomplete && Number.isNaN(value))),
  };
}

const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);

test('the fast reader of decimals rounds as Number does', () => {
  const digits = (maxLength) => fc.stringMatching(new RegExp(`^[0-9]{0,${maxLength}}$`), { size: 'max' });
  const written = fc
    .tuple(
      fc.constantFrom('', '-', '+'),
      digits(12),
      fc.constantFrom('.', ''),
      digits(19),
      fc.constantFrom('', '', 'e5', 'E-07', 'e+0', 'e'),
    )
    .map((parts) => parts.join(''));
  const typical = fc
    .tuple(fc.bigInt({ min: 0n, max: 2n ** 53n }), fc.integer({ min: 40, max: 60 }))
    .map(([bits, shift]) => String(Number(bits) / 2 ** shift));
  // Exact ties, and their neighbours.
  const ties = fc.constantFrom(
    '9007199254740993',
    '9007199254740993.0',
    '9007199254740993.001',
    '4503599627370497.5',
    '1.00000000000000011',
  );
  let fast = 0;
  const property = fc.property(fc.oneof(written, typical, ties), (text) => {
    const out = new Float64Array(1);
    const end = readDecimal(Buffer.from(`${text}\n`), 0, 46, out, 0);
    fast += Number(end >= 0);
    if (end >= 0)
      assert.ok(end === text.length && Object.is(out[0], Number(text)), `${text} was read as ${out[0]}`);
  });
  fc.assert(property, { seed: 1, numRuns: 30_000 });
  atLeast(fast, 12_000);
});

const dialects = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', ' ', '|'),
  comma: fc.boolean(),
  quoted: fc.boolean(),
  newline: fc.constantFrom('\n', '\r\n', '\r'),
  encoding: fc.constantFrom('utf8', 'marked', 'utf16le', 'latin1'),
  title: fc.boolean(),
  rowNames: fc.boolean(),
  blanks: fc.boolean(),
  zipped: fc.boolean(),
  piece: fc.constantFrom(997, 4099, 70_001),
  // Long files reach the fast path, which takes over after the first 64 KiB.
  copies: fc.constantFrom(1, 1, 1, 1200),
});

function write(
  names,
  rows,
  { delimiter, comma, quoted, newline, encoding, title, rowNames, blanks, zipped },
) {
  const quote = (text) => (quoted || text.includes(delimiter) ? `"${text}"` : text);
  const lines = [
    names,
    ...rows.map((row) => row.map((value) => String(value).replace('.', comma ? ',' : '.'))),
  ].map((cells, i) => [...(rowNames ? [i ? `r${i}` : 'name'] : []), ...cells].map(quote).join(delimiter));
  const text = [...(title ? ['Results', ''] : []), ...lines].join(blanks ? newline + newline : newline);
  const bytes =
    encoding === 'marked'
      ? Buffer.from(`\uFEFF${text}`)
      : Buffer.from(encoding === 'utf16le' ? `\uFEFF${text}` : text, encoding);
  return zipped ? gzipSync(bytes) : bytes;
}

long(test)('any table in any dialect reads back equal', async () => {
  const cell = fc.oneof(
    finite,
    fc.integer(),
    fc.integer().map((value) => value / 100),
  );
  const tables = fc
    .integer({ min: 2, max: 6 })
    .chain((width) =>
      fc.array(fc.array(cell, { minLength: width, maxLength: width }), { minLength: 2, maxLength: 6 }),
    );
  const property = fc.asyncProperty(tables, dialects, async (table, dialect) => {
    // A row of halves shows the decimal mark, as a person would need too.
    const rows = [table[0].map(() => 0.5), ...new Array(dialect.copies).fill(table).flat()];
    const names = table[0].map((_, j) => `é ${'abcdef'[j]}`);
    const read = await readInPieces(write(names, rows, dialect), dialect.piece);
    assert.equal(read.names, names);
    assert.ok(`${read.values}` === `${rows.flat()}`, 'the values differ');
  });
  await fc.assert(property, { seed: 1, numRuns: 300, endOnFailure: true });
});

const [names, rows] = [['a', 'b', 'c'], Array.from({ length: 12 }, (_, i) => [i * 1.5, -i, 7 / (i + 1)])];
const text = Buffer.from([['"id"', ...names], ...rows.map((row, i) => [`"r${i}"`, ...row])].join('\r\n'));
const SAMPLES = {
  text,
  gzip: gzipSync(text),
  npy: npy(rows),
  parquet: parquet(names, rows),
  npz: npz({ a: npy(rows) }),
  'stored npz': npz({ a: npy(rows) }, 0),
  'Matrix Market': mtx(rows),
  'FCS of floats': fcs(
    names.map((name) => [name]),
    rows,
    { $SPILLOVER: '2,a,b,1,0.1,0.2,1' },
  ),
  'FCS of integers': fcs(
    [
      ['a', 16, { E: '4,1', R: 1024 }],
      ['b', 8],
      ['c', 32],
    ],
    rows.map((_, i) => [i, 2 * i, 7]),
    { $DATATYPE: 'I' },
  ),
  'JSON Lines': listsIn.jsonLines(rows),
  'CSV of vectors': listsIn.csv(rows),
  'Parquet of lists': listsIn.parquet(rows),
  Arrow: listsIn.arrow(rows),
  xlsx: await workbook({ Data: [names, ...rows] }),
};

for (const [format, sample] of Object.entries(SAMPLES)) {
  test(`any damaged ${format} file gives finite values or a CwtfaError`, async () => {
    const edits = fc.array(
      fc.tuple(fc.nat(sample.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(0, 10, 34, 44, 127, 255))),
      { maxLength: 4 },
    );
    const property = fc.asyncProperty(
      edits,
      fc.option(fc.nat(sample.length), { freq: 2, nil: undefined }),
      async (changes, end) => {
        const bytes = Buffer.from(sample);
        for (const [at, byte] of changes) bytes[at] = byte;
        const outcome = await readInPieces(bytes.subarray(0, end), 100).catch((error) => error);
        if (outcome instanceof Error) assert.instance(outcome, CwtfaError, outcome.stack);
        else allFinite(outcome);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 600, endOnFailure: true });
  });
}

test.run();
