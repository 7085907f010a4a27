/** Steps to more or fewer factors. */
import { keyOf } from '../../model/spec.js';
import { Random } from '../../model/numerics/random.js';
import type { Region } from '../region.js';
import { converted } from '../round.js';
import type { Proposal } from '../round.js';
import type { Fit } from '../sample-fits.js';
import { modelOf } from '../../model/parameters.js';
import { eigenvalues } from '../../model/numerics/tridiagonal.js';
import { dot } from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';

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
  let more = fixed.factors ?? factors + Math.max(2, Math.ceil(factors / 2));
  while (more > factors && !fits.search.candidates.allow({ groups, factors: more })) more--;
  return more;
}

/** The eigenvalues θ of Λ'Ψ⁻¹Λ, from the largest: each factor's variance over that of the noise. */
function strengthsOf(loadings: Matrix, noise: Vector): Vector {
  const scaled = loadings.map((row) => row.map((value, j) => value / Math.sqrt(noise[j])));
  return eigenvalues(scaled.map((a) => Float64Array.from(scaled, (b) => dot(a, b))));
}

/**
 * How many factors are left once the weakest are dropped that gain less than the criterion charges for them. A factor
 * gains (θ − ln(1 + θ))/2 for each row. A group that holds two classes needs the factors of both, so many can be
 * spare after a split. In an F model the factors carry the means too, so none is dropped.
 */
export function factorsThatPay({ fits, fixed }: Region, { spec, solution }: Fit): number {
  if (fixed.factors !== undefined || spec.loadings === 'common') return spec.factors;
  const { loadings, noise, proportion } = modelOf(spec, solution).parameters;
  const strengths = loadings.map((own, g) => strengthsOf(own, noise[g]));
  const pays = (factors: number): boolean => {
    const gains = strengths.map(
      (own, g) => proportion[g] * (own[factors - 1] - Math.log1p(own[factors - 1])),
    );
    const price = fits.penalty({ ...spec, factors }) - fits.penalty({ ...spec, factors: factors - 1 });
    return fits.sample.problem.size * gains.reduce((sum, gain) => sum + gain) > price;
  };
  let { factors } = spec;
  while (factors > 0 && !pays(factors)) factors--;
  return factors;
}
