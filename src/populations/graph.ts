/** A bounded sample of the rows, the graph of their nearest neighbours, and its communities. */
import { createPoints } from '../../kernels/products.js';
import type { Points, Products } from '../../kernels/products.js';
import type { Prepared } from '../data/prepare.js';
import { range } from '../model/numerics/dense.js';
import { Random } from '../model/numerics/random.js';
import { louvainOn } from './louvain.js';
import type { Neighbours } from './louvain.js';
import { covariatesOf, coordinatesOf } from './coordinates.js';
import type { Coordinates } from './coordinates.js';
import { GRAPH_ROWS, NEIGHBOURS, THRESHOLDS } from './thresholds.js';
import { sum } from '../model/numerics/matrix.js';
import type { Partition } from '../estimate/starts/clustering.js';

/** The test against one cloud takes so many draws, and asks for so many of their standard deviations. By Student's t its level is about 1%. */
const CLOUD = { draws: 10, deviations: 3 };

export interface Graph extends Neighbours {
  /** The data's row for each node, in rising order. A row of a large weight may stand for several. */
  readonly rows: Int32Array;
  readonly coordinates: Coordinates;
}

/**
 * Samples rows with chances in proportion to their weights, systematically. If the graph has room for the total
 * weight, a row of weight 2 comes twice.
 */
function drawRows({ data: { rows, weights }, size }: Prepared, most: number, random: Random): Int32Array {
  if (!weights) return random.subset(rows, most);
  const step = size / Math.min(most, Math.max(size, weights.filter((weight) => weight > 0).length));
  const drawn: number[] = [];
  let next = step * random.uniform();
  weights.forEach((weight, row) => {
    for (next -= weight; next < 0; next += step) drawn.push(row);
  });
  return Int32Array.from(drawn);
}

export function somePoints({ width, values }: Points, rows: ArrayLike<number>): Points {
  const out = createPoints(rows.length, width);
  for (let i = 0; i < rows.length; i++)
    out.values.set(values.subarray(rows[i] * width, (rows[i] + 1) * width), i * width);
  return out;
}

/**
 * Drops copies of a row, which are found by a random projection. They would be each other's only neighbours, and so
 * form a population.
 */
function distinctRows({ rows, width, values }: Points, random: Random): number[] {
  const direction = range(width).map(() => random.normal());
  const seen = new Set<number>();
  return range(rows).filter(
    (i) =>
      seen.size <
      seen.add(direction.reduce((sum, weight, j) => sum + weight * values[i * width + j], 0)).size,
  );
}

/** A graph's nodes, without its edges. */
export type Nodes = Pick<Graph, 'rows' | 'coordinates'>;

export async function drawNodes(prepared: Prepared, products: Products, seed: number): Promise<Nodes> {
  const drawn = drawRows(prepared, GRAPH_ROWS, new Random(seed, 'graph'));
  // The coordinates take a fixed random stream, so that the same rows have the same coordinates under any seed.
  const random = new Random('coordinates');
  const all = await coordinatesOf(covariatesOf(prepared, drawn), products, random);
  const kept = distinctRows(all, random);
  return {
    rows: Int32Array.from(kept, (at) => drawn[at]),
    coordinates: { ...all, ...somePoints(all, kept) },
  };
}

export async function buildGraph(prepared: Prepared, products: Products, seed: number): Promise<Graph> {
  const { rows, coordinates } = await drawNodes(prepared, products, seed);
  const degree = Math.min(NEIGHBOURS, rows.length - 1);
  const neighbours = degree > 0 ? await products.nearest(coordinates, degree) : new Int32Array();
  return { rows, coordinates, neighbours, degree };
}

/** A partition of the nodes, as one of the data's rows. */
export function partitionOf({ rows }: Nodes, clusters: ArrayLike<number>): Partition {
  const firsts = [...rows.keys()].filter((node) => rows[node] !== rows[node - 1]);
  return {
    rows: Int32Array.from(firsts, (node) => rows[node]),
    clusters: Int32Array.from(firsts, (node) => clusters[node]),
  };
}

/** [count][count] The edges between each two sets of nodes, counted at both ends. */
export function edgesBetween(
  { neighbours, degree }: Graph,
  sets: ArrayLike<number>,
  count: number,
): Float64Array[] {
  const edges = range(count).map(() => new Float64Array(count));
  neighbours.forEach((other, at) => {
    const [a, b] = [sets[Math.floor(at / degree)], sets[other]];
    edges[a][b]++;
    edges[b][a]++;
  });
  return edges;
}

/** A Monte Carlo test, for principal components: whether their graph is more modular than that of one Gaussian with their spreads. */
export async function beatsOneCloud(graph: Graph, products: Products): Promise<boolean> {
  const { rows, width, values } = graph.coordinates;
  const random = new Random('one cloud');
  const squares = new Float64Array(width);
  values.forEach((value, at) => (squares[at % width] += value ** 2 / rows));
  const drawn = new Float64Array(CLOUD.draws);
  for (let draw = 0; draw < CLOUD.draws; draw++) {
    const cloud = createPoints(rows, width);
    cloud.values.forEach((_, at) => (cloud.values[at] = Math.sqrt(squares[at % width]) * random.normal()));
    const neighbours = await products.nearest(cloud, graph.degree);
    drawn[draw] = louvainOn({ ...graph, neighbours }, THRESHOLDS.resolution, random).modularity;
  }
  const mean = sum(drawn) / CLOUD.draws;
  const deviation = Math.sqrt(sum(drawn.map((value) => (value - mean) ** 2)) / (CLOUD.draws - 1));
  return louvainOn(graph, THRESHOLDS.resolution, random).modularity > mean + CLOUD.deviations * deviation;
}
