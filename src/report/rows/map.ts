/** A UMAP map of the sample (McInnes, Healy and Melville 2018), from the scores in which populations are sought. */
import { UMAP } from 'umap-js';
import { createPoints } from '../../../kernels/products.js';
import { simdProducts } from '../../../kernels/simd/products.js';
import { range } from '../../model/numerics/dense.js';
import { dot } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { coordinatesOf } from '../../populations/coordinates.js';
import { NEIGHBOURS } from '../../populations/thresholds.js';
import type { Points } from '../../../kernels/products.js';
import { somePoints } from '../../populations/graph.js';
import type { Covariates } from '../../populations/coordinates.js';
import { sizesOf } from '../../estimate/starts/clustering.js';
import { averageOf } from '../../results/traits.js';

/** With fewer rows, a row's neighbours are much of the table. */
export const LEAST_ROWS = 4 * NEIGHBOURS;
/** UMAP takes a second for each 1,500 rows, so it lays out about this many. A small cluster keeps enough to be each other's neighbours. */
const LANDMARKS = { all: 1200, least: 2 * NEIGHBOURS };
/** Any other row goes among so many of the nearest of those, but for any that lie further than `reach` from the first on the map. */
const BESIDE = { count: 4, reach: 2 };
/** From the principal components the map needs far fewer than the 500 of a random start. */
const EPOCHS = 80;
/** More than UMAP's own 0.1, so that the points of a population do not hide each other. */
const LEAST_DISTANCE = 0.3;
/** Of the start. UMAP's own fills a square of side 20. */
const SPREAD = 4;

const products = (): ReturnType<typeof simdProducts> => simdProducts(() => undefined);

const countsOf = (clusters: number[]): ArrayLike<number> =>
  sizesOf(Int32Array.from(clusters), Math.max(...clusters) + 1);

function distanceIn({ width, values }: Points, i: number, j: number): number {
  let sum = 0;
  for (let k = 0; k < width; k++) sum += (values[i * width + k] - values[j * width + k]) ** 2;
  return Math.sqrt(sum);
}

async function layOut(points: Points, start: number[][], random: Random): Promise<number[][]> {
  const nearest = await products().nearest(points, NEIGHBOURS);
  // UMAP counts a row as its own first neighbour.
  const neighbours = start.map((_, i) => [i, ...nearest.subarray(i * NEIGHBOURS, (i + 1) * NEIGHBOURS)]);
  const umap = new UMAP({
    nNeighbors: NEIGHBOURS + 1,
    nEpochs: EPOCHS,
    minDist: LEAST_DISTANCE,
    random: () => random.uniform(),
  });
  umap.setPrecomputedKNN(
    neighbours,
    neighbours.map((own, i) => own.map((j) => distanceIn(points, i, j))),
  );
  umap.initializeFit(start);
  const places = umap.getEmbedding();
  // Equal rows must not begin in one place.
  places.forEach((place, i) => start[i].forEach((value, k) => (place[k] = value + random.normal() / 100)));
  for (let epoch = 0; epoch < EPOCHS; epoch++) umap.step();
  return places;
}

/** A mean of the nearest landmarks' places. The weights are random, so that rows with the same neighbours do not hide each other. */
function beside(distances: number[], places: number[][], random: Random): number[] {
  const near = range(BESIDE.count).map(() => {
    const at = distances.indexOf(Math.min(...distances));
    distances[at] = Infinity;
    return places[at];
  });
  const weights = near.map(([x, y], rank) =>
    Math.hypot(x - near[0][0], y - near[0][1]) < BESIDE.reach ? random.uniform() / (1 + rank) : 0,
  );
  return [0, 1].map((k) =>
    averageOf(
      near.map((place) => place[k]),
      weights,
      range(BESIDE.count),
    ),
  );
}

/** `cells` begin with the p covariates and lack none. `principal` has two principal components. */
export async function mapOf(
  cells: Vector[],
  p: number,
  principal: Vector[],
  clusters: number[],
): Promise<Vector[]> {
  const [random, rows] = [new Random('map'), range(cells.length)];
  const each: Covariates['each'] = (chosen, _, visit) =>
    chosen.forEach((row, i) => visit(cells[row].slice(0, p), i));
  const scores = await coordinatesOf(
    { rows: Int32Array.from(rows), width: p, incomplete: false, each },
    products(),
    random,
  );
  const sizes = countsOf(clusters);
  const landmarks = rows.filter(
    (i) => random.uniform() < Math.max(LANDMARKS.all / rows.length, LANDMARKS.least / sizes[clusters[i]]),
  );
  const units = principal.map((line) => Math.sqrt(dot(line, line) / line.length) || 1);
  const start = landmarks.map((i) => principal.map((line, k) => (SPREAD * line[i]) / units[k]));
  const places = await layOut(somePoints(scores, landmarks), start, random);
  const all = rows.map((i) =>
    landmarks.includes(i)
      ? places[landmarks.indexOf(i)]
      : beside(
          landmarks.map((j) => distanceIn(scores, i, j)),
          places,
          random,
        ),
  );
  return [0, 1].map((k) => Float64Array.from(all, (place) => place[k]));
}

/** How well a plane shows the clusters: the share of a point's neighbours there that are of its own, with each cluster counting alike. */
export async function clarityOf([x, y]: Vector[], clusters: number[]): Promise<number> {
  const points = createPoints(clusters.length, 2);
  clusters.forEach((_, i) => points.values.set([x[i], y[i]], 2 * i));
  const nearest = await products().nearest(points, NEIGHBOURS);
  const sizes = countsOf(clusters);
  const total = nearest.reduce((sum, j, at) => {
    const own = clusters[Math.floor(at / NEIGHBOURS)];
    return sum + Number(clusters[j] === own) / sizes[own];
  }, 0);
  return total / NEIGHBOURS / new Set(clusters).size;
}
