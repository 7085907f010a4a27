/** The kinds of start, and their way to parameters. */
import type { Past } from '../outcome.js';
import type { Spec } from '../../model/spec.js';
import { range } from '../../model/numerics/dense.js';
import { Random } from '../../model/numerics/random.js';
import { SEEDING_ITERATIONS, SPARE_ROWS } from '../../tuning.js';
import { sizesOf } from './clustering.js';
import { rowsOf } from './host.js';
import type { Host, SampleRows } from './host.js';
import { freshPartition } from './partitions.js';
import { seed } from './seeding.js';

/** In a partition, −1 leaves a row out of the start. */
export type Start =
  | { kind: 'fresh'; number: number }
  /** The user's own partition. */
  | { kind: 'init'; partition: Int32Array }
  /** A partition, and parameters from which to begin estimating its groups. */
  | { kind: 'partition'; partition: Int32Array; from?: Float64Array }
  /** A `held` start is evaluated as it is, without iterating. `past` is the run that it continues. */
  | { kind: 'values' | 'held'; values: Float64Array; past?: Past };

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

/** Moves rows at random into any group with fewer than `least`, so that each group can be estimated. */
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

async function freshOn(
  sample: SampleRows,
  groups: number,
  number: number,
  random: Random,
): Promise<Int32Array> {
  const { labels } = sample;
  // Where every group has labelled rows, every second start is made from those rows alone.
  if (number % 2 === 0 && labels?.includes(groups - 1)) return labels;
  return freshPartition(sample.points, groups, labels ? number >> 1 : number, random);
}

export async function valuesOf(start: Start, spec: Spec, host: Host, stream: string): Promise<Float64Array> {
  if ('values' in start) return start.values;
  const sample = rowsOf(host);
  const random = new Random(stream);
  const { labels } = sample;
  const from = start.kind === 'partition' ? start.from : undefined;
  let partition =
    'partition' in start ? start.partition.slice() : await freshOn(sample, spec.groups, start.number, random);
  if (labels && !from) partition = matchLabels(partition, labels, spec.groups);
  if (labels) partition = partition.map((group, i) => (labels[i] >= 0 ? labels[i] : group));
  if (start.kind !== 'init') topUp(partition, spec.groups, spec.factors + 2 + SPARE_ROWS, labels, random);
  const iterations = SEEDING_ITERATIONS[start.kind === 'init' ? 'given' : 'usual'];
  return seed(spec, { partition, from, iterations }, host, random);
}
