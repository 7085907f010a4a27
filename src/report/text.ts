/** Numbers and users' text, made fit to show. */

/** Terminal control codes, and the marks that reorder text. Tabs and line feeds stay. */
// eslint-disable-next-line no-control-regex
const CONTROL = /[\u0000-\u0008\u000b-\u001f\u007f-\u009f\u202a-\u202e\u2066-\u2069]/g;

/** Spells control codes as escapes, which is also valid inside JSON strings. */
export const printable = (text: string): string =>
  text.replace(CONTROL, (code) => `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`);

export function shorten(text: string, most = 28): string {
  const line = printable(text).replace(/\s/g, ' ');
  return line.length > most ? `${line.slice(0, most - 1)}…` : line;
}

/** The start of a name keeps at least so many letters, or none. */
const LEAST_HEAD = 3;

/** The same for one of several names. Where others begin like it, the letters go to the word at which it first differs from them. */
export function shortenAmong(names: readonly string[], name: string, most = 28): string {
  const rivals =
    name.length > most
      ? names.filter((other) => other !== name && other.startsWith(name.slice(0, most - 1)))
      : [];
  if (rivals.length === 0 || most <= LEAST_HEAD) return shorten(name, most);
  let common = most - 1;
  while (common < name.length && rivals.every((other) => other[common] === name[common])) common++;
  const word = /[\p{L}\d]{0,4}$/u.exec(name.slice(0, common))?.[0].length ?? 0;
  const from = Math.min(common - word, name.length - LEAST_HEAD);
  const head = Math.max(most >= 3 * LEAST_HEAD ? Math.floor(most / 3) : 0, most - 1 - (name.length - from));
  const rest = shortenAmong(
    rivals.map((other) => other.slice(from)),
    name.slice(from),
    most - 1 - head,
  );
  return `${shorten(name.slice(0, head), head)}…${rest}`;
}

/** About `digits` significant digits, with an exponent only for extreme values. */
export function figure(value: number, digits = 3): string {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e7)) return value.toExponential(digits - 1);
  return size >= 10 ** digits ? value.toFixed(0) : String(Number(value.toPrecision(digits)));
}

/** For values that are read together: each down to the same place, the one where `gap` has its `digits`. */
export function figuresTo(gap: number, digits = 2): (value: number) => string {
  if (!(gap > 0)) return (value) => figure(value);
  const decimals = digits - 1 - Math.floor(Math.log10(gap));
  // Beyond these, the zeros would be too many to count.
  if (decimals > 7 || decimals < -6)
    return (value) => figure(value, Math.min(15, digits + Math.ceil(Math.log10(1 + Math.abs(value) / gap))));
  return (value) => value.toFixed(Math.max(0, decimals)).replace(/^-(?=[0.]*$)/, '');
}

/** In the place of a slope that the fit could not estimate, or that its model does not have. */
export const NOT_ESTIMATED = 'not estimated';

export const count = (value: number): string => value.toLocaleString('en-US');

export function duration(seconds: number): string {
  if (seconds < 90) return `${seconds < 10 ? seconds.toFixed(1) : seconds.toFixed(0)} s`;
  return seconds < 5400 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** The first row is the header. `text` lists the columns that are not numbers. */
export interface Grid {
  readonly rows: string[][];
  readonly text: number[];
}

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

export const joinWords = (words: string[]): string =>
  words.length > 1 ? `${words.slice(0, -1).join(', ')} and ${words[words.length - 1]}` : words.join('');

/** Rounds values to a thousandth of their spread or better, which is finer than a pixel. */
export const toThousandthOf =
  (spread: number) =>
  (value: number): number => {
    const digits = spread > 0 ? 4 + Math.floor(Math.log10(Math.abs(value) / spread)) : 6;
    return Number(value.toPrecision(Math.min(15, Math.max(4, digits + 1))));
  };
