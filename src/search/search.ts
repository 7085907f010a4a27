/**
 * The search. It makes first starts on a sample, runs rounds of proposals until none is left, moves to
 * more rows and does the same there, and ends with the final runs.
 *
 * The words of this folder:
 *
 * - A *candidate* is a model with its numbers of groups and factors, which are its *sizes*.
 * - A *walk* is a stepwise search, which finds the sizes. A *grid* runs the same loop on fixed candidates.
 * - The *leader* is the fit with the best criterion so far, and the *contenders* are those near enough to pass it.
 * - A fit is *sound* if it is not degenerate by the rules of `estimate/degeneracy.ts`.
 * - A candidate's *effort* is the number of starts that it can afford, and a walk is *cheap* if its leader's is high.
 * - A group's *price* is the log-likelihood that it must gain for the criterion to improve.
 * - A *stand-in* is a candidate with its slopes on the factors, which is fitted to a sample in the place of full slopes.
 * - A *final run* is on all rows, and converges to the user's tolerance.
 */
import type { WorkAhead } from '../run/forecast.js';
import type { Sample } from '../run/placed-data.js';
import { passWork } from '../model/work.js';
import { FINAL_PASSES, KEPT_MAXIMA } from '../tuning.js';
import { sampleSize } from './budget.js';
import type { Candidate } from './candidates.js';
import type { Search } from './context.js';
import { finalRunWork, finish, respectNesting, salvage } from './final-runs.js';
import type { Ledger } from './ledger.js';
import { carrying } from './proposals/carry.js';
import { exchange } from './proposals/exchange.js';
import { firstStarts } from './proposals/fresh.js';
import { otherModels } from './proposals/models.js';
import { onComponents, wantsComponents } from './proposals/components.js';
import { hasStepsLeft, longSteps, lookingAhead, shortSteps } from './proposals/steps.js';
import { Region } from './region.js';
import { runRound } from './round.js';
import type { Proposer } from './round.js';
import { SampleFits } from './sample-fits.js';
import type { Fit } from './sample-fits.js';
import { sampleFor } from './sample.js';

/** Whether a search ended by itself, or for want of budget while the criterion still improved. */
export type Ending = 'settled' | 'budget';

/** Where a search stands when it pauses: after each share of its work, and when it has no step left on its present rows. */
export interface Interim {
  readonly leader: Fit;
  readonly isSettled: boolean;
  readonly isOnSample: boolean;
}

type Shares = AsyncGenerator<Interim, Ending, void>;

const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);
const mostGroups = (candidates: Candidate[]): number =>
  Math.max(1, ...candidates.map(({ spec }) => spec.groups));
const leadersOf = (regions: Region[]): Candidate[] =>
  regions.flatMap(({ leader }) => leader?.candidate ?? []);

/** A region for each named number of groups, or else of factors, or else one in all. */
function regionsOn(search: Search, ledger: Ledger, sample: Sample, entrants: Candidate[]): Region[] {
  const { groups, factors } = search.named;
  const fits = new SampleFits(search, sample, entrants);
  ledger.begin(fits);
  const fixed = groups?.map((count) => ({ groups: count })) ??
    factors?.map((count) => ({ factors: count })) ?? [{}];
  return fixed.map((sizes) => new Region(fits, sizes)).filter((region) => region.entrants.length > 0);
}

/** The work that a walk may still spend on these rows. Up to half its budget is kept for all rows, or for the final runs. */
function spareWork(regions: Region[]): number {
  const [{ fits, isGrid }] = regions;
  const { budget, prepared } = fits.search;
  const unfinished = regions.flatMap(({ leader }) =>
    leader && !leader.solution.final ? leader.candidate : [],
  );
  const forFinalRuns = FINAL_PASSES * total(unfinished.map(({ spec }) => passWork(spec, prepared.data.rows)));
  return isGrid
    ? Infinity
    : budget.left - Math.min(budget.total / 2, fits.sample.rows ? Infinity : forFinalRuns);
}

/**
 * The work that is left, for the progress report. A candidate in contention takes some hundred passes for each start
 * that it can afford.
 */
function workAheadOf(regions: Region[], round: number): WorkAhead {
  const [{ fits, isGrid }] = regions;
  const { search, entrants, sample } = fits;
  const busy = isGrid ? entrants : leadersOf(regions);
  if (busy.length === 0) return { likely: search.budget.left, most: spareWork(regions) };
  const rounds =
    100 * fits.effort(...busy) * total(busy.map((one) => passWork(fits.specOf(one), sample.problem.rows)));
  const finalRuns = total(busy.map((candidate) => finalRunWork(search, candidate)));
  if (isGrid) return { likely: finalRuns + rounds / (1 + round) };
  return {
    likely: Math.min(search.budget.left, finalRuns + rounds),
    most: sample.rows ? search.budget.left : spareWork(regions),
  };
}

/**
 * Whether the leader has so many groups that a larger sample is needed. A walk overshoots that number for a while, so
 * a sample serves until its groups have half of `ROWS_PER_GROUP`.
 */
function hasOutgrownSample(regions: Region[]): boolean {
  const [{ fits }] = regions;
  const { rows, problem } = fits.sample;
  return (
    !!rows &&
    sampleSize(mostGroups(leadersOf(regions)) / 2, fits.search.prepared.columns.length) > problem.rows
  );
}

function interimOf([{ fits }]: Region[], isSettled: boolean): Interim[] {
  return fits
    .ranked()
    .slice(0, 1)
    .map((leader) => ({ leader, isSettled, isOnSample: fits.sample.rows !== undefined }));
}

/** Each round runs the first kind of proposal that has anything new. So what is costly or seldom gains comes last. */
async function* improve(regions: Region[], ledger: Ledger): Shares {
  const [{ fits }] = regions;
  const models = otherModels(ledger.samples.at(1));
  const kinds: Proposer[] = [longSteps, onComponents, shortSteps, models, exchange, lookingAhead];
  rounds: for (let round = 1; !hasOutgrownSample(regions); round++) {
    fits.search.monitor.announce('exchange', () => workAheadOf(regions, round));
    if (await runRound(regions, carrying(ledger))) {
      // More rows can change which model leads, and that is best known before steps are taken.
      while (!fits.sample.takesPartitions && (await runRound(regions, models)));
      continue;
    }
    if (fits.search.budget.endsShare()) yield* interimOf(regions, false);
    if (spareWork(regions) <= 0) {
      const ending = regions.some(hasStepsLeft) ? 'budget' : 'settled';
      await runRound(regions, models);
      return ending;
    }
    for (const kind of kinds) if (await runRound(regions, kind)) continue rounds;
    break;
  }
  return 'settled';
}

/** From the entrants' first starts to the final runs. */
async function* explore(search: Search, ledger: Ledger, entrants: Candidate[]): Shares {
  const { init, placed, monitor, method } = search;
  const fromModel = init !== undefined && !(init instanceof Int32Array);
  const comparesStarts = !init || method === 'walk';
  let regions = regionsOn(
    search,
    ledger,
    fromModel ? placed.whole : sampleFor(search, mostGroups(entrants)),
    entrants,
  );
  let ending: Ending = 'settled';
  monitor.announce('starts', () => workAheadOf(regions, 0));
  if (!fromModel) await runRound(regions, firstStarts);
  while (comparesStarts) {
    const { sample } = regions[0].fits;
    // A grid that will start from the principal components skips its steps on the sample, since the search on the
    // components takes them for less work.
    if (method === 'walk' || !regions.every(wantsComponents)) ending = yield* improve(regions, ledger);
    sample.close();
    const grows = hasOutgrownSample(regions) && spareWork(regions) > 0;
    if (!grows) yield* interimOf(regions, ending === 'settled');
    if (!sample.rows) break;
    regions = regionsOn(
      search,
      ledger,
      grows ? sampleFor(search, 2 * mostGroups(leadersOf(regions))) : placed.whole,
      entrants,
    );
  }
  await finish(regions, ledger);
  if (!init && (method === 'grid' || search.budget.left > 0))
    await respectNesting(
      search,
      ledger,
      method === 'grid' ? entrants : ledger.finished().map(({ candidate }) => candidate),
    );
  return ending;
}

/**
 * The candidates that replace those without a sound fit. First come the same with slopes on the factors, unless a
 * column is at fault. After those, a walk tries one more factor.
 */
function replacements(search: Search, ledger: Ledger, entrants: Candidate[]): Candidate[] {
  const { candidates, named, method } = search;
  const [verdictOf, finished] = [ledger.verdicts(), ledger.finished()];
  const shares = (a: Candidate, b: Candidate): boolean =>
    method === 'grid'
      ? a === b
      : (['groups', 'factors'] as const).every((size) => !named[size] || a.spec[size] === b.spec[size]);
  const failed = entrants.filter((one) => !finished.some(({ candidate }) => shares(one, candidate)));
  const sparing = failed.flatMap((candidate) => {
    const verdict = verdictOf(candidate);
    const isColumn = verdict.fate === 'degenerate' && verdict.flaw.kind === 'column';
    const other =
      candidate.choice === 'usual' && !isColumn ? candidates.withOtherSlopes(candidate) : undefined;
    return other && !entrants.includes(other) ? other : [];
  });
  if (sparing.length > 0 || named.factors) return sparing;
  const larger = failed.map(({ spec }) => ({ groups: spec.groups, factors: spec.factors + 1 }));
  return [...new Set(larger.flatMap((sizes) => (sizes.factors <= KEPT_MAXIMA ? candidates.at(sizes) : [])))];
}

/** A walk comes to the other kind of slopes by its steps. A grid that compares the two begins with both. */
function firstEntrants({ candidates, method }: Search): Candidate[] {
  const others =
    method === 'grid' && candidates.request.comparesSlopes
      ? candidates.all.flatMap((one) => candidates.withOtherSlopes(one) ?? [])
      : [];
  return [...candidates.all, ...others];
}

/**
 * Runs the search, pausing as `Interim` says, and leaves its results in the ledger. A caller may abandon it at a
 * pause, and there are then no final runs.
 */
export async function* searchInShares(search: Search, ledger: Ledger): Shares {
  const endings: Ending[] = [];
  for (
    let entrants = firstEntrants(search);
    entrants.length > 0;
    entrants = replacements(search, ledger, entrants)
  )
    endings.push(yield* explore(search, ledger, entrants));
  if (!search.init && ledger.finished().length === 0) await salvage(search, ledger);
  return endings.includes('budget') ? 'budget' : 'settled';
}

/** Only the first starts of a walk, which are of its smallest sizes. */
export async function firstFits(search: Search, ledger: Ledger): Promise<void> {
  const entrants = firstEntrants(search);
  await runRound(regionsOn(search, ledger, sampleFor(search, mostGroups(entrants)), entrants), firstStarts);
}

export async function runSearch(search: Search, ledger: Ledger): Promise<Ending> {
  for (const shares = searchInShares(search, ledger); ;) {
    const pause = await shares.next();
    if (pause.done) return pause.value;
  }
}
