/** From a table and the roles of its columns to the rows that can be used. */
import { encodeLevels } from '../../data/categorical.js';
import { columnFinder, findColumns } from '../../data/columns.js';
import type { Dataset, OutsideColumn } from '../../data/dataset.js';
import { show } from '../../errors.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import {
  isLabels,
  isWords,
  notesOfConversion,
  requireLevels,
  requireNumbers,
  rowNamesIn,
} from '../columns.js';
import { suspectedCodes } from '../missing-codes.js';
import { suspectedZeros } from './missing-zeros.js';
import { badFile } from '../source.js';
import type { Table } from '../table.js';
import { withVectorsSpelt } from '../vectors.js';

/** Columns by name, in any letter case, or by number from 1. */
export interface Roles {
  response?: string | undefined;
  /** Default: every numeric column that has no other role. */
  covariates?: readonly string[] | undefined;
  /** Columns to cluster on as categories. */
  categorical?: readonly string[] | undefined;
  /** The regression's columns; text ones are categorical. Default: those that are clustered on. */
  predictors?: readonly string[] | undefined;
  /** The column that multiplies a count's mean. */
  exposure?: string | undefined;
  /** Whether rows with missing cells are dropped or used. By default they are dropped, unless they are over half. */
  missing?: 'drop' | 'fit' | undefined;
  /** Keeps only the first of rows that are equal in every column that is used. */
  distinct?: boolean | undefined;
  /** Columns of batches, whose shifts the fit takes out. */
  adjust?: readonly string[] | undefined;
  /** Columns that are not clustered on, to compare across the populations. */
  compare?: readonly string[] | undefined;
  ignore?: readonly string[] | undefined;
  /** Names the rows in the output. */
  id?: string | undefined;
  weights?: string | undefined;
  /** Known classes that the fit must respect; empty where unknown. */
  labels?: string | undefined;
  /** Known classes, used only to score the result. */
  truth?: string | undefined;
}

/** Rows of the table, and the same as a dataset. */
export interface Part {
  readonly rows: Int32Array;
  readonly data: Dataset;
}

export interface Selection {
  /** The table's number of rows, used or not. */
  readonly total: number;
  readonly parts: Part[];
  readonly id: { name: string; values: string[] } | undefined;
  /** Where no id was named: the rows' names, if the file has any. */
  readonly rowName: ((row: number) => string) | undefined;
  /** Each row's file, where there are several. */
  readonly fileName: ((row: number) => string) | undefined;
  /** For each row of the table. */
  readonly truth: (string | null)[] | undefined;
  readonly notes: Note[];
}

/** Each row's known class, by its place in the first part. */
export const knownClassIn = ({
  truth,
  parts: [{ rows }],
}: Selection): ((row: number) => string | null) | undefined => truth && ((row) => truth[rows[row]]);

const SINGLE_ROLES = ['response', 'exposure', 'id', 'weights', 'labels', 'truth'] as const;

/** A list of columns, in which a vector's name stands for its numbers. */
export const resolveList = (wanted: readonly string[], names: string[]): number[] =>
  resolve(withVectorsSpelt(wanted, names), names);

export function resolve(wanted: readonly string[], names: string[]): number[] {
  if (wanted.length === 0) return [];
  const find = columnFinder(names);
  const byNumber = (name: string): string =>
    find(name) === undefined && /^[1-9]\d*$/.test(name) ? (names.at(Number(name) - 1) ?? name) : name;
  return findColumns(wanted.map(byNumber), names);
}

/** The columns whose text a selection will need. It also checks every name, before a long read. */
export function textColumns(roles: Roles, names: string[]): number[] {
  resolve(
    SINGLE_ROLES.flatMap((role) => roles[role] ?? []),
    names,
  );
  resolveList(
    [
      ...(roles.covariates ?? []),
      ...(roles.categorical ?? []),
      ...(roles.predictors ?? []),
      ...(roles.adjust ?? []),
      ...(roles.compare ?? []),
      ...(roles.ignore ?? []),
    ],
    names,
  );
  const named = [roles.id, roles.labels, roles.truth].filter((name) => name !== undefined);
  return [
    ...new Set([
      ...resolve(named, names),
      ...resolveList([...(roles.categorical ?? []), ...(roles.adjust ?? [])], names),
    ]),
  ];
}

export type SingleRoles = Partial<Record<(typeof SINGLE_ROLES)[number], number | undefined>>;

/** Columns of the table, by their indexes. */
export interface Chosen extends SingleRoles {
  numeric: number[];
  categorical: number[];
  /** As categories. */
  outside: number[];
  /** Outside too, but as numbers. */
  measured?: number[];
}

function weightsIn(table: Table, index: number, rows: Int32Array): Float64Array {
  return Float64Array.from(rows, (row) => {
    const weight = table.value(row, index);
    return weight >= 0 && weight <= 1e12
      ? weight
      : badFile(
          `Row ${row + 1} has the weight ${weight} in column ${show(table.columns[index].name)}, but weights must be from 0 to 1e12.`,
        );
  });
}

const fileNamesIn =
  (table: Table, column: number) =>
  (row: number): string =>
    table.level(row, column) ?? table.columns[column].rowNames?.[row] ?? '';

/** The column of the rows' files, unless it is among those that are `taken`. The populations' shares are given for each file. */
function filesOf(table: Table, rows: Int32Array, taken: number[]): OutsideColumn[] {
  const { fileColumn } = table;
  if (fileColumn === undefined || taken.includes(fileColumn)) return [];
  const [{ name, rowNames }, fileOf] = [table.columns[fileColumn], fileNamesIn(table, fileColumn)];
  return [{ name, at: (i) => fileOf(rows[i]), hasManyLevels: rowNames !== undefined }];
}

/** The columns of `compare`: those that are compared as categories, and those that are compared as numbers. */
export function comparedColumns(
  table: Table,
  { compare: wanted = [] }: Roles,
  batches: number[],
): Record<'compare' | 'levelled' | 'measured', number[]> {
  const compare = [...new Set(resolveList(wanted, table.names))];
  const measured = compare.filter((index) => !isLabels(table, index) && !batches.includes(index));
  const levelled = [...new Set([...batches, ...compare])].filter((index) => !measured.includes(index));
  for (const index of measured) requireNumbers(table, index);
  for (const index of levelled) requireLevels(table, index);
  return { compare, levelled, measured };
}

export function partOf(table: Table, rows: Int32Array, chosen: Chosen, incomplete: boolean): Part {
  const { numeric, categorical, outside, measured = [], response, weights, labels } = chosen;
  const columns = Int32Array.from(response === undefined ? numeric : [...numeric, response]);
  // One call copies a long run of columns sooner than a loop does.
  const isRun = columns.length > 100 && columns.every((column, j) => column === columns[0] + j);
  const known = labels === undefined ? undefined : table.classes(labels);
  const words =
    response !== undefined && isWords(table, response)
      ? encodeLevels(table.columns[response].name, rows.length, (i) => table.level(rows[i], response))
      : undefined;
  const data: Dataset = {
    rows: rows.length,
    names: numeric.map((index) => table.columns[index].name),
    categorical: categorical.map((index) =>
      encodeLevels(table.columns[index].name, rows.length, (i) => table.level(rows[i], index)),
    ),
    outside: [
      ...[...outside, ...measured].map((index, at) => ({
        name: table.columns[index].name,
        at: (i: number) =>
          at < outside.length || table.isMissing(rows[i], index)
            ? table.level(rows[i], index)
            : table.value(rows[i], index),
      })),
      ...filesOf(table, rows, [...outside, ...categorical]),
    ],
    fileRows: rows,
    sparse: table.sparse,
    incomplete,
    response: response === undefined ? null : table.columns[response].name,
    responseLevels: words?.levels,
    weights: weights === undefined ? undefined : weightsIn(table, weights, rows),
    labels: known && Array.from(rows, (row) => known[row]),
    read(start, count, target) {
      for (let i = 0, out = 0; i < count; i++) {
        const at = table.locate(rows[start + i]);
        const { block } = table;
        if (isRun)
          target.set(block.subarray(at + columns[0], at + columns[0] + columns.length), i * columns.length);
        else for (let j = 0; j < columns.length; j++) target[out++] = block[at + columns[j]];
        if (words && words.codes[start + i] >= 0)
          target[(i + 1) * columns.length - 1] = words.codes[start + i];
      }
    },
  };
  return { rows, data };
}

export function singleRoles(table: Table, roles: Roles): SingleRoles {
  if (table.rows === 0)
    badFile('The file has a header but no rows. It should hold a row for each observation.');
  const names = table.names;
  return Object.fromEntries(
    SINGLE_ROLES.map((role) => [
      role,
      resolve(
        [roles[role]].filter((name) => name !== undefined),
        names,
      ).at(0),
    ]),
  );
}

export function selectionOf(
  table: Table,
  parts: Part[],
  { id, truth }: SingleRoles,
  notes: Note[],
): Selection {
  const { fileColumn } = table;
  return {
    total: table.rows,
    parts,
    id:
      id === undefined
        ? undefined
        : { name: table.columns[id].name, values: table.columns[id].written ?? [] },
    rowName:
      id === undefined
        ? rowNamesIn(
            table,
            range(table.width).filter((index) => index !== truth && index !== fileColumn),
          )
        : undefined,
    fileName: fileColumn === undefined ? undefined : fileNamesIn(table, fileColumn),
    truth: truth === undefined ? undefined : table.classes(truth),
    notes,
  };
}

/** What the user should know of the columns that are used as numbers. */
export function notesOfNumbers(table: Table, used: number[]): Note[] {
  // Programs' sparse matrices, embeddings and events have no codes that a person typed.
  const typed = used.filter((index) => {
    const { vector, declared } = table.columns[index];
    return (
      !table.sparse && !isWords(table, index) && declared !== 'measurement' && (!vector || vector.isMain)
    );
  });
  const ofCodes =
    typed.length > 0
      ? [suspectedCodes, suspectedZeros].flatMap((find) => find(table, typed, table.names))
      : [];
  return [...notesOfConversion(table, used), ...ofCodes];
}
