/** Starts that split some groups of a fit and merge others, chosen by what each would gain or lose. */
import { convert, regroupModel } from '../../model/convert.js';
import type { Geometry } from '../../model/frame.js';
import type { Model } from '../../model/parameters.js';
import type { Spec } from '../../model/spec.js';
import { range } from '../../model/numerics/dense.js';
import type { Random } from '../../model/numerics/random.js';
import { median } from '../../model/numerics/robust.js';
import { OUTLYING_SHARE, SPARE_ROWS } from '../../tuning.js';
import { membersOf } from './clustering.js';
import type { Clustering } from './clustering.js';
import { highest } from './partitions.js';
import type { Start } from './starts.js';

export interface Split {
  readonly group: number;
  /** The log-likelihood that it is likely to gain on all the group's rows. */
  readonly gain: number;
  /** The rows that found the new group. */
  readonly founders: Int32Array;
}

/** Splits and merges to make together. A merged group leaves its rows to the others. */
export interface Change {
  readonly splits: Split[];
  readonly merges: number[];
}

/** Those of `rows` that fit worst, each measured against the median of its own group. */
export function outlyingRows(
  { clusters, groups, logDensity }: Clustering,
  rows: Int32Array,
  factors: number,
): Int32Array {
  const typical = membersOf(clusters, groups).map((members) =>
    members.length > 0 ? median(new Float64Array(members).map((row) => logDensity[row])) : 0,
  );
  const count = Math.max(2 * (factors + 2 + SPARE_ROWS), OUTLYING_SHARE * rows.length);
  return highest(rows, (row) => typical[clusters[row]] - logDensity[row], count);
}

/** What is known of one fit's groups. */
export interface Evidence {
  readonly model: Model;
  readonly clustering: Clustering;
  /** Best first. */
  readonly splits: Split[];
  readonly outlying: Int32Array;
  /** The first so many groups are known classes, and must stay. */
  readonly classes: number;
}

export class SplitMerge {
  /** The groups that can be merged together, with the least loss first. None is to take another's rows. */
  private readonly merges: number[] = [];

  constructor(private readonly evidence: Evidence) {
    const { groups, loss, neighbours } = evidence.clustering;
    const cheapest = range(groups)
      .slice(evidence.classes)
      .sort((a, b) => loss[a] - loss[b]);
    for (const group of cheapest) {
      const clash = this.merges.some((other) => neighbours[other] === group || neighbours[group] === other);
      if (this.merges.length < groups - 1 && (!clash || loss[group] === 0)) this.merges.push(group);
    }
  }

  /**
   * The groups that can be removed, because each gains less than `price`, the log-likelihood at which the criterion
   * accepts a group's parameters.
   */
  spareGroups(price: number): number[] {
    return this.merges.filter((group) => this.evidence.clustering.loss[group] < price);
  }

  /** The number of groups after making every split that gains more than `price`, and removing every group that gains less. */
  suggestedGroups(price: number): number {
    const spare = this.spareGroups(price);
    const splits = this.evidence.splits.filter(({ group, gain }) => gain > price && !spare.includes(group));
    return this.evidence.clustering.groups + splits.length - spare.length;
  }

  /**
   * The best way to `groups` groups: as many splits or merges as that takes, and then a split for a
   * merge for as long as that gains. Undefined if there is none.
   */
  changeTo(groups: number): Change | undefined {
    const { clustering } = this.evidence;
    const more = groups - clustering.groups;
    const changeWith = (pairs: number): Change | undefined => {
      const [mergeCount, splitCount] = [pairs + Math.max(0, -more), pairs + Math.max(0, more)];
      const merges = this.merges.slice(0, mergeCount);
      const splits = this.evidence.splits.filter(({ group }) => !merges.includes(group)).slice(0, splitCount);
      return merges.length === mergeCount && splits.length === splitCount ? { merges, splits } : undefined;
    };
    const worth = ({ merges, splits }: Change): number =>
      splits.reduce((sum, { gain }) => sum + gain, 0) -
      merges.reduce((sum, group) => sum + clustering.loss[group], 0);
    let change = changeWith(0);
    for (let pairs = 1; change; pairs++) {
      const next = changeWith(pairs);
      if (!next || worth(next) <= worth(change)) break;
      change = next;
    }
    return change && change.splits.length + change.merges.length > 0 ? change : undefined;
  }

  /** Starts a new group on the rows that fit worst: as one more, or in place of the group whose removal loses least. */
  changeToOutlying(groups: number): Change | undefined {
    const { clustering, outlying: founders } = this.evidence;
    const merges = this.merges.slice(0, groups > clustering.groups ? 0 : 1);
    if (clustering.groups + 1 - merges.length !== groups) return undefined;
    return { splits: [{ group: clustering.clusters[founders[0]], gain: 0, founders }], merges };
  }

  /** The groups that stay keep their order, and each new one begins as a copy of the one that it left. */
  startOf({ splits, merges }: Change, spec: Spec, geometry: Geometry, random: Random): Start {
    const { model, clustering } = this.evidence;
    const kept = range(clustering.groups).filter((group) => !merges.includes(group));
    const renumbered = range(clustering.groups).map((group) => kept.indexOf(group));
    const partition = Int32Array.from(clustering.clusters, (group) => renumbered[group]);
    splits.forEach(({ founders }, at) => {
      for (const row of founders) partition[row] = kept.length + at;
    });
    const regrouped = regroupModel(model, [...kept, ...splits.map(({ group }) => group)]);
    return { kind: 'partition', partition, from: convert(regrouped, spec, geometry, random).values };
  }
}
