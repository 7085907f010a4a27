/** Fits every candidate of a grid: fresh starts and exchange rounds on a sample, then final runs. */
import { ALWAYS_EXACT } from '../estimate/full-slopes.js';
import { groupsOverlap } from '../estimate/outcome.js';
import { convert } from '../model/convert.js';
import { predictorsOf, withFactorSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import type { Candidate } from './candidates.js';
import { runJobs } from './context.js';
import type { Search } from './context.js';
import { borrowedStarts, freshStarts, randomStarts } from './exchange.js';
import { finalRunWork, finalRuns, respectNesting, runFinal, salvage, startsOnAllRows } from './finish.js';
import type { Job } from '../jobs/job.js';
import { Regrouping, priceOfGroup } from './regroup.js';
import { Repairs } from './repair.js';
import { ROWS_PER_SLOPE } from './sample.js';
import type { Ending, Strategy } from './search.js';
import { FEW_CANDIDATES, Standings, bestOfEachSize, isFitted, repairable } from './standings.js';
import type { Standing } from './standings.js';
import { initStart } from '../starts/starts.js';

/** Exchanges have nearly always ended by themselves before this round. */
const MOST_ROUNDS = 8;
/** With fewer rows than this for each slope, a group of 2% has too few for its regression. */
const ROWS_PER_SLOPE_FOR_SMALL_GROUPS = 100;
/** Exchange rounds take about this many passes for each candidate and unit of effort. It serves only to report progress. */
const EXCHANGE_PASSES = 100;
/** Below this effort, a few candidates begin with 2 to 4 starts, and get no more once two jobs agree. */
const SPARING_EFFORT = 12;
const SPARING_STARTS = { least: 2, most: 4 };

/** A group that earns this many times its price on a sample will be wanted on all rows too. */
const SURE_OF_GROUP = 2;

export class Grid implements Strategy {
  private readonly standings: Standings;

  constructor(private readonly search: Search) {
    const groups = Math.max(...search.candidates.all.map(({ spec }) => spec.groups));
    const needsSample = !search.init || search.init instanceof Int32Array;
    const sample = needsSample ? search.sampleFor(groups) : search.whole;
    this.standings = new Standings(search, sample, sample.rows ? 'fast' : search.algorithm);
  }

  async run(): Promise<Ending> {
    const { search, standings } = this;
    await this.fit(search.candidates.all);
    const failed = search.candidates.all.filter(({ solution }) => !solution);
    const retried = failed.filter((candidate) => search.candidates.retryWithFactorSlopes(candidate));
    for (const candidate of retried) standings.remove(candidate);
    if (retried.length > 0) await this.fit(retried);
    return 'settled';
  }

  salvage(): Promise<void> {
    return salvage(this.standings);
  }

  private async fit(candidates: Candidate[]): Promise<void> {
    const { search, standings } = this;
    const { init, whole } = search;
    if (init instanceof Int32Array) return this.fitFromPartition(candidates, init);
    if (init) {
      const valuesFor = (spec: Spec): Float64Array => convert(init, spec, whole.problem.geometry).values;
      return runFinal(
        search,
        candidates.map((candidate) => ({
          candidate,
          starts: [{ kind: 'values', values: valuesFor(candidate.spec) }],
        })),
      );
    }
    const entrants = candidates.flatMap((candidate) =>
      this.specsOnSample(candidate.spec).map((spec) => standings.add(candidate, spec)),
    );
    await this.explore(entrants);
    const repaired = await this.repairOnAllRows(entrants);
    const onAllRows = finalRuns(repaired, repaired.ranked());
    const runs = finalRuns(standings, entrants).map((run) => {
      const better = onAllRows.find(({ candidate }) => candidate === run.candidate);
      return better ? { ...better, starts: [...better.starts, ...run.starts] } : run;
    });
    await runFinal(search, runs);
    await respectNesting(search, search.candidates.all);
  }

  /**
   * Full slopes wait for the final runs if the sample is too thin for them, or a wide search too long.
   * A sample that can regress its large groups but not a small one is explored both ways.
   */
  private specsOnSample(spec: Spec): Spec[] {
    if (spec.slopes !== 'full') return [spec];
    const { sample } = this.standings;
    const rowsPerSlope = sample.rows ? sample.problem.rows / (predictorsOf(spec) + 1) : Infinity;
    const long = this.search.candidates.all.length >= FEW_CANDIDATES && predictorsOf(spec) > ALWAYS_EXACT;
    if (long || rowsPerSlope < ROWS_PER_SLOPE * spec.groups) return [withFactorSlopes(spec)];
    const both = rowsPerSlope < ROWS_PER_SLOPE_FOR_SMALL_GROUPS && spec.groups > 1;
    return both ? [spec, withFactorSlopes(spec)] : [spec];
  }

  private async explore(entrants: Standing[]): Promise<void> {
    const { search, standings } = this;
    const candidates = search.candidates.all;
    const work = candidates.reduce((sum, candidate) => sum + standings.passWork(candidate), 0);
    const effort = search.budget.effort(work);
    const finalWork = candidates.reduce((sum, candidate) => sum + finalRunWork(search, candidate), 0);
    // Each round takes about half the work of the one before.
    const outlook = (round: number) => () => ({
      likely: finalWork + (EXCHANGE_PASSES * effort * work) / 2 ** round,
    });
    const sparing = candidates.length < FEW_CANDIDATES && effort < SPARING_EFFORT;
    const { least, most } = SPARING_STARTS;
    const starts = search.starts ?? (sparing ? Math.min(most, Math.max(least, effort)) : effort);
    search.announce('starts', outlook(0));
    const mayStop = sparing && search.starts === undefined;
    const isSettled = (standing: Standing): boolean =>
      standing.confirmed || (mayStop && isPlainlyApart(standings, standing));
    const fresh = entrants.map((standing, at) => freshStarts(standing, starts, at * starts));
    // So many starts are quick ones, which gain nothing from threads. So half go first, and may be enough.
    const halves = mayStop && starts === most ? 2 : 1;
    for (const half of range(halves)) {
      const offers = entrants.map((standing, at) => ({
        standing,
        starts: fresh[at].filter((_, number) => number % halves === half),
        together: halves > 1,
      }));
      await standings.run(offers.filter(({ standing }) => !isSettled(standing)));
    }
    const repairs = new Repairs(standings);
    for (let round = 1; round <= MOST_ROUNDS; round++) {
      search.announce('exchange', outlook(round));
      for (const standing of repairCandidates(standings, entrants))
        if (!isSettled(standing)) await repairs.repair(standing);
      const ranked = standings.ranked();
      const offers = entrants.map((standing) => {
        const own = sparing && isSettled(standing) ? [] : randomStarts(standing, effort);
        return { standing, starts: [...borrowedStarts(standing, ranked, effort), ...own] };
      });
      if (!(await standings.run(offers))) return;
    }
  }

  /** A sample can hide a small group, or two that are much alike. Returns the fits to all rows that it made. */
  private async repairOnAllRows(entrants: Standing[]): Promise<Standings> {
    const { search, standings } = this;
    const onAllRows = new Standings(search, search.whole);
    if (!standings.sample.rows) return onAllRows;
    for (const fit of repairCandidates(standings, entrants).filter(({ confirmed }) => !confirmed)) {
      // What the sample hid can only take the place of a group that does little.
      if (needsEveryGroup(standings, fit)) continue;
      const carried = onAllRows.of(fit.candidate);
      search.announce('exchange', () => ({ likely: finalRunWork(search, fit.candidate) }));
      const starts = startsOnAllRows(standings, fit, 'values').slice(0, 1);
      await onAllRows.run([{ standing: carried, starts, precise: true }]);
      const repaired = await new Repairs(onAllRows).repair(carried);
      if (!repaired || !isFitted(carried)) continue;
      const others = entrants.filter(
        ({ spec, candidate }) => spec.groups === fit.spec.groups && candidate !== fit.candidate,
      );
      await Regrouping.share(onAllRows, carried, [
        ...new Set(others.map(({ candidate }) => onAllRows.of(candidate))),
      ]);
    }
    return onAllRows;
  }

  private async fitFromPartition(candidates: Candidate[], init: Int32Array): Promise<void> {
    const { search, standings } = this;
    const entrants = candidates.map((candidate) => standings.add(candidate, candidate.spec));
    const jobs = entrants.map(({ spec }): Job => ({
      spec,
      starts: [initStart(init, standings.sample.rows)],
      mode: 'seed',
      algorithm: 'fast',
      limits: search.limits,
      stream: String(search.seed),
    }));
    const finalWork = candidates.reduce((sum, candidate) => sum + finalRunWork(search, candidate), 0);
    search.announce('starts', () => ({ likely: finalWork }));
    await runJobs(search, standings.sample, jobs, (result, index) =>
      entrants[index].record(jobs[index], result, 0),
    );
    await runFinal(search, finalRuns(standings, entrants));
  }
}

/** Whether each group of its best fit is worth far more than its price. */
function needsEveryGroup(standings: Standings, standing: Standing): boolean {
  const least = Math.min(...(standing.best?.clustering?.loss ?? [0]));
  return least > SURE_OF_GROUP * priceOfGroup(standings, standing);
}

/** If those groups do not overlap either, none is a fragment of another, and other starts would find the same. */
function isPlainlyApart(standings: Standings, standing: Standing): boolean {
  if (!isFitted(standing) || standing.spec.groups === 1) return false;
  return !groupsOverlap(standing.best, standings.sample.problem.size) && needsEveryGroup(standings, standing);
}

/** For each number of groups, the candidate to repair: the best, or else one that failed. The others borrow from these. */
function repairCandidates(standings: Standings, entrants: Standing[]): Standing[] {
  const sound = standings.ranked().filter((fit) => entrants.includes(fit));
  return bestOfEachSize([...sound, ...entrants.filter(repairable)]).filter(({ spec }) => spec.groups > 1);
}
