/** `cwtfa/node`: the public API, and the file reader. */
import { fileURLToPath } from 'node:url';
import { levelsOf } from './data/categorical.js';
import { checkLength } from './data/input.js';
import type { Data, Matrix } from './data/input.js';
import { CwtfaError } from './errors.js';
import { fileSource } from './files/node-source.js';
import { checkReadOptions } from './files/options.js';
import type { ReadOptions } from './files/options.js';
import { readTable } from './files/read.js';
import { selectForFit } from './files/fit-selection.js';
import { textColumns } from './files/selection.js';
import { textsOf } from './notes.js';
import type { Note } from './notes.js';
import { range } from './numerics/dense.js';
import type { ColumnRoles } from './data/dataset.js';

export * from './index.js';
export type { ReadOptions };

/** The rows of a file. It can be passed to `fit` and `predict` as it is. */
export interface FileData {
  x: Matrix & { data: Float64Array };
  y: Float64Array | undefined;
  names: string[];
  response: string | null;
  /** Only if there are such columns. */
  categorical?: Record<string, (string | null)[]>;
  /** Batches, and the other categories that are not clustered on; only if there are any. */
  outside?: Record<string, (string | number | null)[]>;
  /** Only if predictors or batches were named, cells are missing, or the format has a transform. */
  roles?: NonNullable<Data['roles']>;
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

/** Reads CSV and its relatives (also gzipped), xlsx, Parquet or .npy. `-` is standard input. */
export async function readData(path: string | URL, given: ReadOptions = {}): Promise<FileData> {
  const options = checkReadOptions(given);
  const source = await fileSource(path instanceof URL ? fileURLToPath(path) : path);
  const table = await readTable(source, options, {
    keepText: (names) => textColumns(options, names),
    spill: false,
  });
  const { parts, truth, id, rowName, notes } = selectForFit(table, options);
  const [{ rows, data }] = parts;
  const p = data.names.length;
  // A row's response lands on the next row's first cell, which is then written over.
  const values = new Float64Array(data.rows * p + 1);
  const y = data.response === null ? undefined : new Float64Array(data.rows);
  for (let i = 0; i < data.rows; i++) {
    data.read(i, 1, values.subarray(i * p));
    if (y) y[i] = values[(i + 1) * p];
  }
  const categorical = (data.categorical ?? []).map((column) => [column.name, levelsOf(column)] as const);
  const outside = (data.outside ?? []).map(({ name, at }) => [name, range(data.rows).map(at)] as const);
  return {
    x: { data: values.subarray(0, -1), shape: [data.rows, p] },
    y,
    names: [...data.names],
    response: data.response,
    ...(categorical.length > 0 && { categorical: Object.fromEntries(categorical) }),
    ...(outside.length > 0 && { outside: Object.fromEntries(outside) }),
    ...(data.roles && { roles: data.roles as ColumnRoles }),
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
