/** Codes for a missing cell: those that the user names, and those that a column seems to use. */
import { columnFinder, findColumns } from '../data/columns.js';
import { counted, listOf, show } from '../errors.js';
import type { NumberRows } from '../data/number-rows.js';
import { readNumber } from './cells.js';
import type { NumberStyle } from './cells.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

/** One column's codes. Numbers match by value, so that -99 is -99.0 too, and words in any letter case. */
export interface MissingCodes {
  readonly numbers: number[];
  readonly words: string[];
}

/** For each column. A code is for all of them, unless it is written as column=code. */
export function codesByColumn(
  given: readonly (string | number)[],
  names: string[],
  style: NumberStyle,
): (MissingCodes | undefined)[] {
  if (given.length === 0) return [];
  const entries = given.map(String).map((entry) => {
    const at = entry.lastIndexOf('=');
    const code = entry.slice(at + 1).trim();
    const number = readNumber(code, { decimal: '.', grouped: false }) ?? readNumber(code, style);
    return { column: at < 0 ? undefined : findColumns([entry.slice(0, at)], names)[0], code, number };
  });
  return names.map((_, index) => {
    const own = entries.filter(({ column }) => column === undefined || column === index);
    if (own.length === 0) return undefined;
    return {
      numbers: own.flatMap(({ number }) => number ?? []),
      words: own.flatMap(({ code, number }) => (number === undefined ? code.toLowerCase() : [])),
    };
  });
}

/** Without the codes of columns that are not there. */
export function codesAmong(given: readonly (string | number)[], names: string[]): string[] {
  if (given.length === 0) return [];
  const find = columnFinder(names);
  return given
    .map(String)
    .filter((entry) => !entry.includes('=') || find(entry.slice(0, entry.lastIndexOf('='))) !== undefined);
}

/** Runs of nines, and the 97s, 98s, 77s and 88s with which surveys tell a refusal from "don't know". */
const REPEATED_DIGITS = /^-?(9*[789]|7+|8+|9+\.9+)$/;
/** The ends of the integer types, which instruments and databases store for "no value". */
const INTEGER_ENDS = [-32768, -32767, 32767, 65535, -2147483648, 2147483647];

const looksLikeCode = (value: number): boolean =>
  value === -1 || REPEATED_DIGITS.test(String(value)) || INTEGER_ENDS.includes(value);

/** A column's values that look like codes, with their counts, and the range of its other values. */
interface Tally {
  readonly column: number;
  readonly codes: Map<number, number>;
  least: number;
  most: number;
}

function columnsEndingInCodes(table: NumberRows, columns: number[]): number[] {
  const least = new Float64Array(columns.length).fill(Infinity);
  const most = new Float64Array(columns.length).fill(-Infinity);
  for (let row = 0; row < table.rows; row++) {
    const at = table.locate(row);
    const { block } = table;
    for (let j = 0; j < columns.length; j++) {
      const value = block[at + columns[j]];
      if (value < least[j]) least[j] = value;
      if (value > most[j]) most[j] = value;
    }
  }
  return columns.filter((_, j) => looksLikeCode(least[j]) || looksLikeCode(most[j]));
}

function tally(table: NumberRows, columns: number[]): Tally[] {
  const tallies = columns.map((column): Tally => ({
    column,
    codes: new Map(),
    least: Infinity,
    most: -Infinity,
  }));
  for (let row = 0; row < table.rows; row++) {
    for (const one of tallies) {
      const value = table.value(row, one.column);
      // A value within the range of ordinary ones cannot stand apart, whatever it looks like.
      if (!(value < one.least || value > one.most)) continue;
      if (one.codes.has(value) || looksLikeCode(value)) one.codes.set(value, (one.codes.get(value) ?? 0) + 1);
      else [one.least, one.most] = [Math.min(one.least, value), Math.max(one.most, value)];
    }
  }
  return tallies;
}

/** Whether a value that looks like a code also stands apart from the column's other values. */
function standsApart(code: number, count: number, { least, most }: Tally): boolean {
  const range = most - least;
  if (!(range > 0)) return false;
  // Scales such as −1, 0, 1, 2 go below zero by design.
  if (code < 0 && least >= 0 && count > 1 && (range > 5 || code < -1)) return true;
  const gap = Math.max(least - code, code - most);
  // A small count or a scale from 1 to 9 reaches a single digit honestly, unless it skips several and then recurs.
  if (Math.abs(code) < 10) return gap > Math.max(2, range / 2) && count >= 5 && most < 6;
  // One cell alone may be an honest extreme, so it must lie further out.
  return gap > (count > 1 ? range / 2 : range);
}

/** A note on values in these columns that seem to stand for missing cells. They are not changed. */
export function suspectedCodes(table: NumberRows, columns: number[], names: string[]): Note[] {
  const found = tally(table, columnsEndingInCodes(table, columns)).flatMap((one) =>
    [...one.codes]
      .filter(([code, count]) => standsApart(code, count, one))
      .map(([code, count]) => ({ code, count, name: names[one.column] })),
  );
  if (found.length === 0) return [];
  const codes = [...new Set(found.map(({ code }) => code))];
  const places = found.map(({ code, count, name }) => `${code} in ${show(name)} (${counted(count, 'cell')})`);
  return [
    note(
      'missing-codes',
      `Some values look like codes for a missing cell, but were used as numbers: ${listOf(places)}. If they are codes, name them with --na ${codes.join()}, or for one column with --na ${JSON.stringify(`${found[0].name}=${found[0].code}`)}.`,
      { na: [...new Set(found.map(({ name, code }) => `${name}=${code}`))] },
    ),
  ];
}
