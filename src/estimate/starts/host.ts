/** The rows and the engine as one job sees them, on the CPU or on a device. */
import type { Capacity, Engine, WeightsAndLabels, Rows } from '../../../kernels/engine.js';
import type { Pause, Problem, StepsCache } from '../steps.js';
import type { Points } from './points.js';

export interface SampleRows extends WeightsAndLabels {
  readonly count: number;
  readonly cache: StepsCache;
  readonly points: Points;
  /** For reading. A subset need not offer its own. */
  readonly rows: Rows;
  /** An engine on these rows, with any other weights and labels. */
  engine(weightsAndLabels?: WeightsAndLabels): Engine;
  /** Some rows of one group, in rising order. The result must be released. */
  subset(rows: Int32Array, capacity: Capacity): SampleRows;
  /** Other rows, in the same place. The result must be released. */
  beside(rows: Rows, capacity: Capacity): SampleRows;
  /** Where runs can share their passes: runs these at once, each on the same rows. */
  readonly together?:
    (<Result>(parts: ((rows: SampleRows) => Promise<Result>)[]) => Promise<Result[]>) | undefined;
  release(): void;
}

/** Where a job runs. */
export interface Host {
  readonly engine: Engine;
  readonly problem: Problem;
  readonly pause: Pause;
  /** The row weights. */
  readonly weights: Float64Array | undefined;
  /** Starts from partitions, and subsets, need the rows themselves. */
  readonly sample?: SampleRows | undefined;
  /** Is called with the multiply-adds of each piece of work. */
  readonly onWork?: ((work: number) => void) | undefined;
}

export function rowsOf({ sample }: Host): SampleRows {
  if (!sample) throw new Error('This job needs the rows themselves.');
  return sample;
}

/** What a job needs to run on these rows. */
export function hosting(sample: SampleRows, problem: Problem): Omit<Host, 'pause'> {
  const { count: rows, weights } = sample;
  const size = weights?.reduce((sum, weight) => sum + weight, 0) ?? rows;
  return { engine: sample.engine(), problem: { ...problem, rows, size }, weights, sample };
}

/** The weights and labels of a subset of the rows. Its rows of known class stay in group 0. */
export const weightsAndLabelsOfSubset = (
  { weights, labels }: WeightsAndLabels,
  rows: Int32Array,
): WeightsAndLabels => ({
  weights: weights && Float64Array.from(rows, (row) => weights[row]),
  labels: labels && rows.map((row) => Math.min(0, labels[row])),
});
