/** Columns whose cells are lists of numbers, such as embeddings. Each becomes a run of the table's columns. */
import { show } from '../errors.js';
import { LIMITS } from '../limits.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { isMissing } from './cells.js';

export interface Vector {
  readonly name: string;
  /** Of its columns. An empty one is made up. */
  readonly names: string[];
  /** Whether it is a container's matrix, which is clustered on however few its columns. */
  readonly isMain?: boolean;
}

/** A file's own column. */
export type Field = string | Vector;

/** Lists that are as long in so many rows are vectors. */
export const ROWS_TO_JUDGE = 100;

/** As JSON, Python, NumPy and PostgreSQL print one. */
const LIST = /^(?:array\()?[[({]([^[\](){}]*)[\])}](?:, dtype=\w+\)|\))?$/;

/** An item may be a number in text, or a word for a missing one. */
function numbersOf(items: unknown[]): number[] | undefined {
  const numbers = items.map((item) =>
    item === null || (typeof item === 'string' && isMissing(item)) ? null : item,
  );
  const isNumber = (item: unknown): boolean =>
    item === null ||
    typeof item === 'number' ||
    typeof item === 'bigint' ||
    (typeof item === 'string' && !Number.isNaN(Number(item)));
  return numbers.every(isNumber) ? numbers.map((item) => Number(item ?? NaN)) : undefined;
}

function numbersIn(text: string): number[] | undefined {
  const inner = LIST.exec(text)?.[1].trim();
  return inner === undefined ? undefined : numbersOf(inner.split(/\s*,\s*|\s+/));
}

/** A cell's numbers; null if it is missing, and undefined if it is something else. */
export function vectorIn(cell: unknown): ArrayLike<number> | null | undefined {
  if (cell === null || cell === undefined) return null;
  if (cell instanceof Float32Array || cell instanceof Float64Array) return cell.length > 0 ? cell : null;
  if (typeof cell === 'string') {
    if (isMissing(cell) || cell === '[]') return null;
    try {
      // JSON's own parser is several times as fast.
      return cell.startsWith('[') && cell.includes(',') ? vectorIn(JSON.parse(cell)) : numbersIn(cell);
    } catch {
      return numbersIn(cell);
    }
  }
  if (!Array.isArray(cell)) return undefined;
  const items = cell as unknown[];
  if (items.length === 0) return null;
  return items.every((item) => typeof item === 'number') ? items : numbersOf(items);
}

/** A vector if the column's first cells are lists of one length, and otherwise a plain column. */
export function fieldOf(name: string, cells: unknown[], notes: Note[]): Field {
  const lengths = new Set<number>();
  for (const cell of cells.slice(0, ROWS_TO_JUDGE)) {
    const vector = vectorIn(cell);
    if (vector) lengths.add(vector.length);
    if (vector !== undefined) continue;
    if (typeof cell === 'string' && /^\[[-\d\s.,e+]+\.\.\.[-\d\s.,e+]+\]$/.test(cell))
      notes.push(
        note(
          'columns-left-out',
          `The vectors in ${show(name)} were written with "..." for their middles, so they cannot be used. Write them whole, as with tolist(), or save the table as Parquet.`,
        ),
      );
    return name;
  }
  const [length = 0] = lengths;
  if (lengths.size !== 1 || length < 2 || length > LIMITS.columns / 2) return name;
  return { name, names: Array.from({ length }, (_, k) => (name ? `${name}_${k + 1}` : '')) };
}

/** A list of columns, with each vector's name replaced by those of its numbers. */
export function withVectorsSpelt(wanted: readonly string[], names: readonly string[]): string[] {
  const known = new Set(names);
  return wanted.flatMap((name) => {
    const own: string[] = [];
    while (!known.has(name) && known.has(`${name}_${own.length + 1}`)) own.push(`${name}_${own.length + 1}`);
    return own.length > 1 ? own : name;
  });
}
