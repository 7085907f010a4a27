/** Columns that are not clustered on: batches, and whatever the groups are held against. */
import { CwtfaError, show } from '../errors.js';
import { encodeLevels } from './categorical.js';
import type { Categorical } from './categorical.js';
import { findColumns } from './columns.js';
import { assignRoles } from './roles.js';
import type { ColumnRoles, Dataset, OutsideColumn } from './dataset.js';
import { columnsOf } from './dataset.js';

/** Names each row's file, where several were read as one table. */
export const FILE_COLUMN = 'file';

export const asOutside = ({ name, levels, codes }: Categorical): OutsideColumn => ({
  name,
  at: (row) => (codes[row] < 0 ? null : levels[codes[row]]),
});

/** Every column that a name may stand for, the outside ones first. */
export function everyColumn(data: Dataset): OutsideColumn[] {
  const cells = new Float64Array(columnsOf(data));
  const numberAt = (row: number, j: number): number | null => {
    data.read(row, 1, cells);
    return Number.isNaN(cells[j]) ? null : cells[j];
  };
  const all = [
    ...(data.outside ?? []),
    ...(data.categorical ?? []).map(asOutside),
    ...data.names.map((name, j) => ({ name, at: (row: number) => numberAt(row, j) })),
  ];
  const seen = new Set<string>();
  return all.filter(({ name }) => seen.size < seen.add(name).size);
}

export const asCategorical = ({ name, at }: OutsideColumn, rows: number): Categorical =>
  encodeLevels(name, rows, (row) => at(row)?.toString() ?? null);

const BATCH_WORDS = `batch plate run day date week site cent(er|re) lab laboratory hospital donor sample lane chip
  slide well file experiment replicate rep cohort study dataset instrument machine scanner operator library lot session`;
const BATCH = new RegExp(`^(${BATCH_WORDS.replace(/\s+/g, '|')}|origident)(id|no|nr|number|name|\\d*)$`);

/** Whether a name says that the column records how or where the rows were measured. */
export function namesBatch(name: string): boolean {
  const words = name.toLowerCase().split(/[^a-z\d]+/);
  return [words.join(''), words.slice(-2).join(''), words[words.length - 1]].some((word) => BATCH.test(word));
}

/** Whether a column's first value is a number. */
export function holdsNumbers({ at }: OutsideColumn, rows: number): boolean {
  for (let row = 0; row < rows; row++) if (at(row) !== null) return typeof at(row) === 'number';
  return false;
}

/** The names of the columns of `compare`, as the data spell them. */
export function findCompared(data: Dataset, wanted: readonly string[]): string[] {
  const names = everyColumn(data).map(({ name }) => name);
  const hint = "A column that is not among them goes in the data's outside, or in the compare of readData.";
  return [...new Set(findColumns(wanted, names, hint))].map((at) => names[at]);
}

/** Puts the columns of `compare` among the outside ones, and takes them from those that are clustered on. */
export function setAside(data: Dataset, given: ColumnRoles): { data: Dataset; roles: ColumnRoles } {
  if (!given.compare?.length) return { data, roles: {} };
  const refuse = (name: string, role: string): never => {
    throw new CwtfaError(
      'invalid-option',
      `compare names ${show(name)}, which is ${role}. The populations differ in that by construction, so compare a column that the fit does not use.`,
    );
  };
  if (data.response !== null && given.compare.includes(data.response)) refuse(data.response, 'the response');
  const columns = everyColumn(data);
  const names = columns.map(({ name }) => name);
  const compare = findCompared(data, given.compare);
  const named = [given.covariates, given.categorical, given.predictors].flatMap((list) => list ?? []);
  for (const at of findColumns(named, names))
    if (compare.includes(names[at])) refuse(names[at], 'a column of the model');
  const { covariates, clustered } = assignRoles(data, given);
  const isFree = (name: string): boolean => !compare.includes(name);
  return {
    data: {
      ...data,
      outside: [
        ...columns.filter(({ name }) => !isFree(name)),
        ...(data.outside ?? []).filter(({ name }) => isFree(name)),
      ],
    },
    roles: {
      compare,
      covariates: covariates.map((j) => data.names[j]).filter(isFree),
      categorical: clustered.map(({ name }) => name).filter(isFree),
    },
  };
}
