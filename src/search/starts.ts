/** The kinds of start, and their way to parameters. */
import type { Sweeper } from '../../kernels/simd/sweeper.js';
import { rowsNeeded } from '../estimate/degeneracy.js';
import type { Past } from '../estimate/outcome.js';
import { StepsCache } from '../estimate/steps.js';
import type { Pause, Problem } from '../estimate/steps.js';
import { withFactorSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { Random } from '../numerics/random.js';
import { adapt, obeyLabels, topUp } from './moves.js';
import type { Clustering } from './moves.js';
import { Points, freshPartition } from './partitions.js';
import { seed } from './seeding.js';

export type Start =
  | { kind: 'fresh'; number: number }
  | { kind: 'borrowed'; donor: Clustering; move: number }
  /** The user's own. */
  | { kind: 'partition'; partition: Int32Array }
  /** A `held` start is evaluated as it is, without iterating. */
  | { kind: 'values' | 'held'; values: Float64Array; past?: Past };

const SEEDING_ITERATIONS = 3;
/** A user's partition is the only start, so its loadings get longer to settle. */
const THOROUGH_SEEDING = 12;

/** The rows on which starts are tried, as one thread sees them. */
export class CpuRows {
  readonly cache = new StepsCache();
  private clipped: Points | undefined;

  constructor(readonly sweeper: Sweeper) {}

  get points(): Points {
    const { rows, width } = this.sweeper.store;
    return (this.clipped ??= new Points(rows, width, (index) => this.sweeper.row(index)));
  }
}

function partitionOf(
  start: Exclude<Start, { values: unknown }>,
  spec: Spec,
  sample: CpuRows,
  random: Random,
): Int32Array {
  if (start.kind === 'partition') return start.partition;
  const { labels } = sample.sweeper.store;
  if (start.kind === 'fresh' && start.number % 2 === 0 && labels?.includes(spec.groups - 1)) return labels;
  const needed = rowsNeeded(spec);
  const least =
    2 + (needed * spec.groups * 2 <= sample.points.count ? needed : rowsNeeded(withFactorSlopes(spec)));
  if (start.kind === 'fresh')
    return freshPartition(
      sample.points,
      spec.groups,
      labels ? start.number >> 1 : start.number,
      least,
      random,
    );
  return adapt(start.donor, spec.groups, start.move, least, sample.points, random);
}

export async function valuesOf(
  start: Start,
  spec: Spec,
  { sample, problem, pause }: { problem: Problem; pause: Pause; sample?: CpuRows },
  stream: string,
): Promise<Float64Array> {
  if ('values' in start) return start.values;
  if (!sample) throw new Error('A start from a partition needs the sample.');
  const random = new Random(stream);
  const { sweeper, cache } = sample;
  const { labels } = sweeper.store;
  let partition = partitionOf(start, spec, sample, random);
  if (labels) partition = obeyLabels(partition, labels, spec.groups);
  if (start.kind !== 'partition') topUp(partition, spec.groups, spec.factors + 4, labels, random);
  const iterations = start.kind === 'partition' ? THOROUGH_SEEDING : SEEDING_ITERATIONS;
  return seed(spec, partition, iterations, { sweeper, problem, pause, cache }, random);
}
