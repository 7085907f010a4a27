/** Merges a mixture's groups from the bottom up: those that touch, then those with no boundary, and then the rest, to complete the tree. */
import type { Products } from '../../kernels/products.js';
import type { Prepared } from '../data/prepare.js';
import type { Merges, Tree } from '../model/tree.js';
import { range } from '../model/numerics/dense.js';
import { add, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { cut, discriminant, fittedValley, haveOneCentre, valley } from './boundary.js';
import { edgesBetween } from './graph.js';
import type { Graph } from './graph.js';
import type { Memberships } from './memberships.js';
import { OtherParts } from './other-parts.js';
import { COMPONENTS, FEW_ROWS, THRESHOLDS } from './thresholds.js';

/** Boundaries are tested with each union's so many closest neighbours, by their edges. */
const CLOSEST = 3;
/** With fewer nodes than this a side has no covariance to test with. */
const LEAST_NODES = 4;
/**
 * Two groups of a search are never merged if they share under this much of their responsibility, whatever the tests
 * on the coordinates show.
 */
const APART = 0.02;

export interface GraphContext {
  readonly prepared: Prepared;
  readonly graph: Graph;
  readonly products: Products;
  readonly seed: number;
}

export type Route = 'graph' | 'walk';

/** Two unions of groups, each given by the number of its first group. */
type Pair = Merges[number];

class Unions {
  readonly merges: Merges = [];
  /** The groups of each union, at the number of its first; empty at the others. */
  readonly groups: number[][];
  private readonly nodes: number[][];
  private readonly overlaps: Matrix;
  private readonly edges: Matrix;
  private readonly sizes: Vector;
  private readonly ends: Vector;
  private readonly allEnds: number;

  constructor(
    graph: Graph,
    { clusters, overlap }: Memberships,
    /** The first so many groups are known classes. */
    private readonly classes: number,
  ) {
    this.groups = overlap.map((_, g) => [g]);
    this.nodes = overlap.map(() => []);
    clusters.forEach((g, node) => this.nodes[g].push(node));
    this.overlaps = overlap.map((row) => row.slice());
    this.edges = edgesBetween(graph, clusters, overlap.length);
    [this.sizes, this.ends] = [this.overlaps, this.edges].map((rows) => Float64Array.from(rows, sum));
    this.allEnds = sum(this.ends);
  }

  private get living(): number[] {
    return range(this.groups.length).filter((a) => this.groups[a].length > 0);
  }

  /** All pairs of unions, but for those that would join two known classes. */
  get pairs(): Pair[] {
    const { living } = this;
    return living.flatMap((a) => living.filter((b) => b > a && b >= this.classes).map((b): Pair => [a, b]));
  }

  /** The pairs in which one union is among the other's `CLOSEST`. */
  get neighbours(): Pair[] {
    const { edges, living } = this;
    const closest = new Map(
      living.map((a) => [
        a,
        living
          .filter((b) => b !== a && edges[a][b] > 0)
          .sort((b, c) => edges[a][c] - edges[a][b])
          .slice(0, CLOSEST),
      ]),
    );
    return this.pairs.filter(([a, b]) => closest.get(a)?.includes(b) === true || closest.get(b)?.includes(a));
  }

  /** The nodes of each of a union's groups. */
  nodesOf = (union: number): number[][] => this.groups[union].map((g) => this.nodes[g]);

  /** A key for a pair's test result. It changes when either union grows. */
  keyOf = ([a, b]: Pair): string => [a, this.groups[a].length, b, this.groups[b].length].join();

  overlap = ([a, b]: Pair): number => this.overlaps[a][b] / Math.min(this.sizes[a], this.sizes[b]) || 0;

  /** The edges between two unions, over the number that chance would give them. */
  linkage = ([a, b]: Pair): number => (this.edges[a][b] * this.allEnds) / (this.ends[a] * this.ends[b]) || 0;

  merge([a, b]: Pair): void {
    this.merges.push([a, b]);
    this.groups[a].push(...this.groups[b].splice(0));
    for (const matrix of [this.overlaps, this.edges]) {
      add(matrix[a], 1, matrix[b]);
      for (const row of matrix) row[a] += row[b];
    }
    for (const totals of [this.sizes, this.ends]) totals[a] += totals[b];
  }
}

const reaching = (pairs: Pair[], measure: (pair: Pair) => number, least: number): Pair[] =>
  pairs
    .map((pair) => ({ pair, value: measure(pair) }))
    .filter(({ value }) => value >= least)
    .sort((a, b) => b.value - a.value)
    .map(({ pair }) => pair);

/** The lesser of the valley and cut statistics, each over its threshold. Two unions are merged if it is at least 1. */
async function leastTestRatio(
  { graph: { coordinates }, products }: GraphContext,
  groups: number[][][],
  route: Route,
  random: Random,
): Promise<number> {
  const sides = groups.map((nodes) => nodes.flat());
  if (Math.min(...sides.map(({ length }) => length)) < LEAST_NODES) return Number.MAX_VALUE;
  const placeOf = discriminant(coordinates, sides, random);
  const places = (nodes: number[]): Vector => new Float64Array(nodes).map(placeOf);
  if (route === 'walk' && haveOneCentre(sides.map(places), coordinates.width)) return 0;
  const first =
    coordinates.rows < FEW_ROWS && route === 'walk'
      ? fittedValley(groups.map((side) => side.map(places))) / THRESHOLDS.fittedValley
      : valley(sides.map(places)) / THRESHOLDS.valley;
  return first < 1
    ? first
    : Math.min(first, (await cut(coordinates, sides, products, random)) / THRESHOLDS.cut);
}

/** Joins what is left, by its edges, and where there are none by the distance of its centres. */
function completeTree(unions: Unions, { coordinates }: Graph): void {
  const { width, values } = coordinates;
  const [sums, sizes] = [zeros(unions.groups.length, width), unions.groups.map(() => 0)];
  sums.forEach((total, union) => {
    for (const node of unions.nodesOf(union).flat()) {
      for (let j = 0; j < width; j++) total[j] += values[node * width + j];
      sizes[union]++;
    }
  });
  const centre = (union: number, j: number): number => sums[union][j] / (sizes[union] || 1);
  const nearness = ([a, b]: Pair): number =>
    -Math.hypot(...range(width).map((j) => centre(a, j) - centre(b, j)));
  for (let { pairs } = unions; pairs.length > 0; { pairs } = unions) {
    const [a, b] =
      reaching(pairs, unions.linkage, Number.MIN_VALUE).at(0) ??
      pairs.reduce((one, other) => (nearness(other) > nearness(one) ? other : one));
    unions.merge([a, b]);
    add(sums[a], 1, sums[b]);
    sizes[a] += sizes[b];
  }
}

/**
 * Merges groups into populations, and completes their tree. The graph's groups are small parts of classes, so those
 * that touch are joined before any test. A search's groups were each accepted by the criterion, and are joined only
 * by the tests.
 */
export async function mergeGroups(
  context: GraphContext,
  memberships: Memberships,
  route: Route,
): Promise<Tree> {
  const { prepared, graph, seed } = context;
  const random = new Random(seed, 'merging');
  const unions = new Unions(graph, memberships, prepared.classes.length);
  const others = new OtherParts(prepared, graph, random);
  const differing = new Map<string, boolean>();
  const mayMerge = (pair: Pair): boolean => {
    const key = unions.keyOf(pair);
    const lines = pair.flatMap((union) => memberships.predictions.at(union) ?? []);
    if (!differing.has(key))
      differing.set(
        key,
        others.differ(
          pair.map((union) => unions.nodesOf(union).flat()),
          lines,
        ),
      );
    return !differing.get(key);
  };
  while (route === 'graph') {
    const { pairs } = unions;
    const pair =
      reaching(pairs, unions.overlap, THRESHOLDS.overlap).find(mayMerge) ??
      reaching(pairs, unions.linkage, THRESHOLDS.edges).find(mayMerge);
    if (!pair) break;
    unions.merge(pair);
  }
  // The rule of `APART` is not used in a small, narrow table, where a fit separates its own rows more sharply than
  // their classes are separated.
  const isSmall = graph.rows.length < FEW_ROWS && prepared.names.length <= COMPONENTS.from;
  const tested = new Map<string, number>();
  for (;;) {
    const pairs = unions.neighbours.filter(
      (pair) => route === 'graph' || isSmall || unions.overlap(pair) >= APART,
    );
    for (const pair of pairs.filter((one) => !tested.has(unions.keyOf(one))))
      tested.set(unions.keyOf(pair), await leastTestRatio(context, pair.map(unions.nodesOf), route, random));
    const pair = reaching(pairs, (one) => tested.get(unions.keyOf(one)) ?? 0, 1).find(mayMerge);
    if (!pair) break;
    unions.merge(pair);
  }
  const count = unions.groups.length - unions.merges.length;
  completeTree(unions, graph);
  return { merges: unions.merges, count };
}

/** Average linkage on the share of `votes` that have two groups in one population. Each vote gives a population for each group. */
export function mergeByVotes(graph: Graph, memberships: Memberships, votes: number[][]): Tree {
  const unions = new Unions(graph, memberships, 0);
  const sizes = memberships.overlap.map(sum);
  const agreeing = sizes.map((_, g) =>
    sizes.map((_, h) => votes.filter((vote) => vote[g] === vote[h]).length / votes.length),
  );
  function shareOf(pair: Pair): number {
    const [first, second] = pair.map((union) => unions.groups[union]);
    let [agreed, all] = [0, 0];
    for (const g of first)
      for (const h of second) {
        agreed += sizes[g] * sizes[h] * agreeing[g][h];
        all += sizes[g] * sizes[h];
      }
    // Rounded, so that equal shares are told apart by their edges and not by the last digits.
    return Number((agreed / all).toFixed(6));
  }
  function mergeFrom(least: number): void {
    for (let pair; (pair = reaching(reaching(unions.pairs, unions.linkage, 0), shareOf, least).at(0));)
      unions.merge(pair);
  }
  mergeFrom(THRESHOLDS.votes);
  const count = unions.groups.length - unions.merges.length;
  mergeFrom(1 / votes.length);
  completeTree(unions, graph);
  return { merges: unions.merges, count };
}
