/** Starts that split some groups of a fit and merge others, chosen by what each would gain or lose. */
import { rowsNeeded } from '../estimate/degeneracy.js';
import { convert, regroupModel } from '../model/convert.js';
import { createSpec, keyOf, widthOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import { median } from '../numerics/robust.js';
import { membersOf, restrict, sizesOf } from '../starts/clustering.js';
import type { Clustering } from '../starts/clustering.js';
import { runJobs } from './context.js';
import type { Sample } from './context.js';
import type { Job } from '../jobs/job.js';
import { highest } from '../starts/partitions.js';
import { standIn } from './sample.js';
import { findSplits } from './splits.js';
import type { Split } from './splits.js';
import { modelOf } from './standings.js';
import type { Fit, Offer, Standing, Standings } from './standings.js';
import type { Start } from '../starts/starts.js';

/** Splits of large data are tried on this many rows of each group, so small groups count as much as large ones. */
const ROWS_PER_GROUP = 400;
/** Wide rows get fewer, down to this many, so that a group's rows stay within this many values. */
const LEAST_ROWS_PER_GROUP = 140;
const VALUES_PER_GROUP = 100_000;
/** A group that the fit has missed is sought among this share of the rows, those that fit worst. */
const OUTLYING_SHARE = 0.02;

/** Splits and merges to make together. A merged group leaves its rows to the others. */
export interface Change {
  readonly splits: Pick<Split, 'group' | 'founders'>[];
  readonly merges: number[];
}

export interface Proposal {
  readonly standing: Standing;
  readonly change: Change;
}

/** The rows that fit worst, each measured against the median of its own group. */
function outlyingRows(clustering: Clustering, rows: Int32Array, least: number): Int32Array {
  const { clusters, groups, logDensity } = clustering;
  const typical = membersOf(clusters, groups).map((members) =>
    members.length > 0 ? median(Float64Array.from(members, (row) => logDensity[row])) : 0,
  );
  const count = Math.max(least, OUTLYING_SHARE * rows.length);
  return highest(rows, (row) => typical[clusters[row]] - logDensity[row], count);
}

/** The groups that make a fit degenerate: the one that was found at fault, and any other with too few rows. */
export function faultyGroups({ spec, best }: Fit): number[] {
  if (!best.flaw || !best.clustering) return [];
  const sizes = sizesOf(best.clustering.clusters, spec.groups);
  return range(spec.groups).filter((group) => group === best.flaw?.group || sizes[group] < rowsNeeded(spec));
}

/** The log-likelihood that one more group must gain to pay for its parameters. */
export function priceOfGroup(
  standings: Standings,
  { candidate, spec }: Pick<Fit, 'candidate' | 'spec'>,
): number {
  const larger = createSpec(standings.codeOf(candidate), { ...spec, groups: spec.groups + 1 });
  return (standings.penalty(larger) - standings.penalty(spec)) / 2;
}

export class Regrouping {
  /** Best first. */
  private splits: Split[] = [];
  /** The groups that may be merged, with the least loss first. Known classes must stay. */
  private readonly merges: number[];
  /** For each group, the log-likelihood that merging it would lose. What a degenerate group gains is not real. */
  private readonly loss: Float64Array;
  /** Where starts are made, and the fit's view of those rows. */
  private readonly sample: Sample;
  private readonly clustering: Clustering;
  private readonly outlying: Int32Array;
  private readonly random: Random;
  private readonly stream: string;

  private constructor(
    private readonly standings: Standings,
    private readonly fit: Fit,
    private readonly view: Clustering,
  ) {
    const { search, sample } = standings;
    const { spec, best } = fit;
    const { classes } = search.candidates.request;
    this.stream = ['regroup', keyOf(spec), best.trace.length, sample.problem.rows].join('/');
    this.random = new Random(search.seed, this.stream);
    const faulty = faultyGroups(fit);
    this.loss = view.loss.map((loss, group) => (faulty.includes(group) ? 0 : loss));
    this.merges = range(spec.groups)
      .slice(classes)
      .sort((a, b) => this.loss[a] - this.loss[b]);
    const counts = (row: number): boolean => search.weights?.[sample.rows?.[row] ?? row] !== 0;
    const rows = new Int32Array(sample.problem.rows).map((_, row) => row).filter(counts);
    const outlying = outlyingRows(view, rows, 2 * (spec.factors + 4));
    if (sample.takesPartitions) {
      [this.sample, this.clustering, this.outlying] = [sample, view, outlying];
      return;
    }
    const most = Math.max(LEAST_ROWS_PER_GROUP, Math.min(ROWS_PER_GROUP, VALUES_PER_GROUP / widthOf(spec)));
    const some = (list: Int32Array): number[] =>
      Array.from(this.random.subset(list.length, Math.floor(most)), (at) => list[at]);
    const founders = new Set(some(outlying));
    const typical = membersOf(view.clusters, spec.groups).flatMap((members) => some(members.filter(counts)));
    const chosen = Int32Array.from(new Set([...founders, ...typical])).sort();
    this.clustering = restrict(view, chosen);
    this.outlying = chosen.map((_, at) => at).filter((at) => founders.has(chosen[at]));
    this.sample = search.openSample(chosen);
  }

  /** Tries the splits of a fit, and lets `use` make starts from what they show. */
  static async of<Result>(
    standings: Standings,
    fit: Fit,
    use: (regrouping: Regrouping) => Promise<Result>,
  ): Promise<Result | undefined> {
    if (!fit.best.clustering) return undefined;
    const regrouping = new Regrouping(standings, fit, fit.best.clustering);
    try {
      await regrouping.findSplits();
      return await use(regrouping);
    } finally {
      regrouping.close();
    }
  }

  /** Runs other candidates with as many groups from the clusters of a fit. */
  static async share(standings: Standings, fit: Fit, others: Standing[]): Promise<void> {
    if (!fit.best.clustering || others.length === 0) return;
    const regrouping = new Regrouping(standings, fit, fit.best.clustering);
    const proposals = others.map((standing) => ({ standing, change: { splits: [], merges: [] } }));
    await standings.run(await regrouping.offers(proposals).finally(() => regrouping.close()));
  }

  private get price(): number {
    return priceOfGroup(this.standings, this.fit);
  }

  /** The number of groups, with every split that pays for itself and without every group that does not. */
  get suggestedGroups(): number {
    const merges = this.compatibleMerges().filter((group) => this.loss[group] < this.price);
    const splits = this.splits.filter(({ group, gain }) => gain > this.price && !merges.includes(group));
    return this.fit.spec.groups + splits.length - merges.length;
  }

  /** Whether some group does not pay for its parameters. */
  get hasSpareGroup(): boolean {
    return this.merges.some((group) => this.loss[group] < this.price);
  }

  /**
   * The best way to `groups` groups: as many splits or merges as that takes, and then a split for a
   * merge for as long as that gains, or at least `exchanges` times. Undefined if there is none.
   */
  changeTo(groups: number, exchanges = 0): Change | undefined {
    const more = groups - this.fit.spec.groups;
    const cheapest = this.compatibleMerges();
    const changeWith = (pairs: number): { merges: number[]; splits: Split[] } | undefined => {
      const [mergeCount, splitCount] = [pairs + Math.max(0, -more), pairs + Math.max(0, more)];
      const merges = cheapest.slice(0, mergeCount);
      const splits = this.splits.filter(({ group }) => !merges.includes(group)).slice(0, splitCount);
      return merges.length === mergeCount && splits.length === splitCount ? { merges, splits } : undefined;
    };
    const worth = ({ merges, splits }: { merges: number[]; splits: Split[] }): number =>
      splits.reduce((sum, { gain }) => sum + gain, 0) -
      merges.reduce((sum, group) => sum + this.loss[group], 0);
    let change = changeWith(exchanges);
    for (let pairs = exchanges + 1; change; pairs++) {
      const next = changeWith(pairs);
      if (!next || worth(next) <= worth(change)) break;
      change = next;
    }
    return change && change.splits.length + change.merges.length > 0 ? change : undefined;
  }

  /** Founds a group on the outlying rows: as one more, or in place of the group that is missed least. */
  changeToOutlying(groups: number): Change | undefined {
    const merges = this.merges.slice(0, groups > this.fit.spec.groups ? 0 : 1);
    if (this.fit.spec.groups + 1 - merges.length !== groups) return undefined;
    const group = this.clustering.clusters[this.outlying[0]];
    return { splits: [{ group, founders: this.outlying }], merges };
  }

  /** An offer for each proposal. On rows that take no partitions, the starts are estimated here. */
  async offers(proposals: Proposal[], cutoff?: number): Promise<Offer[]> {
    const { standings, sample } = this;
    if (sample === standings.sample)
      return proposals.map(({ standing, change }) => ({
        standing,
        starts: [this.startOf(change, standing.spec)],
        cutoff,
      }));
    const jobs = proposals.map(({ standing, change }): Job => {
      const spec = standIn(standing.spec);
      const { limits, seed } = standings.search;
      const starts = [this.startOf(change, spec)];
      return { spec, starts, mode: 'seed', algorithm: 'fast', limits, stream: `${seed}/${this.stream}` };
    });
    const offers: Offer[] = [];
    await runJobs(standings.search, sample, jobs, ({ best, failure }, index) => {
      const seeded = best ?? failure;
      if (!seeded || !Number.isFinite(seeded.logLik)) return;
      const { standing } = proposals[index];
      const { values } = convert(modelOf(jobs[index].spec, seeded), standing.spec, sample.problem.geometry);
      offers.push({ standing, starts: [{ kind: 'values', values }], cutoff });
    });
    return offers;
  }

  private close(): void {
    if (this.sample !== this.standings.sample) this.sample.close();
  }

  private async findSplits(): Promise<void> {
    const { fit, view, sample, clustering, stream } = this;
    // The outlying rows would be too many among a group's sample.
    const clusters = Int32Array.from(clustering.clusters);
    if (sample !== this.standings.sample) for (const row of this.outlying) clusters[row] = -1;
    this.splits = await findSplits(this.standings.search, {
      sample,
      code: this.standings.codeOf(fit.candidate),
      model: modelOf(fit.spec, fit.best),
      members: membersOf(clusters, view.groups),
      logDensity: clustering.logDensity,
      sizes: sizesOf(view.clusters, view.groups),
      stream,
    });
  }

  /** Merges that can be made together: none removes a group that is to take another's rows. */
  private compatibleMerges(): number[] {
    const { neighbours } = this.view;
    const chosen: number[] = [];
    for (const group of this.merges) {
      const clash = chosen.some((other) => neighbours[other] === group || neighbours[group] === other);
      const last = chosen.length === neighbours.length - 1;
      if (!last && (!clash || this.loss[group] === 0)) chosen.push(group);
    }
    return chosen;
  }

  /** The groups that stay keep their order, and each new one begins as a copy of the one that it left. */
  startOf({ splits, merges }: Change, spec: Spec): Start {
    const { fit, clustering, sample } = this;
    const kept = range(fit.spec.groups).filter((group) => !merges.includes(group));
    const renumbered = range(fit.spec.groups).map((group) => kept.indexOf(group));
    const partition = Int32Array.from(clustering.clusters, (group) => renumbered[group]);
    splits.forEach(({ founders }, at) => {
      for (const row of founders) partition[row] = kept.length + at;
    });
    const model = regroupModel(modelOf(fit.spec, fit.best), [...kept, ...splits.map(({ group }) => group)]);
    return {
      kind: 'partition',
      partition,
      from: convert(model, spec, sample.problem.geometry, this.random).values,
    };
  }
}
