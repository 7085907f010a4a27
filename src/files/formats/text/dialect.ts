/** Splits text into cells with Papa Parse, and works out the delimiter and the decimal mark. */
import Papa from 'papaparse';
import { show } from '../../../errors.js';
import { isNumeric, readings, tidy, unitOf } from '../../cells.js';
import type { NumberStyle } from '../../cells.js';
import { isBlank, mode } from '../../layout.js';
import type { TextRow } from '../../layout.js';
import { ambiguous } from '../../source.js';
import { hasPointCurrency } from '../../units.js';

export interface Split {
  readonly rows: TextRow[];
  /** The line after those rows, and the text from there if it ends inside quotes. */
  readonly line: number;
  readonly rest: string;
  /** The first line whose quotes make no sense. */
  readonly malformed: number | undefined;
}

const singleSpaced = (text: string): string =>
  text.replace(/"[^"]*"|[ \t]+/g, (match: string, at: number) => {
    if (match.startsWith('"')) return match;
    return at === 0 || text[at - 1] === '\n' || text[at + match.length] === '\n' ? '' : ' ';
  });

/** `text` holds whole lines that end with LF, the first being number `line`. Blank rows are dropped. */
export function splitRows(text: string, delimiter: string, line: number, most = Infinity): Split {
  const input = delimiter === ' ' ? singleSpaced(text) : text;
  const rows: TextRow[] = [];
  let [cursor, rest] = [0, ''];
  let malformed: number | undefined;
  const step = ({ data, errors, meta }: Papa.ParseStepResult<string[]>, parser: Papa.Parser): void => {
    if (errors.some(({ code }) => code === 'InvalidQuotes')) malformed ??= line;
    if (errors.some(({ code }) => code === 'MissingQuotes')) return void (rest = input.slice(cursor));
    const cells = data.map(tidy);
    if (!isBlank(cells)) rows.push({ cells, line });
    for (let at = cursor; (at = input.indexOf('\n', at) + 1) > 0 && at <= meta.cursor;) line++;
    cursor = meta.cursor;
    if (rows.length >= most) parser.abort();
  };
  Papa.parse<string[]>(input, { delimiter, newline: '\n', step });
  return { rows, line, rest, malformed };
}

const DELIMITERS = ['\t', ';', '|', ',', ' '];
const ROWS_TO_JUDGE = 60;

/** How well a delimiter works: the share of rows of equal length, and of their cells that are numbers. */
function judge(text: string, delimiter: string) {
  const { rows } = splitRows(text, delimiter, 1, ROWS_TO_JUDGE);
  const numbered = rows.filter(({ cells }) => cells.some(isNumeric));
  const width = mode(numbered.map(({ cells }) => cells.length));
  const regular = numbered.filter(({ cells }) => cells.length === width);
  const cells = regular.flatMap((row) => row.cells).filter((cell) => cell !== '');
  const headed = rows.some(
    (row) => row.line < regular[0]?.line && Math.abs(row.cells.length - width + 0.5) < 1,
  );
  return {
    delimiter,
    width,
    headed,
    regularity: regular.length / rows.length || 0,
    numbers: cells.filter(isNumeric).length / cells.length || 0,
  };
}

export function detectDelimiter(text: string): string {
  const verdicts = DELIMITERS.filter((delimiter) => text.includes(delimiter)).map((delimiter) =>
    judge(text, delimiter),
  );
  const usable = verdicts.filter(({ width, regularity }) => width > 1 && regularity > 0);
  const best = Math.max(...usable.map(({ regularity }) => regularity));
  const [first, ...others] = usable.filter(({ regularity }) => regularity >= 0.8 * best) as (
    ReturnType<typeof judge> | undefined
  )[];
  if (!first) return DELIMITERS.slice(0, -1).find((delimiter) => text.includes(delimiter)) ?? ',';
  const blank = others.find((verdict) => verdict?.delimiter === ' ');
  // "1,5 2,5" splits regularly at its commas too, but into cells that are no numbers.
  if (first.delimiter === ',' && blank && !first.headed && blank.numbers > first.numbers) return ' ';
  if (
    first.delimiter === ',' &&
    first.width === 2 &&
    !first.headed &&
    /^[^,\d\n]+\n(-?\d+(,\d+)?\n){2}/.test(text)
  ) {
    ambiguous(
      'The header has one name, but the rows hold commas: either one column with decimal commas, or two columns. Settle it with --delimiter ";" or --delimiter ",".',
    );
  }
  return first.delimiter;
}

/**
 * 1,234 and 1.234 can each be read in two ways, so other cells must show which mark is decimal.
 * With none that do, a point is taken as decimal, except between semicolons and in money, where it often is not.
 */
export function detectNumberStyle(rows: TextRow[], delimiter: string): NumberStyle {
  const votes = { '.': 0, ',': 0 };
  let doubtful: { text: string; line: number } | undefined;
  for (const { cells, line } of rows) {
    for (const text of cells) {
      if (!/[.,]/.test(text)) continue;
      const [withPoint, withComma] = readings(text);
      if (withPoint === undefined && withComma !== undefined) votes[',']++;
      else if (withComma === undefined && withPoint !== undefined) votes['.']++;
      else if (withPoint === undefined || Number.isNaN(withPoint) || withPoint === withComma) continue;
      else if (text.includes(',') && hasPointCurrency(text)) votes['.']++;
      else if (text.includes(',') || delimiter === ';' || /[^%]/.test(unitOf(text) ?? ''))
        doubtful ??= { text, line };
    }
  }
  const decimal = votes[','] > votes['.'] ? ',' : '.';
  // Thousands are read only where nothing speaks against the mark.
  if (votes[decimal] > 0) return { decimal, grouped: Math.min(votes['.'], votes[',']) === 0 };
  if (!doubtful) return { decimal, grouped: false };
  return ambiguous(
    `${show(doubtful.text)} on line ${doubtful.line} may have a decimal mark or a thousands separator, and no other cell shows which. Settle it with --decimal point or --decimal comma.`,
  );
}
