/** A user's rows, however they are stored. */
import { CwtfaError, show } from '../errors.js';
import type { Label } from '../model/format.js';

export interface Dataset {
  readonly rows: number;
  readonly names: readonly string[];
  /** The response's name; null without one. */
  readonly response: string | null;
  readonly weights?: Float64Array | undefined;
  readonly labels?: readonly (Label | null)[] | undefined;
  /** Writes each row's covariates, then its response, to the front of `target`. */
  read(start: number, count: number, target: Float64Array): void;
}

export const columnsOf = ({ names, response }: Dataset): number => names.length + Number(response !== null);

export const nameOf = ({ names, response }: Dataset, column: number): string =>
  names.at(column) ?? response ?? '';

/** Rows to handle at a time: few enough to stay in the cache. */
export const blockRows = (columns: number): number => Math.max(1, Math.floor(2 ** 13 / columns));

/** Calls `visit` with each row of positive weight, at `at` in `values`. */
export function scan(data: Dataset, visit: (values: Float64Array, at: number, row: number) => void): void {
  const columns = columnsOf(data);
  const step = blockRows(columns);
  const block = new Float64Array(step * columns);
  for (let start = 0; start < data.rows; start += step) {
    const count = Math.min(step, data.rows - start);
    data.read(start, count, block);
    for (let i = 0; i < count; i++) if (data.weights?.[start + i] !== 0) visit(block, i * columns, start + i);
  }
}

export function badValue(data: Dataset, row: number, column: number, value: unknown): CwtfaError {
  const where = column < data.names.length ? `x[${row}][${column}]` : `y[${row}]`;
  const found = `${where}, in column ${show(nameOf(data, column))}, is ${show(value)}`;
  if (typeof value === 'number' && Number.isFinite(value)) {
    return new CwtfaError(
      'invalid-data',
      `${found}, which is too far from the column's other values to square. Correct or remove that row, or rescale the column.`,
    );
  }
  return new CwtfaError(
    'invalid-data',
    `${found}, but every value must be a finite number. Remove that row or fill in the value.`,
  );
}
