/** Partitions to start from. −1 leaves a row out of the start. */
import { addScaled, dot, range } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';

/** Working units are MADs, so this clips wild values for the starts alone. */
const CLIP = 7;
const LLOYD_ROUNDS = 4;
/** k-means finds its centres on this many rows for each. */
const ROWS_PER_CENTRE = 60;

/** The sample's rows, clipped. */
export class Points {
  readonly values: Float64Array;
  /** Each row's length. */
  readonly norms: Float64Array;

  constructor(
    readonly count: number,
    readonly width: number,
    row: (index: number) => Float64Array,
  ) {
    const values = (this.values = new Float64Array(count * width));
    for (let i = 0; i < count; i++) values.set(row(i), i * width);
    clip(values);
    this.norms = new Float64Array(count).map((_, i) => Math.sqrt(this.dot(i, values, i * width)) || 1);
  }

  dot(i: number, vectors: Float64Array, at: number): number {
    return dot(this.values, i * this.width, vectors, at, this.width);
  }
}

function clip(values: Float64Array): void {
  for (let at = 0; at < values.length; at++)
    if (Math.abs(values[at]) > CLIP) values[at] = Math.sign(values[at]) * CLIP;
}

/** k-means centres of points that are, with `unit`, first scaled to length 1. */
class Centres {
  private readonly values: Float64Array;
  private readonly squaredLengths: Float64Array;

  constructor(
    private readonly points: Points,
    count: number,
    private readonly unit: boolean,
  ) {
    this.values = new Float64Array(count * points.width);
    this.squaredLengths = new Float64Array(count);
  }

  distance(i: number, g: number): number {
    const { points } = this;
    const scale = this.unit ? 1 / points.norms[i] : 1;
    return (
      (scale * points.norms[i]) ** 2 -
      2 * scale * points.dot(i, this.values, g * points.width) +
      this.squaredLengths[g]
    );
  }

  nearest(i: number): number {
    let best = 0;
    for (let g = 1, least = this.distance(i, 0); g < this.squaredLengths.length; g++) {
      const distance = this.distance(i, g);
      if (distance >= least) continue;
      best = g;
      least = distance;
    }
    return best;
  }

  /** Moves centre g to the mean of `rows`, if there are any. */
  move(g: number, rows: Int32Array): void {
    const { values, points } = this;
    const { width } = points;
    if (rows.length > 0) values.fill(0, g * width, (g + 1) * width);
    for (const i of rows)
      addScaled(
        values,
        g * width,
        1 / rows.length / (this.unit ? points.norms[i] : 1),
        points.values,
        i * width,
        width,
      );
    this.squaredLengths[g] = dot(values, g * width, values, g * width, width);
  }
}

/** k-means++ on some of `rows`, which then all get one of `labels` in `partition`. */
export function kMeans(
  points: Points,
  rows: Int32Array,
  labels: number[],
  unit: boolean,
  random: Random,
  partition: Int32Array,
): void {
  if (rows.length === 0) return;
  const used = random.subset(rows.length, ROWS_PER_CENTRE * labels.length).map((index) => rows[index]);
  const centres = new Centres(points, labels.length, unit);
  const gaps = new Float64Array(used.length).fill(Number.MAX_SAFE_INTEGER);
  labels.forEach((_, g) => {
    centres.move(g, Int32Array.of(used[random.pick(gaps)]));
    used.forEach((i, at) => (gaps[at] = Math.min(gaps[at], Math.max(0, centres.distance(i, g)))));
  });
  for (let round = 0; round < LLOYD_ROUNDS; round++) {
    const groups = used.map((i) => centres.nearest(i));
    labels.forEach((_, g) =>
      centres.move(
        g,
        used.filter((__, at) => groups[at] === g),
      ),
    );
  }
  for (const i of rows) partition[i] = labels[centres.nearest(i)];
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

    const closeness = (i: number): number => {
      const cosine = points.dot(i, points.values, seed * points.width) / points.norms[i] / points.norms[seed];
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
