/** How the candidates stand on one sample, and the rounds of jobs that change that. */
import type { Flaw } from '../estimate/degeneracy.js';
import type { Outcome } from '../estimate/outcome.js';
import type { ModelCode } from '../model/codes.js';
import { convert } from '../model/convert.js';
import { createParameters } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { countParameters } from '../model/count.js';
import { keyOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';
import { passWork } from './budget.js';
import type { Candidate } from './candidates.js';
import { runJobs } from './context.js';
import type { Sample, Search } from './context.js';
import { criteriaOf, penaltyOf } from '../estimate/criteria.js';
import type { Job, JobResult, Solution } from '../jobs/job.js';
import { standIn } from './sample.js';
import type { Start } from '../starts/starts.js';

/** The best, and two to fall back on should it degenerate in its final run. */
const KEPT_SOLUTIONS = 3;
/** Runs that only compare maxima stop at this gain in log-likelihood for each parameter, divided by the effort. */
const ROUGH_TOLERANCE = 1 / 25;
/** A run goes on for this many iterations for each start that its candidate could afford. */
const ITERATIONS_PER_EFFORT = 5;
/** A run that may serve as the final one gets this much more. */
const PRECISE_EFFORT = 2;
/** A round for fewer candidates than this cuts their starts into several jobs, for the threads. */
export const FEW_CANDIDATES = 8;

/** One candidate's record on a sample. */
export class Standing {
  /** Sound fits at distinct maxima, best first. */
  solutions: Solution[] = [];
  /** Its latest degenerate fit. */
  failure: JobResult['failure'];
  /** Fingerprints of the clusterings that it has started from or reached. */
  readonly tried = new Set<number>();
  /** How many fresh starts and random moves it has had. */
  freshStarts = 0;
  moves = 0;
  /** Rounds of random moves since it last found a new maximum. */
  idleRounds = 0;
  /** How many jobs have reached its best maximum from fresh starts. */
  timesReached = 0;

  /** `spec` is the candidate's, or a stand-in for it. */
  constructor(
    readonly candidate: Candidate,
    readonly spec: Spec,
  ) {}

  get best(): Solution | undefined {
    return this.solutions.at(0);
  }

  get parameters(): number {
    return countParameters(this.spec);
  }

  /** Whether independent starts agree on its best maximum. */
  get confirmed(): boolean {
    return this.timesReached > 1;
  }

  /** Gives up its fits, whose final run has this flaw. */
  reject(flaw: Flaw | undefined): void {
    if (flaw && this.best) this.failure = { ...this.best, clustering: undefined, flaw };
    this.solutions = [];
  }

  /** Fits that differ by less than `resolution` are the same maximum, reached more or less closely. */
  record(job: Job, { best, failure }: JobResult, resolution: number): void {
    this.failure = failure ?? this.failure;
    const before = this.best?.logLik ?? -Infinity;
    // A fit is replaced by its continuation, which may have turned out degenerate.
    const isContinued = ({ values }: Solution): boolean =>
      job.starts.some((start) => 'values' in start && start.values === values);
    const kept = best || failure ? this.solutions.filter((one) => !isContinued(one)) : this.solutions;
    if (best && !best.clustering && best.logLik < before + resolution && kept.length < this.solutions.length)
      return;
    const found = [...kept, ...(best ? [best] : [])].sort((a, b) => b.logLik - a.logLik);
    this.solutions = found
      .filter((one, at) => at === 0 || found[at - 1].logLik - one.logLik > resolution)
      .slice(0, KEPT_SOLUTIONS);
    if (!best) return;
    if (best.logLik > before + resolution) {
      this.idleRounds = 0;
      this.timesReached = 0;
    }
    const independent = job.starts.every(({ kind }) => kind === 'fresh');
    if (independent && best.logLik > before - resolution) this.timesReached++;
  }
}

/** A standing with a sound fit. */
export type Fitted = Standing & { readonly best: Solution };

/** A candidate's best fit at one moment. */
export type Fit = Pick<Fitted, 'candidate' | 'spec' | 'best'>;

/** Its latest degenerate fit, if that lies above its sound ones and might be repaired. */
export function repairable({ candidate, spec, best, failure }: Standing): Fit | undefined {
  const promising = failure?.clustering && failure.logLik > (best?.logLik ?? -Infinity);
  return promising ? { candidate, spec, best: failure } : undefined;
}

export const isFitted = (standing: Standing): standing is Fitted => standing.best !== undefined;

export const modelOf = (spec: Spec, { values }: Outcome): Model => ({
  spec,
  parameters: createParameters(spec, values),
});

/** Starts for one candidate. Runs give up once they cannot bring its criterion below `cutoff`. */
export interface Offer {
  readonly standing: Standing;
  readonly starts: Start[];
  readonly cutoff?: number | undefined;
  /** Set for a likely winner on all rows, so that its run can serve as the final one. */
  readonly precise?: boolean;
  /** Keeps the starts in one job. */
  readonly together?: boolean;
}

export class Standings {
  all: Standing[] = [];
  private rounds = 0;

  constructor(
    readonly search: Search,
    readonly sample: Sample,
    private readonly algorithm: Job['algorithm'] = 'fast',
  ) {}

  private tolerance(standing: Standing): number {
    return Math.max(
      this.search.limits.tolerance,
      (ROUGH_TOLERANCE * standing.parameters) / this.effort(standing),
    );
  }

  /** The least difference in log-likelihood that tells two of a candidate's maxima apart. */
  resolution(standing: Standing): number {
    return Math.max(0.1, 2 * this.tolerance(standing));
  }

  add(candidate: Candidate, spec: Spec): Standing {
    const standing = new Standing(candidate, spec);
    this.all.push(standing);
    return standing;
  }

  find(candidate: Candidate): Standing | undefined {
    return this.all.find((standing) => standing.candidate === candidate);
  }

  of(candidate: Candidate): Standing {
    const { spec } = candidate;
    return this.find(candidate) ?? this.add(candidate, this.sample.rows ? standIn(spec) : spec);
  }

  /** The standing of its model with the other kind of slopes. A stand-in already has those on the factors. */
  twinOf({ candidate, spec }: Pick<Standing, 'candidate' | 'spec'>): Standing | undefined {
    if (!candidate.twin || spec !== candidate.spec) return undefined;
    const standsIn = this.sample.rows && standIn(candidate.twin.spec) !== candidate.twin.spec;
    return standsIn ? undefined : this.of(candidate.twin);
  }

  remove(candidate: Candidate): void {
    this.all = this.all.filter((standing) => standing.candidate !== candidate);
  }

  penalty(spec: Spec): number {
    return penaltyOf(this.search.criterion, spec, this.sample.problem.size);
  }

  /** The criterion of its best fit to this sample. */
  score({ spec, best }: Standing): number {
    if (!best) return Infinity;
    return criteriaOf(spec, best, this.sample.problem.size)[this.search.criterion];
  }

  /** Those with a sound fit, best first. */
  ranked(): Fitted[] {
    const scored = this.all.filter(isFitted).map((standing) => ({ standing, score: this.score(standing) }));
    return scored.sort((a, b) => a.score - b.score).map(({ standing }) => standing);
  }

  /** The code with which to add groups to a fit. With one group many codes name it, so that which did best with more is taken. */
  codeOf({ codes, spec }: Candidate): ModelCode {
    if (spec.groups > 1) return codes[0];
    const larger = this.ranked().filter((fit) => fit.spec.groups > 1);
    return (
      larger.flatMap(({ candidate }) => candidate.codes).find((code) => codes.includes(code)) ?? codes[0]
    );
  }

  passWork({ spec }: Pick<Standing, 'spec'>): number {
    return passWork(spec, this.sample.problem.rows);
  }

  /** How many starts this candidate could afford by itself. */
  effort(standing: Standing): number {
    return this.search.budget.effort(this.passWork(standing));
  }

  /** A start for `to` from the best fit of `from`. With `random`, new factors get small loadings. */
  converted(from: Fit, to: Spec, random?: Random): Start {
    const { geometry } = this.sample.problem;
    return { kind: 'values', values: convert(modelOf(from.spec, from.best), to, geometry, random).values };
  }

  /** The start that takes up its best fit where that stopped. */
  continuation({ best: { values, trace, passes } }: Pick<Fit, 'best'>): Start {
    return { kind: 'values', values, past: { trace, passes } };
  }

  /** Whether a run on these rows can be continued by a final run, as one record. */
  leadsToFinalRun({ spec, candidate }: Standing): boolean {
    const { whole, algorithm } = this.search;
    return this.sample === whole && spec === candidate.spec && this.algorithm === algorithm;
  }

  /** Runs one round, and returns whether there was anything to run. */
  async run(offers: Offer[]): Promise<boolean> {
    const open = offers.filter(({ starts }) => starts.length > 0);
    const owners: Standing[] = [];
    const jobs: Job[] = [];
    for (const offer of open) {
      for (const starts of offer.together ? [offer.starts] : divide(offer.starts, open.length)) {
        owners.push(offer.standing);
        jobs.push(this.jobFor({ ...offer, starts }, jobs.length));
      }
    }
    this.rounds++;
    await runJobs(this.search, this.sample, jobs, (result, index) =>
      owners[index].record(jobs[index], result, this.resolution(owners[index])),
    );
    return jobs.length > 0;
  }

  private jobFor(offer: Offer, index: number): Job {
    const { standing, starts, cutoff = Infinity } = offer;
    const precise = offer.precise === true && this.leadsToFinalRun(standing);
    const { spec, best } = standing;
    const { limits, seed } = this.search;
    const target = Math.max(best?.clustering ? best.logLik : -Infinity, (this.penalty(spec) - cutoff) / 2);
    return {
      spec,
      starts,
      mode: 'compare',
      algorithm: this.algorithm,
      limits: { ...limits, tolerance: precise ? limits.tolerance : this.tolerance(standing), target },
      precise,
      allowance: ITERATIONS_PER_EFFORT * (this.effort(standing) + (precise ? PRECISE_EFFORT : 0)),
      stream: [seed, keyOf(spec), this.sample.problem.rows, this.rounds, index].join('/'),
    };
  }
}

/** Starts in one job compete, which saves work; so they are cut into two jobs, or four if they are many. */
function divide(starts: Start[], candidates: number): Start[][] {
  if (candidates >= FEW_CANDIDATES) return [starts];
  const parts = Math.min(starts.length, starts.length < 12 ? 2 : 4);
  return range(parts).map((part) => starts.filter((_, at) => at % parts === part));
}

/** The best of each number of groups, among ranked standings. */
export const bestOfEachSize = <Ranked extends Standing>(ranked: Ranked[]): Ranked[] =>
  ranked.filter((one, at) => ranked.findIndex(({ spec }) => spec.groups === one.spec.groups) === at);
