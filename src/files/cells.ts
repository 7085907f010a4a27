/** What the text of one cell means. */
import { splitUnit } from './units.js';

/** `grouped` admits the other mark between thousands, which is safe only once the decimal mark is known. */
export interface NumberStyle {
  readonly decimal: '.' | ',';
  readonly grouped: boolean;
}

const MISSING =
  /^(|na|nan|[+-]nan|n\/a|n\.a\.?|null|none|nil|missing|<na>|\\n|\?|\.|-{1,3}|[–—]|#(n\/a|na|nv|null!|div\/0!|value!|ref!|num!|name\?))$/i;
const PLAIN = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?(inf|infinity|∞)$/i;
const DATE = /^(\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.](\d{1,2}|[a-z]{3})[-/.]\d{2,4}|\d{1,2}:\d{2})/i;
const SPACED = /^[+-]?\d{1,3}([ \u00a0\u202f\u2009'’]\d{3})+([.,]\d*)?$/;
/** Groups of three, or India's groups of two. */
const GROUPED = {
  '.': /^[+-]?[1-9](\d{0,2}(,\d{3})+|\d?(,\d{2})+,\d{3})(\.\d*)?$/,
  ',': /^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$/,
};

/** A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first. Text that has one already gets another, so that it can be read back. */
export const needsApostrophe = (text: string): boolean =>
  /^'*(\s*[=+@-]|\t)/.test(text) && !/^'*[+-]?\d+(\.\d+)?$/.test(text);

/** Trims a cell, with the quotes that a space after the delimiter hides from the parser, and the apostrophe that guards a formula. */
export function tidy(cell: string): string {
  const text = cell.trim();
  if (text.startsWith("'") && needsApostrophe(text)) return text.slice(1).trim();
  return text.length > 1 && text !== cell && text.startsWith('"') && text.endsWith('"')
    ? text.slice(1, -1).trim()
    : text;
}

export const isMissing = (text: string): boolean => text.length < 9 && MISSING.test(text);
export const isSummaryLabel = (text: string): boolean =>
  text.length < 14 && /^((grand |sub)?totals?|sum|mean|average):?$/i.test(text);
export const isDate = (text: string): boolean => DATE.test(text);

const withPlainSigns = (text: string): string =>
  text.replace(/[！-～￠-￦]/g, (wide) => wide.normalize('NFKC')).replace(/[−–‐‑]/g, '-');

/** The currency or percent sign of a cell that is a number. */
export const unitOf = (text: string): string | undefined =>
  PLAIN.test(text) ? undefined : splitUnit(withPlainSigns(text))?.unit;

/** NaN for a missing value, and undefined for text. */
export function readNumber(text: string, { decimal, grouped }: NumberStyle): number | undefined {
  if (text.length > 1000) return undefined;
  if (decimal === '.' && PLAIN.test(text)) return Number(text);
  if (isMissing(text)) return NaN;
  const signed = withPlainSigns(text);
  // Accounts write a negative number in brackets, or with the sign behind it.
  let digits = (splitUnit(signed)?.digits ?? signed).replace(/^\((\d.*)\)$|^(\d.*)-$/, '-$1$2');
  if (INFINITE.test(digits)) return digits.startsWith('-') ? -Infinity : Infinity;
  if (SPACED.test(digits)) digits = digits.replace(/[^\d.,+-]/g, '');
  else if (grouped && GROUPED[decimal].test(digits))
    digits = digits.replaceAll(decimal === '.' ? ',' : '.', '');
  if (decimal === ',') digits = digits.includes('.') ? '' : digits.replace(',', '.');
  return PLAIN.test(digits) ? Number(digits) : undefined;
}

/** The cell's value with a decimal point, and with a decimal comma. */
export const readings = (text: string): [number | undefined, number | undefined] => [
  readNumber(text, { decimal: '.', grouped: true }),
  readNumber(text, { decimal: ',', grouped: true }),
];

/** Whether the cell is a number in any style. */
export function isNumeric(text: string): boolean {
  const value =
    readNumber(text, { decimal: '.', grouped: true }) ?? readNumber(text, { decimal: ',', grouped: true });
  return value !== undefined && !Number.isNaN(value);
}

/** A cell of a format that stores types. */
export function textOf(cell: unknown): string {
  if (cell instanceof Date)
    return Number.isNaN(cell.getTime()) ? '' : cell.toISOString().replace('T00:00:00.000Z', '');
  if (typeof cell === 'string') return cell.trim();
  if (typeof cell === 'number' || typeof cell === 'bigint' || typeof cell === 'boolean') return String(cell);
  return cell === null || cell === undefined ? '' : '(nested value)';
}
