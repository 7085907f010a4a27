/** A container's matrix, dense or sparse, with the columns that annotate its rows. */
import { LIMITS, checkLimit } from '../../limits.js';
import type { Note } from '../../notes.js';
import { badFile } from '../source.js';
import { Table, fillTable } from '../table.js';
import type { TableRequest } from '../table.js';
import type { Declared } from '../column.js';

export interface Annotation {
  readonly name: string;
  readonly declared?: Declared | undefined;
  readonly at: (row: number) => unknown;
}

export interface Labelled {
  readonly name: string;
  /** Of the matrix's columns. */
  readonly names: string[];
  readonly annotations: Annotation[];
  readonly notes: Note[];
}

/** Lines, which are rows or columns, each with its entries that are not 0. */
export interface Compressed {
  /** The length of a line. */
  readonly width: number;
  /** Line i has the entries from pointers[i] to pointers[i + 1]. */
  readonly pointers: ArrayLike<number>;
  entries(from: number, to: number): Record<'indexes' | 'values', ArrayLike<number>>;
}

/** Entries are read so many at a time. */
export const BATCH = 2 ** 20;
/** Real matrices have few empty rows, so a header that claims more than this many for each entry is wrong. */
const ROWS_PER_ENTRY = 4;

export const unnamed = (count: number): string[] => {
  checkLimit(
    'Columns',
    count,
    LIMITS.columns,
    'If they are the observations, use --transpose, or save the matrix with a row for each.',
  );
  return new Array<string>(count).fill('');
};

export function checkShape(lines: number, entries: number): void {
  checkLimit(
    'Rows or columns of the sparse matrix',
    lines,
    LIMITS.columns + ROWS_PER_ENTRY * entries,
    'So many would be nearly all empty: the file is probably damaged.',
  );
}

/** `fill` writes each row's numbers from the column `first`, and then calls `end`. */
export function matrixTable(
  { name, names, annotations, notes }: Labelled,
  request: TableRequest,
  fill: (table: Table, first: number, end: () => void) => Promise<void> | void,
): Promise<Table> {
  if (names.length === 0) badFile('The matrix has no columns.');
  const table = new Table(
    [...annotations.map((one) => one.name), { name, names, isMain: true }],
    request,
    notes,
    'row',
  );
  table.declare(annotations.map(({ declared }) => declared));
  function end(): void {
    for (let j = 0; j < annotations.length; j++)
      table.setCell(j, annotations[j].at(table.rows), table.rows + 1);
    table.endRow();
  }
  return fillTable(table, () => fill(table, annotations.length, end));
}

const damaged = (problem: string): never =>
  badFile(`The sparse matrix is damaged: ${problem}. Save or copy it again.`);

/** Visits the lines, with the entries of a batch of them that begin at `from`. */
function eachLine(
  matrix: Compressed,
  visit: (line: number, batch: ReturnType<Compressed['entries']>, from: number, to: number) => void,
  pause?: () => void,
): void {
  const { pointers, width } = matrix;
  if (pointers[0] !== 0) damaged('its pointers do not begin at 0');
  for (let line = 0; line < pointers.length - 1; pause?.()) {
    const start = pointers[line];
    let last = line + 1;
    while (last < pointers.length - 1 && pointers[last + 1] - start <= BATCH) last++;
    for (let at = line; at < last; at++)
      if (!(pointers[at] <= pointers[at + 1])) damaged('its pointers fall');
    const batch = matrix.entries(start, pointers[last]);
    const { indexes, values } = batch;
    if (Math.min(indexes.length, values.length) < pointers[last] - start)
      damaged('it has fewer entries than it declares');
    for (let k = 0; k < indexes.length; k++)
      if (!(indexes[k] >= 0 && indexes[k] < width)) damaged('an entry lies outside it');
    for (; line < last; line++) visit(line, batch, pointers[line] - start, pointers[line + 1] - start);
  }
}

/** Sorts entries into lines. `each` gives them all, and is called twice. */
export function compress(
  lines: number,
  width: number,
  each: (add: (line: number, index: number, value: number) => void) => void,
): Compressed {
  const pointers = new Float64Array(lines + 1);
  let isSingle = true;
  each((line, _, value) => {
    pointers[line + 1]++;
    isSingle &&= Math.fround(value) === value;
  });
  for (let line = 0; line < lines; line++) pointers[line + 1] += pointers[line];
  const next = pointers.slice();
  const indexes = new Int32Array(pointers[lines]);
  const values = new ((isSingle as boolean) ? Float32Array : Float64Array)(pointers[lines]);
  each((line, index, value) => {
    indexes[next[line]] = index;
    values[next[line]++] = value;
  });
  return {
    width,
    pointers,
    entries: (from, to) => ({ indexes: indexes.subarray(from, to), values: values.subarray(from, to) }),
  };
}

export function transposed(matrix: Compressed): Compressed {
  checkShape(matrix.width, matrix.pointers[matrix.pointers.length - 1]);
  return compress(matrix.width, matrix.pointers.length - 1, (add) =>
    eachLine(matrix, (line, { indexes, values }, from, to) => {
      for (let k = from; k < to; k++) add(indexes[k], line, values[k]);
    }),
  );
}

/** Its lines are the rows. Entries for one cell add up, as they do in SciPy. */
export function sparseTable(matrix: Compressed, labelled: Labelled, request: TableRequest): Promise<Table> {
  if (labelled.names.length !== matrix.width)
    damaged(`it has ${matrix.width} columns and ${labelled.names.length} names for them`);
  checkShape(matrix.pointers.length - 1, matrix.pointers[matrix.pointers.length - 1]);
  return matrixTable(labelled, { ...request, sparse: true }, (table, first, end) =>
    eachLine(
      matrix,
      (line, { indexes, values }, from, to) => {
        const { open: block, at } = table;
        for (let k = from; k < to; k++) {
          if (Number.isFinite(values[k])) block[at + first + indexes[k]] += values[k];
          else table.setNumber(first + indexes[k], values[k], line + 1);
        }
        end();
      },
      request.check,
    ),
  );
}
