/** From a table and the roles of its columns to the rows that can be used. */
import { encodeLevels } from '../data/categorical.js';
import { columnFinder, findColumns } from '../data/columns.js';
import type { ColumnRoles, Dataset } from '../data/dataset.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import { range } from '../numerics/dense.js';
import {
  chooseCovariates,
  holdsNumbers,
  isLabels,
  isWords,
  notesOfConversion,
  requireLevels,
  requireNumbers,
  suggestCategories,
} from './columns.js';
import { distinctRows } from './distinct.js';
import { suspectedCodes } from './missing-codes.js';
import { usableRows } from './missing.js';
import { badFile } from './source.js';
import type { Table } from './table.js';
import { note, textsOf } from '../notes.js';
import type { Note } from '../notes.js';

/** Columns by name, in any letter case, or by number from 1. */
export interface Roles {
  response?: string | undefined;
  /** Default: every numeric column that has no other role. */
  covariates?: readonly string[] | undefined;
  /** Columns to cluster on as categories. */
  categorical?: readonly string[] | undefined;
  /** The regression's columns; text ones are categorical. Default: those that are clustered on. */
  predictors?: readonly string[] | undefined;
  /** Whether rows with missing cells are dropped or used. By default they are dropped, unless they are over half. */
  missing?: 'drop' | 'fit' | undefined;
  /** Keeps only the first of rows that are equal in every column that is used. */
  distinct?: boolean | undefined;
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
  /** For each row of the table. */
  readonly truth: (string | null)[] | undefined;
  readonly notes: Note[];
}

const SINGLE_ROLES = ['response', 'id', 'weights', 'labels', 'truth'] as const;

export function resolve(wanted: readonly string[], names: string[]): number[] {
  const find = columnFinder(names);
  const byNumber = (name: string): string =>
    find(name) === undefined && /^[1-9]\d*$/.test(name) ? (names.at(Number(name) - 1) ?? name) : name;
  return findColumns(wanted.map(byNumber), names);
}

/** The columns whose text a selection will need. It also checks every name, before a long read. */
export function textColumns(roles: Roles, names: string[]): number[] {
  resolve(
    [
      ...SINGLE_ROLES.flatMap((role) => roles[role] ?? []),
      ...(roles.covariates ?? []),
      ...(roles.categorical ?? []),
      ...(roles.predictors ?? []),
      ...(roles.ignore ?? []),
    ],
    names,
  );
  return resolve(
    [roles.id, roles.labels, roles.truth].filter((name) => name !== undefined),
    names,
  );
}

type SingleRoles = Partial<Record<(typeof SINGLE_ROLES)[number], number | undefined>>;

/** Columns of the table, by their indexes. */
export interface Chosen extends SingleRoles {
  numeric: number[];
  categorical: number[];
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

export function partOf(table: Table, rows: Int32Array, chosen: Chosen, incomplete: boolean): Part {
  const { numeric, categorical, response, weights, labels } = chosen;
  const columns = Int32Array.from(response === undefined ? numeric : [...numeric, response]);
  const known = labels === undefined ? undefined : table.classes(labels);
  const data: Dataset = {
    rows: rows.length,
    names: numeric.map((index) => table.columns[index].name),
    categorical: categorical.map((index) =>
      encodeLevels(table.columns[index].name, rows.length, (i) => table.level(rows[i], index)),
    ),
    incomplete,
    response: response === undefined ? null : table.columns[response].name,
    weights: weights === undefined ? undefined : weightsIn(table, weights, rows),
    labels: known && Array.from(rows, (row) => known[row]),
    read(start, count, target) {
      for (let i = 0, out = 0; i < count; i++) {
        const at = table.locate(rows[start + i]);
        const { block } = table;
        for (let j = 0; j < columns.length; j++) target[out++] = block[at + columns[j]];
      }
    },
  };
  return { rows, data };
}

export function singleRoles(table: Table, roles: Roles): SingleRoles {
  if (table.rows === 0)
    badFile('The file has a header but no rows. It should hold a row for each observation.');
  const names = table.columns.map(({ name }) => name);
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
  return {
    total: table.rows,
    parts,
    id:
      id === undefined
        ? undefined
        : { name: table.columns[id].name, values: table.columns[id].written ?? [] },
    truth: truth === undefined ? undefined : table.classes(truth),
    notes,
  };
}

/** What the user should know of the columns that are used as numbers. */
export const notesOfNumbers = (table: Table, used: number[]): Note[] => [
  ...notesOfConversion(table, used),
  ...suspectedCodes(
    table,
    used,
    table.columns.map(({ name }) => name),
  ),
];

/** The columns that are clustered on, numeric and categorical, and the predictors if they were named. */
function chooseColumns(
  table: Table,
  roles: Roles,
  single: SingleRoles,
  notes: Note[],
): Record<'covariates' | 'clustered' | 'unused', number[]> & { predictors: number[] | undefined } {
  const names = table.columns.map(({ name }) => name);
  const taken = new Set([...Object.values(single), ...resolve(roles.ignore ?? [], names)]);
  const listed = (role: 'covariates' | 'categorical' | 'predictors', as: string): number[] | undefined => {
    const columns = roles[role] && [...new Set(resolve(roles[role], names))];
    const clash = columns?.find((index) => taken.has(index));
    if (clash === undefined) return columns;
    throw new CwtfaError(
      'invalid-option',
      `Column ${show(names[clash])} is listed as ${as}, and also has another role or is ignored. Give it one role.`,
    );
  };
  const [asked, categorical = [], predictors] = [
    listed('covariates', 'a covariate'),
    listed('categorical', 'categorical'),
    listed('predictors', 'a predictor'),
  ];
  const words = asked?.filter((index) => !categorical.includes(index) && isWords(table, index)) ?? [];
  if (words.length > 0)
    notes.push(
      note(
        'column-role',
        `Using ${counted(words.length, 'text column')} as categorical: ${listOf(
          words.map((index) => show(names[index])),
          20,
        )}.`,
      ),
    );
  const clustered = [...categorical, ...words];
  const hasRole = new Set([...taken, ...clustered, ...(predictors ?? [])]);
  const unused = asked ? [] : range(table.width).filter((index) => !hasRole.has(index));
  const covariates =
    asked?.filter((index) => !clustered.includes(index)) ?? chooseCovariates(table, unused, notes);
  if (!asked && !predictors && covariates.length + clustered.length === 0) {
    const remedy = unused.some((index) => holdsNumbers(table, index))
      ? 'Name the columns to cluster on with --covariates or --categorical.'
      : 'Check --delimiter and --decimal, or name columns with --categorical.';
    badFile(['There is no numeric column to use as a covariate.', ...textsOf(notes), remedy].join(' '));
  }
  return { covariates, clustered, predictors, unused };
}

/** One part: the rows that can be used. */
export function selectForFit(table: Table, roles: Roles): Selection & { hints: Note[] } {
  const single = singleRoles(table, roles);
  const notes = [...table.notes];
  const { covariates, clustered, predictors, unused } = chooseColumns(table, roles, single, notes);
  const inUse = new Set([...covariates, ...clustered]);
  const outside = predictors?.filter((index) => !inUse.has(index)) ?? [];
  const numeric = [...covariates, ...outside.filter((index) => !isLabels(table, index))];
  const categorical = [...clustered, ...outside.filter((index) => isLabels(table, index))];
  const numbers = single.response === undefined ? numeric : [...numeric, single.response];
  for (const index of single.weights === undefined ? numbers : [...numbers, single.weights])
    requireNumbers(table, index);
  for (const index of categorical) requireLevels(table, index);
  notes.push(...notesOfNumbers(table, numbers));
  const empty = categorical.find((index) => table.columns[index].missing === table.rows);
  if (empty !== undefined) requireNumbers(table, empty);
  const { rows: usable, incomplete } = usableRows(
    table,
    [...numbers, ...categorical],
    single.weights,
    roles.missing,
    notes,
  );
  const compared = {
    numbers: [...numbers, ...(single.weights === undefined ? [] : [single.weights])],
    categorical,
    labels: single.labels,
  };
  const rows = roles.distinct ? distinctRows(table, usable, compared, notes) : usable;
  const namesOf = (columns: number[]): string[] => columns.map((index) => table.columns[index].name);
  const given: ColumnRoles = {
    ...(predictors && {
      covariates: namesOf(covariates),
      categorical: namesOf(clustered),
      predictors: namesOf(predictors),
    }),
    ...(incomplete && { missing: 'fit' }),
  };
  const { data } = partOf(table, rows, { ...single, numeric, categorical }, incomplete);
  const part = { rows, data: { ...data, roles: Object.keys(given).length > 0 ? given : undefined } };
  return { ...selectionOf(table, [part], single, notes), hints: suggestCategories(table, unused) };
}
