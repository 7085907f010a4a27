/** Excel workbooks. */
import { readSheet as readCells } from 'read-excel-file/universal';
import { counted, listOf, show, suggest } from '../../../errors.js';
import { LIMITS, checkLimit } from '../../../limits.js';
import { detectNumberStyle } from '../text/dialect.js';
import { findLayout, isBlank } from '../../layout.js';
import { badFile } from '../../source.js';
import { Table, fillTable } from '../../table.js';
import { textOf } from '../../cells.js';
import { gather } from '../reader.js';
import type { Input } from '../reader.js';
import { inspectWorkbook } from './workbook-parts.js';
import type { SheetEntry, SheetFacts } from './workbook-parts.js';
import { note } from '../../../notes.js';
import type { Note } from '../../../notes.js';

interface Sheet extends SheetEntry {
  /** Its cells. They are read when they are first asked for, so other sheets cost nothing and cannot fail. */
  readonly rows: () => Promise<unknown[][]>;
}

const HEAD_ROWS = 200;
/** A cover sheet has numbers in this many rows at most. */
const COVER_ROWS = 2;

async function sheetsIn(bytes: Uint8Array<ArrayBuffer>): Promise<Sheet[]> {
  const { sheets, addressed } = await inspectWorkbook(bytes);
  return sheets.map((sheet, at) => {
    let rows: Promise<unknown[][]> | undefined;
    function read(): Promise<unknown[][]> {
      const { filledRows = 0, filledColumns = 0, lastRow = 0 } = sheet.facts ?? {};
      // The reader makes a full grid out to the furthest value, however few cells are filled.
      checkLimit(
        `Cells spanned by the sheet ${show(sheet.name)}`,
        Math.max(filledRows * filledColumns, lastRow),
        LIMITS.sheetCells,
        'Delete stray cells far from the table, or save it as CSV.',
      );
      return readCells(addressed.buffer, at + 1);
    }
    return { ...sheet, rows: () => (rows ??= read()) };
  });
}

/** In the XML a date is a number too, so the cells have the last word. */
async function firstWithNumbers(sheets: Sheet[]): Promise<Sheet | undefined> {
  for (const sheet of sheets.filter(({ facts }) => (facts?.numericRows.size ?? 0) > COVER_ROWS)) {
    const numeric = (await sheet.rows()).filter((row) => row.some((cell) => typeof cell === 'number'));
    if (numeric.length > COVER_ROWS) return sheet;
  }
  return undefined;
}

async function likeliestSheet(sheets: Sheet[], notes: Note[]): Promise<Sheet> {
  const used = sheets.filter(({ facts }) => facts?.filledRows);
  const visible = used.filter(({ hidden }) => !hidden);
  const choices = visible.length > 0 ? visible : used;
  const chosen = (await firstWithNumbers(choices)) ?? choices.at(0);
  if (!chosen) badFile('The workbook has no rows. It should hold a table with a row for each observation.');
  const names = sheets.map(({ name, hidden }) => show(name) + (hidden ? ' (hidden)' : ''));
  if (used.length > 1 || chosen.hidden)
    notes.push(
      note(
        'file-layout',
        `Read the sheet ${show(chosen.name)} of ${listOf(names)}. Choose another with --sheet.`,
      ),
    );
  return chosen;
}

function namedSheet(sheets: Sheet[], wanted: string): Sheet {
  const names = sheets.map(({ name }) => name);
  const found =
    sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ??
    (/^[1-9]\d*$/.test(wanted) ? sheets.at(Number(wanted) - 1) : undefined);
  const choices = `The sheets are ${listOf(names.map(show))}.`;
  if (!found) badFile(`There is no sheet ${show(wanted)}.${suggest(wanted, names)} ${choices}`);
  if (!found.facts)
    badFile(`The sheet ${show(found.name)} is a chart, and has no cells. Choose another. ${choices}`);
  return found;
}

/** Says where the table is not what a spreadsheet program would show. `lines` are its rows on the sheet. */
function differencesFromScreen(facts: SheetFacts, { columns }: Table, lines: number[]): Note[] {
  const namesWhere = (holds: (column: number) => boolean): string[] =>
    columns.filter(({ named }, j) => named && holds(j + 1)).map(({ name }) => show(name));
  const hiddenRows = lines.filter((line) => facts.hiddenRows.has(line)).length;
  const hiddenColumns = namesWhere((at) =>
    facts.hiddenColumns.some(([first, last]) => at >= first && at <= last),
  );
  const formulas = [...facts.uncomputed.values()].reduce((sum, count) => sum + count, 0);
  const uncomputed = namesWhere((at) => facts.uncomputed.has(at));
  return [
    hiddenRows > 0 &&
      note(
        'hidden-cells',
        `Read ${counted(hiddenRows, 'hidden or filtered row')} with the others. To leave them out, copy the visible rows to another sheet.`,
      ),
    hiddenColumns.length > 0 &&
      note(
        'hidden-cells',
        `Read ${counted(hiddenColumns.length, 'hidden column')} with the others: ${listOf(hiddenColumns)}. Use --ignore to leave any out.`,
      ),
    formulas > 0 &&
      note(
        'uncomputed-formulas',
        `No value is stored for ${counted(formulas, 'formula')}${uncomputed.length > 0 ? ` in ${listOf(uncomputed)}` : ''}, so they read as empty or 0. To compute them, open the workbook in a spreadsheet program and save it.`,
      ),
  ].filter((one) => one !== false);
}

export async function readSheet({ bytes, options, request }: Input): Promise<Table> {
  const notes: Note[] = [];
  const sheets = await sheetsIn(await gather(bytes));
  const { facts, rows } =
    options.sheet === undefined
      ? await likeliestSheet(sheets, notes)
      : namedSheet(sheets, String(options.sheet));
  const data = await rows();
  const isFilled = (index: number): boolean =>
    index >= (options.skip ?? 0) && !isBlank(data[index].map(textOf));
  const indexes = data.map((_, index) => index).filter(isFilled);
  const head = indexes
    .slice(0, HEAD_ROWS)
    .map((index) => ({ cells: data[index].map(textOf), line: index + 1 }));
  const layout = findLayout(head, options);
  const typed = layout.body.map(({ line }) => ({
    line,
    cells: data[line - 1].filter((cell) => typeof cell === 'string'),
  }));
  const style = options.decimal ? { decimal: options.decimal, grouped: true } : detectNumberStyle(typed, '');
  const table = new Table(layout.names, request, [...notes, ...layout.notes], 'row', style);
  const lines = indexes.slice(head.length - layout.body.length).map((index) => index + 1);
  return fillTable(table, () => {
    for (const line of lines) table.addRow(data[line - 1], line);
    if (facts) table.notes.push(...differencesFromScreen(facts, table, lines));
  });
}
