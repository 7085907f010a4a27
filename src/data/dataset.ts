/** A user's rows, however they are stored. */
import type { LinkedRole } from '../../kernels/engine.js';
import { CwtfaError, show } from '../errors.js';
import type { Label, Preprocessing, Reading } from '../model/saved/format.js';
import type { Categorical } from './categorical.js';
import type { Note } from '../notes.js';
import type { Transforms } from '../model/transforms.js';

/** Columns by name. What is undefined has a default. */
export interface ColumnRoles {
  /** The numeric columns to cluster on. */
  readonly covariates?: readonly string[] | undefined;
  /** The categorical columns to cluster on. */
  readonly categorical?: readonly string[] | undefined;
  readonly predictors?: readonly string[] | undefined;
  /** The numeric column that multiplies a count's mean. */
  readonly exposure?: string | undefined;
  readonly missing?: 'drop' | 'fit' | undefined;
  readonly adjust?: readonly string[] | undefined;
  readonly compare?: readonly string[] | undefined;
}

/** A column that is not clustered on, such as a batch. */
export interface OutsideColumn {
  readonly name: string;
  /** Null where it is missing. */
  readonly at: (row: number) => string | number | null;
  /** Set if it has more levels than a category may, as the names of very many files do. */
  readonly hasManyLevels?: boolean;
}

export interface Dataset {
  readonly rows: number;
  /** Of the numeric columns, apart from the response. */
  readonly names: readonly string[];
  /** Where each stood in the caller's x, if not in this order. */
  readonly positions?: readonly number[];
  readonly categorical?: readonly Categorical[] | undefined;
  /** Whether most values are 0, so that a copy is best kept without them. */
  readonly sparse?: boolean | undefined;
  /** Whether cells may be missing: NaN, or a code of −1. */
  readonly incomplete?: boolean;
  /** The roles that the data came with. Options overrule them. */
  readonly roles?: (ColumnRoles & { readonly transform?: Transforms | undefined }) | undefined;
  /** The options with which their file was read, if any were named. */
  readonly reading?: Reading | undefined;
  readonly outside?: readonly OutsideColumn[] | undefined;
  /** Each row's position in its file, from 0. */
  readonly fileRows?: Int32Array | undefined;
  /** Set if the values are on the model's scale. */
  readonly preprocessed?: {
    readonly preprocessing: Preprocessing;
    readonly recorded: Dataset;
    /** For a row: Σ ln T′ over these columns and the response. */
    readonly logJacobian: (modelled: readonly string[]) => (row: number) => number;
  };
  /** What the caller should know of how the data were passed. */
  readonly notes?: readonly Note[] | undefined;
  /** The response's name; null without one. */
  readonly response: string | null;
  /** Set once the response is as a family other than the Gaussian takes it. */
  readonly family?: LinkedRole | undefined;
  /** If set, the response's values are indexes into these. */
  readonly responseLevels?: readonly Label[] | undefined;
  readonly weights?: Float64Array | undefined;
  readonly labels?: readonly (Label | null)[] | undefined;
  /** Writes each row's numeric columns, then its response, to the front of `target`. */
  read(start: number, count: number, target: Float64Array): void;
}

export const columnsOf = ({ names, response }: Dataset): number => names.length + Number(response !== null);

export const nameOf = ({ names, response }: Dataset, column: number): string =>
  names.at(column) ?? response ?? '';

/** Rows to handle at a time: few enough to stay in the cache. */
export const blockRows = (columns: number): number => Math.max(1, Math.floor(2 ** 13 / Math.max(1, columns)));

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

/** The same rows with these of the numeric columns, and the response. */
export function project(data: Dataset, columns: number[]): Dataset {
  if (columns.length === data.names.length && columns.every((column, j) => column === j)) return data;
  const sources = data.response === null ? columns : [...columns, data.names.length];
  const row = new Float64Array(columnsOf(data));
  return {
    ...data,
    names: columns.map((j) => data.names[j]),
    positions: columns.map((j) => data.positions?.[j] ?? j),
    read(start, count, target) {
      for (let i = 0, at = 0; i < count; i++) {
        data.read(start + i, 1, row);
        for (const source of sources) target[at++] = row[source];
      }
    },
  };
}

/** Some of the rows, without their weights and labels. */
export const someRows = (data: Dataset, rows: Int32Array): Dataset => ({
  ...data,
  rows: rows.length,
  weights: undefined,
  labels: undefined,
  outside: undefined,
  fileRows: data.fileRows && rows.map((row) => data.fileRows?.[row] ?? row),
  categorical: data.categorical?.map((column) => ({
    ...column,
    codes: column.codes.slice(0, rows.length).map((_, i) => column.codes[rows[i]]),
  })),
  read(start, count, target) {
    const columns = columnsOf(data);
    for (let i = 0; i < count; i++) data.read(rows[start + i], 1, target.subarray(i * columns));
  },
});

/** A cell as its user would look for it, to be followed by "is …". */
export function placeOf(data: Dataset, row: number, column: number): string {
  const inArray =
    column < data.names.length ? `x[${row}][${data.positions?.[column] ?? column}]` : `y[${row}]`;
  return `${data.fileRows ? `Row ${data.fileRows[row] + 1}` : inArray}, in column ${show(nameOf(data, column))},`;
}

export function badValue(data: Dataset, row: number, column: number, value: unknown): CwtfaError {
  const found = `${placeOf(data, row, column)} is ${show(value)}`;
  if (typeof value === 'number' && Number.isFinite(value)) {
    return new CwtfaError(
      'invalid-data',
      `${found}, which is too far from the column's other values to square. Correct or remove that row, or rescale the column.`,
    );
  }
  if (typeof value === 'string' && value.trim() !== '' && Number.isFinite(Number(value)))
    return new CwtfaError(
      'invalid-data',
      `${found}, which is a string and not a number. Convert the strings with Number, or read the file with readData.`,
    );
  const isMissing = value === null || value === undefined || Number.isNaN(value);
  const remedy = isMissing
    ? 'If the cell is missing, set missing to fit.'
    : 'Correct it, or remove that row.';
  return new CwtfaError('invalid-data', `${found}, but every value must be a finite number. ${remedy}`);
}
