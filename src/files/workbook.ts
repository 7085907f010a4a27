/** Excel workbooks. */
import readWorkbook from 'read-excel-file/universal';
import { counted, listOf, show, suggest } from '../errors.js';
import { detectNumberStyle } from './dialect.js';
import { findLayout, isBlank } from './layout.js';
import { badFile } from './source.js';
import type { FormatOptions } from './source.js';
import { Table, fillTable } from './table.js';
import type { TableRequest } from './table.js';
import { addTypedRow, textOf } from './typed-cells.js';
import { inspectWorkbook } from './workbook-parts.js';
import type { SheetFacts } from './workbook-parts.js';

interface Sheet {
  sheet: string;
  /** Undefined for a chart sheet. */
  data: unknown[][] | undefined;
}

const HEAD_ROWS = 200;

/** A cover sheet has no numbers to speak of. */
const hasNumbers = ({ data = [] }: Sheet): boolean =>
  data.filter((row) => row.some((cell) => typeof cell === 'number')).length > 2;

function likeliestSheet(sheets: Sheet[], hidden: boolean[], notices: string[]): Sheet {
  const used = sheets.filter(({ data = [] }) => data.length > 0);
  const visible = used.filter((sheet) => !hidden[sheets.indexOf(sheet)]);
  const chosen = visible.find(hasNumbers) ?? visible.at(0) ?? used.find(hasNumbers) ?? used.at(0);
  if (!chosen) badFile('The workbook has no rows. It should hold a table with a row for each observation.');
  const names = sheets.map(({ sheet }, at) => show(sheet) + (hidden[at] ? ' (hidden)' : ''));
  if (used.length > 1 || !visible.includes(chosen))
    notices.push(`Read the sheet ${show(chosen.sheet)} of ${listOf(names)}. Choose another with --sheet.`);
  return chosen;
}

function namedSheet(sheets: Sheet[], name: string): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  const found =
    sheets.find(({ sheet }) => sheet.toLowerCase() === name.toLowerCase()) ??
    (/^[1-9]\d*$/.test(name) ? sheets.at(Number(name) - 1) : undefined);
  const choices = `The sheets are ${listOf(names.map(show))}.`;
  if (!found) badFile(`There is no sheet ${show(name)}.${suggest(name, names)} ${choices}`);
  if (!found.data)
    badFile(`The sheet ${show(found.sheet)} is a chart, and has no cells. Choose another. ${choices}`);
  return found;
}

/** Says where the table is not what a spreadsheet program would show. `lines` are its rows on the sheet. */
function differencesFromScreen(facts: SheetFacts, { columns }: Table, lines: number[]): string[] {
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
      `Read ${counted(hiddenRows, 'hidden or filtered row')} with the others. To leave them out, copy the visible rows to another sheet.`,
    hiddenColumns.length > 0 &&
      `Read ${counted(hiddenColumns.length, 'hidden column')} with the others: ${listOf(hiddenColumns)}. Use --ignore to leave any out.`,
    formulas > 0 &&
      `No value is stored for ${counted(formulas, 'formula')}${uncomputed.length > 0 ? ` in ${listOf(uncomputed)}` : ''}, so they read as empty or 0. To compute them, open the workbook in a spreadsheet program and save it.`,
  ].filter((notice) => notice !== false);
}

export async function readSheet(
  bytes: Uint8Array<ArrayBuffer>,
  options: FormatOptions,
  request: TableRequest,
): Promise<Table> {
  const { hidden, factsOf } = inspectWorkbook(bytes);
  const notices: string[] = [];
  const sheets: Sheet[] = await readWorkbook(bytes.buffer);
  const chosen =
    options.sheet === undefined
      ? likeliestSheet(sheets, hidden, notices)
      : namedSheet(sheets, String(options.sheet));
  const { data = [] } = chosen;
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
  const table = new Table(layout.names, request, [...notices, ...layout.notices], 'row', style);
  const lines = indexes.slice(head.length - layout.body.length).map((index) => index + 1);
  return fillTable(table, () => {
    for (const line of lines) addTypedRow(table, data[line - 1], line);
    table.notices.push(...differencesFromScreen(factsOf(sheets.indexOf(chosen)), table, lines));
  });
}
