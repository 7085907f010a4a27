/** Steps to more or fewer factors. */
import { modelOf } from '../../model/parameters.js';
import { RankedFactors } from '../../model/prune.js';
import { keyOf } from '../../model/spec.js';
import { range } from '../../numerics/dense.js';
import { Random } from '../../numerics/random.js';
import { CLEAR_LEAD, MECHANISMS } from '../../tuning.js';
import type { Region } from '../region.js';
import { converted } from '../round.js';
import type { Proposal } from '../round.js';
import type { Fit } from '../sample-fits.js';

export function withFactors(region: Region, from: Fit, factors: number): Proposal[] {
  const { fits } = region;
  const candidate = region.at(from.candidate, from.spec.groups, factors);
  if (!candidate || candidate === from.candidate) return [];
  return [
    converted(fits, from, candidate, new Random(fits.search.settings.seed, 'factors', keyOf(candidate.spec))),
  ];
}

/** A long step adds two factors, or half as many again, or as many as some model allows. */
export function manyMoreFactors({ fits, fixed }: Region, { spec: { groups, factors } }: Fit): number {
  let more = fixed.factors ?? factors + (MECHANISMS.longSteps ? Math.max(2, Math.ceil(factors / 2)) : 1);
  while (more > factors && !fits.search.candidates.allow({ groups, factors: more })) more--;
  return more;
}

/** For each new fit that would be likely to lead without its weakest factors: that smaller fit. */
export function pruning(region: Region): Proposal[] {
  const { fits, leader } = region;
  if (!leader || region.isGrid || region.fixed.factors !== undefined || !MECHANISMS.pruning) return [];
  const promising = region.ranked().flatMap((fit) => {
    const { spec, candidate } = fit;
    if (spec.factors === 0 || !fits.claim(candidate, fits.stepFrom(fit, 'pruning'))) return [];
    const factors = new RankedFactors(modelOf(spec, fit.solution));
    const scores = range(spec.factors).map((count) => {
      const saving = fits.penalty(spec) - fits.penalty({ ...spec, factors: count });
      return fit.score - saving + 2 * fits.sample.problem.size * factors.lossPerRow(count);
    });
    const score = Math.min(...scores);
    const count = scores.indexOf(score);
    const isNew = (): boolean => region.at(candidate, spec.groups, count) !== leader.candidate;
    return score < leader.score - CLEAR_LEAD && isNew() ? [{ fit, score, count }] : [];
  });
  return promising
    .sort((a, b) => a.score - b.score)
    .slice(0, fits.effort(leader.candidate))
    .flatMap(({ fit, count }) => withFactors(region, fit, count));
}
