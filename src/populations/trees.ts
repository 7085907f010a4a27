/** The neighbour graph of a fit's rows, built when it is first needed, and the tree of any fit's groups on it. */
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import { modelOf } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { cutTree } from '../model/tree.js';
import { passWork } from '../model/work.js';
import type { Tree } from '../model/tree.js';
import { openCpu } from '../run/backends/cpu.js';
import type { PlacedData } from '../run/placed-data.js';
import type { Fit } from '../search/sample-fits.js';
import { buildGraph } from './graph.js';
import type { Graph } from './graph.js';
import { membershipsOf } from './memberships.js';
import type { Memberships } from './memberships.js';
import { mergeGroups } from './merging.js';
import type { GraphContext } from './merging.js';

/** A group for each of the graph's nodes, and the tree of those groups. */
export interface Grouping {
  readonly clusters: ArrayLike<number>;
  readonly tree: Tree;
}

export function populationsOfNodes({ clusters, tree }: Grouping): Int32Array {
  const map = cutTree(tree.merges, new Array<number>(tree.merges.length + 1).fill(1), tree.count);
  return Int32Array.from(clusters, (g) => map[g]);
}

async function membershipsIn(
  model: Model,
  { rows }: Graph,
  { prepared, placement, engine: onAllRows, monitor }: PlacedData,
): Promise<Memberships> {
  // The graph's rows are copied only if they are under half of all rows. Otherwise a pass over all rows costs less than
  // the copy.
  if (2 * rows.length > prepared.data.rows && placement.cpu)
    return membershipsOf(model, onAllRows, rows.length, rows);
  monitor.count(passWork(model.spec, rows.length));
  const copy = { ...workingRows(prepared, REACH.float64, rows), weights: undefined };
  const { engine } = openCpu(copy, model.spec, 1, placement.room);
  return membershipsOf(model, engine, rows.length).finally(() => engine.dispose());
}

export class Trees {
  private graph: Graph | undefined;
  /** The trees that are known, keyed by each fit's parameters. */
  private readonly known = new WeakMap<Float64Array, Grouping>();

  constructor(
    private readonly prepared: Prepared,
    private readonly seed: number,
  ) {}

  async contextOn({ products, monitor }: PlacedData): Promise<GraphContext> {
    const { prepared, seed } = this;
    if (!this.graph) monitor.enter('graph');
    return { prepared, graph: (this.graph ??= await buildGraph(prepared, products, seed)), products, seed };
  }

  /** For a fit whose tree was found in another way. */
  set({ values }: Fit['solution'], grouping: Grouping): void {
    this.known.set(values, grouping);
  }

  async groupingOf(
    { spec, solution }: Pick<Fit, 'spec' | 'solution'>,
    placed: PlacedData,
  ): Promise<Grouping> {
    const known = this.known.get(solution.values);
    if (known) return known;
    if (spec.groups === 1)
      return { clusters: new Int32Array(this.graph?.rows.length ?? 0), tree: { merges: [], count: 1 } };
    const context = await this.contextOn(placed);
    const memberships = await membershipsIn(modelOf(spec, solution), context.graph, placed);
    const grouping = {
      clusters: memberships.clusters,
      tree: await mergeGroups(context, memberships, 'walk'),
    };
    this.set(solution, grouping);
    return grouping;
  }
}
