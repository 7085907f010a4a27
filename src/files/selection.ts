/** From a table and the roles of its columns to the rows that can be used. */
import { columnFinder, findColumns } from '../data/columns.js';
import type { Dataset } from '../data/dataset.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import type { SavedModel } from '../model/format.js';
import { range } from '../numerics/dense.js';
import { isMissing } from './cells.js';
import { chooseCovariates, requireNumbers } from './columns.js';
import { badFile } from './source.js';
import type { Table } from './table.js';

/** Columns by name, in any letter case, or by number from 1. */
export interface Roles {
  response?: string | undefined;
  /** Default: every numeric column that has no other role. */
  covariates?: readonly string[] | undefined;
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
  readonly notices: string[];
}

const SINGLE_ROLES = ['response', 'id', 'weights', 'labels', 'truth'] as const;

function resolve(wanted: readonly string[], names: string[]): number[] {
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
      ...(roles.ignore ?? []),
    ],
    names,
  );
  return resolve(
    [roles.id, roles.labels, roles.truth].filter((name) => name !== undefined),
    names,
  );
}

/** The rows that have a value in each of `needed`. */
function completeRows(table: Table, needed: number[], notices: string[]): Int32Array {
  const holed = needed
    .filter((index) => table.columns[index].missing > 0)
    .sort((a, b) => table.columns[b].missing - table.columns[a].missing);
  const without = (columns: number[]): Int32Array => {
    const kept = new Int32Array(table.rows);
    let count = 0;
    for (let row = 0; row < table.rows; row++)
      if (columns.every((index) => !Number.isNaN(table.value(row, index)))) kept[count++] = row;
    return kept.subarray(0, count);
  };
  const rows = without(holed);
  const lost = table.rows - rows.length;
  const counts = listOf(
    holed.map((index) => `${show(table.columns[index].name)} ${table.columns[index].missing}`),
    30,
  );
  if (2 * lost > table.rows) {
    // The fewest of the worst columns without which half of the rows are complete.
    let [low, high] = [1, holed.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (2 * without(holed.slice(middle)).length >= table.rows) high = middle;
      else low = middle + 1;
    }
    const worst = holed
      .slice(0, low)
      .map((index) => table.columns[index].name)
      .join(',');
    badFile(
      `${lost} of the ${table.rows} rows have a missing cell, which would lose over half of them. Missing cells by column: ${counts}. Fill them in, or leave out the worst with --ignore ${JSON.stringify(worst.slice(0, 2000))}.`,
    );
  }
  if (lost > 0)
    notices.push(
      `Left out ${counted(lost, 'row')} of ${table.rows} for missing cells. Missing cells by column: ${counts}.`,
    );
  if (table.summary?.row !== table.rows - 1 || rows.at(-1) !== table.summary.row || rows.length < 3)
    return rows;
  notices.push(
    `Left out the last row, which is labelled ${show(table.summary.text)} and seems to summarise the others. If it is data, label it otherwise.`,
  );
  return rows.subarray(0, -1);
}

const classesIn = (table: Table, index: number): (string | null)[] =>
  (table.columns[index].written ?? []).map((text) => (isMissing(text) ? null : text));

interface Chosen extends Partial<Record<(typeof SINGLE_ROLES)[number], number | undefined>> {
  covariates: number[];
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

function partOf(table: Table, rows: Int32Array, { covariates, response, weights, labels }: Chosen): Part {
  const columns = Int32Array.from(response === undefined ? covariates : [...covariates, response]);
  const known = labels === undefined ? undefined : classesIn(table, labels);
  const data: Dataset = {
    rows: rows.length,
    names: covariates.map((index) => table.columns[index].name),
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

function singleRoles(table: Table, roles: Roles): Omit<Chosen, 'covariates'> {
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

function selectionOf(
  table: Table,
  parts: Part[],
  { id, truth }: Omit<Chosen, 'covariates'>,
  notices: string[],
): Selection {
  return {
    total: table.rows,
    parts,
    id:
      id === undefined
        ? undefined
        : { name: table.columns[id].name, values: table.columns[id].written ?? [] },
    truth: truth === undefined ? undefined : classesIn(table, truth),
    notices,
  };
}

/** One part: the complete rows. */
export function selectForFit(table: Table, roles: Roles): Selection {
  const names = table.columns.map(({ name }) => name);
  const single = singleRoles(table, roles);
  const notices = [...table.notices];
  const taken = new Set([...Object.values(single), ...resolve(roles.ignore ?? [], names)]);
  const asked = roles.covariates && [...new Set(resolve(roles.covariates, names))];
  const clash = asked?.find((index) => taken.has(index));
  if (clash !== undefined)
    throw new CwtfaError(
      'invalid-option',
      `Column ${show(names[clash])} is listed as a covariate, and also has another role or is ignored. Give it one role.`,
    );
  const covariates =
    asked ??
    chooseCovariates(
      table,
      range(table.width).filter((index) => !taken.has(index)),
      notices,
    );
  if (covariates.length === 0)
    badFile(
      `There is no numeric column to use as a covariate. ${notices.join(' ')} Check --delimiter and --decimal.`.replace(
        '  ',
        ' ',
      ),
    );
  const needed = [...covariates, single.response, single.weights].filter((index) => index !== undefined);
  for (const index of needed) requireNumbers(table, index);
  return selectionOf(
    table,
    [partOf(table, completeRows(table, needed, notices), { ...single, covariates })],
    single,
    notices,
  );
}

/** Up to two parts: the rows that have the response, and those that have x alone. */
export function selectForModel(table: Table, model: SavedModel, roles: Roles): Selection {
  const names = table.columns.map(({ name }) => name);
  const single = singleRoles(table, roles);
  const notices = [...table.notices];
  const covariates = findColumns(model.covariates, names);
  const found = model.response === null ? undefined : columnFinder(names)(model.response);
  const response =
    found === undefined ||
    resolve(roles.ignore ?? [], names).includes(found) ||
    table.columns[found].missing === table.rows
      ? undefined
      : found;
  for (const index of response === undefined ? covariates : [...covariates, response])
    requireNumbers(table, index);
  const rows = completeRows(table, covariates, notices);
  const hasResponse = (row: number): boolean =>
    response !== undefined && !Number.isNaN(table.value(row, response));
  const [full, bare] = [rows.filter(hasResponse), rows.filter((row) => !hasResponse(row))];
  if (model.response !== null && bare.length > 0)
    notices.push(
      `${counted(bare.length, 'row')} without the response ${show(model.response)}: clustered by the covariates alone.`,
    );
  const parts = [partOf(table, full, { covariates, response }), partOf(table, bare, { covariates })];
  return selectionOf(
    table,
    parts.filter((part) => part.rows.length > 0),
    single,
    notices,
  );
}
