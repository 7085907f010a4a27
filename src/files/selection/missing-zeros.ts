/** Zeros that seem to stand for missing cells, as they do in many instruments' exports. */
import type { NumberRows } from '../../data/number-rows.js';
import { listOf, show } from '../../errors.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';

/** A zero is apart if the other values' mean is so many of their standard deviations above it, and their least is one. A Gaussian has one value in 4,000 that low. */
const APART = 3.5;
/** They must have more different values than a rating has. */
const DISTINCT = 12;
/** The first rows are enough to judge by. */
const ROWS_TO_JUDGE = 1000;

/** Those of the columns that have zeros at all, each with whether they stand apart. */
function zerosIn(table: NumberRows, columns: number[]): { column: number; isApart: boolean }[] {
  const rows = Math.min(table.rows, ROWS_TO_JUDGE);
  const [zeros, counts, sums, squares, least] = range(5).map(() => new Float64Array(columns.length));
  least.fill(Infinity);
  for (let row = 0; row < rows; row++) {
    const at = table.locate(row);
    const { block } = table;
    for (let j = 0; j < columns.length; j++) {
      const value = block[at + columns[j]];
      if (value === 0) zeros[j]++;
      if (!value) continue;
      counts[j]++;
      sums[j] += value;
      squares[j] += value * value;
      least[j] = Math.min(least[j], value);
    }
  }
  return columns.flatMap((column, j) => {
    const mean = sums[j] / counts[j];
    const deviation = Math.sqrt(squares[j] / counts[j] - mean ** 2);
    const isFar = zeros[j] < counts[j] && mean > APART * deviation && least[j] > deviation;
    const isApart = isFar && new Set(range(rows).map((row) => table.value(row, column))).size > DISTINCT;
    return zeros[j] > 1 ? { column, isApart } : [];
  });
}

export function suspectedZeros(table: NumberRows, columns: number[], names: string[]): Note[] {
  const zeroed = zerosIn(table, columns);
  const apart = zeroed.filter(({ isApart }) => isApart).map(({ column }) => names[column]);
  // Where nearly all of many columns reach zero honestly, the few that seem not to are chance.
  if (apart.length === 0 || apart.length < zeroed.length / 10) return [];
  const na = apart.length === zeroed.length && apart.length > 1 ? ['0'] : apart.map((name) => `${name}=0`);
  const typed = na.slice(0, 8).join();
  return [
    note(
      'missing-codes',
      `The zeros in ${listOf(apart.map(show))} lie far below the other values, and were used as numbers. If they stand for missing cells, say so with --na ${/^[\w=,]+$/.test(typed) ? typed : JSON.stringify(typed)} --missing fit.`,
      { na, missing: 'fit' },
    ),
  ];
}
