/** Notes on columns whose role is likely to do something else than was meant. */
import { namesBatch } from '../../data/outside.js';
import { counted, show } from '../../errors.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { countDistinct, isWhole } from '../meaning.js';
import type { Table } from '../table.js';

/** A few identifiers repeat by mistake. With fewer different ones than this share of the rows, they repeat by design. */
const REPEATING = 0.8;
/** A numbered batch has at least so many rows on average. */
const ROWS_PER_BATCH = 20;

export function notesOnLabels(table: Table, labels: number | undefined): Note[] {
  if (labels === undefined) return [];
  const { name } = table.columns[labels];
  const count = table.classes(labels).filter((label) => label !== null && Number(label) === -1).length;
  if (count === 0) return [];
  return [
    note(
      'missing-codes',
      `The label -1 counts as a class, of ${counted(count, 'row')}. If it means unknown, as in scikit-learn, say so with --na ${/^\w+$/.test(name) ? `${name}=-1` : JSON.stringify(`${name}=-1`)}.`,
      { na: [`${name}=-1`] },
    ),
  ];
}

/** Equal numbers are one level, as 1 and 1.0 should be. But 1.1 and 1.10 may name two plates. */
export const notesOnSpellings = (table: Table, categories: number[]): Note[] =>
  categories.flatMap((index) => {
    const { name, written = [] } = table.columns[index];
    const spellings = new Map<string | null, string>();
    for (const [row, text] of written.entries()) {
      const level = table.level(row, index);
      const first = spellings.get(level) ?? text;
      spellings.set(level, first);
      if (level !== null && first !== text)
        return note(
          'columns-converted',
          `In ${show(name)}, ${show(first)} and ${show(text)} are the same number, and so count as one level. If they are two, put a letter before each value of that column.`,
        );
    }
    return [];
  });

export function notesOnIds(table: Table, id: number | undefined): Note[] {
  if (id === undefined) return [];
  const ids = table.classes(id).filter((one) => one !== null);
  const { size } = new Set(ids);
  if (size >= REPEATING * ids.length) return [];
  return [
    note(
      'repeated-ids',
      `The values of ${show(table.columns[id].name)} repeat: ${counted(ids.length, 'row')} have ${size.toLocaleString('en-US')}. Each row is clustered alone, so rows of one subject may fall in different groups. To cluster the subjects, reshape the table to one row for each, with a column for each occasion (pivot in pandas, pivot_wider in R).`,
    ),
  ];
}

export const notesOnNumberedBatches = (
  table: Table,
  covariates: number[],
  adjusted: readonly string[],
): Note[] =>
  covariates
    .filter(
      (index) =>
        /batch|plate|lane|donor/i.test(table.columns[index].name) && namesBatch(table.columns[index].name),
    )
    .filter((index) => isWhole(table, index) && ROWS_PER_BATCH * countDistinct(table, index) <= table.rows)
    .map((index) => table.columns[index].name)
    .map((name) =>
      note(
        'batch-effect',
        `The column ${show(name)} is clustered on as a number. If it numbers the batches, take their shifts out with --adjust ${JSON.stringify(name)}.`,
        { adjust: [...adjusted, name] },
      ),
    );
