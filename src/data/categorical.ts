/** Categorical columns, as a code for each row. */
import { show } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';

export interface Categorical {
  readonly name: string;
  /** In order, with numbers by their value. The first is the regression's reference. */
  readonly levels: string[];
  /** For each row, an index into `levels`, or −1 where it is missing. */
  readonly codes: Int16Array;
}

/** Equal on every machine, as `localeCompare` is not. */
export function compareLevels(a: string, b: string): number {
  const [first, second] = [Number(a), Number(b)];
  if (Number.isNaN(first) !== Number.isNaN(second)) return Number.isNaN(first) ? 1 : -1;
  return first - second || (a < b ? -1 : 1);
}

/** `levelOf` gives a row's level, or null. */
export function encodeLevels(
  name: string,
  rows: number,
  levelOf: (row: number) => string | null,
): Categorical {
  const seen = new Map<string, number>();
  const codes = new Int16Array(rows).fill(-1);
  for (let row = 0; row < rows; row++) {
    const level = levelOf(row);
    if (level === null) continue;
    if (!seen.has(level)) seen.set(level, seen.size);
    codes[row] = seen.get(level) ?? -1;
  }
  checkLimit(`Levels of the categorical column ${show(name)}`, seen.size, LIMITS.levels, TOO_MANY_LEVELS);
  return recode({ name, levels: [...seen.keys()], codes }, [...seen.keys()].sort(compareLevels));
}

export const TOO_MANY_LEVELS = 'If it names the rows, leave it out; otherwise merge its rare levels.';

/** The same column with these levels. Any other becomes missing. */
export function recode({ name, levels, codes }: Categorical, wanted: readonly string[]): Categorical {
  const positions = new Map(wanted.map((level, code) => [level, code]));
  // A saved model may have a level with the apostrophe that guards a formula, which is dropped when a file is read.
  const renumbered = levels.map(
    (level) => positions.get(level) ?? (/^[=+@-]/.test(level) ? positions.get(`'${level}`) : undefined) ?? -1,
  );
  return { name, levels: [...wanted], codes: codes.map((code) => (code < 0 ? code : renumbered[code])) };
}

/** The weight of the rows with each level. */
export function levelWeights({ levels, codes }: Categorical, weights: Float64Array | undefined): number[] {
  const totals = levels.map(() => 0);
  codes.forEach((code, row) => {
    if (code >= 0) totals[code] += weights?.[row] ?? 1;
  });
  return totals;
}

/** Each row's level, or null. */
export const levelsOf = ({ levels, codes }: Categorical): (string | null)[] =>
  Array.from(codes, (code) => (code < 0 ? null : levels[code]));
