/** The final runs: on all rows and to the user's tolerance, with no model left below one nested in it. */
import type { Outcome } from '../estimate/outcome.js';
import { convert } from '../model/convert.js';
import { isNested, keyOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { Random } from '../numerics/random.js';
import { passWork } from './budget.js';
import type { Candidate } from './candidates.js';
import { runJobs } from './context.js';
import type { Search } from './context.js';
import type { Job } from '../jobs/job.js';
import { modelOf } from './standings.js';
import type { Standing, Standings } from './standings.js';
import type { Start } from '../starts/starts.js';

/** Differences below this are rounding. */
const TIE = 1e-7;
/** What a final run on real data often takes. It serves only to plan the work and report progress. */
const TYPICAL_PASSES = 50;

export const finalRunWork = ({ whole }: Search, { spec }: Pick<Candidate, 'spec'>): number =>
  TYPICAL_PASSES * passWork(spec, whole.problem.rows);

function carry({ whole }: Search, from: Spec, fit: Outcome, to: Spec, random?: Random): Float64Array {
  return convert(modelOf(from, fit), to, whole.problem.geometry, random).values;
}

export interface FinalRun {
  readonly candidate: Candidate;
  /** It takes the first of them that ends sound and above the target. */
  readonly starts: Start[];
  readonly target?: number;
  /** A run that has already converged on all rows, and leaves nothing to do. */
  readonly done?: Outcome | undefined;
}

export async function runFinal(search: Search, all: FinalRun[]): Promise<void> {
  for (const { candidate, done } of all) if (done) candidate.solution = done;
  const runs = all.filter(({ done }) => !done);
  const jobs = runs.map(({ candidate, starts, target = -Infinity }): Job => ({
    spec: candidate.spec,
    starts,
    mode: 'finish',
    algorithm: search.algorithm,
    limits: { ...search.limits, target },
    stream: String(search.seed),
  }));
  search.announce('finish', () => ({ likely: 0 }));
  await runJobs(search, search.whole, jobs, ({ best, failure }, index) => {
    const { candidate } = runs[index];
    if (best && best.logLik > (candidate.solution?.logLik ?? -Infinity)) candidate.solution = best;
    candidate.flaw ??= failure?.flaw;
    candidate.dropped = undefined;
  });
}

/** Its fits, as starts on all rows. A fit that is degenerate on a sample may be sound there. */
export function startsOnAllRows(standings: Standings, standing: Standing, kind: 'values' | 'held'): Start[] {
  const { spec, candidate, solutions, failure } = standing;
  const fits = solutions.length > 0 || !failure ? solutions : [failure];
  return fits.map((fit) => ({
    kind,
    values: carry(standings.search, spec, fit, candidate.spec),
    ...(standings.leadsToFinalRun(standing) && { past: { trace: fit.trace, passes: fit.passes } }),
  }));
}

/** A final run for each candidate among `chosen`. The best go first, so that a search that is stopped has those. */
export function finalRuns(
  standings: Standings,
  chosen: Standing[],
  kind: 'values' | 'held' = 'values',
): FinalRun[] {
  const starts = new Map<Candidate, Start[]>();
  for (const standing of [...chosen].sort((a, b) => standings.score(a) - standings.score(b) || 0)) {
    const earlier = starts.get(standing.candidate) ?? [];
    starts.set(standing.candidate, [...earlier, ...startsOnAllRows(standings, standing, kind)]);
  }
  return [...starts].map(([candidate, list]) => {
    const best = standings.find(candidate)?.best;
    return { candidate, starts: list, done: best?.final ? { ...best, clustering: undefined } : undefined };
  });
}

/** The best sound fit among the models nested in `outer`. */
function bestWithin(search: Search, outer: Candidate, candidates: Candidate[]): [Spec, Outcome] | undefined {
  const hasLabels = search.candidates.request.classes > 0;
  let best: [Spec, Outcome] | undefined;
  for (const inner of candidates) {
    const { spec, solution } = inner;
    if (!solution || inner === outer || !isNested(spec, outer.spec)) continue;
    // Halving a group is no way to a sound fit if nothing else was, or if labels fix the groups.
    if (spec.groups < outer.spec.groups && (hasLabels || !outer.solution)) continue;
    if (solution.logLik > (best?.[1].logLik ?? -Infinity)) best = [spec, solution];
  }
  return best;
}

/** A climb from a nested fit. If it degenerates, that fit itself serves, with the same likelihood for more parameters. */
function climbFrom(search: Search, inner: Spec, fit: Outcome, candidate: Candidate): FinalRun {
  const { spec } = candidate;
  const exact = carry(search, inner, fit, spec);
  const starts: Start[] = [];
  if (inner.groups < spec.groups || inner.factors < spec.factors)
    starts.push({
      kind: 'values',
      values: carry(search, inner, fit, spec, new Random(search.seed, keyOf(spec))),
    });
  starts.push({ kind: 'values', values: exact });
  if (candidate.solution) starts.push({ kind: 'held', values: exact });
  return { candidate, starts, target: fit.logLik - search.noise };
}

/** Lets every candidate that lies below one nested in it climb from there. */
export async function respectNesting(search: Search, candidates: Candidate[]): Promise<void> {
  const offered = new Map<Candidate, number>();
  for (;;) {
    const runs: FinalRun[] = [];
    for (const candidate of candidates) {
      const [inner, fit] = bestWithin(search, candidate, candidates) ?? [];
      const reached = Math.max(candidate.solution?.logLik ?? -Infinity, offered.get(candidate) ?? -Infinity);
      if (!inner || !fit || fit.logLik <= reached + TIE) continue;
      offered.set(candidate, fit.logLik);
      runs.push(climbFrom(search, inner, fit, candidate));
    }
    if (runs.length === 0) return;
    await runFinal(search, runs);
  }
}

/** After a stop: gives candidates what has been found, with as little further work as possible. */
export async function salvage(standings: Standings): Promise<void> {
  const { search, sample } = standings;
  const unfinished = standings.ranked().filter(({ candidate }) => !candidate.solution);
  const runs = finalRuns(standings, unfinished, 'held');
  // Where starts are compared on all rows, one pass for each is cheap.
  if (sample === search.whole && sample.takesPartitions) return runFinal(search, runs);
  for (const run of runs) {
    if (search.candidates.all.some(({ solution }) => solution)) return;
    await runFinal(search, [run]);
  }
}
