/**
 * Where steps from the leader find nothing better, a candidate near it may still have a better
 * maximum. So the contenders and their neighbours get exchange rounds, as those of a grid do.
 */
import type { ModelCode } from '../model/codes.js';
import { keyOf } from '../model/spec.js';
import { lettersApart } from './candidates.js';
import type { Climb } from './climb.js';
import { borrowedStarts, freshStarts, randomStarts } from './exchange.js';
import { bestOfEachSize } from './standings.js';
import type { Fitted, Offer, Standing } from './standings.js';
import type { Start } from '../starts/starts.js';

/** The criterion can worsen for one more group and then improve, so cheap searches look this far ahead. */
const GROUPS_AHEAD = 2;

/** The standings that differ from a fit in one letter, one group, one factor or the kind of slopes. */
function neighboursOf(climb: Climb, fit: Fitted, everyModel: boolean): Standing[] {
  const { standings } = climb;
  const { groups, factors } = fit.spec;
  const [letters] = fit.candidate.codes;
  // The first letter concerns the response alone, so the fit's own serves for the other models too.
  const isNeighbour = (code: ModelCode): boolean =>
    lettersApart(code, letters) === 1 || (everyModel && code[0] === letters[0]);
  const models = standings.search.candidates
    .at(fit.spec, fit.candidate)
    .filter(({ codes }) => codes.some(isNeighbour));
  const sizes = [-1, 1].flatMap((step) => [
    climb.at(fit, groups + step, factors) ?? [],
    climb.at(fit, groups, factors + step) ?? [],
  ]);
  return [
    ...models.map((candidate) => standings.of(candidate)),
    standings.twinOf(fit) ?? [],
    ...sizes,
  ].flat();
}

/** Such models have much the same maxima. The better one searches, and the other borrows what it finds. */
const differInResponseAlone = (a: Fitted, b: Fitted): boolean =>
  keyOf({ ...a.spec, sharedResidual: true }) === keyOf({ ...b.spec, sharedResidual: true });

const freshCount = ({ standings }: Climb, effort: number): number =>
  standings.search.starts ?? Math.max(2, Math.ceil(effort / 4));

/** The offers of one round; none once every contender and neighbour has had its chances. */
export function widerOffers(climb: Climb): Offer[] {
  const { standings, leader, cutoff } = climb;
  if (!leader) return [];
  const effort = standings.effort(leader);
  const ample = climb.isCheap;
  // A sample only points the way, so there the leader alone gets fresh starts.
  if (standings.sample.rows)
    return [
      {
        standing: leader,
        starts: freshStarts(leader, Math.max(0, freshCount(climb, effort) - leader.freshStarts)),
      },
    ];
  const ranked = climb.ranked();
  const near = ranked.filter((fit) => standings.score(fit) < cutoff).slice(0, Math.ceil(effort / 2));
  const close = near.filter(
    (fit, at) => !near.slice(0, at).some((better) => differInResponseAlone(fit, better)),
  );
  const bySize = bestOfEachSize(ranked).filter(
    ({ spec }) => ample && Math.abs(spec.groups - leader.spec.groups) <= GROUPS_AHEAD,
  );
  const contenders = new Set<Standing>([...close, ...bySize]);
  const entrants = new Set([
    ...contenders,
    ...close.flatMap((fit) => neighboursOf(climb, fit, false)),
    ...bySize.flatMap((fit) => neighboursOf(climb, fit, true)),
  ]);
  const donors = standings.ranked();
  return [...entrants].flatMap((standing, at): Offer[] => {
    const { spec, best } = standing;
    if (spec.groups > leader.spec.groups + GROUPS_AHEAD) return [];
    const share = Math.ceil(effort / 4);
    const starts: Start[] = borrowedStarts(standing, donors, Math.ceil(effort / 12));
    if (contenders.has(standing) && standing.freshStarts === 0)
      starts.push(...freshStarts(standing, freshCount(climb, effort)));
    else if (contenders.has(standing) && !standing.confirmed) starts.push(...randomStarts(standing, share));
    else if (ample && standing.freshStarts === 0) starts.push(...freshStarts(standing, 1, at));
    if (best && !best.clustering && contenders.has(standing)) starts.push(standings.continuation({ best }));
    // The best of each size is worth knowing, even if it is far behind.
    const rival = ample ? ranked.find((fit) => fit.spec.groups === spec.groups) : leader;
    return [{ standing, starts, cutoff: Math.max(cutoff, rival ? standings.score(rival) + 1 : Infinity) }];
  });
}
