/** `cwtfa/node`: the public API, and the file reader. */
import { fileURLToPath } from 'node:url';
import { levelsOf } from './data/categorical.js';
import { checkLength } from './data/input.js';
import type { Data, Matrix } from './data/input.js';
import { CwtfaError } from './errors.js';
import { fileSources } from './files/node-source.js';
import { checkReadOptions } from './files/options.js';
import type { ReadOptions } from './files/options.js';
import { readTable } from './files/read.js';
import { selectForFit } from './files/selection/fit-selection.js';
import { textColumns } from './files/selection/selection.js';
import { textsOf } from './notes.js';
import type { Note } from './notes.js';
import { range } from './model/numerics/dense.js';
import type { Dataset } from './data/dataset.js';
import { spellTransforms } from './options/transform-option.js';

export * from './index.js';
export type { ReadOptions };

/** The rows of a file. It can be passed to `fit` and `predict` as it is. */
export interface FileData {
  /** Sparse, with `indices` and `indptr`, only for a sparse file of over 2²⁴ cells. */
  x: Matrix & { data: Float64Array };
  y: Float64Array | undefined;
  names: string[];
  response: string | null;
  /** Only for a response of two words, for which y has 0 and 1. */
  responseLevels?: string[];
  /** Only if there are such columns. */
  categorical?: Record<string, (string | null)[]>;
  /** Batches, the columns of `compare`, and the other categories that are not clustered on; only if there are any. */
  outside?: Record<string, (string | number | null)[]>;
  /** Only if predictors, batches or comparisons were named, cells are missing, or the format has a transform. */
  roles?: NonNullable<Data['roles']>;
  /** Only if options of the file's format were named. */
  reading?: NonNullable<Data['reading']>;
  weights: Float64Array | undefined;
  labels: (string | null)[] | undefined;
  truth: (string | null)[] | undefined;
  ids: string[] | undefined;
  /** Each row's position among the file's rows, from 0. */
  rowIndexes: Int32Array;
  /** The file's rows, with those that were left out. */
  totalRows: number;
  /** What was left out or assumed. Show these to the user. */
  notices: string[];
  /** The same, with their codes and remedies. */
  notes: Note[];
}

/** A sparse file's x is dense up to so many cells, which take 128 MB. */
const MOST_DENSE_CELLS = 2 ** 24;

function denseRows(data: Dataset, y: Float64Array | undefined): FileData['x'] {
  const p = data.names.length;
  // A row's response lands on the next row's first cell, which is then written over.
  const values = new Float64Array(data.rows * p + 1);
  for (let i = 0; i < data.rows; i++) {
    data.read(i, 1, values.subarray(i * p));
    if (y) y[i] = values[(i + 1) * p];
  }
  return { data: values.subarray(0, -1), shape: [data.rows, p] };
}

function sparseRows(data: Dataset, y: Float64Array | undefined): FileData['x'] {
  const p = data.names.length;
  const [cells, indptr] = [new Float64Array(p + 1), new Float64Array(data.rows + 1)];
  for (let i = 0; i < data.rows; i++) {
    data.read(i, 1, cells);
    let count = 0;
    for (let j = 0; j < p; j++) if (cells[j] !== 0) count++;
    indptr[i + 1] = indptr[i] + count;
    if (y) y[i] = cells[p];
  }
  const [values, indices] = [new Float64Array(indptr[data.rows]), new Int32Array(indptr[data.rows])];
  for (let i = 0, at = 0; i < data.rows; i++) {
    data.read(i, 1, cells);
    for (let j = 0; j < p; j++) if (cells[j] !== 0) [indices[at], values[at++]] = [j, cells[j]];
  }
  return { data: values, shape: [data.rows, p], indices, indptr };
}

/** Reads a file, or several files or a folder as one table. `-` is standard input. */
export async function readData(
  path: string | URL | readonly (string | URL)[],
  given: ReadOptions = {},
): Promise<FileData> {
  const options = checkReadOptions(given);
  const source = await fileSources(
    [path].flat().map((one) => (one instanceof URL ? fileURLToPath(one) : one)),
  );
  const table = await readTable(source, options, {
    keepText: (names) => textColumns(options, names),
    spill: false,
  });
  const { parts, truth, id, rowName, notes } = selectForFit(table, options);
  const [{ rows, data }] = parts;
  const y = data.response === null ? undefined : new Float64Array(data.rows);
  const { transform, ...roles } = data.roles ?? {};
  const categorical = (data.categorical ?? []).map((column) => [column.name, levelsOf(column)] as const);
  const outside = (data.outside ?? []).map(({ name, at }) => [name, range(data.rows).map(at)] as const);
  return {
    x: (data.sparse && data.rows * data.names.length > MOST_DENSE_CELLS ? sparseRows : denseRows)(data, y),
    y,
    names: [...data.names],
    response: data.response,
    ...(data.responseLevels && { responseLevels: data.responseLevels.map(String) }),
    ...(categorical.length > 0 && { categorical: Object.fromEntries(categorical) }),
    ...(outside.length > 0 && { outside: Object.fromEntries(outside) }),
    ...(data.roles && {
      roles: { ...roles, ...(transform && { transform: spellTransforms(transform) }) },
    }),
    ...(data.reading && { reading: data.reading }),
    weights: data.weights,
    labels: data.labels?.map((label) => (label === null ? null : String(label))),
    truth: truth && Array.from(rows, (row) => truth[row]),
    ids: id ? Array.from(rows, (row) => id.values[row]) : rowName && Array.from(rows, rowName),
    rowIndexes: rows,
    totalRows: table.rows,
    notices: textsOf(notes),
    notes,
  };
}

/** Lines up a per-row result with the file: one entry for each of its rows, and null for those that `readData` left out. */
export function alignRows<Value>(
  { rowIndexes, totalRows }: Pick<FileData, 'rowIndexes' | 'totalRows'>,
  values: ArrayLike<Value>,
): (Value | null)[] {
  if (!Number.isInteger(totalRows))
    throw new CwtfaError('invalid-data', 'The first argument of alignRows must be a result of readData.');
  checkLength(values, 'The list to line up', rowIndexes.length);
  const aligned = new Array<Value | null>(totalRows).fill(null);
  rowIndexes.forEach((row, i) => (aligned[row] = values[i]));
  return aligned;
}
