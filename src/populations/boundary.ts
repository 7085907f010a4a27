/** Two tests for a boundary between two sets of the graph's nodes. Each sees some that the other misses. */
import { createPoints } from '../../kernels/products.js';
import type { Points, Products } from '../../kernels/products.js';
import { crossProduct } from '../../kernels/simd/cross-product.js';
import { range } from '../model/numerics/dense.js';
import { add, cholesky, scale, solve, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import type { Random } from '../model/numerics/random.js';
import { median } from '../model/numerics/robust.js';
import { eigenvalues } from '../model/numerics/tridiagonal.js';
import { somePoints } from './graph.js';
import { NEIGHBOURS } from './thresholds.js';

/** The most rows from which a side's mean and covariance are estimated. They are enough for 50 columns. */
const MOMENT_ROWS = 1000;
/** The valley test evaluates the density at this many points between the two sides' medians. */
const PLACES = 40;
/** The kernel's width, in the narrower side's standard deviations. It is Silverman's for about 250 rows. */
const BANDWIDTH = 0.35;
/** The rows are binned on the discriminant, with this many bins to a kernel's width. That widens the kernel by a thousandth. */
const BINS = 8;
/**
 * The allowance for chance, which is added to the square root of a count. For the valley it is 1.5 standard errors of
 * the difference of two kernel sums. For the cut it is larger in few columns, where crossing edges come in bunches
 * and one chance gap removes them all.
 */
const CHANCE = { valley: 0.9, cut: (columns: number): number => Math.max(1.2, 6 / Math.sqrt(columns)) };
/** The Gaussian's crossings are averaged over so many draws, so that they add less noise than the data's. */
const DRAWS = 2;
/** The cut test takes rows enough for the smaller side to have `smaller`, within these bounds. */
const CUT_ROWS = { least: 800, most: 3000, smaller: 40 };

export const someOf = (nodes: number[], most: number, random: Random): number[] =>
  Array.from(random.subset(nodes.length, most), (at) => nodes[at]);

export const rowAt = ({ values, width }: Points, node: number): Vector =>
  new Float64Array(values.subarray(node * width, (node + 1) * width));

function momentsOf(
  { values, width }: Points,
  nodes: number[],
  random: Random,
): { mean: Vector; covariance: Matrix } {
  const some = someOf(nodes, MOMENT_ROWS, random);
  const [mean, ...rows] = zeros(1 + some.length, width);
  some.forEach((node, i) => {
    for (let j = 0, row = rows[i]; j < width; j++) mean[j] += row[j] = values[node * width + j];
  });
  scale(mean, 1 / some.length);
  for (const row of rows) add(row, -1, mean);
  const covariance = crossProduct(rows);
  for (const row of covariance) scale(row, 1 / some.length);
  return { mean, covariance };
}

const eigenvaluesOf = (covariance: Matrix): Vector =>
  eigenvalues(covariance).map((value) => Math.max(0, value));

/** A node's place on Fisher's discriminant. The ridge keeps few rows from being told apart by their noise. */
export function discriminant(
  coordinates: Points,
  sides: number[][],
  random: Random,
): (node: number) => number {
  const [a, b] = sides.map((nodes) => momentsOf(coordinates, nodes, random));
  const size = sides[0].length + sides[1].length;
  const pooled = a.covariance.map((row, j) =>
    row.map((value, k) => (sides[0].length * value + sides[1].length * b.covariance[j][k]) / size),
  );
  // The ridge is in proportion to the median eigenvalue. The mean eigenvalue would be dominated by a size factor, if
  // there is one, and so large a ridge would hide every other direction.
  const ridge = (median(eigenvaluesOf(pooled)) * pooled.length) / size;
  pooled.forEach((row, j) => (row[j] += ridge));
  cholesky(pooled);
  const direction = b.mean.map((value, j) => value - a.mean[j]);
  solve(pooled, direction);
  return (node) => {
    let place = 0;
    for (let j = 0, at = node * coordinates.width; j < coordinates.width; j++)
      place += coordinates.values[at + j] * direction[j];
    return place;
  };
}

/** A Gaussian on the discriminant. */
interface Normal {
  readonly centre: number;
  readonly spread: number;
  readonly size: number;
}

function normalOf(places: Vector): Normal {
  const centre = sum(places) / places.length;
  const spread = Math.sqrt(sum(places.map((place) => (place - centre) ** 2)) / places.length);
  return { centre, spread: spread || Number.MIN_VALUE, size: places.length };
}

/**
 * The valley statistic of a mixture between two points: its least density, over the lower of the peaks on either
 * side. `error` is added to the square root of that least density.
 */
function dip(normals: Normal[], from: number, to: number, error = 0): number {
  const density = range(PLACES).map((at) => {
    const place = from + ((to - from) * at) / (PLACES - 1);
    let total = Number.MIN_VALUE;
    for (const { centre, spread, size } of normals)
      total += (size * Math.exp(-(((place - centre) / spread) ** 2) / 2)) / spread;
    return total;
  });
  const roots = density.map(Math.sqrt);
  const peakBeside = (at: number): number =>
    Math.min(Math.max(...roots.slice(0, at + 1)), Math.max(...roots.slice(at)));
  return Math.min(...roots.map((root, at) => Math.min(1, (root + error) / peakBeside(at)) ** 2));
}

/** The dip in a kernel estimate of the density between the two sides' medians. */
export function valley([a, b]: Vector[]): number {
  const spread = BANDWIDTH * Math.min(normalOf(a).spread, normalOf(b).spread) || Number.EPSILON;
  const counts = new Map<number, number>();
  for (const side of [a, b])
    for (const place of side) {
      const bin = Math.round((BINS * place) / spread);
      counts.set(bin, (counts.get(bin) ?? 0) + 1);
    }
  return dip(
    Array.from(counts, ([bin, count]) => ({ centre: (bin * spread) / BINS, spread, size: count * spread })),
    median(a.slice()),
    median(b.slice()),
    CHANCE.valley,
  );
}

/** Whether two sides are under one standard deviation apart, beyond chance. Pieces of one cloud lie side by side, so such groups differ in their shapes. */
export function haveOneCentre(sides: Vector[], columns: number): boolean {
  const [a, b] = sides.map(normalOf);
  const variance = (a.size * a.spread ** 2 + b.size * b.spread ** 2) / (a.size + b.size);
  return (a.centre - b.centre) ** 2 / variance < 1 + columns * (1 / a.size + 1 / b.size);
}

/** The valley where rows are few, with one Gaussian for each group of each side. */
export function fittedValley(sides: Vector[][]): number {
  const [from, to] = sides.map(
    (groups) => normalOf(Float64Array.from(groups.flatMap((places) => [...places]))).centre,
  );
  return dip(
    sides
      .flat()
      .filter(({ length }) => length > 1)
      .map(normalOf),
    from,
    to,
  );
}

async function crossings(points: Points, isSecond: boolean[], products: Products): Promise<number> {
  const neighbours = await products.nearest(points, NEIGHBOURS);
  let count = 0;
  for (let at = 0; at < neighbours.length; at++)
    if (isSecond[neighbours[at]] !== isSecond[Math.floor(at / NEIGHBOURS)]) count++;
  return count;
}

/**
 * The cut statistic: the neighbour edges that cross the boundary, over those that would cross a plane through one
 * Gaussian with the two sides' joint covariance.
 */
export async function cut(
  coordinates: Points,
  [a, b]: number[][],
  products: Products,
  random: Random,
): Promise<number> {
  const nodes = [...a, ...b];
  const wanted = (CUT_ROWS.smaller * nodes.length) / Math.min(a.length, b.length);
  const chosen = [
    ...random.subset(nodes.length, Math.round(Math.max(CUT_ROWS.least, Math.min(CUT_ROWS.most, wanted)))),
  ];
  const isSecond = chosen.map((at) => at >= a.length);
  const second = isSecond.filter(Boolean).length;
  if (chosen.length <= NEIGHBOURS + 1 || second === 0 || second === chosen.length) return Infinity;
  const observed = await crossings(
    somePoints(
      coordinates,
      chosen.map((at) => nodes[at]),
    ),
    isSecond,
    products,
  );
  const { covariance } = momentsOf(coordinates, nodes, random);
  const spreads = eigenvaluesOf(covariance).map(Math.sqrt);
  const cloud = createPoints(chosen.length, coordinates.width);
  let expected = 0;
  for (let draw = 0; draw < DRAWS; draw++) {
    for (let at = 0; at < cloud.values.length; at++)
      cloud.values[at] = spreads[at % cloud.width] * random.normal();
    // The plane is across the longest axis, and cuts off as many rows as the boundary does.
    const along = chosen.map((_, i) => cloud.values[i * cloud.width]);
    const plane = Float64Array.from(along).sort()[chosen.length - second];
    expected +=
      (await crossings(
        cloud,
        along.map((place) => place >= plane),
        products,
      )) / DRAWS;
  }
  return (Math.sqrt(observed) + CHANCE.cut(coordinates.width)) ** 2 / Math.max(1, expected);
}
