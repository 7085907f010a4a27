/** Random changes that turn one fit's clusters into a start for another, which may have more or fewer groups. */
import { argmax } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';
import { median } from '../numerics/robust.js';
import { membersOf, sizesOf } from './clustering.js';
import type { Clustering } from './clustering.js';
import { kMeans } from './k-means.js';
import { highest } from './partitions.js';
import type { Points } from './points.js';

/** How often a move follows the fit's own evidence in choosing a group, and not just the groups' sizes. */
const BY_EVIDENCE = 2 / 3;
/** The ranges of the share of rows that found a new group, and that a shake moves. */
const OUTLYING_SHARE = [0.02, 0.08];
const SHAKEN_SHARE = [0.1, 0.4];
/** One move in this many shakes the clusters; the others dissolve one group and found another. */
const SHAKE_EVERY = 4;
const WAYS_TO_FOUND = ['random halves', 'outlying rows', 'k-means halves'] as const;

const between = ([low, high]: number[], random: Random): number => low + (high - low) * random.uniform();

/**
 * Leaves a group's rows out, and gives the last group its number. Two groups that share one true
 * cluster are unsure of their rows, so such a group is the likeliest; otherwise a small one.
 */
function dissolve(partition: Int32Array, groups: number, { uncertainty }: Clustering, random: Random): void {
  const byEvidence = random.uniform() < BY_EVIDENCE;
  // The added constants leave every group some chance.
  const chances = sizesOf(partition, groups).map(
    (size, g) => ((byEvidence ? uncertainty[g] + 0.1 : 1) / (size + 1)) ** 2,
  );
  const dissolved = random.pick(chances);
  partition.forEach((group, i) => {
    if (group === dissolved) partition[i] = -1;
    else if (group === groups - 1) partition[i] = dissolved;
  });
}

/** One group on two true clusters explains its rows worst, so that is the likeliest; otherwise a large one. */
function pickParent(members: Int32Array[], { logDensity }: Clustering, random: Random): number {
  if (random.uniform() >= BY_EVIDENCE) return random.pick(members.map(({ length }) => length ** 3));
  const misfit = (rows: Int32Array): number => -median(Float64Array.from(rows, (i) => logDensity[i]));
  // Each half needs two rows.
  return argmax(members.map((rows) => (rows.length < 4 ? -Infinity : misfit(rows))));
}

export interface Move {
  readonly donor: Clustering;
  /** 0 keeps as much as it can; other numbers pick among the ways to change the clusters. */
  readonly move: number;
}

/** Founds group number `groups`: on half of another group, or on the rows that fit worst. */
async function found(
  partition: Int32Array,
  groups: number,
  { donor, move }: Move,
  least: number,
  points: Points,
  random: Random,
): Promise<void> {
  const way = WAYS_TO_FOUND[move % WAYS_TO_FOUND.length];
  if (way === 'outlying rows') {
    const size = Math.max(least, Math.round(partition.length * between(OUTLYING_SHARE, random)));
    const rows = partition.map((_, row) => row);
    for (const i of highest(rows, (row) => -donor.logDensity[row], size)) partition[i] = groups;
    return;
  }
  const members = membersOf(partition, groups);
  const parent = pickParent(members, donor, random);
  if (way === 'k-means halves')
    await kMeans(points, members[parent], [parent, groups], false, random, partition);
  else for (const i of members[parent]) partition[i] = random.uniform() < 0.5 ? parent : groups;
}

function shake(partition: Int32Array, groups: number, random: Random): void {
  const share = between(SHAKEN_SHARE, random);
  for (let i = 0; i < partition.length; i++)
    if (random.uniform() < share) partition[i] = random.below(groups);
}

/** A partition into `groups` groups. `least` is the fewest rows that a group can start from. */
export async function applyMove(
  change: Move,
  groups: number,
  least: number,
  points: Points,
  random: Random,
): Promise<Int32Array> {
  const { donor, move } = change;
  const partition = Int32Array.from(donor.clusters);
  const sameNumber = donor.groups === groups;
  if (sameNumber && (move === 0 || groups === 1)) return partition;
  if (sameNumber && move % SHAKE_EVERY === 0) {
    shake(partition, groups, random);
    return partition;
  }
  const kept = sameNumber ? groups - 1 : Math.min(groups, donor.groups);
  for (let count = donor.groups; count > kept; count--) dissolve(partition, count, donor, random);
  for (let count = kept; count < groups; count++)
    await found(partition, count, change, least, points, random);
  return partition;
}
