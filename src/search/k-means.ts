/** k-means, as a source of starts. */
import { addScaled, dot } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';

/** Working units are MADs, so this clips wild values for the starts alone. */
const CLIP = 7;
/** The centres only begin a run, which moves them again, so they need not settle. */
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

/** A missing cell goes to its column's centre, which matters only for the first partition. */
function clip(values: Float64Array): void {
  for (let at = 0; at < values.length; at++)
    if (!(Math.abs(values[at]) <= CLIP)) values[at] = Math.sign(values[at]) * CLIP || 0;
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
