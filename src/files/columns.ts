/** Which of a table's columns can be covariates, and why the others cannot. */
import { TOO_MANY_LEVELS } from '../data/categorical.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import { LIMITS } from '../limits.js';
import { isDate, isNumeric } from './cells.js';
import { badFile } from './source.js';
import type { Table } from './table.js';

export type ColumnKind = 'number' | 'text' | 'date' | 'row number' | 'empty';

/** What pandas, R and readr call a column of row names that had no header. */
const INDEX_NAME = /^(Unnamed: 0(\.\d+)?|\.\.\.1)$/;

function countsRows(table: Table, index: number): boolean {
  const first = table.value(0, index);
  if (table.rows < 3 || (first !== 0 && first !== 1)) return false;
  for (let row = 1; row < table.rows; row++) if (table.value(row, index) !== first + row) return false;
  return true;
}

export function kindOf(table: Table, index: number): ColumnKind {
  const { name, named, missing, texts, stray } = table.columns[index];
  if (missing === table.rows) return 'empty';
  if (2 * texts > table.rows - missing) return isDate(stray?.text ?? '') ? 'date' : 'text';
  const rowNames = index === 0 && !named && table.columns.some((column) => column.named);
  return rowNames || INDEX_NAME.test(name) || countsRows(table, index) ? 'row number' : 'number';
}

/** Throws unless every cell of a column is a finite number or is missing. */
export function requireNumbers(table: Table, index: number): void {
  const { name, stray, texts, missing } = table.columns[index];
  if (missing === table.rows) badFile(`Column ${show(name)} is empty. Choose another.`);
  if (!stray) return;
  const where = `${table.unit === 'line' ? 'Line' : 'Row'} ${stray.line}, column ${index + 1} (${show(name)})`;
  if (2 * texts > table.rows - missing && !isNumeric(stray.text))
    badFile(
      `${where} holds ${show(stray.text)}: this column is text, but numbers are needed. Choose another.`,
    );
  const marks =
    isNumeric(stray.text) && /[.,]/.test(stray.text)
      ? ` Numbers were read with a decimal ${table.style.decimal === '.' ? 'point' : 'comma'}; --decimal sets that.`
      : '';
  const others = texts > 1 ? ` The column has ${counted(texts, 'such cell')}.` : '';
  badFile(
    `${where} holds ${show(stray.text)}, which is not a finite number.${others} Correct it, empty the cell, or leave the column out with --ignore.${marks}`,
  );
}

/** Throws if a column has too many kinds of text to be a category. */
export function requireLevels(table: Table, index: number): void {
  const { name, codes } = table.columns[index];
  if (!codes.overflowed) return;
  throw new CwtfaError(
    'limit-exceeded',
    `Column ${show(name)} has over ${LIMITS.levels} levels, the limit for a categorical column. ${TOO_MANY_LEVELS}`,
  );
}

/** A column of words. Numbers in the other decimal style are none. */
export const isWords = (table: Table, index: number): boolean =>
  kindOf(table, index) === 'text' && !isNumeric(table.columns[index].stray?.text ?? '');

/** Says which of the unused columns look like categories: their words are few, and each occurs five times on average. */
export function suggestCategories(table: Table, unused: number[]): string[] {
  const names = unused
    .filter(
      (index) =>
        isWords(table, index) &&
        table.columns[index].codes.kinds > 1 &&
        table.columns[index].codes.kinds <= table.rows / 5,
    )
    .map((index) => table.columns[index].name);
  return names.length > 0
    ? [
        `To cluster on text columns too, name them: --categorical ${JSON.stringify(names.slice(0, 10).join())}.`,
      ]
    : [];
}

/** The numeric ones among `candidates`, with a notice for each kind of the rest. */
export function chooseCovariates(table: Table, candidates: number[], notices: string[]): number[] {
  const kinds = candidates.map((index) => kindOf(table, index));
  for (const kind of ['text', 'date', 'row number', 'empty'] as const) {
    const columns = candidates
      .filter((_, at) => kinds[at] === kind)
      .map((index) => ({ ...table.columns[index], index }));
    // Numbers in the other decimal style must not pass for text.
    for (const { stray, index } of kind === 'text' ? columns : [])
      if (isNumeric(stray?.text ?? '') && /[.,]/.test(stray?.text ?? '')) requireNumbers(table, index);
    const names = columns
      .filter(({ named }) => named || kind !== 'empty')
      .map(({ name, named, index }) => (named ? show(name) : `column ${index + 1}`));
    if (names.length > 0)
      notices.push(`Left out ${counted(names.length, `${kind} column`)}: ${listOf(names, 20)}.`);
  }
  const chosen = candidates.filter((_, at) => kinds[at] === 'number');
  if (chosen.some((index) => table.columns[index].name === 'cluster'))
    notices.push(
      'The column "cluster" is used as a covariate. If it holds known groups, name it with --truth.',
    );
  return chosen;
}
