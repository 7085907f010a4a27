/** Steps to more or fewer factors. */
import { keyOf } from '../../model/spec.js';
import { Random } from '../../numerics/random.js';
import { MECHANISMS } from '../../tuning.js';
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
