/** Finds the columns whose ties would let a group's variance shrink to nothing, and the step that each of their values stands for. */
import { counted, listOf, show } from '../errors.js';
import { zeros } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { findColumns } from './columns.js';
import { columnsOf, nameOf, scan } from './dataset.js';
import type { Dataset } from './dataset.js';
import { sampleOf, sampleRows } from './profile.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

export type Rounding = 'auto' | 'none' | number | Readonly<Record<string, number>>;

/** Ties matter in a column with this few values, or with one value in more than this share of the rows. */
const FEW_VALUES = 10;
const COMMON_SHARE = 1 / 4;
/** In a large table a lesser share can fill a group: this many rows estimate one, and the search founds groups on this share. */
const SMALL_GROUP = { rows: 100, share: 0.02 };
/** Only columns that come near that on this many rows are counted on all. The share there is seldom under half the true one. */
const SCREENED_ROWS = 500;
/** The least gap is sought among this many of a column's values. */
const MOST_VALUES = 1000;
/** Values that agree to this many digits, such as 0.1 + 0.2 and 0.3, are one. */
const DIGITS = 12;

/** A large table is judged on so many of its values, or so many rows if that is more. A tie then has at least 40 of them. */
const COUNTED = { values: 1e6, rows: 2000 };

/** Four megabytes. */
const BLOCK_VALUES = 2 ** 19;

/** The share of `size` rows beyond which a value is a tie. */
const shareOfTie = (size: number): number =>
  Math.max(SMALL_GROUP.share, Math.min(COMMON_SHARE, SMALL_GROUP.rows / size));

interface Tie {
  readonly value: number;
  /** Of the rows that have the column. */
  readonly share: number;
}

class Tally {
  /** The weight of each value. */
  private readonly counts = new Map<number, number>();
  private total = 0;
  /** A tied column mostly repeats its value from row to row, and that needs no look-up. */
  private latest = NaN;
  private run = 0;

  /** The values of a random sample are always counted, so a common one is not missed in a sorted file. Each row that is counted stands for `rowsPerRow`. */
  constructor(
    sampled: Float64Array,
    private readonly rowsPerRow: number,
  ) {
    for (const value of sampled) if (!Number.isNaN(value)) this.counts.set(value, 0);
  }

  add(value: number, weight: number): void {
    if (Number.isNaN(value) || weight === 0) return;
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

  /** The value that most rows have, if they are many. One that occurs once or twice is no tie, however few the rows. */
  get tie(): Tie | undefined {
    let [value, count] = [NaN, 0];
    this.counts.forEach((weight, other) => {
      if (weight > count || (weight === count && other < value)) [value, count] = [other, weight];
    });
    const share = count / this.total;
    return count > 2 && share > shareOfTie(this.rowsPerRow * this.total) ? { value, share } : undefined;
  }

  get hasFewValues(): boolean {
    return this.counts.size <= FEW_VALUES && this.total >= 2 * this.counts.size;
  }

  get leastGap(): number | undefined {
    const values = new Float64Array([...this.counts.keys()]).sort();
    const noise = 10 ** -(DIGITS + 1);
    let least = Infinity;
    for (let at = 1; at < values.length; at++) {
      const gap = values[at] - values[at - 1];
      if (gap < least && gap > noise * Math.abs(values[at])) least = gap;
    }
    return least < Infinity ? Number(least.toPrecision(DIGITS / 2)) : undefined;
  }
}

/** Sorting has put the missing cells last. */
function looksTied(sorted: Float64Array, share: number): boolean {
  let length = sorted.length;
  while (length > 0 && Number.isNaN(sorted[length - 1])) length--;
  const run = Math.max(1, Math.floor((share / 2) * length));
  let distinct = 0;
  for (let at = 0; at < length; at++) {
    if (at + run < length && sorted[at] === sorted[at + run]) return true;
    if (at === 0 || sorted[at] !== sorted[at - 1]) distinct++;
  }
  return distinct <= FEW_VALUES;
}

/** Those of `columns` that are tied on a sample, or that have too few values there to tell, each with an empty tally. */
function screen(data: Dataset, columns: number[], rowsPerRow: number): { column: number; tally: Tally }[] {
  const rows = sampleRows(data, SCREENED_ROWS, new Random('rounding'));
  const width = columnsOf(data);
  const table = new Float64Array(rows.length * width);
  rows.forEach((row, i) => data.read(row, 1, table.subarray(i * width)));
  const values = new Float64Array(rows.length);
  return columns.flatMap((column) => {
    for (let i = 0; i < rows.length; i++) values[i] = table[i * width + column];
    return data.weights !== undefined || looksTied(values.sort(), shareOfTie(rowsPerRow * data.rows))
      ? { column, tally: new Tally(values, rowsPerRow) }
      : [];
  });
}

/** A block of rows is counted one column at a time, so that its tally stays in the cache. */
function count(data: Dataset, suspects: { column: number; tally: Tally }[]): void {
  const width = columnsOf(data);
  const step = Math.min(data.rows, Math.ceil(BLOCK_VALUES / width));
  const block = new Float64Array(step * width);
  for (let start = 0; start < data.rows; start += step) {
    const length = Math.min(step, data.rows - start);
    data.read(start, length, block);
    for (const { column, tally } of suspects)
      for (let i = 0; i < length; i++) tally.add(block[i * width + column], data.weights?.[start + i] ?? 1);
  }
}

/** For each column, how far its other values lie from its tie. It is a geometric mean, which wild values move little. */
function distancesFromTies(data: Dataset, tied: { column: number; tie: Tie }[]): Float64Array {
  const [sums, sizes] = zeros(2, tied.length);
  const columns = Int32Array.from(tied, ({ column }) => column);
  const ties = Float64Array.from(tied, ({ tie }) => tie.value);
  const noise = ties.map((value) => 10 ** -DIGITS * Math.abs(value));
  if (tied.length > 0)
    scan(data, (values, at, row) => {
      const weight = data.weights?.[row] ?? 1;
      for (let k = 0; k < columns.length; k++) {
        const distance = Math.abs(values[at + columns[k]] - ties[k]);
        if (!(distance > noise[k])) continue;
        sums[k] += weight * Math.log(distance);
        sizes[k] += weight;
      }
    });
  return sums.map((sum, k) => (sizes[k] > 0 ? Math.exp(sum / sizes[k]) : 0));
}

/**
 * The step at which a tie earns what the level of a category would. Let a share s of the rows have the tie, and the
 * others lie m away. With a step Δ, a group that sits on the tie gains ½ ln(1 + 12 s (1 − s) m²/Δ²) for each row,
 * and one that sits on a level gains −ln s. A step beyond m would cover the other values too.
 */
const stepForTie = (s: number, m: number): number => m * Math.min(1, s * Math.sqrt((12 * s) / (1 + s)));

/** `widened` is given the columns whose step is more than their least gap. */
function findSteps(whole: Dataset, columns: number[], widened: Set<number>): Map<number, number> {
  const wanted = Math.max(COUNTED.rows, Math.ceil(COUNTED.values / columns.length));
  const { data } = sampleOf(whole, wanted, new Random('steps'));
  const suspects = screen(data, columns, whole.rows / data.rows);
  if (suspects.length > 0) count(data, suspects);
  const rounded = suspects.flatMap(({ column, tally }) => {
    tally.flush();
    const { tie, leastGap: gap } = tally;
    return gap !== undefined && (tie ?? tally.hasFewValues) ? { column, tie, gap } : [];
  });
  const steps = new Map(rounded.map(({ column, gap }) => [column, gap]));
  // A wider step keeps a tie from outweighing the other columns, so a column on its own needs none.
  if (columns.length === 1) return steps;
  // The response keeps its least gap, since a wider step would widen every prediction interval.
  const tied = rounded.flatMap(({ column, tie, gap }) =>
    tie && column < data.names.length ? { column, tie, gap } : [],
  );
  distancesFromTies(data, tied).forEach((distance, k) => {
    const { column, tie, gap } = tied[k];
    // Whole gaps leave the steps of ratings and other even scales as they are.
    const gaps = Math.max(1, Math.floor(stepForTie(tie.share, distance) / gap));
    if (gaps > 1) widened.add(column);
    steps.set(column, Number((gaps * gap).toPrecision(DIGITS / 2)));
  });
  return steps;
}

function namedSteps(data: Dataset, steps: Readonly<Record<string, number>>): Map<number, number> {
  const names = data.response === null ? data.names : [...data.names, data.response];
  const values = Object.values(steps);
  return new Map(findColumns(Object.keys(steps), names).map((j, at) => [j, values[at]]));
}

/** Steps that are named in recorded units, on the scale of `scaled`. `stretches` has the ratio of the two for each of its columns. */
export function stretchedSteps(
  rounding: Exclude<Rounding, string>,
  scaled: Dataset,
  recorded: Dataset,
  stretches: Float64Array,
): Rounding {
  const named = typeof rounding === 'number' ? [] : [...namedSteps(recorded, rounding)];
  const steps = new Map(named.map(([j, step]) => [nameOf(recorded, j), step]));
  return Object.fromEntries(
    Array.from(stretches, (stretch, j) => {
      const step = typeof rounding === 'number' ? rounding : (steps.get(nameOf(scaled, j)) ?? 0);
      return [nameOf(scaled, j), step * stretch] as const;
    }).filter(([, step]) => step > 0),
  );
}

/** The step of each rounded one among `columns`, the covariates and the response; and a note, if they were found here. */
export function roundingOf(
  data: Dataset,
  columns: number[],
  rounding: Rounding,
): { steps: Record<string, number> | undefined; notes: Note[] } {
  if (rounding === 'none') return { steps: undefined, notes: [] };
  const widened = new Set<number>();
  let all: Map<number, number>;
  if (rounding === 'auto') all = findSteps(data, columns, widened);
  else if (typeof rounding === 'number') all = new Map(columns.map((j) => [j, rounding]));
  else all = namedSteps(data, rounding);
  const steps = columns.flatMap((j) => (all.get(j) ? [[nameOf(data, j), all.get(j) ?? 0] as const] : []));
  if (steps.length === 0) return { steps: undefined, notes: [] };
  const [ofTies, ofGaps] = [true, false].map((isWidened) =>
    columns
      .filter((j) => all.get(j) && widened.has(j) === isWidened)
      .map(
        (j) => `${show(nameOf(data, j))} (${isWidened ? Number(all.get(j)?.toPrecision(3)) : all.get(j)})`,
      ),
  );
  const text = [
    ofGaps.length > 0 &&
      `${counted(ofGaps.length, 'column')} with many ties ${ofGaps.length === 1 ? 'is' : 'are'} taken as rounded, in these steps: ${listOf(ofGaps, 10)}.`,
    ofTies.length > 0 &&
      `In ${counted(ofTies.length, 'column')}, one value fills many rows. So that no group collapses onto it, the fit blurs the values there over a width that is more than their precision: ${listOf(ofTies, 10)}.`,
    'Set rounding to give other steps, or none.',
  ]
    .filter(Boolean)
    .join(' ');
  return { steps: Object.fromEntries(steps), notes: rounding === 'auto' ? [note('rounding', text)] : [] };
}
