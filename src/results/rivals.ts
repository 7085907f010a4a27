/** Compares the clusters of the best candidates, at one pass over the rows for each. */
import type { PlacedData } from '../run/placed-data.js';
import { REACH, workingRows } from '../data/working.js';
import { toFullSlopes } from '../model/slopes.js';
import { range } from '../model/numerics/dense.js';
import { adjustedRandIndex } from '../model/numerics/rand-index.js';
import type { Candidate } from '../search/candidates.js';
import { sizesOf } from '../estimate/starts/clustering.js';
import { CLEAR_LEAD } from '../tuning.js';
import { modelOf } from '../model/parameters.js';
import type { Ledger } from '../search/ledger.js';
import type { Fit } from '../search/sample-fits.js';
import type { RowSink } from './rows/row-sinks.js';
import { tabulateRows } from './rows/rows.js';

/** At most this many runners-up are compared with the best. */
const MOST_RIVALS = 8;
/** Steinley (2004) calls an adjusted Rand index above this a good recovery. */
const GOOD_AGREEMENT = 0.8;

const clustersOnly: RowSink<Uint8Array> = {
  create: ({ rows }) => new Uint8Array(rows),
  write: (clusters, start, count, batch) => clusters.set(batch.clusters.subarray(0, count), start),
};

async function clustersOfAll({ spec, solution }: Fit, { prepared, engine }: PlacedData): Promise<Uint8Array> {
  const request = {
    model: toFullSlopes(modelOf(spec, solution)),
    frame: prepared.frame,
    rows: workingRows(prepared, REACH.float64),
    useResponse: true,
    outlierLevel: 0.5,
    order: range(spec.groups),
  };
  return tabulateRows(engine, request, clustersOnly);
}

/** Of the rows that count in the fit. */
async function clustersOf(fit: Fit, placed: PlacedData): Promise<Uint8Array> {
  const [clusters, { weights }] = [await clustersOfAll(fit, placed), placed.prepared.data];
  return weights ? clusters.filter((_, row) => weights[row] > 0) : clusters;
}

/** The adjusted Rand index of each fit's groups, on the rows of known class. `known` has the clusters of any fit that has had its pass. */
export async function scoreAgainstClasses(
  fits: Fit[],
  placed: PlacedData,
  knownClass: (row: number) => string | null,
  known: Map<Candidate, Uint8Array>,
): Promise<Map<Candidate, number>> {
  const rows = range(placed.prepared.data.rows).filter((row) => knownClass(row) !== null);
  const [classes, scores] = [rows.map(knownClass), new Map<Candidate, number>()];
  for (const fit of rows.length > 0 ? fits : []) {
    const clusters = known.get(fit.candidate) ?? (await clustersOfAll(fit, placed));
    scores.set(
      fit.candidate,
      adjustedRandIndex(
        classes,
        rows.map((row) => clusters[row]),
      ),
    );
  }
  return scores;
}

/** Leading fits in which some group is the likeliest for no row become degenerate, if another fit can take their place. */
export async function rejectEmptyGroups(ledger: Ledger, placed: PlacedData): Promise<void> {
  const ranked = ledger.finished();
  for (const [at, fit] of ranked.entries()) {
    const { entropy, proportions } = fit.solution;
    // An empty group's size is at most Σ (1 − max z), which the entropy exceeds.
    const mayBeEmpty = Math.min(...proportions) * placed.prepared.size < 2 * entropy;
    if (mayBeEmpty && sizesOf(await clustersOf(fit, placed), fit.spec.groups).includes(0)) continue;
    for (const { candidate } of ranked.slice(0, at))
      ledger.reject(candidate, { kind: 'rows', reason: 'a group is the likeliest for no row' });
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
export async function findRival([best, ...others]: Fit[], placed: PlacedData): Promise<Rival | undefined> {
  const near = others
    .filter(({ criterionValue }) => criterionValue < best.criterionValue + CLEAR_LEAD)
    .slice(0, MOST_RIVALS);
  let own: Uint8Array | undefined;
  for (const other of near.filter(({ spec }) => spec.groups + best.spec.groups > 2)) {
    own ??= await clustersOf(best, placed);
    const agreement = adjustedRandIndex(own, await clustersOf(other, placed));
    if (agreement < GOOD_AGREEMENT)
      return { candidate: other.candidate, behind: other.criterionValue - best.criterionValue, agreement };
  }
  return undefined;
}
