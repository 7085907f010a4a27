/** The kinds of start, and their way to parameters. */
import { rowsNeeded } from '../estimate/degeneracy.js';
import type { Past } from '../estimate/outcome.js';
import { withFactorSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import { sizesOf } from './clustering.js';
import type { Host } from '../jobs/job.js';
import { applyMove } from './moves.js';
import type { Move } from './moves.js';
import { freshPartition } from './partitions.js';
import type { SampleRows } from './sample-rows.js';
import { seed } from './seeding.js';

export type Start =
  | { kind: 'fresh'; number: number }
  | ({ kind: 'borrowed' } & Move)
  /** The user's own partition. */
  | { kind: 'init'; partition: Int32Array }
  /** A partition, and parameters from which to begin estimating its groups. */
  | { kind: 'partition'; partition: Int32Array; from?: Float64Array }
  /** A `held` start is evaluated as it is, without iterating. `past` is the run that it continues. */
  | { kind: 'values' | 'held'; values: Float64Array; past?: Past };

type PartitionStart = Exclude<Start, { values: unknown }>;

/** Enough for random loadings to turn towards the main factors. */
const SEEDING_ITERATIONS = 3;
/** A user's partition is the only start, so its loadings get longer to settle. */
const THOROUGH_SEEDING = 12;
/** Rows beyond the bare need, so that a group's first estimates are not exact fits. */
const SPARE_ROWS = 2;

/** Renumbers the groups to agree with the known labels as far as possible. */
function matchLabels(partition: Int32Array, labels: Int32Array, groups: number): Int32Array {
  const overlap = new Float64Array(groups * groups);
  labels.forEach((label, i) => {
    if (label >= 0 && partition[i] >= 0) overlap[partition[i] * groups + label]++;
  });
  const renamed = new Int32Array(groups).fill(-1);
  for (const pair of range(groups * groups).sort((a, b) => overlap[b] - overlap[a])) {
    const [group, label] = [Math.floor(pair / groups), pair % groups];
    if (renamed[group] < 0 && !renamed.includes(label)) renamed[group] = label;
  }
  return partition.map((group) => (group < 0 ? group : renamed[group]));
}

/** Gives rows at random to any group with fewer than `least`, so that each can be estimated. */
function topUp(
  partition: Int32Array,
  groups: number,
  least: number,
  labels: Int32Array | undefined,
  random: Random,
): void {
  const sizes = sizesOf(partition, groups);
  for (let g = 0; g < groups; g++) {
    // There may be no row to spare, so the tries are limited.
    for (let tries = 20 * least; sizes[g] < least && tries > 0; tries--) {
      const i = random.below(partition.length);
      const from = partition[i];
      if ((labels && labels[i] >= 0) || (from >= 0 && sizes[from] <= least)) continue;
      if (from >= 0) sizes[from]--;
      partition[i] = g;
      sizes[g]++;
    }
  }
}

async function partitionOf(
  start: PartitionStart,
  spec: Spec,
  sample: SampleRows,
  random: Random,
): Promise<Int32Array> {
  if ('partition' in start) return start.partition.slice();
  const { labels, count: rows } = sample;
  const roomy = 2 * spec.groups * rowsNeeded(spec) <= rows;
  const least = SPARE_ROWS + rowsNeeded(roomy ? spec : withFactorSlopes(spec));
  if (start.kind === 'borrowed') return applyMove(start, spec.groups, least, sample.points, random);
  // Where the labels name every group, they alone are every other start.
  if (start.number % 2 === 0 && labels?.includes(spec.groups - 1)) return labels;
  return freshPartition(sample.points, spec.groups, labels ? start.number >> 1 : start.number, least, random);
}

export async function valuesOf(start: Start, spec: Spec, host: Host, stream: string): Promise<Float64Array> {
  if ('values' in start) return start.values;
  const { sample } = host;
  if (!sample) throw new Error('A start from a partition needs the rows themselves.');
  const random = new Random(stream);
  const { labels } = sample;
  const from = start.kind === 'partition' ? start.from : undefined;
  let partition = await partitionOf(start, spec, sample, random);
  if (labels && !from) partition = matchLabels(partition, labels, spec.groups);
  if (labels) partition = partition.map((group, i) => (labels[i] >= 0 ? labels[i] : group));
  if (start.kind !== 'init') topUp(partition, spec.groups, spec.factors + 2 + SPARE_ROWS, labels, random);
  const iterations = start.kind === 'init' ? THOROUGH_SEEDING : SEEDING_ITERATIONS;
  return seed(spec, { partition, from, iterations }, { ...host, sample }, random);
}

/** The user's partition of all rows, as a start on `rows` of them. */
export const initStart = (partition: Int32Array, rows: Int32Array | undefined): Start => ({
  kind: 'init',
  partition: rows ? rows.map((row) => partition[row]) : partition,
});
