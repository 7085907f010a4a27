/** The forms in which a caller may pass x: rows, a dense or sparse matrix, or a tensor. */
import { CwtfaError, isPromise, show } from '../errors.js';

/** A TensorFlow.js tensor, from any copy of the library. */
export interface TensorLike {
  readonly shape: readonly number[];
  data(): Promise<ArrayLike<number>>;
}

export function invalid(message: string): never {
  throw new CwtfaError('invalid-data', message);
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;
export const isTensor = (value: unknown): value is TensorLike =>
  isObject(value) && typeof value.data === 'function' && Array.isArray(value.shape);
export const isList = (value: unknown): value is ArrayLike<unknown> =>
  isObject(value) && typeof value.length === 'number';

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && !isList(value) && !isPromise(value);

export function fromRecords(row: Record<string, unknown>): string {
  const keys = Object.keys(row);
  const names = [...keys.slice(0, 3).map(show), ...(keys.length > 3 ? ['…'] : [])].join(', ');
  return `For rows that are objects, set names = [${names}], and pass { names, x: rows.map((row) => names.map((name) => row[name])) }.`;
}

export async function download(tensor: TensorLike, name: string): Promise<ArrayLike<unknown>> {
  if ((tensor as { isDisposed?: boolean }).isDisposed)
    invalid(`${name} is a tensor that has been disposed. Dispose of it after the call.`);
  return tensor.data();
}

export interface Grid {
  rows: number;
  columns: number;
  sparse?: boolean;
  /** Copies a row. A value that is no number is passed to `reject`, which may give one for it. */
  copyRow(
    row: number,
    target: Float64Array,
    at: number,
    reject: (column: number, value: unknown) => number,
  ): void;
}

function gridOfRows(x: readonly unknown[]): Grid {
  const columns = isList(x[0]) ? x[0].length : 0;
  for (let i = 0; i < x.length; i++) {
    const row = x[i];
    if (isRecord(row))
      invalid(`x[${i}] is an object, but a row must be a list of numbers. ${fromRecords(row)}`);
    if (!isList(row))
      invalid(
        `x[${i}] is ${show(row)}, but x must be a list of rows. For one covariate, pass [[1], [2], …].`,
      );
    if (row.length !== columns)
      invalid(
        `x is ragged: x[${i}] has ${row.length} values and x[0] has ${columns}. Every row needs the same number.`,
      );
  }
  return {
    rows: x.length,
    columns,
    copyRow(row, target, at, reject) {
      const values = x[row] as ArrayLike<unknown>;
      for (let j = 0; j < columns; j++) {
        const value = values[j];
        target[at + j] = typeof value === 'number' ? value : reject(j, value);
      }
    },
  };
}

function gridOfEntries(
  values: Float64Array,
  indices: unknown,
  indptr: unknown,
  rows: number,
  columns: number,
): Grid {
  if (!isList(indices) || !isList(indptr) || indices.length !== values.length || indptr.length !== rows + 1)
    invalid(
      'A sparse x needs an entry of x.indices for each of x.data, and one of x.indptr for each row and one more.',
    );
  const [places, pointers] = [indices, indptr] as ArrayLike<number>[];
  for (let i = 0; i <= rows; i++)
    if (
      !Number.isInteger(pointers[i]) ||
      pointers[i] < (i > 0 ? pointers[i - 1] : 0) ||
      pointers[i] > values.length
    )
      invalid(
        `x.indptr[${i}] is ${show(pointers[i])}, but the pointers must rise from 0 to the length of x.data.`,
      );
  for (let k = 0; k < places.length; k++)
    if (!(places[k] >>> 0 === places[k] && places[k] < columns))
      invalid(`x.indices[${k}] is ${show(places[k])}, but must be a column from 0 to ${columns - 1}.`);
  return {
    rows,
    columns,
    sparse: true,
    copyRow(row, target, at) {
      target.fill(0, at, at + columns);
      for (let k = pointers[row]; k < pointers[row + 1]; k++) target[at + places[k]] += values[k];
    },
  };
}

function gridOfValues({ data, shape, indices, indptr }: Record<string, unknown>): Grid {
  if (
    !Array.isArray(shape) ||
    shape.length !== 2 ||
    !shape.every((size) => Number.isInteger(size) && size >= 0)
  ) {
    invalid(
      `x must have the shape [rows, columns], but has ${Array.isArray(shape) ? `[${shape.join(', ')}]` : show(shape)}.`,
    );
  }
  const [rows, columns] = shape as number[];
  if (!ArrayBuffer.isView(data) || !isList(data) || typeof data[0] === 'bigint')
    invalid('x.data must be a Float64Array or a Float32Array.');
  if (indices ?? indptr) return gridOfEntries(data as Float64Array, indices, indptr, rows, columns);
  if (data.length !== rows * columns)
    invalid(`x.data has ${data.length} values, but the shape [${rows}, ${columns}] needs ${rows * columns}.`);
  const values = data as Float64Array;
  return {
    rows,
    columns,
    copyRow(row, target, at) {
      if (columns > 100) target.set(values.subarray(row * columns, (row + 1) * columns), at);
      else for (let j = 0; j < columns; j++) target[at + j] = values[row * columns + j];
    },
  };
}

export async function gridOf(x: unknown): Promise<Grid> {
  if (Array.isArray(x)) return gridOfRows(x);
  if (isTensor(x)) return gridOfValues({ data: await download(x, 'x'), shape: x.shape });
  if (isObject(x) && 'shape' in x) return gridOfValues(x);
  return invalid(
    `x is ${show(x)}, but must be number[][], { data, shape } or a 2-D tensor, passed as { x, y }.`,
  );
}
