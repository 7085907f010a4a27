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
import type { Entry } from './grid.js';
import { fingerprint } from './moves.js';
import type { Clustering } from './moves.js';
import type { Race, RaceResult, Solution } from './race.js';
import type { Start } from './starts.js';

const KEPT_SOLUTIONS = 3;

/** A candidate's standing on the sample. */
export class Scout {
  /** Sound fits, best first. */
  solutions: Solution[] = [];
  failure: RaceResult['failure'];
  /** Fingerprints of the clusterings that it has started from or reached. */
  readonly tried = new Set<number>();
  /** Rounds since it last found a new maximum. */
  idleRounds = 0;
  moves = 0;
  /** How many races have reached its best maximum. */
  witnesses = 0;

  constructor(
    readonly entry: Entry,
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

  record({ best, failure }: RaceResult, tolerance: number): void {
    // A smaller difference is the same maximum, reached more or less closely.
    const margin = Math.max(0.1, 2 * tolerance);
    const before = this.best?.logLik ?? -Infinity;
    const found = [...this.solutions, ...(best ? [best] : [])].sort((a, b) => b.logLik - a.logLik);
    this.solutions = found
      .filter((one, at) => at === 0 || found[at - 1].logLik - one.logLik > margin)
      .slice(0, KEPT_SOLUTIONS);
    this.failure ??= failure;
    if (!best) return;
    if (best.logLik > before + margin) [this.idleRounds, this.witnesses] = [0, 0];
    if (best.logLik > before - margin) this.witnesses++;
  }
}

/**
 * Full slopes wait for the final runs if the sample is too thin for them, or a wide search too long.
 * A sample that can regress its large groups but not one of 2% is explored both ways.
 */
export function scoutsOf(entry: Entry, search: Search, candidates: number): Scout[] {
  const { spec } = entry;
  const { rows } = search.sample.problem;
  const rowsPerColumn = rows < search.whole.problem.rows ? rows / widthOf(spec) : Infinity;
  const [own, reduced] = [new Scout(entry, spec), new Scout(entry, withFactorSlopes(spec))];
  if (spec.slopes !== 'full') return [own];
  if (rowsPerColumn < 4 * spec.groups || (candidates > FEW_CANDIDATES && spec.covariates > ALWAYS_EXACT))
    return [reduced];
  return rowsPerColumn < 100 && spec.groups > 1 ? [own, reduced] : [own];
}

/** How many letters and sizes differ. */
const differences = (a: Spec, b: Spec): number =>
  Math.abs(a.factors - b.factors) +
  (['sharedResidual', 'loadings', 'sharedNoise', 'isotropic'] as const).filter(
    (letter) => a[letter] !== b[letter],
  ).length;

/** Clusterings that are new to a scout: the best with its number of groups, then its neighbours'. */
function borrow(scout: Scout, ranked: Scout[], groups: number, most: number): Clustering[] {
  const peers = ranked.filter(({ spec }) => spec.groups === groups);
  const close = peers.filter(
    ({ spec }) => differences(spec, scout.spec) <= Number(groups === scout.spec.groups),
  );
  const donors: Clustering[] = [];
  for (const { best } of [
    ...peers.slice(0, 1),
    ...close,
    ...(groups === scout.spec.groups ? peers.slice(1, 4) : []),
  ]) {
    if (!best?.clustering || donors.length === most) continue;
    const print = fingerprint(best.clustering);
    if (!scout.tried.has(print)) donors.push(best.clustering);
    scout.tried.add(print);
  }
  return donors;
}

function offersFor(scout: Scout, ranked: Scout[], effort: Effort): Start[] {
  const { groups } = scout.spec;
  if (groups === 1) return [];
  const own = scout.best?.clustering;
  if (own) scout.tried.add(fingerprint(own));
  const restless = scout.idleRounds++ < effort.patience && !(effort.agreement && scout.witnesses > 1);
  const moves = own && restless ? range(effort.moves).map(() => own) : [];
  const changed = [
    ...borrow(scout, ranked, groups - 1, effort.resized),
    ...borrow(scout, ranked, groups + 1, effort.resized),
    ...moves,
  ];
  return [
    ...borrow(scout, ranked, groups, effort.borrowed).map((donor): Start => ({
      kind: 'borrowed',
      donor,
      move: 0,
    })),
    ...changed.map((donor): Start => ({ kind: 'borrowed', donor, move: ++scout.moves })),
    ...range(restless ? effort.restarts : 0).map((start): Start => ({
      kind: 'fresh',
      number: effort.starts + scout.moves + start,
    })),
  ];
}

/** Returns whether there was anything to run. */
async function runRound(
  search: Search,
  scouts: Scout[],
  round: number,
  share: number,
  effort: Effort,
  startsOf: (scout: Scout, index: number) => Start[],
): Promise<boolean> {
  const algorithm = search.sample.problem.rows < search.whole.problem.rows ? 'fast' : search.algorithm;
  const jobs = scouts.flatMap((scout, index) => {
    const starts = startsOf(scout, index);
    const limits = {
      ...search.limits,
      tolerance: effort.tolerance,
      target: scout.best?.logLik ?? -Infinity,
    };
    return range(Math.ceil(starts.length / effort.raceSize)).map((part) => {
      const stream = [search.seed, keyOf(scout.spec), scout.spec.slopes, round, part].join('/');
      const race: Race = {
        spec: scout.spec,
        starts: starts.slice(part * effort.raceSize, (part + 1) * effort.raceSize),
        mode: 'best',
        algorithm,
        limits,
        stream,
      };
      return { scout, race, result: undefined as RaceResult | undefined };
    });
  });
  const races = jobs.map(({ race }) => race);
  search.begin(round === 0 ? 'starts' : 'exchange', races, share);
  try {
    await search.sample.run(races, (index, result) => (jobs[index].result = result));
  } finally {
    // A search that is stopped keeps what it has found.
    for (const { scout, result } of jobs) if (result) scout.record(result, effort.tolerance);
  }
  return jobs.length > 0;
}

/** `donors` are all scouts of the search, whether or not they take part. */
export async function explore(search: Search, scouts: Scout[], donors: Scout[]): Promise<void> {
  const effort = effortOf(search, [...new Map(donors.map(({ entry, spec }) => [entry, spec])).values()]);
  const share = (round: number): number => effort.share / (round === 0 ? 3 : 2);
  await runRound(search, scouts, 0, share(0), effort, ({ spec }, index) =>
    range(spec.groups === 1 ? Math.min(3, effort.starts) : effort.starts).map((start) => ({
      kind: 'fresh',
      number: index * effort.starts + start,
    })),
  );
  for (let round = 1; round <= effort.rounds; round++) {
    const { size } = search.sample.problem;
    const ranked = donors.filter(({ best }) => best).sort((a, b) => a.bic(size) - b.bic(size));
    if (
      !(await runRound(search, scouts, round, share(round), effort, (scout) =>
        offersFor(scout, ranked, effort),
      ))
    )
      break;
  }
}
