/** Turns one fit's clusters into a start for another, which may have one group more or fewer. */
import { argmax, range } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';
import { median } from '../numerics/robust.js';
import { highest, kMeans } from './partitions.js';
import type { Points } from './partitions.js';

/** A fit's view of the sample. */
export interface Clustering {
  readonly groups: number;
  readonly clusters: Uint8Array;
  readonly logDensity: Float32Array;
  /** For each group, the responsibility that its rows give to others. */
  readonly uncertainty: Float64Array;
}

const membersOf = (partition: Int32Array, group: number): Int32Array =>
  partition.map((_, i) => i).filter((i) => partition[i] === group);

function sizesOf(partition: Int32Array, groups: number): Float64Array {
  const sizes = new Float64Array(groups);
  for (const group of partition) if (group >= 0) sizes[group]++;
  return sizes;
}

/**
 * Leaves a group's rows out, and gives the last group its number. Two groups that share one true
 * cluster are unsure of their rows, so such a group is the likeliest; otherwise a small one.
 */
function dissolve(partition: Int32Array, groups: number, { uncertainty }: Clustering, random: Random): void {
  const byUncertainty = random.uniform() < 0.7;
  const victim = random.pick(
    sizesOf(partition, groups).map(
      (size, g) => ((byUncertainty ? uncertainty[g] + 0.1 : 1) / (size + 1)) ** 2,
    ),
  );
  partition.forEach(
    (group, i) => (partition[i] = group === victim ? -1 : group === groups - 1 ? victim : group),
  );
}

/** One group on two true clusters explains its rows worst, so that is the likeliest; otherwise a large one. */
function pickParent(
  partition: Int32Array,
  groups: number,
  { logDensity }: Clustering,
  random: Random,
): number {
  const sizes = sizesOf(partition, groups);
  if (random.uniform() < 0.4) return random.pick(sizes.map((size) => size ** 3));
  return argmax(
    sizes.map((size, g) =>
      size < 4 ? -Infinity : -median(Float64Array.from(membersOf(partition, g), (i) => logDensity[i])),
    ),
  );
}

/** Founds group number `groups`: on half of another group, or on the rows that fit worst. */
function split(
  partition: Int32Array,
  groups: number,
  way: number,
  least: number,
  donor: Clustering,
  points: Points,
  random: Random,
): void {
  if (way === 1) {
    const size = Math.max(least, Math.round(partition.length * (0.02 + 0.06 * random.uniform())));
    for (const i of highest(
      partition.map((_, row) => row),
      (row) => -donor.logDensity[row],
      size,
    ))
      partition[i] = groups;
    return;
  }
  const parent = pickParent(partition, groups, donor, random);
  const members = membersOf(partition, parent);
  if (way === 0) for (const i of members) partition[i] = random.uniform() < 0.5 ? parent : groups;
  else kMeans(points, members, [parent, groups], false, random, partition);
}

function shake(partition: Int32Array, groups: number, random: Random): void {
  const share = 0.1 + 0.3 * random.uniform();
  for (let i = 0; i < partition.length; i++)
    if (random.uniform() < share) partition[i] = random.below(groups);
}

/** `move` 0 keeps as much as it can; other numbers pick among ways to change the clusters. */
export function adapt(
  donor: Clustering,
  groups: number,
  move: number,
  least: number,
  points: Points,
  random: Random,
): Int32Array {
  const partition = Int32Array.from(donor.clusters);
  let count = donor.groups;
  if (count === groups && (move === 0 || groups === 1)) return partition;
  if (count === groups && move % 4 === 0) {
    shake(partition, groups, random);
    return partition;
  }
  while (count >= groups + Number(donor.groups > groups)) dissolve(partition, count--, donor, random);
  for (; count < groups; count++) split(partition, count, move % 3, least, donor, points, random);
  return partition;
}

/** Renumbers the groups to agree with the known labels as far as possible, then imposes them. */
export function obeyLabels(partition: Int32Array, labels: Int32Array, groups: number): Int32Array {
  const overlap = new Float64Array(groups * groups);
  labels.forEach((label, i) => {
    if (label >= 0 && partition[i] >= 0) overlap[partition[i] * groups + label]++;
  });
  const renamed = new Int32Array(groups).fill(-1);
  for (const pair of range(groups * groups).sort((a, b) => overlap[b] - overlap[a])) {
    const [group, label] = [Math.floor(pair / groups), pair % groups];
    if (renamed[group] < 0 && !renamed.includes(label)) renamed[group] = label;
  }
  return partition.map((group, i) => (labels[i] >= 0 || group < 0 ? labels[i] : renamed[group]));
}

/** Gives rows at random to any group with fewer than `least`, so that each can be estimated. */
export function topUp(
  partition: Int32Array,
  groups: number,
  least: number,
  labels: Int32Array | undefined,
  random: Random,
): void {
  const sizes = sizesOf(partition, groups);
  for (let g = 0; g < groups; g++) {
    for (let tries = 20 * least; sizes[g] < least && tries > 0; tries--) {
      const i = random.below(partition.length);
      const from = partition[i];
      if ((labels && labels[i] >= 0) || (from >= 0 && sizes[from] <= least)) continue;
      if (from >= 0) sizes[from]--;
      sizes[(partition[i] = g)]++;
    }
  }
}

/** Equal for partitions that differ only in the groups' numbers. */
export function fingerprint({ clusters, groups }: Clustering): number {
  const order = new Int32Array(groups);
  let [seen, hash] = [0, groups];
  for (const group of clusters)
    hash = Math.imul(hash ^ (order[group] ||= ++seen), 0x01000193) + (hash >>> 15);
  return hash;
}
