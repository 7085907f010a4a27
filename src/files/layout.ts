/** Finds the table in the first rows of a text file or a sheet: titles, header and row names. */
import { counted, show } from '../errors.js';
import { range } from '../model/numerics/dense.js';
import { isMissing, isNumeric } from './cells.js';
import { ambiguous, badFile } from './source.js';
import type { FormatOptions } from './source.js';
import type { Table } from './table.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

/** Trimmed cells, and the line on which they start. */
export interface TextRow {
  readonly cells: string[];
  readonly line: number;
}

export interface Layout {
  /** Empty where the file gives none. */
  readonly names: string[];
  /** The rows of `head` that hold data. */
  readonly body: TextRow[];
  readonly notes: Note[];
}

export const isBlank = (cells: string[]): boolean => cells.every((cell) => cell === '');
const filled = ({ cells }: TextRow): number => cells.filter((cell) => cell !== '').length;
const isWord = (cell = ''): boolean => !isMissing(cell) && !isNumeric(cell);

/** As pandas writes a header over an index of several levels: empty cells, then names to the end. */
const namesLastColumns = (row: TextRow): boolean =>
  row.cells.slice(-filled(row)).every((cell) => cell !== '');

/** The commonest value; of equally common ones, the last. */
export function mode(values: number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return values.reduce(
    (best, value) => ((counts.get(value) ?? 0) >= (counts.get(best) ?? 0) ? value : best),
    values[0],
  );
}

/** Whether numbers look like names of columns: 0, 1, 2 or 850, 852, 854. */
function isLadder(cells: string[]): boolean {
  const values = cells.map(Number);
  return (
    values.length >= 3 &&
    values[1] > values[0] &&
    values.every((value, j) => j < 2 || Math.abs(value - values[j - 1] - (values[1] - values[0])) < 1e-9)
  );
}

/** Whether a first row with numbers in it is a header all the same. */
function isHeaderWithNumbers([first, second]: (TextRow | undefined)[], numeric: number[]): boolean {
  if (!first || !second) return false;
  const [cells, below] = [first, second].map((row) => numeric.map((j) => row.cells[j] ?? ''));
  const words = cells.filter(isWord);
  const ladder = isLadder(cells.filter(isNumeric)) && !isLadder(below.filter(isNumeric));
  if (ladder || words.length === 0 || words.length > 1) return ladder || words.length > 1;
  if (!/^[+-]?[\d.,]/.test(words[0])) return true;
  return ambiguous(
    `Line ${first.line} holds numbers and ${show(words[0])}, so it may be the header or a row with a typing error. Correct it, or settle it with --header or --no-header.`,
  );
}

/** The index of the header, or −1, and of the first row of data. */
function findHeader(rows: TextRow[], width: number, given: boolean | undefined): [number, number] {
  if (given === false) return [-1, 0];
  const body = rows.filter(({ cells }) => cells.length >= width).slice(-50);
  const numeric = range(width).filter((j) => {
    const numbers = body.filter(({ cells }) => isNumeric(cells[j])).length;
    return numbers > 0 && numbers >= body.filter(({ cells }) => isWord(cells[j])).length;
  });
  const typical = mode(body.map(filled));
  const isData = (row: TextRow): boolean =>
    row.cells.length >= width &&
    numeric.some((j) => isNumeric(row.cells[j])) &&
    (2 * filled(row) > typical || !row.cells.some(isWord));
  const first = rows.findIndex(isData);
  if (first < 0) return [0, 1];
  const above = range(first).filter(
    (at) =>
      rows[at].cells.length >= width - 1 &&
      (2 * filled(rows[at]) >= typical || (at === first - 1 && namesLastColumns(rows[at]))) &&
      numeric.some((j) => isWord(rows[at].cells[j])),
  );
  if (above.length === 0) {
    // A header of numbers has no words to find it by; R's lacks the row names' cell.
    if (first > 0 && rows[first - 1].cells.length === width - 1 && width > 2) return [first - 1, first];
    return given === true || isHeaderWithNumbers(rows.slice(first), numeric)
      ? [first, first + 1]
      : [-1, first];
  }
  // The fullest row is the header. In a narrow table a title can be as full, and comes first.
  const most = Math.max(...above.map((at) => filled(rows[at])));
  const fullest = above.filter((at) => filled(rows[at]) === most);
  const header = most < 4 ? fullest[fullest.length - 1] : fullest[0];
  return [header, header + 1];
}

function namesOf({ cells }: TextRow, body: TextRow[], width: number): string[] {
  const names = cells.map((name, j) =>
    (j === 0 ? name.replace(/^#+\s+/, '') : name).replace(/\s*\n\s*/g, ' '),
  );
  if (names.length === width + 1 && names[0] === '#') return names.slice(1);
  const trailingDelimiter = body.every((row) => !row.cells[width - 1]);
  if (names.length === width - 1) return trailingDelimiter ? [...names, ''] : ['', ...names];
  if (names.length >= width) return isBlank(names.slice(width)) ? names.slice(0, width) : names;
  return badFile(
    `The header has ${counted(names.length, 'name')}, but the rows have ${counted(width, 'cell')}. Check the header, or set --delimiter or --skip.`,
  );
}

/** `head` has no blank rows. */
export function findLayout(head: TextRow[], { header: given, skip }: FormatOptions): Layout {
  if (head.length === 0)
    badFile(
      `The file has no rows${skip ? ` after the ${skip} that --skip leaves out` : ''}. It should hold a table with a row for each observation.`,
    );
  const numbered = head.filter(({ cells }) => cells.some(isNumeric));
  const width = mode((numbered.length > 0 ? numbered : head).map(({ cells }) => cells.length));
  const [header, first] = given === true && skip !== undefined ? [0, 1] : findHeader(head, width, given);
  const body = head.slice(first);
  const titles = head.slice(0, header < 0 ? first : header);
  // A damaged first row must not pass for a title.
  const doubtful = titles.find(
    ({ cells }) => cells.length > 1 && cells.filter(isNumeric).length > Math.max(1, width / 2),
  );
  if (doubtful)
    badFile(
      `Line ${doubtful.line} has ${counted(doubtful.cells.length, 'cell')}, but the table has ${width}. Correct it, or leave it out with --skip.`,
    );
  const notes = [
    titles.length > 0 &&
      note(
        'file-layout',
        `Skipped ${counted(titles.length, 'line')} above the table, beginning ${show(titles[0].cells.filter(Boolean).join(' '))}.`,
      ),
    header < 0 &&
      given === undefined &&
      note(
        'file-layout',
        `Found no header, so the columns are called V1 to V${width}. If the first row is one, use --header.`,
        { header: true },
      ),
    header >= 0 &&
      given === undefined &&
      head[header].cells.some(isNumeric) &&
      note(
        'file-layout',
        `Took line ${head[header].line} as the header, though it holds numbers. If it is data, use --no-header.`,
        { header: false },
      ),
  ].filter((one) => one !== false);
  return {
    names: header < 0 ? range(width).map(() => '') : namesOf(head[header], body, width),
    body,
    notes,
  };
}

/** A row may end early only where the columns have no name and no values. */
function checkCellCount(table: Table, count: number, line: number): void {
  const width = table.fields.length;
  if (
    count < width &&
    table.columns.slice(count - width).every(({ named, missing }) => !named && missing === table.rows)
  )
    return;
  const cause =
    count > width
      ? 'Quote any cell that holds the delimiter, or set --delimiter'
      : 'Complete or remove that line; the file may have been cut short';
  badFile(
    `Line ${line} has ${counted(count, 'cell')}, but the table has ${counted(width, 'column')}. ${cause}.`,
  );
}

export function addTextRow(table: Table, { cells, line }: TextRow): void {
  if (isBlank(cells)) return;
  const width = table.fields.length;
  if (cells.length < width || !isBlank(cells.slice(width))) checkCellCount(table, cells.length, line);
  table.addRow(cells, line);
}
