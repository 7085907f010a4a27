/** Compares the clusters of the best candidates, at one pass over the rows for each. */
import type { Placement } from '../backends/placement.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import type { Outcome } from '../estimate/outcome.js';
import { toFullSlopes } from '../model/slopes.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import { adjustedRandIndex } from '../numerics/rand-index.js';
import { finalScore } from '../search/candidates.js';
import type { Candidate } from '../search/candidates.js';
import { sizesOf } from '../search/clustering.js';
import { CLEAR_LEAD } from '../search/criteria.js';
import type { Criterion } from '../search/criteria.js';
import { modelOf } from '../search/standings.js';
import type { RowSink } from './row-sinks.js';
import { tabulateRows } from './rows.js';

/** At most this many runners-up are compared with the best. */
const MOST_RIVALS = 8;
/** Steinley (2004) calls an adjusted Rand index above this a good recovery. */
const GOOD_AGREEMENT = 0.8;

const clustersOnly: RowSink<Uint8Array> = {
  create: ({ rows }) => new Uint8Array(rows),
  write: (clusters, start, count, batch) => clusters.set(batch.clusters.subarray(0, count), start),
};

interface Scored {
  readonly candidate: Candidate;
  readonly spec: Spec;
  readonly solution: Outcome;
  readonly score: number;
}

/** The sound ones, best first. */
export const scored = (candidates: Candidate[], criterion: Criterion, size: number): Scored[] =>
  [...new Set(candidates)]
    .flatMap((candidate) => {
      const { spec, solution } = candidate;
      return solution ? [{ candidate, spec, solution, score: finalScore(candidate, criterion, size) }] : [];
    })
    .sort((a, b) => a.score - b.score);

async function clustersOf(
  { spec, solution }: Scored,
  prepared: Prepared,
  placement: Placement,
): Promise<Uint8Array> {
  await placement.reserve([spec]);
  const request = {
    model: toFullSlopes(modelOf(spec, solution)),
    frame: prepared.frame,
    rows: workingRows(prepared, REACH.float64),
    useResponse: true,
    outlierLevel: 0.5,
    order: range(spec.groups),
  };
  const clusters = await tabulateRows(placement.engine, request, clustersOnly);
  const { weights } = prepared.data;
  return weights ? clusters.filter((_, row) => weights[row] > 0) : clusters;
}

/** Leading fits in which some group is the likeliest for no row become degenerate, if another fit can take their place. */
export async function rejectEmptyGroups(
  ranked: Scored[],
  prepared: Prepared,
  placement: Placement,
): Promise<void> {
  for (const [at, fit] of ranked.entries()) {
    const { entropy, proportions } = fit.solution;
    // An empty group's size is at most Σ (1 − max z), which the entropy exceeds.
    const mayBeEmpty = Math.min(...proportions) * prepared.size < 2 * entropy;
    if (mayBeEmpty && sizesOf(await clustersOf(fit, prepared, placement), fit.spec.groups).includes(0))
      continue;
    for (const { candidate } of ranked.slice(0, at)) {
      candidate.solution = undefined;
      candidate.flaw = { kind: 'rows', reason: 'a group is the likeliest for no row' };
    }
    return;
  }
}

export interface Rival {
  readonly candidate: Candidate;
  readonly behind: number;
  /** The adjusted Rand index of its clusters and the best fit's. */
  readonly agreement: number;
}

/** The first runner-up that is not clearly behind, and divides the rows quite differently. */
export async function findRival(
  [best, ...others]: Scored[],
  prepared: Prepared,
  placement: Placement,
): Promise<Rival | undefined> {
  const near = others.filter(({ score }) => score < best.score + CLEAR_LEAD).slice(0, MOST_RIVALS);
  let own: Uint8Array | undefined;
  for (const other of near.filter(({ spec }) => spec.groups + best.spec.groups > 2)) {
    own ??= await clustersOf(best, prepared, placement);
    const agreement = adjustedRandIndex(own, await clustersOf(other, prepared, placement));
    if (agreement < GOOD_AGREEMENT)
      return { candidate: other.candidate, behind: other.score - best.score, agreement };
  }
  return undefined;
}
