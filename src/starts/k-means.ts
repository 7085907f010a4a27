/** k-means, as a source of starts. */
import { addScaled, dot } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';
import type { Points } from './points.js';

/** The centres only begin a run, which moves them again, so they need not settle. */
const LLOYD_ROUNDS = 4;
/** k-means finds its centres on this many rows for each. */
const ROWS_PER_CENTRE = 60;

/** k-means centres of points that are, with `unit`, first scaled to length 1. */
class Centres {
  private readonly values: Float64Array;
  private readonly squaredLengths: Float64Array;

  constructor(
    private readonly points: Points,
    private readonly count: number,
    private readonly unit: boolean,
  ) {
    this.values = new Float64Array(count * points.width);
    this.squaredLengths = new Float64Array(count);
  }

  /** [rows, count] Squared distances to `count` centres, from number `first`. */
  async distances(rows: Int32Array, first: number, count: number): Promise<Float64Array> {
    const { width, norms, products } = this.points;
    const distances = await products(rows, this.values.subarray(first * width, (first + count) * width));
    rows.forEach((i, at) => {
      const scale = this.unit ? 1 / norms[i] : 1;
      for (let g = 0, k = at * count; g < count; g++, k++)
        distances[k] = (scale * norms[i]) ** 2 - 2 * scale * distances[k] + this.squaredLengths[first + g];
    });
    return distances;
  }

  async nearest(rows: Int32Array): Promise<Int32Array> {
    const { count } = this;
    const distances = await this.distances(rows, 0, count);
    return rows.map((_, at) => {
      let best = 0;
      for (let g = 1; g < count; g++) if (distances[at * count + g] < distances[at * count + best]) best = g;
      return best;
    });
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
export async function kMeans(
  points: Points,
  rows: Int32Array,
  labels: number[],
  unit: boolean,
  random: Random,
  partition: Int32Array,
): Promise<void> {
  if (rows.length === 0) return;
  const used = random.subset(rows.length, ROWS_PER_CENTRE * labels.length).map((index) => rows[index]);
  const centres = new Centres(points, labels.length, unit);
  const gaps = new Float64Array(used.length).fill(Number.MAX_SAFE_INTEGER);
  for (const g of labels.keys()) {
    centres.move(g, Int32Array.of(used[random.pick(gaps)]));
    (await centres.distances(used, g, 1)).forEach(
      (distance, at) => (gaps[at] = Math.min(gaps[at], Math.max(0, distance))),
    );
  }
  for (let round = 0; round < LLOYD_ROUNDS; round++) {
    const groups = await centres.nearest(used);
    for (const g of labels.keys())
      centres.move(
        g,
        used.filter((_, at) => groups[at] === g),
      );
  }
  (await centres.nearest(rows)).forEach((g, at) => (partition[rows[at]] = labels[g]));
}
