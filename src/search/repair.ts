/** Mends a fit that has two true groups in one, beside fragments or a degenerate group: it splits some and merges as many. */
import type { Solution } from '../jobs/job.js';
import { Regrouping } from './regroup.js';
import type { Change } from './regroup.js';
import { isFitted, repairable } from './standings.js';
import type { Fit, Standing, Standings } from './standings.js';

/** Each round can halve every merged group, so this many suffice for the most groups allowed. */
const MOST_ROUNDS = 8;
/** A candidate that is still degenerate after this many repairs in all has too many groups for the data. */
const MOST_FAILURES = 3;

function changesFor(regrouping: Regrouping, groups: number): (Change | undefined)[] {
  const promising = regrouping.changeTo(groups);
  if (promising || !regrouping.hasSpareGroup) return [promising];
  // A group that does not pay for itself may as well be tried elsewhere.
  return [regrouping.changeTo(groups, 1), regrouping.changeToOutlying(groups)];
}

export class Repairs {
  /** The log-likelihood at which each standing's sound fit was last examined. */
  private readonly examined = new Map<Standing, number>();
  private readonly failures = new Map<Standing, Solution[]>();

  constructor(private readonly standings: Standings) {}

  /** Repairs for as long as that gains, and returns whether it did. */
  async repair(standing: Standing): Promise<boolean> {
    const { standings } = this;
    const before = standing.best?.logLik ?? -Infinity;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const fit = this.nextFit(standing);
      if (!fit) break;
      const offers = await Regrouping.of(standings, fit, (regrouping) =>
        regrouping.offers(
          changesFor(regrouping, fit.spec.groups).flatMap((change) => (change ? [{ standing, change }] : [])),
        ),
      );
      await standings.run(offers ?? []);
    }
    return (standing.best?.logLik ?? -Infinity) > before + standings.resolution(standing);
  }

  /** The fit to start from, if it has one that has not been examined. */
  private nextFit(standing: Standing): Fit | undefined {
    const failed = repairable(standing);
    const earlier = this.failures.get(standing) ?? [];
    if (failed && !earlier.includes(failed.best) && earlier.length < MOST_FAILURES) {
      this.failures.set(standing, [...earlier, failed.best]);
      return failed;
    }
    if (!isFitted(standing)) return undefined;
    const { candidate, spec, best } = standing;
    if (best.logLik < (this.examined.get(standing) ?? -Infinity) + this.standings.resolution(standing))
      return undefined;
    this.examined.set(standing, best.logLik);
    return { candidate, spec, best };
  }
}
