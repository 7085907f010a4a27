/** Partitions to start from. −1 leaves a row out of the start. */
import { range } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';
import { kMeans } from './k-means.js';
import type { Points } from './points.js';

/** The `count` of `rows` with the highest score. */
export function highest(
  rows: Int32Array,
  score: (row: number, at: number) => number,
  count: number,
): Int32Array {
  const scores = Float64Array.from(rows, score);
  return rows
    .map((_, at) => at)
    .sort((a, b) => scores[b] - scores[a] || a - b)
    .subarray(0, count)
    .map((at) => rows[at]);
}

/** Each group is a row's nearest neighbours by angle. Groups that differ in their factors show in angles. */
async function neighbourhoods(
  points: Points,
  rows: Int32Array,
  groups: number,
  size: number,
  random: Random,
  partition: Int32Array,
): Promise<void> {
  const unexplained = new Float64Array(points.count).fill(1);
  for (let g = 0; g < groups; g++) {
    const free = rows.filter((i) => partition[i] < 0);
    if (free.length === 0) return;
    // The high power all but rules out rows that lie along an earlier group's seed.
    const seed = free[random.pick(Float64Array.from(free, (i) => unexplained[i] ** 8))];
    const products = await points.products(
      free,
      points.values.subarray(seed * points.width, (seed + 1) * points.width),
    );
    const closeness = (i: number, at: number): number => {
      const cosine = products[at] / points.norms[i] / points.norms[seed];
      unexplained[i] = Math.min(unexplained[i], 1.001 - Math.abs(cosine));
      return cosine;
    };
    for (const i of highest(free, closeness, size)) partition[i] = g;
  }
}

/** Slices of one column, at random cuts. */
function slices(
  points: Points,
  rows: Int32Array,
  groups: number,
  random: Random,
  partition: Int32Array,
): void {
  const column = random.below(points.width);
  const order = highest(rows, (i) => points.values[i * points.width + column], rows.length);
  // No slice is less than a quarter of another.
  const shares = range(groups).map(() => 0.3 + random.uniform());
  const total = shares.reduce((sum, share) => sum + share);
  let [start, reached] = [0, 0];
  shares.forEach((share, g) => {
    reached += share;
    const end = Math.round((reached / total) * order.length);
    for (; start < end; start++) partition[order[start]] = g;
  });
}

/** Deals `count` random rows out to the groups. */
function deal(rows: Int32Array, groups: number, count: number, random: Random, partition: Int32Array): void {
  highest(rows, () => random.uniform(), count).forEach((i, at) => (partition[i] = at % groups));
}

/** Fresh starts take these in turn, so the most useful come first. */
const KINDS = ['directions', 'random', 'neighbourhoods', 'k-means', 'handfuls', 'slices'] as const;
/** A neighbourhood of this share of a group's rows is likely to lie within one true group. */
const NEIGHBOURHOOD = 1 / 5;

/** The start number picks the kind. `least` is the fewest rows that a group can start from. */
export async function freshPartition(
  points: Points,
  groups: number,
  number: number,
  least: number,
  random: Random,
): Promise<Int32Array> {
  if (groups === 1) return new Int32Array(points.count);
  const partition = new Int32Array(points.count).fill(-1);
  const rows = partition.map((_, i) => i);
  const fairShare = Math.floor(points.count / groups);
  const handful = Math.min(fairShare, 2 * least);
  const neighbours = Math.max(handful, Math.floor(NEIGHBOURHOOD * fairShare));
  const make = {
    directions: () => kMeans(points, rows, range(groups), true, random, partition),
    random: () => deal(rows, groups, rows.length, random, partition),
    neighbourhoods: () => neighbourhoods(points, rows, groups, neighbours, random, partition),
    'k-means': () => kMeans(points, rows, range(groups), false, random, partition),
    handfuls: () => deal(rows, groups, groups * handful, random, partition),
    slices: () => slices(points, rows, groups, random, partition),
  };
  await make[KINDS[number % KINDS.length]]();
  return partition;
}
