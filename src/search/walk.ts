/**
 * Finds the sizes that the caller left out. It climbs from the smallest model on a sample, moves to
 * larger samples as the groups multiply, climbs again on all rows, and finishes the contenders.
 */
import { widthOf } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import type { Candidate } from './candidates.js';
import { Climb } from './climb.js';
import type { Fixed } from './climb.js';
import { carryContenders, finishContenders } from './contenders.js';
import type { Outlook, Sample, Search } from './context.js';
import { freshStarts } from './exchange.js';
import { finalRunWork, salvage } from './finish.js';
import { sampleSize } from './sample.js';
import type { Ending, NamedSizes, Strategy } from './search.js';
import { Standings } from './standings.js';
import { initStart } from '../starts/starts.js';
import { widerOffers } from './widen.js';

/** If the smallest model has no sound fit, this many numbers of factors are tried in all. */
const FIRST_FACTORS = 4;
/** Samples may take this share of the budget. The rest is for all rows. */
const SAMPLE_SHARE = 0.5;
/** A final run on real data can take this many times the typical passes, so that much is kept for it. */
const SLOW_RUN = 6;
/** A walk on small data takes about this many passes of its leader. It serves only to report progress. */
const TYPICAL_PASSES = 3000;

export class Walk implements Strategy {
  /** One walk for each size that the caller named, or one in all. They share their standings. */
  private readonly walks: Fixed[];
  private standings: Standings;
  /** Those of the samples before, latest first. */
  private readonly earlier: Standings[] = [];
  private climbs: Climb[] = [];

  constructor(
    private readonly search: Search,
    named: NamedSizes,
  ) {
    this.walks = walksOf(named);
    this.standings = this.standOn(
      search.sampleFor(Math.max(...search.candidates.all.map(({ spec }) => spec.groups))),
    );
  }

  async run(): Promise<Ending> {
    const { search } = this;
    search.announce('starts', this.outlook);
    for (const climb of this.climbs) await this.begin(climb);
    search.announce('exchange', this.outlook);
    let ending = await this.climb();
    while (this.standings.sample.rows) {
      const previous = this.standings;
      const grows = this.hasOutgrownSample && this.spare > 0;
      const sample = grows ? search.sampleFor(2 * this.mostGroups) : search.whole;
      this.earlier.unshift(previous);
      this.standings = this.standOn(sample);
      await carryContenders(this.earlier, this.climbs);
      previous.sample.close();
      ending = await this.climb();
    }
    // The walk ends when its leader has survived a final run, or no fit to any sample is left to lead.
    for (;;) {
      await finishContenders(this.climbs);
      const leaderless = this.climbs.filter(({ leader }) => !leader);
      if (this.earlier.length > 0) await carryContenders(this.earlier, leaderless);
      if (!leaderless.some(({ leader }) => leader)) return ending;
    }
  }

  async salvage(): Promise<void> {
    const latest = [this.standings, ...this.earlier].find((standings) => standings.ranked().length > 0);
    if (latest) await salvage(latest);
  }

  private standOn(sample: Sample): Standings {
    const standings = new Standings(this.search, sample);
    this.climbs = this.walks.map((fixed) => new Climb(standings, fixed));
    return standings;
  }

  private get leaders(): Candidate[] {
    return this.climbs.flatMap(({ leader }) => leader?.candidate ?? []);
  }

  private get mostGroups(): number {
    return Math.max(1, ...this.leaders.map(({ spec }) => spec.groups));
  }

  /** A walk overshoots the number of groups for a while, so a sample serves until each has half its rows. */
  private get hasOutgrownSample(): boolean {
    const { rows, problem } = this.standings.sample;
    return (
      rows !== undefined &&
      sampleSize(this.mostGroups / 2, widthOf(this.search.candidates.all[0].spec)) > problem.rows
    );
  }

  private get finalWork(): number {
    const unfinished = this.climbs.flatMap(({ leader }) =>
      leader && !leader.best.final ? [leader.candidate] : [],
    );
    return unfinished.reduce((sum, leader) => sum + finalRunWork(this.search, leader), 0);
  }

  /** What is kept for the final runs: their likely work, but at most half of the budget. */
  private get reserve(): number {
    return Math.min(SLOW_RUN * this.finalWork, this.search.budget.total / 2);
  }

  /** The work that may still be spent on these rows. */
  private get spare(): number {
    const { left, total } = this.search.budget;
    const forAllRows = this.standings.sample.rows ? (1 - SAMPLE_SHARE) * total : 0;
    return left - Math.max(forAllRows, this.reserve);
  }

  private readonly outlook = (): Outlook => {
    const { standings, search } = this;
    const walking = this.leaders.reduce(
      (sum, leader) => sum + TYPICAL_PASSES * standings.passWork(leader),
      0,
    );
    const { left } = search.budget;
    return {
      likely: Math.min(left, walking > 0 ? walking + this.finalWork : left),
      most: left - this.reserve,
    };
  };

  /** Fits every model at the smallest sizes that give a sound fit. */
  private async begin(climb: Climb): Promise<void> {
    const { search, standings } = this;
    const { candidates, init } = search;
    const groups = climb.fixed.groups ?? Math.max(1, candidates.request.classes);
    const counts = climb.fixed.factors === undefined ? range(FIRST_FACTORS) : [climb.fixed.factors];
    for (const factors of counts) {
      const first = candidates.at({ groups, factors });
      // Where full slopes all fail, as they do on a response that they fit exactly, their twins may not.
      for (const entrants of [first, first.flatMap(({ twin }) => twin ?? [])]) {
        const work = entrants.reduce((sum, candidate) => sum + standings.passWork(candidate), 0);
        const count = search.starts ?? Math.ceil(search.budget.effort(work) / 4);
        const offers = entrants.map((candidate, at) => {
          const standing = standings.of(candidate);
          const starts =
            init instanceof Int32Array
              ? [initStart(init, standings.sample.rows)]
              : freshStarts(standing, count, at * count);
          return { standing, starts };
        });
        await standings.run(offers);
        if (climb.leader) return;
      }
    }
  }

  /** Steps from each new leader, and widens the search where there is none, until nothing is left to try. */
  private async climb(): Promise<Ending> {
    const { standings, search } = this;
    const mayWiden = standings.sample.takesPartitions && !search.init;
    for (;;) {
      const moving = this.climbs.filter(({ hasNewLeader }) => hasNewLeader);
      if (this.spare <= 0) {
        for (const climb of moving) await climb.compareModels();
        return moving.length > 0 ? 'budget' : 'settled';
      }
      if (this.hasOutgrownSample) return 'settled';
      for (const climb of moving) await climb.take();
      if (moving.length > 0) continue;
      if (!mayWiden || !(await standings.run(this.climbs.flatMap(widerOffers)))) return 'settled';
    }
  }
}

function walksOf({ groups, factors }: NamedSizes): Fixed[] {
  if (groups) return groups.map((count) => ({ groups: count }));
  return factors ? factors.map((count) => ({ factors: count })) : [{}];
}
