/** The steps of a walk on one sample: from the leading fit to other sizes, and to the other models. */
import { convert, regroupModel } from '../model/convert.js';
import { keyOf } from '../model/spec.js';
import { RankedFactors } from '../model/prune.js';
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import type { Sizes } from './candidates.js';
import { fingerprint } from '../starts/clustering.js';
import { CLEAR_LEAD } from '../estimate/criteria.js';
import type { Solution } from '../jobs/job.js';
import { otherModels } from './other-models.js';
import { Regrouping, faultyGroups } from './regroup.js';
import type { Change, Proposal } from './regroup.js';
import { Repairs } from './repair.js';
import { modelOf, repairable } from './standings.js';
import type { Fit, Fitted, Offer, Standing, Standings } from './standings.js';
import type { Start } from '../starts/starts.js';

/** A long step adds two factors, or half as many again. Those that prove too weak are then taken out. */
const moreFactors = (factors: number): number => factors + Math.max(2, Math.ceil(factors / 2));
/** A better maximum can lower a criterion by about a point for every two parameters, if there are starts enough to find it. */
const POINTS_PER_PARAMETER_AND_START = 1 / 48;

/** A search that can afford this many starts for its leader counts as cheap. */
const AMPLE_EFFORT = 8;

/** The sizes that the caller has fixed for one walk. */
export type Fixed = Partial<Sizes>;

export const isWithin = (fixed: Fixed, { groups, factors }: Sizes): boolean =>
  groups === (fixed.groups ?? groups) && factors === (fixed.factors ?? factors);

/** Models that differ only in the residual variance, and divide the rows alike, would take the same steps. */
function stepAlike(a: Fit, b: Fit): boolean {
  const [first, second] = [a.best.clustering, b.best.clustering];
  const sameOtherwise =
    a.spec.slopesFollowLoadings === b.spec.slopesFollowLoadings &&
    keyOf(a.spec) === keyOf({ ...b.spec, sharedResidual: !b.spec.sharedResidual });
  return (
    sameOtherwise && first !== undefined && second !== undefined && fingerprint(first) === fingerprint(second)
  );
}

export class Climb {
  /** The fits that steps have been taken from. */
  private readonly visited: Fit[] = [];
  /** Fits that have been considered for pruning or, if degenerate, for a rescue. */
  private readonly examined = new WeakSet<Solution>();
  private readonly repairs: Repairs;

  constructor(
    readonly standings: Standings,
    readonly fixed: Fixed,
  ) {
    this.repairs = new Repairs(standings);
  }

  /** The fits within the fixed sizes, best first. */
  ranked(): Fitted[] {
    return this.standings.ranked().filter(({ spec }) => isWithin(this.fixed, spec));
  }

  get leader(): Fitted | undefined {
    return this.ranked().at(0);
  }

  /** Whether the leader is worth stepping from: it is unlike those before, or clearly better than it was. */
  get hasNewLeader(): boolean {
    const { leader, standings } = this;
    if (!leader) return false;
    const gain = Math.max(standings.resolution(leader), CLEAR_LEAD / 2);
    return !this.visited.some(
      (fit) =>
        (fit.candidate === leader.candidate && leader.best.logLik < fit.best.logLik + gain) ||
        stepAlike(fit, leader),
    );
  }

  /** Whether passes cost so little that the walk can be thorough. */
  get isCheap(): boolean {
    const { leader, standings } = this;
    return (
      leader !== undefined && standings.sample.rows === undefined && standings.effort(leader) >= AMPLE_EFFORT
    );
  }

  /** The criterion that a fit must reach to be in contention. */
  get cutoff(): number {
    const { leader, standings } = this;
    if (!leader) return Infinity;
    const reach = POINTS_PER_PARAMETER_AND_START * leader.parameters * standings.effort(leader);
    return standings.score(leader) + CLEAR_LEAD + reach;
  }

  /** The standing of these sizes whose model is most like that of `from`, if the walk may go there. */
  at(from: Pick<Fit, 'candidate'>, groups: number, factors: number): Standing | undefined {
    const sizes = { groups, factors };
    if (!isWithin(this.fixed, sizes)) return undefined;
    const code = this.standings.codeOf(from.candidate);
    const candidate = this.standings.search.candidates.nearest(code, sizes, from.candidate);
    return candidate && this.standings.of(candidate);
  }

  /** Long steps from the leader, short ones if those find nothing better, and then the other models. */
  async take(): Promise<void> {
    const { leader, standings } = this;
    if (!leader) return;
    const from: Fit = { candidate: leader.candidate, spec: leader.spec, best: leader.best };
    this.visited.push(from);
    const steps = async (regrouping?: Regrouping): Promise<true> => {
      await this.run(await this.longSteps(leader, from, regrouping));
      await this.run(this.splitsForAllModels(from, regrouping));
      if (this.leader === leader && !this.hasNewLeader)
        await this.run(await this.shortSteps(from, regrouping));
      return true;
    };
    // The user's partition is the only start, so its groups are not split or merged.
    const regrouped = !standings.search.init && (await Regrouping.of(standings, from, steps));
    if (!regrouped) await steps();
    // While long steps still gain, a costly comparison of the models would soon be out of date.
    if (this.leader === leader || this.isCheap) await this.compareModels();
  }

  async compareModels(): Promise<void> {
    const { standings, leader, cutoff } = this;
    await this.run(leader ? otherModels(standings, leader, cutoff) : []);
  }

  private async run(offers: Offer[]): Promise<void> {
    await this.standings.run(offers);
    await this.standings.run(await this.rescues(offers));
    await this.standings.run(this.prunings());
  }

  /** A step that would lead, but for a few degenerate groups, goes on without them. */
  private async rescues(offers: Offer[]): Promise<Offer[]> {
    const { standings, leader, cutoff } = this;
    const rescues: Offer[] = [];
    for (const standing of new Set(offers.map((offer) => offer.standing))) {
      const failed = repairable(standing);
      if (!leader || !failed || this.examined.has(failed.best) || standings.search.init) continue;
      this.examined.add(failed.best);
      if (standings.penalty(failed.spec) - 2 * failed.best.logLik > standings.score(leader)) continue;
      if (this.fixed.groups !== undefined) {
        await this.repairs.repair(standing);
        continue;
      }
      const faulty = faultyGroups(failed);
      const kept = range(failed.spec.groups).filter((group) => !faulty.includes(group));
      const smaller = kept.length > leader.spec.groups && this.at(failed, kept.length, failed.spec.factors);
      if (!smaller) continue;
      const model = regroupModel(modelOf(failed.spec, failed.best), kept);
      const { values } = convert(model, smaller.spec, standings.sample.problem.geometry);
      rescues.push({ standing: smaller, starts: [{ kind: 'values', values }], cutoff });
    }
    return rescues;
  }

  private async longSteps(leader: Fitted, from: Fit, regrouping: Regrouping | undefined): Promise<Offer[]> {
    const { standings, cutoff } = this;
    const { groups, factors } = from.spec;
    const suggested = this.fixed.groups ?? regrouping?.suggestedGroups ?? groups;
    // More factors that did not pay are not tried again until the groups have doubled, or stopped growing.
    const triedLately = this.visited.some(
      (fit) => fit !== from && fit.spec.factors === factors && 2 * fit.spec.groups > groups,
    );
    const more =
      triedLately && suggested > groups ? factors : this.mostAllowed(groups, factors, moreFactors(factors));
    const offers = this.withFactors(from, more);
    if (!from.best.converged) offers.push({ standing: leader, starts: [standings.continuation(from)] });
    if (!regrouping) return offers;
    const change = regrouping.changeTo(suggested);
    const proposals = this.propose(from, suggested, factors, change);
    if (suggested > groups && more > factors) proposals.push(...this.propose(from, suggested, more, change));
    return [...(await regrouping.offers(proposals, cutoff)), ...offers];
  }

  private async shortSteps(from: Fit, regrouping: Regrouping | undefined): Promise<Offer[]> {
    const { groups, factors } = from.spec;
    const onSample = this.standings.sample.takesPartitions;
    const next = [factors + 1, factors - 1];
    const offers = onSample ? next.flatMap((count) => this.withFactors(from, count)) : [];
    if (!regrouping) return offers;
    const split = regrouping.changeTo(groups + 1);
    const proposals = [
      ...this.propose(from, groups + 1, factors, split),
      ...this.propose(from, groups + 1, factors, regrouping.changeToOutlying(groups + 1)),
    ];
    if (onSample || regrouping.hasSpareGroup) {
      proposals.push(
        ...this.propose(from, groups - 1, factors, regrouping.changeTo(groups - 1)),
        ...this.propose(from, groups, factors, regrouping.changeTo(groups, 1)),
        ...this.propose(from, groups, factors, regrouping.changeToOutlying(groups)),
      );
    }
    if (onSample) {
      // A group that does not pay for full slopes may pay for slopes on the factors.
      const twin = from.spec.slopes === 'full' && from.candidate.twin;
      if (twin) proposals.push(...this.propose({ ...from, candidate: twin }, groups + 1, factors, split));
      // Groups and factors can stand in for each other, so these steps trade one for the other.
      proposals.push(
        ...this.propose(from, groups + 1, factors - 1, split),
        ...this.propose(from, groups - 1, factors + 1, regrouping.changeTo(groups - 1)),
      );
      if (groups > 1 && factors > 2)
        proposals.push(
          ...this.propose(from, 2 * groups, Math.floor(factors / 2), regrouping.changeTo(2 * groups)),
        );
    }
    return [...(await regrouping.offers(proposals, this.cutoff)), ...offers];
  }

  /** Where the leader's model degenerates with more groups, as free noise does on tied values, one that shares more may not. */
  private splitsForAllModels(from: Fit, regrouping: Regrouping | undefined): Offer[] {
    const { standings, cutoff } = this;
    const { groups, factors } = from.spec;
    const donor = from.best.clustering;
    if (!regrouping || !donor || !standings.sample.takesPartitions || this.fixed.groups !== undefined)
      return [];
    const larger = Math.max(groups + 1, regrouping.suggestedGroups);
    const own = this.at(from, larger, factors);
    const change = regrouping.changeTo(larger);
    if (!own || own.best || (change && !own.failure)) return [];
    return standings.search.candidates.at(own.spec, own.candidate).flatMap((candidate) => {
      const standing = standings.of(candidate);
      if (standing.best ?? standing.failure) return [];
      const start: Start = change
        ? regrouping.startOf(change, standing.spec)
        : { kind: 'borrowed', donor, move: 2 };
      return [{ standing, starts: [start], cutoff }];
    });
  }

  private propose(from: Fit, groups: number, factors: number, change: Change | undefined): Proposal[] {
    const standing = change && this.at(from, groups, factors);
    return standing ? [{ standing, change }] : [];
  }

  /** The most factors, from `least` up to `wanted`, that some model allows. */
  private mostAllowed(groups: number, least: number, wanted: number): number {
    const { candidates } = this.standings.search;
    let factors = this.fixed.factors ?? wanted;
    while (factors > least && !candidates.allow({ groups, factors })) factors--;
    return factors;
  }

  private withFactors(from: Fit, factors: number): Offer[] {
    const { standings, cutoff } = this;
    const standing = factors === from.spec.factors ? undefined : this.at(from, from.spec.groups, factors);
    if (!standing) return [];
    const random = new Random(standings.search.seed, 'factors', keyOf(standing.spec));
    return [{ standing, starts: [standings.converted(from, standing.spec, random)], cutoff }];
  }

  /** For each new fit that would be likely to lead without its weakest factors: that smaller fit. */
  private prunings(): Offer[] {
    const { standings, leader } = this;
    if (!leader || this.fixed.factors !== undefined) return [];
    const promising = this.ranked().flatMap((fit) => {
      if (this.examined.has(fit.best) || fit.spec.factors === 0) return [];
      this.examined.add(fit.best);
      const factors = new RankedFactors(modelOf(fit.spec, fit.best));
      const scores = range(fit.spec.factors).map((count) => {
        const saving = standings.penalty(fit.spec) - standings.penalty({ ...fit.spec, factors: count });
        return standings.score(fit) - saving + 2 * standings.sample.problem.size * factors.lossPerRow(count);
      });
      const score = Math.min(...scores);
      const count = scores.indexOf(score);
      const returns =
        fit.candidate.codes.includes(leader.candidate.codes[0]) &&
        isWithin(leader.spec, { ...fit.spec, factors: count });
      return score < standings.score(leader) - CLEAR_LEAD && (this.isCheap || !returns)
        ? [{ fit, score, count }]
        : [];
    });
    return promising
      .sort((a, b) => a.score - b.score)
      .slice(0, standings.effort(leader))
      .flatMap(({ fit, count }) => this.withFactors(fit, count));
  }
}
