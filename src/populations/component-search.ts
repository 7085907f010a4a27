/** Searches on a wide table's principal components, where a pass costs a small share of one in all columns. */
import type { Points } from '../../kernels/products.js';
import { toDataset } from '../data/input.js';
import { prepare } from '../data/prepare.js';
import { CwtfaError } from '../errors.js';
import { modelOf } from '../model/parameters.js';
import { fitSettings } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import type { FitOptions } from '../options/types.js';
import type { Monitor } from '../run/monitor.js';
import { withPlacedData } from '../run/placed-data.js';
import type { PlacedData } from '../run/placed-data.js';
import { searchOf } from '../search/context.js';
import type { Search } from '../search/context.js';
import { Ledger } from '../search/ledger.js';
import { taskFor } from '../search/plan.js';
import { runSearch } from '../search/search.js';
import { drawNodes, partitionOf } from './graph.js';
import type { Nodes } from './graph.js';
import { membershipsOf } from './memberships.js';
import { COMPONENTS } from './thresholds.js';
import { Trees } from './trees.js';
import type { Grouping } from './trees.js';

/**
 * A table counts as wide if it has this many times as many columns as components. A whole search on the components
 * then costs less than the slow iterations of one final run.
 */
const WIDE = 5;
/**
 * The search on the components gets this share of the budget, since a pass over 30 of them costs about that share of
 * one over a wide table.
 */
const BUDGET_SHARE = 0.1;
/**
 * The tolerance for each row, in a fit that only gives a start. It may stop when a few rows in a hundred have yet to
 * change their groups.
 */
const START_TOLERANCE = 0.05;

/** The best fit of a search here, on part of the budget. Its groups are merged unless `named` fixes them. Undefined if there is no sound fit. */
export async function walkOnComponents(
  { rows, width, values }: Points,
  { seed, threads, budget }: FitSettings,
  monitor: Monitor,
  named?: FitOptions,
): Promise<Grouping | undefined> {
  const settings = fitSettings({
    seed,
    threads,
    budget: Math.max(0.01, BUDGET_SHARE * budget),
    backend: 'simd',
    rounding: 'none',
    ...named,
  });
  try {
    const prepared = prepare(await toDataset({ x: { data: values, shape: [rows, width] } }, false), settings);
    const task = taskFor(settings, prepared);
    return await withPlacedData(task, monitor.inner(), async (placed) => {
      const ledger = new Ledger(task);
      await runSearch(searchOf(task, placed), ledger);
      const best = ledger.finished().at(0);
      if (!best) return undefined;
      const { clusters } = await membershipsOf(modelOf(best.spec, best.solution), placed.engine, rows);
      const tree = named
        ? { merges: [], count: best.spec.groups }
        : (await new Trees(prepared, seed).groupingOf(best, placed)).tree;
      return { clusters, tree };
    });
  } catch (error) {
    if (error instanceof CwtfaError && ['no-sound-fit', 'invalid-data'].includes(error.code))
      return undefined;
    throw error;
  }
}

/** A function that finds a partition on the components. It is undefined unless the table is wide and has no known classes. */
export function partitionsOnComponents(
  placed: PlacedData,
  settings: FitSettings,
): Search['partitionOnComponents'] {
  const { names, classes } = placed.prepared;
  if (names.length < WIDE * COMPONENTS.count || classes.length > 0) return undefined;
  let nodes: Nodes | undefined;
  return async ({ groups, factors }) => {
    nodes ??= await drawNodes(placed.prepared, placed.products, settings.seed);
    const { coordinates } = nodes;
    const found = await walkOnComponents(coordinates, settings, placed.monitor, {
      groups,
      // The components hold a few factors of each group, and the rest of them are noise.
      factors: Math.min(factors, Math.floor(coordinates.width / 4)),
      models: 'UUUC',
      tolerance: START_TOLERANCE * coordinates.rows,
    });
    return found && partitionOf(nodes, found.clusters);
  };
}
