/** The communities of a neighbour graph, by the Louvain method (Blondel et al. 2008). */
import Louvain from 'graphology-communities-louvain';
import { range } from '../model/numerics/dense.js';
import type { Random } from '../model/numerics/random.js';

/** The package's types describe its CommonJS export as if it were an ES module's. */
const louvain = Louvain as unknown as typeof Louvain.default;

export interface Neighbours {
  /** [nodes, degree] */
  readonly neighbours: Int32Array;
  readonly degree: number;
}

type EdgeVisit = (edge: number, attributes: { weight: number }, source: number, target: number) => void;

/**
 * What the package reads of a graphology graph. A real one keeps several objects for each edge, which is more
 * than a tight memory limit has to spare. Two rows that are each other's neighbours have one edge of weight 2.
 */
function viewOf({ neighbours, degree }: Neighbours): object {
  const order = neighbours.length / degree;
  const weights = new Uint8Array(neighbours.length);
  const degrees = new Int32Array(order);
  let size = 0;
  neighbours.forEach((other, at) => {
    const node = Math.floor(at / degree);
    const isMutual = neighbours.subarray(other * degree, (other + 1) * degree).includes(node);
    if (isMutual && node > other) return;
    weights[at] = isMutual ? 2 : 1;
    degrees[node]++;
    degrees[other]++;
    size++;
  });
  const readOnly = (): never => {
    throw new Error('The neighbour graph cannot be changed.');
  };
  return {
    type: 'undirected',
    multi: false,
    order,
    size,
    selfLoopCount: 0,
    addUndirectedEdgeWithKey: readOnly,
    dropNode: readOnly,
    undirectedDegreeWithoutSelfLoops: (node: number) => degrees[node],
    forEachNode: (visit: (node: number) => void) => range(order).forEach((node) => visit(node)),
    forEachEdge: (visit: EdgeVisit) =>
      weights.forEach((weight, at) => {
        if (weight > 0) visit(at, { weight }, Math.floor(at / degree), neighbours[at]);
      }),
  };
}

export function louvainOn(
  graph: Neighbours,
  resolution: number,
  random: Random,
): { communities: Int32Array; modularity: number } {
  const { communities, modularity } = louvain.detailed(viewOf(graph) as Parameters<typeof louvain>[0], {
    resolution,
    rng: () => random.uniform(),
  });
  const nodes = range(graph.neighbours.length / graph.degree);
  return { communities: Int32Array.from(nodes, (node) => communities[node]), modularity };
}
