// Rows that are kept in one or four bytes a cell give the very numbers of a float64 copy.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toDataset } from '../../src/data/input.js';
import { NumberRows } from '../../src/data/number-rows.js';
import { prepare } from '../../src/data/prepare.js';
import { REACH, workingRows } from '../../src/data/working.js';
import { Random } from '../../src/model/numerics/random.js';
import { fitSettings } from '../../src/options/settings.js';
import { openCpu } from '../../src/run/backends/cpu.js';

const CELLS = 2 ** 23 + 1000;
const bytes = (random) => random.below(256);
const singles = (random) => Math.fround(random.normal());

/** `change` may spoil the cells. It returns the rows as the CPU holds them, and as float64 would. */
async function held({ width, draw, change, response = false, missing }) {
  const random = new Random('narrow');
  const rows = Math.ceil(CELLS / width);
  const values = new Float64Array(rows * width).map(() => draw(random));
  const y = response ? new Float64Array(rows).map(() => random.normal()) : undefined;
  const data = await toDataset({ x: { data: values, shape: [rows, width] }, y }, missing === 'fit');
  const prepared = prepare(data, fitSettings({ rounding: 'none', missing }));
  change?.(values);
  const expected = workingRows({ ...prepared, incomplete: missing === 'fit' }, REACH.float64);
  return { expected, engine: openCpu(expected, { groups: 1, factors: 0 }, 1).engine };
}

for (const [name, cellBytes, table] of [
  ['bytes', 1, { width: 101, draw: bytes }],
  ['bytes beside a response', 1, { width: 101, draw: bytes, response: true }],
  ['float32', 4, { width: 7, draw: singles }],
  [
    'float32 with a missing cell',
    4,
    { width: 8, draw: singles, missing: 'fit', change: (x) => (x[9] = NaN) },
  ],
  ['bytes with one late fraction', 4, { width: 101, draw: bytes, change: (x) => (x[x.length - 2] = 0.5) }],
  ['bytes with one late 256', 4, { width: 101, draw: bytes, change: (x) => (x[x.length - 2] = 256) }],
  ['float32 with one late double', 8, { width: 8, draw: singles, change: (x) => (x[x.length - 2] = 0.1) }],
])
  test(`${name}: the cells take ${cellBytes} bytes, and lose nothing`, async () => {
    const { expected, engine } = await held(table);
    assert.is(engine.sweeper.store.cellBytes, cellBytes);
    const row = new Float64Array(expected.width);
    for (const index of [0, 1, 127, 128, expected.rows >> 1, expected.rows - 1]) {
      expected.fill(index, 1, row);
      assert.equal([...engine.sweeper.row(index)].map(String), [...row].map(String));
    }
    engine.dispose();
  });

for (const value of [NaN, Infinity])
  test(`${value} in a large float32 table is refused by its place`, async () => {
    const error = await held({ width: 8, draw: singles, change: (x) => (x[8 * 5000 + 2] = value) }).catch(
      (caught) => caught,
    );
    assert.match(error.message, `x[5000][2], in column "x3", is ${value}`);
  });

test("a large file's table keeps each block in the least type that holds it", () => {
  const [width, table] = [2 ** 15, new NumberRows(2 ** 15, false)];
  const lasts = [...new Array(64).fill(1), 255, 0.5, NaN, 0.1, -1];
  for (const last of lasts) {
    table.open[width - 1] = last;
    table.endRow();
  }
  table.seal();
  assert.equal(
    lasts.map((_, row) => String(table.value(row, width - 1))),
    lasts.map(String),
  );
  const sizes = lasts.map((_, row) => (table.locate(row), table.block.BYTES_PER_ELEMENT));
  assert.equal(sizes.slice(63), [8, 1, 4, 4, 8, 4]);
});

test.run();
