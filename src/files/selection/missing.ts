/** Which of a table's rows are used, when some have missing cells. */
import { counted, listOf, show } from '../../errors.js';
import { badFile } from '../source.js';
import type { Table } from '../table.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';

export interface UsableRows {
  readonly rows: Int32Array;
  /** Whether any of them lacks a cell. */
  readonly incomplete: boolean;
}

function rowsWith(table: Table, columns: number[]): Int32Array {
  const kept = new Int32Array(table.rows);
  let count = 0;
  for (let row = 0; row < table.rows; row++)
    if (!columns.some((index) => table.isMissing(row, index))) kept[count++] = row;
  return kept.subarray(0, count);
}

/** Those of the columns that have missing cells, the worst first. */
const withHoles = ({ columns }: Table, among: number[]): number[] =>
  among.filter((index) => columns[index].missing > 0).sort((a, b) => columns[b].missing - columns[a].missing);

const countsOf = ({ columns }: Table, holed: number[]): string =>
  `Missing cells by column: ${listOf(
    holed.map((index) => `${show(columns[index].name)} ${columns[index].missing}`),
    30,
  )}.`;

/** The fewest of the worst columns without which half of the rows are complete. */
function worstColumns(table: Table, holed: number[]): string {
  let [low, high] = [1, holed.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (2 * rowsWith(table, holed.slice(middle)).length >= table.rows) high = middle;
    else low = middle + 1;
  }
  return holed
    .slice(0, low)
    .map((index) => table.columns[index].name)
    .join(',');
}

function withoutTotals({ totals, fileColumn }: Table, rows: Int32Array, notes: Note[]): Int32Array {
  const kept = totals.size > 0 ? rows.filter((row) => !totals.has(row)) : rows;
  if (kept.length === rows.length || kept.length < 2) return rows;
  const [label] = totals.values();
  const place = fileColumn === undefined ? '' : ` of ${counted(rows.length - kept.length, 'file')}`;
  notes.push(
    note(
      'rows-left-out',
      `Left out the last row${place}, which is labelled ${show(label)} and seems to summarise the others. If it is data, label it otherwise.`,
    ),
  );
  return kept;
}

/**
 * By default, rows that lack one of the columns are dropped, unless that would lose over half of them.
 * A row without its weight is always dropped.
 */
export function usableRows(
  table: Table,
  columns: number[],
  weights: number | undefined,
  missing: 'drop' | 'fit' | undefined,
  notes: Note[],
): UsableRows {
  const holed = withHoles(table, columns);
  const weightless = withHoles(table, weights === undefined ? [] : [weights]);
  const complete = rowsWith(table, [...holed, ...weightless]);
  const lost = table.rows - complete.length;
  const tooMany = 2 * lost > table.rows;
  if (holed.length > 0 && (missing === 'fit' || (tooMany && missing === undefined))) {
    const rows = rowsWith(table, weightless);
    if (rows.length === 0) badFile('No row has a weight. Fill in the column of weights, or choose another.');
    if (rows.length < table.rows)
      notes.push(
        note('rows-left-out', `Left out ${counted(table.rows - rows.length, 'row')} without a weight.`),
      );
    const why = missing === 'fit' ? '' : ', since dropping them would lose over half of the rows';
    notes.push(
      note(
        'missing-cells',
        `${counted(rows.length - complete.length, 'row')} of ${table.rows} with missing cells count by the cells that they have${why}. ${countsOf(table, holed)}`,
      ),
    );
    return { rows: withoutTotals(table, rows, notes), incomplete: true };
  }
  const all = withHoles(table, [...holed, ...weightless]);
  if (tooMany) {
    const remedy = holed.length > 0 ? 'Use their other cells with --missing fit' : 'Fill them in';
    badFile(
      `${lost} of the ${table.rows} rows have a missing cell, which would lose over half of them. ${countsOf(table, all)} ${remedy}, or leave out the worst with --ignore ${JSON.stringify(worstColumns(table, all).slice(0, 2000))}.`,
    );
  }
  if (lost > 0)
    notes.push(
      note(
        'rows-left-out',
        `Left out ${counted(lost, 'row')} of ${table.rows} for missing cells. ${countsOf(table, all)}${holed.length > 0 ? ' To keep them, use --missing fit.' : ''}`,
        holed.length > 0 ? { missing: 'fit' } : null,
      ),
    );
  return { rows: withoutTotals(table, complete, notes), incomplete: false };
}
