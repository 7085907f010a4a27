/** The final runs: on all rows and to the user's tolerance, with no model left below one nested in it. */
import type { Job } from '../estimate/jobs/job.js';
import { convert } from '../model/convert.js';
import { modelOf } from '../model/parameters.js';
import { isNested, keyOf } from '../model/spec.js';
import { passWork } from '../model/work.js';
import { Random } from '../model/numerics/random.js';
import type { Start } from '../estimate/starts/starts.js';
import { CLEAR_LEAD, FINAL_PASSES, LISTED } from '../tuning.js';
import { finalTolerance } from './budget.js';
import type { Candidate } from './candidates.js';
import { runJobs } from './context.js';
import type { Search } from './context.js';
import type { Ledger } from './ledger.js';
import { bestOfEachSize } from './region.js';
import type { Region } from './region.js';
import { leadsToFinalRun } from './round.js';
import type { Fit } from './sample-fits.js';

interface FinalRun {
  readonly candidate: Candidate;
  /** The run takes the first of these starts that ends sound and above the target. */
  readonly starts: Start[];
  readonly target?: number;
}

/** The likely work of a final run. Most take under a sixth of `FINAL_PASSES`, which is what a slow one takes. */
export const finalRunWork = ({ prepared }: Search, { spec }: Candidate): number =>
  (FINAL_PASSES / 6) * passWork(spec, prepared.data.rows);

const valuesFor = ({ placed }: Search, from: Fit, to: Candidate, random?: Random): Float64Array =>
  convert(modelOf(from.spec, from.solution), to.spec, placed.whole.problem.geometry, random).values;

async function run(search: Search, ledger: Ledger, runs: FinalRun[]): Promise<void> {
  const { algorithm, maxIterations, seed } = search.settings;
  const jobs = runs.map(({ candidate, starts, target = -Infinity }): Job => ({
    spec: candidate.spec,
    starts,
    mode: 'finish',
    algorithm,
    limits: { tolerance: finalTolerance(search.settings, candidate.spec), maxIterations, target },
    stream: String(seed),
  }));
  search.monitor.announce('finish', () => ({ likely: 0 }));
  await runJobs(search, search.placed.whole, jobs, (result, at) =>
    ledger.recordFinal(runs[at].candidate, result),
  );
}

/**
 * The starts of a final run: the user's model, or else the candidate's sound fits, from the latest sample back.
 * Without one it has its degenerate fit, which may be sound on all rows.
 */
function startsOf(search: Search, ledger: Ledger, candidate: Candidate, kind: 'values' | 'held'): Start[] {
  const { init, placed } = search;
  if (init && !(init instanceof Int32Array))
    return [{ kind, values: convert(init, candidate.spec, placed.whole.problem.geometry).values }];
  return ledger.samples.flatMap((on) => {
    const { fits, failure } = on.historyOf(candidate);
    return (fits.length > 0 || !failure ? fits : [failure]).map((fit) => {
      const { trace, passes } = fit.solution;
      return {
        kind,
        values: valuesFor(search, fit, candidate),
        ...(leadsToFinalRun(on) && !ledger.hasFinalRun(candidate) && { past: { trace, passes } }),
      };
    });
  });
}

/** Gives these candidates their final runs, but for one whose fit has converged on all rows already. */
async function finishAll(
  search: Search,
  ledger: Ledger,
  candidates: Candidate[],
  kind: 'values' | 'held',
): Promise<void> {
  const runs = candidates.flatMap((candidate) => {
    const best = ledger.samples.at(0)?.best(candidate)?.solution;
    if (!best?.final) return { candidate, starts: startsOf(search, ledger, candidate, kind) };
    ledger.recordFinal(candidate, { best: { ...best, clustering: undefined }, failure: undefined });
    return [];
  });
  await run(search, ledger, runs);
}

/**
 * The candidates of a walk that get final runs. The most promising one is `needed`, until one has proved sound. The
 * `optional` ones, which run as far as the budget goes, are those that could still beat it, and in a cheap walk also
 * the next best and the best for each number of groups.
 */
function contendersOf(region: Region, ledger: Ledger): Record<'needed' | 'optional', Candidate[]> {
  const isWaiting = ({ candidate, spec }: Fit): boolean => region.has(spec) && !ledger.hasFinalRun(candidate);
  const reached = ledger.finished().find(({ spec }) => region.has(spec))?.criterionValue ?? Infinity;
  const next = ledger
    .latest()
    .filter(({ solution, on }) => !solution.flaw || on.sample.rows)
    .find(isWaiting);
  const ranked = region.ranked();
  const [first] = ranked.filter(isWaiting) as (Fit | undefined)[];
  const cutoff = first
    ? Math.min(reached, first.criterionValue) + CLEAR_LEAD + 2 * region.fits.tolerance(first.candidate)
    : 0;
  const shown = region.isCheap ? [...ranked.slice(0, LISTED), ...bestOfEachSize(ranked)] : [];
  const optional = ranked.filter(
    (fit) => isWaiting(fit) && (fit.criterionValue < cutoff || shown.includes(fit)),
  );
  return {
    needed: next && reached === Infinity ? [next.candidate] : [],
    optional: optional.map(({ candidate }) => candidate),
  };
}

/** Makes the final runs. The best candidates go first, so that a search that is stopped has those. */
export async function finish(regions: Region[], ledger: Ledger): Promise<void> {
  const [{ fits, isGrid }] = regions;
  const { search, entrants } = fits;
  if (isGrid) {
    const ordered = new Set([...ledger.latest().map(({ candidate }) => candidate), ...entrants]);
    return finishAll(
      search,
      ledger,
      [...ordered].filter((candidate) => entrants.includes(candidate)),
      'values',
    );
  }
  for (;;) {
    const contenders = regions.map((region) => contendersOf(region, ledger));
    const chosen = new Set(contenders.flatMap(({ needed }) => needed));
    let allowance = [...chosen].reduce((left, one) => left - finalRunWork(search, one), search.budget.left);
    for (const candidate of contenders.flatMap(({ optional }) => optional)) {
      if (chosen.has(candidate) || finalRunWork(search, candidate) >= allowance) continue;
      chosen.add(candidate);
      allowance -= finalRunWork(search, candidate);
    }
    if (chosen.size === 0) return;
    await finishAll(search, ledger, [...chosen], 'values');
  }
}

/**
 * A final run that starts from the fit of a nested model. If it degenerates, the nested fit itself is kept, with the
 * same likelihood and more parameters.
 */
function climbFrom(search: Search, inner: Fit, candidate: Candidate, isFitted: boolean): FinalRun {
  const { spec } = candidate;
  const exact = valuesFor(search, inner, candidate);
  const starts: Start[] = [{ kind: 'values', values: exact }];
  if (inner.spec.groups < spec.groups || inner.spec.factors < spec.factors) {
    const random = new Random(search.settings.seed, keyOf(spec));
    starts.unshift({ kind: 'values', values: valuesFor(search, inner, candidate, random) });
  }
  if (isFitted) starts.push({ kind: 'held', values: exact });
  return { candidate, starts, target: inner.solution.logLik - search.placed.roundingNoise };
}

/** Refits each candidate whose likelihood is below that of a model nested in it, starting from that model's fit. */
export async function respectNesting(search: Search, ledger: Ledger, candidates: Candidate[]): Promise<void> {
  const offered = new Map<Candidate, number>();
  for (;;) {
    const highest = ledger.finished().sort((a, b) => b.solution.logLik - a.solution.logLik);
    const runs = candidates.flatMap((outer) => {
      const own = ledger.solutionOf(outer);
      // A fit with fewer groups becomes a start by halving a group. That is not tried if the candidate has no sound fit
      // of its own, or if labels fix the groups.
      const mayHalve = own !== undefined && search.prepared.classes.length === 0;
      const inner = highest.find(
        ({ spec }) => isNested(spec, outer.spec) && (mayHalve || spec.groups === outer.spec.groups),
      );
      const reached = Math.max(own?.logLik ?? -Infinity, offered.get(outer) ?? -Infinity);
      if (!inner || inner.solution.logLik <= reached + search.placed.roundingNoise) return [];
      offered.set(outer, inner.solution.logLik);
      return climbFrom(search, inner, outer, own !== undefined);
    });
    if (runs.length === 0) return;
    await run(search, ledger, runs);
  }
}

/**
 * Evaluates sound fits as they are: after a stop, or if every one has degenerated in its final run.
 * On large data the first that proves sound must do.
 */
export async function salvage(search: Search, ledger: Ledger): Promise<void> {
  const isEmpty = (): boolean => ledger.finished().length === 0;
  const candidates = ledger
    .latest()
    .filter(({ candidate, solution }) => !solution.flaw && (isEmpty() || !ledger.hasFinalRun(candidate)))
    .map(({ candidate }) => candidate);
  if (search.placed.whole.takesPartitions) return finishAll(search, ledger, candidates, 'held');
  for (const candidate of candidates) if (isEmpty()) await finishAll(search, ledger, [candidate], 'held');
}
