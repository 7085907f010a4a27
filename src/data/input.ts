/** Checks what a caller passes to `fit` or `predict`, and wraps it without copying or changing it. */
import { show } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';
import type { Label, Reading } from '../model/saved/format.js';
import { range } from '../model/numerics/dense.js';
import { encodeLevels } from './categorical.js';
import type { Categorical } from './categorical.js';
import { badValue } from './dataset.js';
import type { ColumnRoles, Dataset, OutsideColumn } from './dataset.js';
import { download, fromRecords, gridOf, invalid, isList, isObject, isRecord, isTensor } from './grid.js';
import type { Grid, TensorLike } from './grid.js';

/** Row-major values. */
export interface Matrix {
  data: Float32Array | Float64Array;
  shape: readonly [rows: number, columns: number];
  /** With both of these it is sparse, in SciPy's CSR form: row i has the entries of `data` from indptr[i] to indptr[i + 1], in the columns `indices`. */
  indices?: ArrayLike<number> | undefined;
  indptr?: ArrayLike<number> | undefined;
}

export interface Data {
  /** The numeric columns, n × p. It may be left out if there are categorical ones. */
  x?: readonly ArrayLike<number | null>[] | Matrix | TensorLike | undefined;
  /** Categorical columns by name, each with a level for every row. */
  categorical?: Readonly<Record<string, ArrayLike<string | number | boolean | null | undefined>>> | undefined;
  /** Columns that are not clustered on, by name: batches for `adjust`, those for `compare`, or any that the groups might follow. */
  outside?: Readonly<Record<string, ArrayLike<string | number | boolean | null | undefined>>> | undefined;
  /** Defaults for the options of the same names, as `readData` sets them. */
  roles?: (ColumnRoles & { transform?: string | Readonly<Record<string, string>> | undefined }) | undefined;
  /** The options with which `readData` read the file. The model keeps them. */
  reading?: Reading | undefined;
  /** The response. Without it the model is a mixture of t-factor analyzers. A yes/no one may be words or booleans. */
  y?: ArrayLike<number | string | boolean | null> | TensorLike | null | undefined;
  /** The words that a y of 0 and 1 stands for, as `readData` and `simulate` give it. */
  responseLevels?: readonly string[] | undefined;
  /** The covariates' names; x1, x2 and so on by default. */
  names?: readonly string[] | undefined;
  /** The response's name; y by default. */
  response?: string | null | undefined;
  /** A weight of 2 counts a row twice. */
  weights?: ArrayLike<number> | undefined;
  /** Known classes, null where unknown. */
  labels?: ArrayLike<Label | null | undefined> | undefined;
}

/** Refuses what is passed in the place of `{ x, y }`, by the mistake that it is likely to be. */
export function checkData(data: unknown): void {
  if (Array.isArray(data) && isRecord(data[0]))
    invalid(
      `The data are a list of objects, but must be one object such as { x, y }. ${fromRecords(data[0])}`,
    );
  if (isList(data) || (isObject(data) && 'shape' in data && !('x' in data)))
    invalid(
      'The rows were passed by themselves. Wrap them in an object: { x }, or { x, y } with a response.',
    );
  if (!isRecord(data)) invalid(`The data are ${show(data)}, but must be an object such as { x, y }.`);
}

export function checkLength(list: unknown, name: string, rows: number): ArrayLike<unknown> {
  if (!isList(list)) invalid(`${name} is ${show(list)}, but must be a list with one entry for each row.`);
  if (list.length !== rows)
    invalid(`${name} has ${list.length} entries, but x has ${rows} rows. It needs one for each row.`);
  return list;
}

function checkNames(names: unknown, columns: number): string[] {
  if (names === undefined) return range(columns).map((j) => `x${j + 1}`);
  if (!Array.isArray(names) || names.length !== columns || !names.every((name) => typeof name === 'string')) {
    invalid(`names must be a list of ${columns} strings, one for each column of x.`);
  }
  const seen = new Set<string>();
  for (const name of names)
    if (seen.size === seen.add(name).size)
      invalid(`Two columns are called ${show(name)}. Give each its own name.`);
  return [...names];
}

function checkWeights(weights: unknown, rows: number): Float64Array {
  return Float64Array.from(checkLength(weights, 'weights', rows), (weight, i) =>
    typeof weight === 'number' && weight >= 0 && weight <= 1e12
      ? weight
      : invalid(`weights[${i}] is ${show(weight)}, but a weight must be a number from 0 to 1e12.`),
  );
}

export function checkLabels(labels: unknown, name: string, rows: number): (Label | null)[] {
  return Array.from(checkLength(labels, name, rows), (label, i) => {
    if (label === null || label === undefined) return null;
    if (typeof label === 'string' || (typeof label === 'number' && Number.isFinite(label))) return label;
    return invalid(
      `${name}[${i}] is ${show(label)}, but must be a string, a finite number, or null where unknown.`,
    );
  });
}

function checkCategorical(
  columns: unknown,
  rows: number,
  taken: string[],
  incomplete: boolean,
): Categorical[] {
  if (!isRecord(columns))
    invalid(`categorical is ${show(columns)}, but must be an object with a list of values for each name.`);
  return Object.entries(columns).map(([name, given]) => {
    const what = `categorical[${show(name)}]`;
    if (taken.includes(name)) invalid(`Two columns are called ${show(name)}. Give each its own name.`);
    const values = checkLength(given, what, rows);
    return encodeLevels(name, rows, (row) => {
      const value = values[row];
      if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
        return String(value);
      const isMissing = value === null || value === undefined || Number.isNaN(value);
      if (isMissing && incomplete) return null;
      return invalid(
        `${what}[${row}] is ${show(value)}, but a level must be a string, a number or a boolean.${isMissing ? ' If the cell is missing, set missing to fit.' : ''}`,
      );
    });
  });
}

function checkOutside(columns: unknown, rows: number): OutsideColumn[] {
  if (!isRecord(columns))
    invalid(`outside is ${show(columns)}, but must be an object with a list of values for each name.`);
  return Object.entries(columns).map(([name, given]) => {
    const values = checkLength(given, `outside[${show(name)}]`, rows);
    const at = (row: number): string | number | null => {
      const value = values[row];
      if (value === null || value === undefined || Number.isNaN(value)) return null;
      if (typeof value === 'string' || typeof value === 'boolean') return String(value);
      return typeof value === 'number' && Number.isFinite(value)
        ? value
        : invalid(
            `outside[${show(name)}][${row}] is ${show(value)}, but must be a string, a finite number, a boolean or null.`,
          );
    };
    return { name, at };
  });
}

/** Words become the indexes of their levels. Strings of digits are numbers that someone forgot to convert, and are refused later. */
function responseOf(
  y: ArrayLike<unknown>,
  { responseLevels }: Data,
): Pick<Dataset, 'responseLevels'> & { y?: ArrayLike<unknown> } {
  if (
    responseLevels !== undefined &&
    !(Array.isArray(responseLevels) && responseLevels.every((one) => typeof one === 'string'))
  )
    invalid(`responseLevels is ${show(responseLevels)}, but must be a list of the response's two words.`);
  const isWord = (value: unknown): boolean =>
    typeof value === 'boolean' || (typeof value === 'string' && Number.isNaN(Number(value)));
  const values = ArrayBuffer.isView(y) ? [] : Array.from(y);
  const areWords =
    values.some(isWord) && values.every((value) => isWord(value) || Number.isNaN(value ?? NaN));
  if (!areWords) return { y, responseLevels };
  const { levels, codes } = encodeLevels('y', y.length, (row) =>
    isWord(values[row]) ? String(values[row]) : null,
  );
  return { y: Array.from(codes, (code) => (code < 0 ? null : code)), responseLevels: levels };
}

const suggestKey = (input: Data): string =>
  'X' in input ? ' They have "X", but its name is in lower case.' : '';

/** Without x, the first categorical column gives the number of rows. */
function gridFor(input: Data): Promise<Grid> {
  const first: unknown = isObject(input.categorical) ? Object.values(input.categorical).at(0) : undefined;
  if (input.x === undefined && isList(first))
    return gridOf({ data: new Float64Array(), shape: [first.length, 0] });
  if (input.x === undefined) invalid(`The data have no x.${suggestKey(input)} Pass the rows as { x, y }.`);
  return gridOf(input.x);
}

/** With `incomplete`, NaN, null and undefined are missing cells. */
export async function toDataset(input: Data, incomplete: boolean): Promise<Dataset> {
  checkData(input);
  const grid = await gridFor(input);
  const { rows, columns } = grid;
  if (rows === 0 || (columns === 0 && !input.categorical && !input.y))
    invalid(`x has ${rows} rows and ${columns} columns. It needs at least one of each.`);
  checkLimit('Columns', columns, LIMITS.columns, 'Select fewer, or check that x is not transposed.');
  const given = isTensor(input.y) ? await download(input.y, 'y') : (input.y ?? undefined);
  const { y, responseLevels } = given === undefined ? {} : responseOf(checkLength(given, 'y', rows), input);
  const response: unknown = input.response ?? 'y';
  if (typeof response !== 'string')
    invalid(`response is ${show(response)}, but must be a name. The values go in y.`);
  const width = columns + Number(y !== undefined);
  const names = checkNames(input.names, columns);
  const data: Dataset = {
    rows,
    names,
    categorical:
      input.categorical === undefined
        ? undefined
        : checkCategorical(input.categorical, rows, names, incomplete),
    outside: input.outside === undefined ? undefined : checkOutside(input.outside, rows),
    sparse: grid.sparse,
    incomplete,
    response: y ? response : null,
    responseLevels,
    weights: input.weights === undefined ? undefined : checkWeights(input.weights, rows),
    labels: input.labels === undefined ? undefined : checkLabels(input.labels, 'labels', rows),
    read(start, count, target) {
      let row = start;
      const reject = (column: number, value: unknown): number => {
        if (incomplete && (value === null || value === undefined)) return NaN;
        throw badValue(data, row, column, value);
      };
      for (let at = 0; row < start + count; row++, at += width) {
        grid.copyRow(row, target, at, reject);
        const value = y?.[row];
        if (y) target[at + columns] = typeof value === 'number' ? value : reject(columns, value);
      }
    },
  };
  return data;
}
