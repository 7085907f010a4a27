/** Finds the columns whose ties would let a group's variance shrink to nothing, and the steps in which they were recorded. */
import { counted, listOf, show } from '../errors.js';
import { Random } from '../numerics/random.js';
import { findColumns } from './columns.js';
import { columnsOf, nameOf, scan } from './dataset.js';
import type { Dataset } from './dataset.js';
import { sampleRows } from './profile.js';

export type Rounding = 'auto' | 'none' | number | Readonly<Record<string, number>>;

/** Ties matter in a column with this few values, or with one value in more than this share of the rows. */
const FEW_VALUES = 10;
const COMMON_SHARE = 1 / 4;
/** Only columns that come near that on this many rows are counted on all. The share there is seldom under half the true one. */
const SCREENED_ROWS = 200;
/** The step is the least gap among this many of a column's values. */
const MOST_VALUES = 1000;
/** Values that agree to this many digits, such as 0.1 + 0.2 and 0.3, are one. */
const DIGITS = 12;

class Tally {
  /** The weight of each value. */
  private readonly counts = new Map<number, number>();
  private total = 0;
  /** A tied column mostly repeats its value from row to row, and that needs no look-up. */
  private latest = NaN;
  private run = 0;

  add(value: number, weight: number): void {
    if (Number.isNaN(value)) return;
    if (value !== this.latest) this.flush(value);
    this.run += weight;
  }

  /** Counts the latest run of equal values. Call it after the last row. */
  flush(next = NaN): void {
    const { counts, latest, run } = this;
    const count = counts.get(latest);
    if (run > 0 && (count !== undefined || counts.size < MOST_VALUES)) counts.set(latest, (count ?? 0) + run);
    this.total += run;
    this.latest = next;
    this.run = 0;
  }

  /** A value that occurs once or twice is no tie to speak of, however few the rows. */
  isTied(share: number): boolean {
    const { counts, total } = this;
    const commonest = Math.max(0, ...counts.values());
    return (
      (counts.size <= FEW_VALUES && total >= 2 * counts.size) || (commonest > share * total && commonest > 2)
    );
  }

  get step(): number | undefined {
    const values = [
      ...new Set([...this.counts.keys()].map((value) => Number(value.toPrecision(DIGITS + 2)))),
    ].sort((a, b) => a - b);
    const least = Math.min(...values.slice(1).map((value, at) => value - values[at]));
    return least < Infinity ? Number(least.toPrecision(DIGITS / 2)) : undefined;
  }
}

/** Sorting has put the missing cells last. */
function looksTied(sorted: Float64Array): boolean {
  let length = sorted.length;
  while (length > 0 && Number.isNaN(sorted[length - 1])) length--;
  const run = Math.max(1, Math.floor((COMMON_SHARE / 2) * length));
  let distinct = 0;
  for (let at = 0; at < length; at++) {
    if (at + run < length && sorted[at] === sorted[at + run]) return true;
    if (at === 0 || sorted[at] !== sorted[at - 1]) distinct++;
  }
  return distinct <= FEW_VALUES;
}

/** Those of `columns` that are tied on a sample, or that have too few values there to tell. */
function screen(data: Dataset, columns: number[]): number[] {
  const rows = sampleRows(data, SCREENED_ROWS, new Random('rounding'));
  const width = columnsOf(data);
  const table = new Float64Array(rows.length * width);
  rows.forEach((row, i) => data.read(row, 1, table.subarray(i * width)));
  const sorted = new Float64Array(rows.length);
  return columns.filter((j) => {
    for (let i = 0; i < rows.length; i++) sorted[i] = table[i * width + j];
    return data.weights !== undefined || looksTied(sorted.sort());
  });
}

function findSteps(data: Dataset, columns: number[]): Map<number, number> {
  const suspects = screen(data, columns);
  const tallies = suspects.map(() => new Tally());
  if (suspects.length > 0)
    scan(data, (values, at, row) => {
      const weight = data.weights?.[row] ?? 1;
      for (let k = 0; k < suspects.length; k++) tallies[k].add(values[at + suspects[k]], weight);
    });
  for (const tally of tallies) tally.flush();
  return new Map(
    suspects.flatMap((j, k) => {
      const step = tallies[k].isTied(COMMON_SHARE) ? tallies[k].step : undefined;
      return step === undefined ? [] : [[j, step] as const];
    }),
  );
}

function namedSteps(data: Dataset, steps: Readonly<Record<string, number>>): Map<number, number> {
  const names = data.response === null ? data.names : [...data.names, data.response];
  const values = Object.values(steps);
  return new Map(findColumns(Object.keys(steps), names).map((j, at) => [j, values[at]]));
}

/** The step of each rounded one among `columns`, the covariates and the response; and a note, if they were found here. */
export function roundingOf(
  data: Dataset,
  columns: number[],
  rounding: Rounding,
): { steps: Record<string, number> | undefined; notes: string[] } {
  if (rounding === 'none') return { steps: undefined, notes: [] };
  let all: Map<number, number>;
  if (rounding === 'auto') all = findSteps(data, columns);
  else if (typeof rounding === 'number') all = new Map(columns.map((j) => [j, rounding]));
  else all = namedSteps(data, rounding);
  const steps = columns.flatMap((j) => (all.get(j) ? [[nameOf(data, j), all.get(j) ?? 0] as const] : []));
  if (steps.length === 0) return { steps: undefined, notes: [] };
  const listed = listOf(
    steps.map(([name, step]) => `${show(name)} (${step})`),
    10,
  );
  const note = `${counted(steps.length, 'column')} with many ties ${steps.length === 1 ? 'is' : 'are'} taken as rounded, in these steps: ${listed}. Set rounding to give other steps, or none.`;
  return { steps: Object.fromEntries(steps), notes: rounding === 'auto' ? [note] : [] };
}
