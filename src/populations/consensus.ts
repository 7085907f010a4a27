/** The graph's populations. One partition may bridge a boundary by chance, and merging cannot undo that, so several vote. */
import { argmax, range } from '../model/numerics/dense.js';
import { zeros } from '../model/numerics/matrix.js';
import { adjustedRandIndex } from '../model/numerics/rand-index.js';
import { Random } from '../model/numerics/random.js';
import type { FitSettings } from '../options/settings.js';
import type { Monitor } from '../run/monitor.js';
import { beatsOneCloud } from './graph.js';
import { louvainOn } from './louvain.js';
import type { Memberships } from './memberships.js';
import { mergeByVotes, mergeGroups } from './merging.js';
import type { GraphContext } from './merging.js';
import { mixtureOnCoordinates } from './partition-fit.js';
import { FEW_ROWS, LEAST_ROWS, THRESHOLDS } from './thresholds.js';
import { populationsOfNodes } from './trees.js';
import type { Grouping } from './trees.js';

/**
 * The number of partitions is `nodes` times the budget, over the graph's nodes, within `least` and `most`. Three are
 * the fewest with a majority, and on large graphs six did no better.
 */
const PARTITIONS = { nodes: 30_000, least: 3, most: 8 };

interface Vote {
  readonly mixture: Memberships;
  /** For each node. */
  readonly populations: Int32Array;
}

/** For each group of `mixture`, the population that has most of its nodes. */
function populationsOfGroups({ clusters, overlap }: Memberships, populations: Int32Array): number[] {
  const counts = zeros(overlap.length, 1 + populations.reduce((most, own) => Math.max(most, own)));
  clusters.forEach((g, node) => counts[g][populations[node]]++);
  return counts.map(argmax);
}

/** The graph's groups and their tree. It is undefined if the graph has no more structure than that of one Gaussian. */
export async function groupingOnGraph(
  context: GraphContext,
  { threads, budget }: Pick<FitSettings, 'threads' | 'budget'>,
  monitor: Monitor,
): Promise<Grouping | undefined> {
  const { graph, products, seed } = context;
  const { length } = graph.rows;
  // Few rows in many columns show chance valleys, so their graph is first tested as a whole.
  if (length < FEW_ROWS && !(length >= LEAST_ROWS && (await beatsOneCloud(graph, products))))
    return undefined;
  const count = Math.max(
    PARTITIONS.least,
    Math.min(PARTITIONS.most, Math.floor((budget * PARTITIONS.nodes) / length)),
  );
  const random = new Random(seed, 'communities');
  const votes: Vote[] = [];
  for (const at of range(count)) {
    const { communities } = louvainOn(graph, THRESHOLDS.resolution / 2 ** (at / (count - 1)), random);
    const mixture = await mixtureOnCoordinates(graph, communities, { threads, seed }, monitor);
    if (!mixture) continue;
    const tree = await mergeGroups({ ...context, seed: random.below(2 ** 31) }, mixture, 'graph');
    votes.push({ mixture, populations: populationsOfNodes({ clusters: mixture.clusters, tree }) });
  }
  if (votes.length === 0) return undefined;
  // The groups are those of the partition that agrees best with the others.
  const agreements = votes.map(({ populations }) =>
    votes.reduce((sum, other) => sum + adjustedRandIndex(populations, other.populations), 0),
  );
  const { mixture } = votes[argmax(agreements)];
  const tree = mergeByVotes(
    graph,
    mixture,
    votes.map(({ populations }) => populationsOfGroups(mixture, populations)),
  );
  return { clusters: mixture.clusters, tree };
}
