/** Partitions to start from. −1 leaves a row out of the start. */
import { argmax, range } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';

/** Working units are MADs, so this clips wild values for the starts alone. */
const CLIP = 7;
const LLOYD_ROUNDS = 6;
/** k-means finds its centres on this many rows for each. */
const ROWS_PER_CENTRE = 60;

/** The sample's rows, clipped. */
export class Points {
  readonly values: Float32Array;
  /** One over each row's length. */
  readonly inverseNorms: Float64Array;

  constructor(
    readonly count: number,
    readonly width: number,
    row: (index: number) => Float64Array,
  ) {
    this.values = new Float32Array(count * width);
    this.inverseNorms = new Float64Array(count);
    for (let i = 0; i < count; i++) {
      const source = row(i);
      let squares = 0;
      for (let j = 0; j < width; j++) {
        const value = source[j] > CLIP ? CLIP : source[j] < -CLIP ? -CLIP : source[j];
        this.values[i * width + j] = value;
        squares += value * value;
      }
      this.inverseNorms[i] = 1 / Math.sqrt(squares || 1);
    }
  }

  row(i: number): Float32Array {
    return this.values.subarray(i * this.width, (i + 1) * this.width);
  }

  dot(i: number, vector: Float32Array): number {
    const { values, width } = this;
    let [even, odd, j] = [0, 0, 0];
    for (const at = i * width; j + 1 < width; j += 2) {
      even += values[at + j] * vector[j];
      odd += values[at + j + 1] * vector[j + 1];
    }
    return even + odd + (j < width ? values[i * width + j] * vector[j] : 0);
  }
}

const squaredLength = (vector: Float32Array): number => vector.reduce((sum, value) => sum + value * value, 0);

/** k-means++ on some of `rows`, with `unit` after scaling each to length 1. Writes to `partition`. */
export function kMeans(
  points: Points,
  rows: Int32Array,
  labels: number[],
  unit: boolean,
  random: Random,
  partition: Int32Array,
): void {
  const used = random.subset(rows.length, ROWS_PER_CENTRE * labels.length).map((index) => rows[index]);
  const scaleOf = (i: number): number => (unit ? points.inverseNorms[i] : 1);
  const distance = (i: number, centre: Float32Array, length: number): number =>
    (scaleOf(i) / points.inverseNorms[i]) ** 2 - 2 * scaleOf(i) * points.dot(i, centre) + length;
  const nearest = new Float64Array(used.length).fill(Number.MAX_SAFE_INTEGER);
  let centres: Float32Array[] = labels.map(() => {
    const seed = used[random.pick(nearest)];
    const centre = points.row(seed).map((value) => value * scaleOf(seed));
    const length = squaredLength(centre);
    used.forEach((i, at) => (nearest[at] = Math.min(nearest[at], Math.max(0, distance(i, centre, length)))));
    return centre;
  });
  const assign = (subset: Int32Array): Int32Array => {
    const lengths = centres.map(squaredLength);
    return subset.map((i) => argmax(centres.map((centre, g) => -distance(i, centre, lengths[g]))));
  };
  for (let round = 0; round < LLOYD_ROUNDS; round++) {
    const groups = assign(used);
    centres = centres.map(
      (centre, g) =>
        meanOf(
          points,
          used.filter((_, at) => groups[at] === g),
          scaleOf,
        ) ?? centre,
    );
  }
  assign(rows).forEach((g, at) => (partition[rows[at]] = labels[g]));
}

function meanOf(
  { values, width }: Points,
  rows: Int32Array,
  scaleOf: (i: number) => number,
): Float32Array | undefined {
  if (rows.length === 0) return undefined;
  const mean = new Float32Array(width);
  for (const i of rows) {
    const weight = scaleOf(i) / rows.length;
    for (let j = 0; j < width; j++) mean[j] += weight * values[i * width + j];
  }
  return mean;
}

/** The `count` of `rows` with the highest score. */
export function highest(rows: Int32Array, score: (row: number) => number, count: number): Int32Array {
  const scores = Float64Array.from(rows, score);
  return rows
    .map((_, at) => at)
    .sort((a, b) => scores[b] - scores[a] || a - b)
    .subarray(0, count)
    .map((at) => rows[at]);
}

/** Each group is a row's nearest neighbours by angle. Groups that differ in their factors show in angles. */
function neighbourhoods(
  points: Points,
  rows: Int32Array,
  groups: number,
  size: number,
  random: Random,
  partition: Int32Array,
): void {
  const unexplained = new Float64Array(points.count).fill(1);
  for (let g = 0; g < groups; g++) {
    const free = rows.filter((i) => partition[i] < 0);
    if (free.length === 0) return;
    const seed = free[random.pick(Float64Array.from(free, (i) => unexplained[i] ** 8))];
    const direction = points.row(seed);
    const closeness = (i: number): number => {
      const cosine = points.dot(i, direction) * points.inverseNorms[i] * points.inverseNorms[seed];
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
  const shares = range(groups).map(() => 0.3 + random.uniform());
  const total = shares.reduce((sum, share) => sum + share);
  let [start, reached] = [0, 0];
  shares.forEach((share, g) => {
    const end = Math.round(((reached += share) / total) * order.length);
    for (; start < end; start++) partition[order[start]] = g;
  });
}

const KINDS = ['directions', 'random', 'neighbourhoods', 'k-means', 'handfuls', 'slices'] as const;

/** The start number picks the kind. `least` is the fewest rows that a group can start from. */
export function freshPartition(
  points: Points,
  groups: number,
  number: number,
  least: number,
  random: Random,
): Int32Array {
  const partition = new Int32Array(points.count).fill(groups === 1 ? 0 : -1);
  if (groups === 1) return partition;
  const rows = partition.map((_, i) => i);
  const kind = KINDS[number % KINDS.length];
  const fairShare = Math.floor(points.count / groups);
  if (kind === 'directions' || kind === 'k-means')
    kMeans(points, rows, range(groups), kind === 'directions', random, partition);
  else if (kind === 'neighbourhoods')
    neighbourhoods(
      points,
      rows,
      groups,
      Math.min(fairShare, Math.max(2 * least, Math.floor(fairShare / 5))),
      random,
      partition,
    );
  else if (kind === 'slices') slices(points, rows, groups, random, partition);
  else {
    const order = highest(
      rows,
      () => random.uniform(),
      kind === 'random' ? rows.length : groups * Math.min(fairShare, 2 * least),
    );
    order.forEach((i, at) => (partition[i] = at % groups));
  }
  return partition;
}
