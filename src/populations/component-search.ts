/** Searches on a wide table's principal components, where a pass costs a small share of one in all columns. */
import type { Points } from '../../kernels/products.js';
import type { Prepared } from '../data/prepare.js';
import type { PlacedData } from '../run/placed-data.js';
import type { Tree } from '../model/tree.js';
import type { Sizes } from '../search/candidates.js';
import type { Search } from '../search/context.js';
import { toDataset } from '../data/input.js';
import { prepare } from '../data/prepare.js';
import { modelOf } from '../model/parameters.js';
import { fitSettings } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import { rowsOn } from '../run/backends/placement.js';
import { Monitor } from '../run/monitor.js';
import { withPlacedData } from '../run/placed-data.js';
import { searchOf } from '../search/context.js';
import { Ledger } from '../search/ledger.js';
import { taskFor } from '../search/plan.js';
import { runSearch } from '../search/search.js';
import { membershipsOf } from './memberships.js';
import { mergeGroups } from './merging.js';
import { buildGraph, drawNodes, partitionOf } from './graph.js';
import type { Nodes } from './graph.js';
import { COMPONENTS, GRAPH_ROWS } from './thresholds.js';
import { CwtfaError } from '../errors.js';

/** With this many times as many columns as scores, a whole search on those costs less than a final run's slow stretch. */
const WIDE = 5;

/** Groups of the graph's nodes, and their tree. */
export interface Grouping {
  readonly clusters: ArrayLike<number>;
  readonly tree: Tree;
  /** Whether they are a criterion's last word, which the graph needs a lead to overrule. */
  readonly isSettled?: boolean;
}

/** A whole search, with the merging of its groups; or with `sizes`, a fit of those. */
export type SearchOnComponents = (coordinates: Points, sizes?: Sizes) => Promise<Grouping>;

/** Undefined unless the table is wide, and its groups rest on the covariates alone. */
export function partitionsOnComponents(
  prepared: Prepared,
  seed: number,
  placed: PlacedData,
  searchOnComponents: SearchOnComponents,
): Search['partitionOnComponents'] {
  const { names, columns, classes } = prepared;
  if (names.length < WIDE * COMPONENTS.count || columns.length > names.length || classes.length > 0)
    return undefined;
  let nodes: Nodes | undefined;
  return async ({ groups, factors }) => {
    nodes ??= await drawNodes(prepared, GRAPH_ROWS.most, placed.products, seed);
    // The scores hold a few factors of each group, and the rest of them are noise.
    const sizes = { groups, factors: Math.min(factors, Math.floor(nodes.coordinates.width / 4)) };
    const found = await searchOnComponents(nodes.coordinates, sizes).catch((error: unknown) => {
      if (!(error instanceof CwtfaError && ['no-sound-fit', 'invalid-data'].includes(error.code)))
        throw error;
    });
    return found ? partitionOf(nodes, found.clusters) : undefined;
  };
}

/** A pass over 30 scores costs about this share of one over a wide table. */
const SCORES_SHARE = 0.1;
/** For each row. A fit that only gives a start may stop when a few rows in a hundred have yet to change their groups. */
const SCORES_TOLERANCE = 0.05;

/** The principal components are few and their rows bounded, so the search runs here, on part of the budget. */
export async function searchOnComponents(
  { rows, width, values }: Points,
  { seed, threads, budget, signal }: FitSettings,
  sizes?: Sizes,
): Promise<Grouping> {
  const settings = fitSettings({
    seed,
    threads,
    budget: Math.max(0.01, SCORES_SHARE * budget),
    backend: 'simd',
    rounding: 'none',
    ...(sizes && { ...sizes, models: 'UUUC' as const, tolerance: SCORES_TOLERANCE * rows }),
  });
  const prepared = prepare(await toDataset({ x: { data: values, shape: [rows, width] } }, false), settings);
  const task = taskFor(settings, prepared);
  return withPlacedData(task, new Monitor(signal), async (placed) => {
    const ledger = new Ledger(task);
    const ending = await runSearch(searchOf(task, placed), ledger);
    const best = ledger.finished().at(0);
    if (!best) throw new CwtfaError('no-sound-fit', 'The principal components have no sound fit.');
    const { products, placement } = placed;
    const model = modelOf(best.spec, best.solution);
    const { clusters } = await membershipsOf(model, rowsOn(placement), rows);
    if (sizes || best.spec.groups === 1) return { clusters, tree: { merges: [], count: best.spec.groups } };
    const graph = await buildGraph(prepared, GRAPH_ROWS.most, products, seed);
    const memberships = await membershipsOf(model, rowsOn(placement), graph.rows.length, graph.rows);
    return {
      clusters,
      tree: await mergeGroups({ prepared, graph, products, seed }, memberships, 'walk'),
      isSettled: ending !== 'budget',
    };
  });
}
