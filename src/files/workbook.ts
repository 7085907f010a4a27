/** Excel workbooks. */
import { strFromU8, unzipSync } from 'fflate';
import readWorkbook from 'read-excel-file/universal';
import { listOf, show, suggest } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';
import { detectNumberStyle } from './dialect.js';
import { findLayout, isBlank } from './layout.js';
import { badFile } from './source.js';
import type { FormatOptions } from './source.js';
import { Table, fillTable } from './table.js';
import type { TableRequest } from './table.js';
import { addTypedRow, textOf } from './typed-cells.js';

interface Sheet {
  sheet: string;
  data: unknown[][];
}

const HEAD_ROWS = 200;

/** The reader makes a full grid out to the furthest cell, however few are filled. */
function checkSize(bytes: Uint8Array): void {
  let unpacked = 0;
  const sheets = unzipSync(bytes, {
    filter({ name, originalSize }) {
      checkLimit(
        'Unpacked bytes in the workbook',
        (unpacked += originalSize),
        LIMITS.workbookBytes,
        'Save the sheet as CSV, which is streamed.',
      );
      return /worksheets\/[^/]+\.xml$/i.test(name);
    },
  });
  if (Object.keys(sheets).length === 0)
    badFile(
      'The file is a zip archive, but not an .xlsx workbook. Unpack it, or save the table as .xlsx or CSV.',
    );
  for (const xml of Object.values(sheets)) {
    let [rows, columns] = [0, 0];
    for (const [, letters, digits] of strFromU8(xml, true).matchAll(
      /<(?:\w+:)?(?:c|row)\s(?:[^<>]{0,200}?\s)?r="([A-Z]*)(\d+)"/g,
    )) {
      rows = Math.max(rows, Number(digits));
      columns = Math.max(
        columns,
        Array.from(letters).reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0),
      );
    }
    checkLimit(
      'Cells spanned by a sheet',
      rows * columns,
      LIMITS.sheetCells,
      'Delete stray cells far from the table, or save it as CSV.',
    );
  }
}

function chooseSheet(sheets: Sheet[], wanted: FormatOptions['sheet'], notices: string[]): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  if (wanted === undefined) {
    const used = sheets.filter(({ data }) => data.length > 0);
    // A cover sheet has no numbers to speak of.
    const chosen =
      used.find(
        ({ data }) => data.filter((row) => row.some((cell) => typeof cell === 'number')).length > 2,
      ) ?? used.at(0);
    if (!chosen) badFile('The workbook has no rows. It should hold a table with a row for each observation.');
    if (used.length > 1)
      notices.push(
        `Read the sheet ${show(chosen.sheet)} of ${listOf(names.map(show))}. Choose another with --sheet.`,
      );
    return chosen;
  }
  const name = String(wanted);
  const found =
    sheets.find(({ sheet }) => sheet.toLowerCase() === name.toLowerCase()) ??
    (/^[1-9]\d*$/.test(name) ? sheets.at(Number(name) - 1) : undefined);
  return (
    found ??
    badFile(
      `There is no sheet ${show(name)}.${suggest(name, names)} The sheets are ${listOf(names.map(show))}.`,
    )
  );
}

export async function readSheet(
  bytes: Uint8Array<ArrayBuffer>,
  options: FormatOptions,
  request: TableRequest,
): Promise<Table> {
  checkSize(bytes);
  const notices: string[] = [];
  const { data } = chooseSheet(await readWorkbook(bytes.buffer), options.sheet, notices);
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
  return fillTable(table, () => {
    for (const index of indexes.slice(head.length - layout.body.length)) {
      addTypedRow(table, data[index], index + 1);
    }
  });
}
