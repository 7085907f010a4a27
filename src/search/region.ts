/**
 * The candidates among which one leader is sought: all of them, or those of one named size. A region reads the fits,
 * and never changes them.
 */
import { groupsOverlap } from '../estimate/outcome.js';
import { countParameters } from '../model/count.js';
import { createSpec } from '../model/spec.js';
import {
  CHEAP_STARTS,
  CLEAR_LEAD,
  FEW_CANDIDATES,
  GROUPS_AHEAD,
  MOST_STARTS,
  POINTS_PER_PARAMETER,
} from '../tuning.js';
import type { Candidate, Sizes } from './candidates.js';
import type { Fit, SampleFits } from './sample-fits.js';

/** The best of each number of groups, among ranked fits. */
export const bestOfEachSize = (ranked: Fit[]): Fit[] =>
  ranked.filter((one, at) => ranked.findIndex(({ spec }) => spec.groups === one.spec.groups) === at);

export class Region {
  /** In a grid the sizes stay as they are, and every candidate is in contention however far behind it is. */
  readonly isGrid: boolean;

  constructor(
    readonly fits: SampleFits,
    readonly fixed: Partial<Sizes>,
  ) {
    this.isGrid = fits.search.method === 'grid';
  }

  has({ groups, factors }: Sizes): boolean {
    return groups === (this.fixed.groups ?? groups) && factors === (this.fixed.factors ?? factors);
  }

  get entrants(): Candidate[] {
    return this.fits.entrants.filter(({ spec }) => this.has(spec));
  }

  ranked(): Fit[] {
    return this.fits.ranked().filter(({ spec }) => this.has(spec));
  }

  get leader(): Fit | undefined {
    return this.ranked().at(0);
  }

  /** Whether a walk is on all rows, and its passes cost so little that it can be thorough. */
  get isCheap(): boolean {
    const { leader, fits } = this;
    return !this.isGrid && !fits.sample.rows && !!leader && fits.effort(leader.candidate) >= CHEAP_STARTS;
  }

  /** The criterion that a fit must reach to be in contention. */
  get cutoff(): number {
    const { leader, fits } = this;
    if (!leader || this.isGrid) return Infinity;
    const reach =
      (POINTS_PER_PARAMETER * countParameters(leader.spec) * fits.effort(leader.candidate)) / MOST_STARTS;
    return leader.criterionValue + CLEAR_LEAD + reach;
  }

  /** In a cheap walk: the best fit for each number of groups near the leader's. */
  get nearbySizes(): Fit[] {
    const ranked = this.isCheap ? this.ranked() : [];
    return bestOfEachSize(ranked).filter(
      ({ spec }) => Math.abs(spec.groups - ranked[0].spec.groups) <= GROUPS_AHEAD,
    );
  }

  /** The candidate of these sizes whose model is most like `from`, if the search may go there. */
  at(from: Candidate, groups: number, factors: number): Candidate | undefined {
    if (groups === from.spec.groups && factors === from.spec.factors) return from;
    const mayGo = !this.isGrid && this.has({ groups, factors });
    return mayGo ? this.fits.search.candidates.nearest(from, { groups, factors }) : undefined;
  }

  /** A group's price: the log-likelihood that one more group must gain for the criterion to improve. */
  priceOfGroup({ candidate, spec }: Fit): number {
    const larger = createSpec(candidate.codes[0], { ...spec, groups: spec.groups + 1 });
    return (this.fits.penalty(larger) - this.fits.penalty(spec)) / 2;
  }

  /** Whether removing any group would lose twice its price. Then none is likely to give way to a group that a sample has missed. */
  needsEveryGroup(fit: Fit): boolean {
    return Math.min(...(fit.solution.clustering?.loss ?? [0])) > 2 * this.priceOfGroup(fit);
  }

  /**
   * Whether this is a grid of few candidates that can afford under half of `MOST_STARTS`. It then makes starts two at
   * a time, and stops once `isSettled`.
   */
  get isSparing(): boolean {
    const { entrants } = this.fits;
    return this.isGrid && entrants.length < FEW_CANDIDATES && 2 * this.fits.effort(...entrants) < MOST_STARTS;
  }

  /** Whether more starts would find the same: independent ones agree, or the groups lie plainly apart. */
  isSettled(candidate: Candidate): boolean {
    const { fits } = this;
    const fit = fits.best(candidate);
    if (!fit || !this.isSparing) return false;
    const areApart = !groupsOverlap(fit.solution, fits.sample.problem.size) && this.needsEveryGroup(fit);
    return areApart || fits.historyOf(candidate).timesReached > 1;
  }
}
