/** Columns that are not clustered on: batches, and whatever the groups are held against. */
import { encodeLevels } from './categorical.js';
import type { Categorical } from './categorical.js';
import type { Dataset, OutsideColumn } from './dataset.js';
import { columnsOf } from './dataset.js';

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
