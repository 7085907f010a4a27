/** CSV, Markdown and JSON as cwtfa writes them, and the table of labels that a report offers. */
import { needsApostrophe } from '../../files/cells.js';
import { nameOfPopulation } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import { idOf, populationsAt, readerOf } from '../rows/labels.js';
import type { RowLabels } from '../rows/labels.js';
import { printable } from '../text.js';
import type { Grid } from '../text.js';

const PIECE_LENGTH = 2 ** 16;

export function textCell(text: string): string {
  const safe = (needsApostrophe(text) ? "'" : '') + printable(text);
  return /[",;\t\n]|^ | $/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Joins lines into pieces of a size that is cheap to write. */
export function* inPieces(header: string[], rows: number, lineOf: (row: number) => string): Iterable<string> {
  let piece = `${header.map(textCell).join()}\n`;
  for (let row = 0; row < rows; row++) {
    piece += `${lineOf(row)}\n`;
    if (piece.length < PIECE_LENGTH) continue;
    yield piece;
    piece = '';
  }
  yield piece;
}

/** Any table. Text that is a number needs no guard against formulas. */
export function tableCsv(
  header: string[],
  rows: number,
  cell: (row: number, column: number) => string | number,
): Iterable<string> {
  const written = (value: string | number): string | number =>
    typeof value === 'string' && Number.isNaN(Number(value)) ? textCell(value) : value;
  return inPieces(header, rows, (row) => header.map((_, column) => written(cell(row, column))).join());
}

/** Indented, but with each list of numbers on one line. */
export const toJson = (value: unknown): string =>
  `${printable(JSON.stringify(value, null, 2).replace(/\[\n[\s\d.,e+-]+\]/g, (list) => list.replace(/\s+/g, '').replaceAll(',', ', ')))}\n`;

/** A table that is small enough to be held as lists. Null is an empty cell. */
export const linesCsv = (
  header: string[],
  lines: (string | number | null | undefined)[][],
): Iterable<string> => tableCsv(header, lines.length, (row, column) => lines[row][column] ?? '');

/** A user's text stays text, and is never read as Markdown or HTML. An underscore within a word marks nothing. */
const inMarkdown = (text: string): string =>
  printable(text)
    .replace(/[\\`*[\]<>|&~$]|(?<![\p{L}\d])_|_(?![\p{L}\d])/gu, '\\$&')
    .replace(/\s+/g, ' ');

/** `isBold` counts the lines from 0 below the header. */
export function markdownTable(
  { rows: [header, ...lines], text }: Grid,
  caption: string,
  isBold?: (line: number, column: number) => boolean,
): string {
  const cells = lines.map((line, at) =>
    line.map((cell, j) => (isBold?.(at, j) ? `**${inMarkdown(cell)}**` : inMarkdown(cell))),
  );
  const rule = header.map((_, j) => (text.includes(j) ? '---' : '---:'));
  return `${[header.map(inMarkdown), rule, ...cells].map((line) => `| ${line.join(' | ')} |\n`).join('')}\n${inMarkdown(caption)}\n`;
}

/** A line for each row that the fit used, with its population under this model. */
export function labelsCsv(labels: RowLabels, model: SavedModel): Iterable<string> {
  const populations = populationsAt(labels, model);
  const columns: [string, (row: number) => string | number | null][] = [
    [labels.idName, (row) => idOf(labels, row)],
    ['population', (row) => populations[row] + 1],
    ['population_name', (row) => nameOfPopulation(model, populations[row])],
    ...labels.samples.map((column): (typeof columns)[number] => [column.name, readerOf(column)]),
  ];
  return tableCsv(
    columns.map(([name]) => name),
    populations.length,
    (row, column) => columns[column][1](row) ?? '',
  );
}
