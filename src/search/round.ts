/** One round: the proposed starts become jobs, and their results are recorded. */
import type { Job } from '../estimate/jobs/job.js';
import { convert } from '../model/convert.js';
import { modelOf } from '../model/parameters.js';
import { keyOf } from '../model/spec.js';
import { range } from '../model/numerics/dense.js';
import type { Random } from '../model/numerics/random.js';
import type { Start } from '../estimate/starts/starts.js';
import { FEW_CANDIDATES, ITERATIONS_PER_START, MOST_STARTS } from '../tuning.js';
import { finalTolerance } from './budget.js';
import type { Candidate } from './candidates.js';
import { runJobs } from './context.js';
import type { Region } from './region.js';
import type { Fit, SampleFits } from './sample-fits.js';

/** Starts for one candidate. */
export interface Proposal {
  readonly candidate: Candidate;
  readonly starts: Start[];
  /** Set for a likely winner, so that a run on all rows can serve as its final one. */
  readonly precise?: boolean;
}

/** Proposes starts of one kind. It never repeats a proposal, so a search ends when no kind has one left. */
export type Proposer = (region: Region) => Proposal[] | Promise<Proposal[]>;

/** Proposes a fit's parameters, converted. With `random`, new factors get small loadings. */
export function converted(
  fits: SampleFits,
  from: Pick<Fit, 'spec' | 'solution'>,
  candidate: Candidate,
  random?: Random,
): Proposal {
  const { values } = convert(
    modelOf(from.spec, from.solution),
    fits.specOf(candidate),
    fits.sample.problem.geometry,
    random,
  );
  return { candidate, starts: [{ kind: 'values', values }] };
}

/** Proposes to take a fit up where it stopped. */
export const continuation = ({ candidate, solution: { values, trace, passes } }: Fit): Proposal => ({
  candidate,
  starts: [{ kind: 'values', values, past: { trace, passes } }],
});

/** The algorithm that compares starts. It is the user's only in a grid on all rows, and otherwise the default. */
const algorithmOn = ({ search, sample }: SampleFits): Job['algorithm'] =>
  search.method === 'grid' && !sample.rows ? search.settings.algorithm : 'fast';

/** Whether a final run can continue a run on these rows, as one record. */
export const leadsToFinalRun = (fits: SampleFits): boolean =>
  fits.sample === fits.search.placed.whole && algorithmOn(fits) === fits.search.settings.algorithm;

/**
 * Divides a candidate's starts into jobs for the threads. Starts in one job drop each other early, which saves work,
 * so there are only two jobs, or four if the starts are many.
 */
function divide(fits: SampleFits, { candidate, starts, precise }: Proposal, proposals: number): Start[][] {
  // The starts stay in one job if they are two quick ones, which gain nothing from a second thread, or if only the best
  // is to converge.
  if (precise || (starts.length <= 2 && fits.effort(candidate) > 2 * starts.length)) return [starts];
  const parts =
    proposals >= FEW_CANDIDATES ? 1 : Math.min(starts.length, 2 * starts.length < MOST_STARTS ? 2 : 4);
  return range(parts).map((part) => starts.filter((_, at) => at % parts === part));
}

/** Runs give up once they cannot beat the candidate's own best, or bring its criterion below `cutoff`. */
function jobFor(
  fits: SampleFits,
  { candidate, starts, precise: wanted }: Proposal,
  cutoff: number,
  stream: string,
): Job {
  const { settings } = fits.search;
  const [spec, own] = [fits.specOf(candidate), fits.best(candidate)?.solution];
  const precise = wanted === true && leadsToFinalRun(fits);
  const target = Math.max(own?.clustering ? own.logLik : -Infinity, (fits.penalty(spec) - cutoff) / 2);
  return {
    spec,
    starts,
    // A grid's only start needs no comparing.
    mode: fits.search.init && fits.search.method === 'grid' ? 'seed' : 'compare',
    algorithm: algorithmOn(fits),
    limits: {
      maxIterations: settings.maxIterations,
      tolerance: precise ? finalTolerance(settings, spec) : fits.tolerance(candidate),
      target,
    },
    precise,
    allowance: ITERATIONS_PER_START * (fits.effort(candidate) + (precise ? 2 : 0)),
    stream: `${stream}/${keyOf(spec)}`,
  };
}

/** Runs what a kind of proposal has for all regions, and returns whether it had anything. */
export async function runRound(regions: Region[], propose: Proposer): Promise<boolean> {
  const [{ fits }] = regions;
  const proposed: { proposal: Proposal; cutoff: number }[] = [];
  for (const region of regions) {
    const proposals = (await propose(region)).filter(({ starts }) => starts.length > 0);
    if (proposals.length === 0) continue;
    const { cutoff, nearbySizes } = region;
    for (const proposal of proposals) {
      // A cheap walk also wants the best fit for each number of groups, so a run need only beat that, even if it is far
      // behind the leader.
      const rival = nearbySizes.find(({ spec }) => spec.groups === proposal.candidate.spec.groups);
      proposed.push({
        proposal,
        cutoff: nearbySizes.length > 0 ? Math.max(cutoff, rival?.criterionValue ?? Infinity) : cutoff,
      });
    }
  }
  if (proposed.length === 0) return false;
  const stream = fits.nextStream();
  const parts = proposed.flatMap(({ proposal, cutoff }) =>
    divide(fits, proposal, proposed.length).map((starts) => ({ ...proposal, starts, cutoff })),
  );
  const jobs = parts.map((part, at) => jobFor(fits, part, part.cutoff, `${stream}/${at}`));
  await runJobs(fits.search, fits.sample, jobs, (result, at) =>
    fits.record(parts[at].candidate, jobs[at], result),
  );
  return true;
}
