/**
 * Looks for each candidate's best maximum on the sample: fresh starts first, then rounds in which
 * candidates try each other's clusters, and changed forms of their own, until none improves.
 */
import type { Outcome } from '../estimate/outcome.js';
import { ALWAYS_EXACT } from '../estimate/regression.js';
import { countParameters, keyOf, widthOf, withFactorSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import type { Search } from './context.js';
import { criteriaOf } from './criteria.js';
import { FEW_CANDIDATES, effortOf } from './effort.js';
import type { Effort } from './effort.js';
import type { Candidate } from './grid.js';
import { fingerprint } from './moves.js';
import type { Clustering } from './moves.js';
import type { Job, JobResult, Solution } from './job.js';
import type { Start } from './starts.js';

const KEPT_SOLUTIONS = 3;

/** A candidate's standing on the sample. */
export class Standing {
  /** Sound fits, best first. */
  solutions: Solution[] = [];
  failure: JobResult['failure'];
  /** Fingerprints of the clusterings that it has started from or reached. */
  readonly tried = new Set<number>();
  /** Rounds since it last found a new maximum. */
  idleRounds = 0;
  moves = 0;
  /** How many jobs have reached its best maximum. */
  timesReached = 0;

  constructor(
    readonly candidate: Candidate,
    readonly spec: Spec,
  ) {}

  get best(): Solution | undefined {
    return this.solutions.at(0);
  }

  /** What to carry to all rows. A fit that is degenerate on the sample may be sound there. */
  get leads(): Outcome[] {
    return this.solutions.length > 0 || !this.failure ? this.solutions : [this.failure];
  }

  bic(size: number): number {
    return criteriaOf(this.best?.logLik ?? -Infinity, 0, countParameters(this.spec), size).bic;
  }

  record({ best, failure }: JobResult, tolerance: number): void {
    // A smaller difference is the same maximum, reached more or less closely.
    const margin = Math.max(0.1, 2 * tolerance);
    const before = this.best?.logLik ?? -Infinity;
    const found = [...this.solutions, ...(best ? [best] : [])].sort((a, b) => b.logLik - a.logLik);
    this.solutions = found
      .filter((one, at) => at === 0 || found[at - 1].logLik - one.logLik > margin)
      .slice(0, KEPT_SOLUTIONS);
    this.failure ??= failure;
    if (!best) return;
    if (best.logLik > before + margin) [this.idleRounds, this.timesReached] = [0, 0];
    if (best.logLik > before - margin) this.timesReached++;
  }
}

/**
 * Full slopes wait for the final runs if the sample is too thin for them, or a wide search too long.
 * A sample that can regress its large groups but not one of 2% is explored both ways.
 */
export function standingsOf(candidate: Candidate, search: Search, count: number): Standing[] {
  const { spec } = candidate;
  const { rows } = search.sample.problem;
  const rowsPerColumn = rows < search.whole.problem.rows ? rows / widthOf(spec) : Infinity;
  const [own, reduced] = [new Standing(candidate, spec), new Standing(candidate, withFactorSlopes(spec))];
  if (spec.slopes !== 'full') return [own];
  if (rowsPerColumn < 4 * spec.groups || (count > FEW_CANDIDATES && spec.covariates > ALWAYS_EXACT))
    return [reduced];
  return rowsPerColumn < 100 && spec.groups > 1 ? [own, reduced] : [own];
}

/** How many letters and sizes differ. */
const differences = (a: Spec, b: Spec): number =>
  Math.abs(a.factors - b.factors) +
  (['sharedResidual', 'loadings', 'sharedNoise', 'isotropic'] as const).filter(
    (letter) => a[letter] !== b[letter],
  ).length;

/** Clusterings that are new to a standing: the best with its number of groups, then its neighbours'. */
function borrow(standing: Standing, ranked: Standing[], groups: number, most: number): Clustering[] {
  const peers = ranked.filter(({ spec }) => spec.groups === groups);
  const close = peers.filter(
    ({ spec }) => differences(spec, standing.spec) <= Number(groups === standing.spec.groups),
  );
  const donors: Clustering[] = [];
  for (const { best } of [
    ...peers.slice(0, 1),
    ...close,
    ...(groups === standing.spec.groups ? peers.slice(1, 4) : []),
  ]) {
    if (!best?.clustering || donors.length === most) continue;
    const print = fingerprint(best.clustering);
    if (!standing.tried.has(print)) donors.push(best.clustering);
    standing.tried.add(print);
  }
  return donors;
}

function offersFor(standing: Standing, ranked: Standing[], effort: Effort): Start[] {
  const { groups } = standing.spec;
  if (groups === 1) return [];
  const own = standing.best?.clustering;
  if (own) standing.tried.add(fingerprint(own));
  const restless =
    standing.idleRounds++ < effort.patience && !(effort.agreement && standing.timesReached > 1);
  const moves = own && restless ? range(effort.moves).map(() => own) : [];
  const changed = [
    ...borrow(standing, ranked, groups - 1, effort.resized),
    ...borrow(standing, ranked, groups + 1, effort.resized),
    ...moves,
  ];
  return [
    ...borrow(standing, ranked, groups, effort.borrowed).map((donor): Start => ({
      kind: 'borrowed',
      donor,
      move: 0,
    })),
    ...changed.map((donor): Start => ({ kind: 'borrowed', donor, move: ++standing.moves })),
    ...range(restless ? effort.restarts : 0).map((start): Start => ({
      kind: 'fresh',
      number: effort.starts + standing.moves + start,
    })),
  ];
}

/** Returns whether there was anything to run. */
async function runRound(
  search: Search,
  standings: Standing[],
  round: number,
  share: number,
  effort: Effort,
  startsOf: (standing: Standing, index: number) => Start[],
): Promise<boolean> {
  const algorithm = search.sample.problem.rows < search.whole.problem.rows ? 'fast' : search.algorithm;
  const tasks = standings.flatMap((standing, index) => {
    const starts = startsOf(standing, index);
    const limits = {
      ...search.limits,
      tolerance: effort.tolerance,
      target: standing.best?.logLik ?? -Infinity,
    };
    return range(Math.ceil(starts.length / effort.jobSize)).map((part) => {
      const stream = [search.seed, keyOf(standing.spec), standing.spec.slopes, round, part].join('/');
      const job: Job = {
        spec: standing.spec,
        starts: starts.slice(part * effort.jobSize, (part + 1) * effort.jobSize),
        mode: 'best',
        algorithm,
        limits,
        stream,
      };
      return { standing, job, result: undefined as JobResult | undefined };
    });
  });
  const jobs = tasks.map(({ job }) => job);
  search.begin(round === 0 ? 'starts' : 'exchange', jobs, share);
  try {
    await search.sample.run(jobs, (index, result) => (tasks[index].result = result));
  } finally {
    // A search that is stopped keeps what it has found.
    for (const { standing, result } of tasks) if (result) standing.record(result, effort.tolerance);
  }
  return tasks.length > 0;
}

/** `donors` are all standings of the search, whether or not they take part. */
export async function explore(search: Search, standings: Standing[], donors: Standing[]): Promise<void> {
  const effort = effortOf(search, [
    ...new Map(donors.map(({ candidate, spec }) => [candidate, spec])).values(),
  ]);
  const share = (round: number): number => effort.share / (round === 0 ? 3 : 2);
  await runRound(search, standings, 0, share(0), effort, ({ spec }, index) =>
    range(spec.groups === 1 ? Math.min(3, effort.starts) : effort.starts).map((start) => ({
      kind: 'fresh',
      number: index * effort.starts + start,
    })),
  );
  for (let round = 1; round <= effort.rounds; round++) {
    const { size } = search.sample.problem;
    const ranked = donors.filter(({ best }) => best).sort((a, b) => a.bic(size) - b.bic(size));
    if (
      !(await runRound(search, standings, round, share(round), effort, (standing) =>
        offersFor(standing, ranked, effort),
      ))
    )
      break;
  }
}
