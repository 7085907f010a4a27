/** Partitions to start from. */
import type { Random } from '../../model/numerics/random.js';
import { kMeans } from './k-means.js';
import type { Points } from './points.js';

/** The `count` of `rows` with the highest score. */
export function highest(
  rows: Int32Array,
  score: (row: number, at: number) => number,
  count: number,
): Int32Array {
  const scores = new Float64Array(rows).map(score);
  // Sorting numbers is many times faster than sorting by a comparison, so that is done only among the highest.
  const least = scores.slice().sort()[Math.max(0, rows.length - Math.ceil(count))];
  return rows
    .map((_, at) => at)
    .filter((at) => !(scores[at] < least))
    .sort((a, b) => scores[b] - scores[a] || a - b)
    .subarray(0, count)
    .map((at) => rows[at]);
}

/** Each group is a row's nearest neighbours by angle: a fifth of a group's rows, which is likely to lie within one true group. */
async function neighbourhoods(points: Points, groups: number, random: Random): Promise<Int32Array> {
  const { count, width, values, norms } = points;
  const partition = new Int32Array(count).fill(-1);
  const unexplained = new Float64Array(count).fill(1);
  for (let g = 0; g < groups; g++) {
    const free = partition.map((_, row) => row).filter((row) => partition[row] < 0);
    // A seed is drawn with a high power of its angle to the earlier seeds, so that it is almost never in line with one
    // of them.
    const seed = free[random.pick(Float64Array.from(free, (row) => unexplained[row] ** 8))];
    const products = await points.products(free, values.subarray(seed * width, (seed + 1) * width));
    const closeness = (row: number, at: number): number => {
      const cosine = products[at] / norms[row] / norms[seed];
      unexplained[row] = Math.min(unexplained[row], 1.001 - Math.abs(cosine));
      return cosine;
    };
    for (const row of highest(free, closeness, count / groups / 5)) partition[row] = g;
  }
  return partition;
}

/** Deals the rows out to the groups, in a random order. */
function deal(count: number, groups: number, random: Random): Int32Array {
  const partition = new Int32Array(count).map((_, row) => row);
  highest(partition.slice(), () => random.uniform(), count).forEach(
    (row, at) => (partition[row] = at % groups),
  );
  return partition;
}

/**
 * The start number picks the kind. Groups that differ in their factors show in the rows' directions,
 * and those that differ only in their regression grow out of a random partition.
 */
export async function freshPartition(
  points: Points,
  groups: number,
  number: number,
  random: Random,
): Promise<Int32Array> {
  if (groups === 1) return new Int32Array(points.count);
  const kinds = [
    () => kMeans(points, groups, true, random),
    () => deal(points.count, groups, random),
    () => neighbourhoods(points, groups, random),
    () => kMeans(points, groups, false, random),
  ];
  return kinds[number % kinds.length]();
}
