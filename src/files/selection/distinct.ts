/** Leaves out rows that repeat an earlier one. */
import { counted } from '../../errors.js';
import { Random } from '../../model/numerics/random.js';
import type { Table } from '../table.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';

/** Columns of the table, by their indexes. */
interface Compared {
  readonly numbers: number[];
  readonly categorical: number[];
  readonly labels: number | undefined;
}

export function distinctRows(
  table: Table,
  rows: Int32Array,
  { numbers, categorical, labels }: Compared,
  notes: Note[],
): Int32Array {
  const known = labels === undefined ? undefined : table.classes(labels);
  const keyOf = (row: number): string =>
    JSON.stringify([
      numbers.map((column) => table.value(row, column)),
      categorical.map((column) => table.level(row, column)),
      known?.[row],
    ]);
  // Keys are long, so they are made only for rows whose sums under random coefficients agree.
  const random = new Random('distinct');
  const coefficients = numbers.map(() => 1 + random.uniform());
  const firstWithSum = new Map<number, number>();
  const keys = new Set<string>();
  const KEYED = -1;
  const kept = rows.filter((row) => {
    const sum = numbers.reduce(
      (total, column, j) => total + coefficients[j] * (table.value(row, column) || 0),
      0,
    );
    const first = firstWithSum.get(sum);
    firstWithSum.set(sum, first === undefined ? row : KEYED);
    if (first === undefined) return true;
    if (first !== KEYED) keys.add(keyOf(first));
    return keys.size < keys.add(keyOf(row)).size;
  });
  if (kept.length < rows.length)
    notes.push(
      note(
        'rows-left-out',
        `Left out ${counted(rows.length - kept.length, 'repeated row')} of ${rows.length}.`,
      ),
    );
  return kept;
}
