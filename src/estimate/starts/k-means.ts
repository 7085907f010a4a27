/** k-means, as a source of starts. */
import { addScaled, dot } from '../../model/numerics/dense.js';
import type { Random } from '../../model/numerics/random.js';
import { K_MEANS } from '../../tuning.js';
import { membersOf } from './clustering.js';
import type { Points } from './points.js';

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

/** A group for each point, by k-means++ on some of them. */
export async function kMeans(
  points: Points,
  groups: number,
  unit: boolean,
  random: Random,
): Promise<Int32Array> {
  const used = random.subset(points.count, K_MEANS.rowsPerCentre * groups);
  const centres = new Centres(points, groups, unit);
  const gaps = new Float64Array(used.length).fill(Number.MAX_SAFE_INTEGER);
  for (let g = 0; g < groups; g++) {
    centres.move(g, Int32Array.of(used[random.pick(gaps)]));
    (await centres.distances(used, g, 1)).forEach(
      (distance, at) => (gaps[at] = Math.min(gaps[at], Math.max(0, distance))),
    );
  }
  for (let round = 0; round < K_MEANS.rounds; round++)
    membersOf(await centres.nearest(used), groups).forEach((members, g) =>
      centres.move(
        g,
        members.map((at) => used[at]),
      ),
    );
  return centres.nearest(new Int32Array(points.count).map((_, row) => row));
}
