/** What the candidates have reached on one sample. Only this class changes that record. */
import { criteriaOf, penaltyOf } from '../estimate/criteria.js';
import type { Sample } from '../run/placed-data.js';
import type { Job, JobResult, Solution } from '../estimate/jobs/job.js';
import { countParameters } from '../model/count.js';
import type { Spec } from '../model/spec.js';
import { passWork } from '../model/work.js';
import { range } from '../model/numerics/dense.js';
import { areRowsFew, standIn } from '../estimate/starts/stand-in.js';
import type { Start } from '../estimate/starts/starts.js';
import { CLEAR_LEAD, FEW_CANDIDATES, KEPT_MAXIMA, ROUGH_TOLERANCE } from '../tuning.js';
import type { Candidate } from './candidates.js';
import type { Search } from './context.js';

/** A maximum that a candidate has reached on a sample, more or less closely. It is degenerate if the solution has a flaw. */
export interface Fit {
  readonly candidate: Candidate;
  /** The candidate's, or its stand-in's. */
  readonly spec: Spec;
  readonly solution: Solution;
  /** The criterion, on the sample. */
  readonly criterionValue: number;
}

interface History {
  /** Sound fits at distinct maxima, best first; and the latest degenerate fit. */
  fits: Fit[];
  failure: Fit | undefined;
  /** The log-likelihood when it last rose by more than the tolerance allows for. Each step is tried once from each such level. */
  level: number;
  freshStarts: number;
  /** Since its best maximum was found: rounds of fresh starts, and jobs of them that reached it. */
  idleRounds: number;
  timesReached: number;
  readonly tried: Set<string>;
}

export class SampleFits {
  private readonly histories = new Map<Candidate, History>();
  private readonly standsIn: boolean;
  private rounds = 0;

  /** `entrants` are the candidates of a grid, or the first of a walk. */
  constructor(
    readonly search: Search,
    readonly sample: Sample,
    readonly entrants: Candidate[],
  ) {
    const isLong = search.method === 'walk' || entrants.length >= FEW_CANDIDATES;
    const isThin = entrants.some(({ spec }) => areRowsFew(spec, sample.problem.rows / spec.groups));
    this.standsIn = sample.rows !== undefined && (isLong || isThin);
  }

  specOf({ spec }: Candidate): Spec {
    return this.standsIn ? standIn(spec) : spec;
  }

  penalty(spec: Spec): number {
    return penaltyOf(this.search.settings.criterion, spec, this.sample.problem.size);
  }

  /** How many starts these candidates can each afford. */
  effort(...candidates: Candidate[]): number {
    const { rows } = this.sample.problem;
    return this.search.budget.effort(
      candidates.reduce((sum, one) => sum + passWork(this.specOf(one), rows), 0),
    );
  }

  /** How closely its runs converge. Maxima that differ by less than twice that count as one. */
  tolerance(candidate: Candidate): number {
    const rough = (ROUGH_TOLERANCE * countParameters(this.specOf(candidate))) / this.effort(candidate);
    return Math.max(this.search.settings.tolerance, rough);
  }

  historyOf(candidate: Candidate): Readonly<History> {
    return this.open(candidate);
  }

  best(candidate: Candidate): Fit | undefined {
    return this.histories.get(candidate)?.fits.at(0);
  }

  /** Each candidate's best fit or else its degenerate one, with the sound ones first, in the order of their criterion. */
  latest(): Fit[] {
    const fits = [...this.histories.values()].flatMap(({ fits, failure }) => fits.at(0) ?? failure ?? []);
    const flawed = ({ solution }: Fit): number => Number(solution.flaw !== undefined);
    return fits.sort((a, b) => flawed(a) - flawed(b) || a.criterionValue - b.criterionValue || 0);
  }

  /** The sound ones of those. */
  ranked(): Fit[] {
    return this.latest().filter(({ solution }) => !solution.flaw);
  }

  /** Whether the candidate has yet to try this. From now on it counts as tried. */
  claim(candidate: Candidate, what: string): boolean {
    const { tried } = this.open(candidate);
    return tried.size < tried.add(what).size;
  }

  /** The name of a step from a fit, for `claim`. It changes when the fit has clearly improved. */
  stepFrom({ candidate }: Fit, step: string): string {
    return `${step} from ${this.open(candidate).level}`;
  }

  /** A candidate's next fresh starts. Their kinds take turns, beginning at `offset`, so that candidates get different kinds. */
  freshStarts(candidate: Candidate, count: number, offset: number): Start[] {
    const history = this.open(candidate);
    history.idleRounds++;
    return range(count).map(() => ({ kind: 'fresh', number: offset + history.freshStarts++ }));
  }

  /** A name for the random streams of the next round. */
  nextStream(): string {
    return [this.search.settings.seed, this.sample.problem.rows, this.rounds++].join('/');
  }

  record(candidate: Candidate, { spec, starts }: Job, { best, failure }: JobResult): void {
    const history = this.open(candidate);
    const fitOf = (solution: Solution): Fit => {
      const criterionValue = criteriaOf(spec, solution, this.sample.problem.size)[
        this.search.settings.criterion
      ];
      return { candidate, spec, solution, criterionValue };
    };
    if (failure) history.failure = fitOf(failure);
    const resolution = 2 * this.tolerance(candidate);
    const before = history.fits.at(0)?.solution.logLik ?? -Infinity;
    const gain = (best?.logLik ?? -Infinity) - before;
    // A fit is replaced by its continuation, which may have turned out degenerate. One that hardly moved keeps its clusters.
    const others = history.fits.filter(
      ({ solution }) => !starts.some((start) => 'values' in start && start.values === solution.values),
    );
    if (best && !best.clustering && gain < resolution && others.length < history.fits.length) return;
    const found = best
      ? [...others, fitOf(best)].sort((a, b) => b.solution.logLik - a.solution.logLik)
      : others;
    history.fits = found
      .filter((one, at) => at === 0 || found[at - 1].solution.logLik - one.solution.logLik > resolution)
      .slice(0, KEPT_MAXIMA);
    if (!best) return;
    if (best.logLik > history.level + Math.max(resolution, CLEAR_LEAD / 2)) history.level = best.logLik;
    if (gain > resolution && before > -Infinity) history.idleRounds = history.timesReached = 0;
    if (gain > -resolution && starts.every(({ kind }) => kind === 'fresh')) history.timesReached++;
  }

  private open(candidate: Candidate): History {
    const history = this.histories.get(candidate) ?? {
      fits: [],
      failure: undefined,
      level: -Infinity,
      freshStarts: 0,
      idleRounds: 0,
      timesReached: 0,
      tried: new Set(),
    };
    this.histories.set(candidate, history);
    return history;
  }
}
