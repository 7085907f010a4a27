/** The columns of `compare` across the populations, summed as the rows pass. */
import type { OutsideColumn } from '../data/dataset.js';
import { asCategorical, holdsNumbers, namesBatch } from '../data/outside.js';
import { CwtfaError, show } from '../errors.js';
import { correctedMean, correctionOf, testMeans, testShares } from '../model/numerics/three-step.js';
import type { ClassSums } from '../model/numerics/three-step.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { range } from '../model/numerics/dense.js';
import { add, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import type { Comparison } from './types.js';

/** Cochran's rule: χ² holds while no more than a fifth of the cells expect under five rows. */
const SPARSE = { expected: 5, share: 1 / 5 };

/** Numbers have means, unless they have only two values, or number the sites or batches. */
export function hasMeans(column: OutsideColumn, rows: number): boolean {
  if (!holdsNumbers(column, rows)) return false;
  const values = new Set<unknown>([null]);
  for (let row = 0; row < rows; row++) {
    const value = column.at(row);
    if (typeof value === 'string')
      throw new CwtfaError(
        'invalid-data',
        `Column ${show(column.name)} mixes numbers with ${show(value)}. Correct that, or pass null where it is missing.`,
      );
    if (values.size <= 3) values.add(value);
  }
  return values.size > 3 && !namesBatch(column.name);
}

export class ColumnSums {
  private readonly levels: { levels: string[]; codes: Int16Array } | undefined;
  /** [k][s] The responsibilities for k of the rows that are assigned to s. */
  private joint: Matrix = [];
  /** For each level, or for the numbers: those of each assigned class. A level has only its own rows as yet. */
  private sums: ClassSums[][] = [];
  /** Numbers are measured from the first, so that their squares cancel little. */
  private origin: number | undefined;

  constructor(
    private readonly column: OutsideColumn,
    rows: number,
  ) {
    this.levels = hasMeans(column, rows) ? undefined : asCategorical(column, rows);
  }

  reset(count: number): void {
    this.joint = zeros(count, count);
    this.sums = range(this.levels?.levels.length ?? 1).map(() => [...zeros(count, 6)]);
  }

  add(row: number, assigned: number, chances: Vector, weight: number, ofVariance: number): void {
    const { levels } = this;
    const value = levels ? levels.codes[row] >= 0 && 1 : this.column.at(row);
    if (typeof value !== 'number') return;
    const y = levels ? value : value - (this.origin ??= value);
    chances.forEach((chance, k) => (this.joint[k][assigned] += weight * chance));
    const sums = this.sums[levels?.codes[row] ?? 0][assigned];
    for (let k = 0; k < 6; k++) sums[k] += (k < 3 ? weight : ofVariance) * y ** (k % 3);
  }

  result(notes: Note[]): Comparison {
    const { name: column } = this.column;
    const totals = zeros(this.joint.length, 6);
    for (const classes of this.sums) classes.forEach((own, s) => add(totals[s], 1, own));
    const rows = totals.map(([weight]) => weight);
    const present = range(rows.length).filter((s) => rows[s] > 0);
    const seen = range(this.sums.length).filter((level) => present.some((s) => this.sums[level][s][0] > 0));
    // The rows of the other levels are a level's zeros.
    const variables = seen.map((level) =>
      present.map((s) => this.sums[level][s].map((own, k) => (k % 3 === 0 ? totals[s][k] : own))),
    );
    const correction = correctionOf(present.map((k) => Float64Array.from(present, (s) => this.joint[k][s])));
    const estimates = rows.map((_, k) => {
      const weights = present.includes(k) ? correction?.[present.indexOf(k)] : undefined;
      return weights && variables.map((classes) => correctedMean(weights, classes));
    });
    const doubt = (text: string): void => void notes.push(note('comparison', text));
    if (!correction)
      doubt(
        `The populations overlap too much for ${show(column)} to be estimated in each. Set populations to a smaller number.`,
      );
    const varies = this.levels ? seen.length > 1 : totals.some((own) => own[2] > 0);
    const isTested = present.length > 1 && varies;
    if (!isTested)
      doubt(
        `There is no test of ${show(column)}, which ${varies ? 'has rows in only one population' : 'is empty or constant'}.`,
      );
    if (!this.levels)
      return {
        column,
        kind: 'means',
        rows,
        means: estimates.map((own) => (own ? own[0][0] + (this.origin ?? 0) : null)),
        standardErrors: estimates.map((own) => own?.[0][1] ?? null),
        test: isTested ? testMeans(variables[0]) : null,
      };
    const size = rows.reduce((all, weight) => all + weight);
    const expected = variables.flatMap((classes) =>
      present.map((s) => (rows[s] * classes.reduce((all, own) => all + own[1], 0)) / size),
    );
    if (
      isTested &&
      expected.filter((count) => count < SPARSE.expected).length > SPARSE.share * expected.length
    )
      doubt(
        `The p of ${show(column)} is rough, since many of its levels expect under ${SPARSE.expected} rows in a population. Merge rare levels.`,
      );
    return {
      column,
      kind: 'shares',
      levels: seen.map((level) => this.levels?.levels[level] ?? ''),
      rows,
      // Some of the correction's weights are negative, and so can a share be.
      shares: estimates.map((own) => {
        const shares = own && Float64Array.from(own, ([share]) => Math.max(0, share));
        return shares ? Array.from(shares, (share) => share / sum(shares)) : null;
      }),
      standardErrors: estimates.map((own) => own?.map(([, error]) => error) ?? null),
      test: isTested ? testShares(variables) : null,
    };
  }
}
