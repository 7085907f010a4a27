/** Searches on a wide table's principal components, where a pass costs a small share of one in all columns. */
import type { Points } from '../../kernels/products.js';
import type { Prepared } from '../data/prepare.js';
import { productsOn } from '../run/products.js';
import type { Machine } from '../run/samples.js';
import type { Tree } from '../model/tree.js';
import type { Sizes } from '../search/candidates.js';
import type { Search } from '../search/context.js';
import { drawNodes, partitionOf } from './graph.js';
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
export type SearchOnScores = (scores: Points, sizes?: Sizes) => Promise<Grouping>;

/** Undefined unless the table is wide, and its groups rest on the covariates alone. */
export function partitionsOnScores(
  prepared: Prepared,
  seed: number,
  machine: Machine,
  searchOn: SearchOnScores,
): Search['partitionOnScores'] {
  const { names, columns, classes } = prepared;
  if (names.length < WIDE * COMPONENTS.count || columns.length > names.length || classes.length > 0)
    return undefined;
  let nodes: Nodes | undefined;
  return async ({ groups, factors }) => {
    nodes ??= await drawNodes(prepared, GRAPH_ROWS.most, productsOn(machine), seed);
    // The scores hold a few factors of each group, and the rest of them are noise.
    const sizes = { groups, factors: Math.min(factors, Math.floor(nodes.scores.width / 4)) };
    const found = await searchOn(nodes.scores, sizes).catch((error: unknown) => {
      if (!(error instanceof CwtfaError && ['no-sound-fit', 'invalid-data'].includes(error.code)))
        throw error;
    });
    return found ? partitionOf(nodes, found.clusters) : undefined;
  };
}
