/** The t density's constant, and the tail of its Mahalanobis distance. */
import betainc from '@stdlib/math-base-special-betainc';
import erfc from '@stdlib/math-base-special-erfc';
import gammainc from '@stdlib/math-base-special-gammainc';
import gammaln from '@stdlib/math-base-special-gammaln';

export { gammaln };
export { default as digamma } from '@stdlib/math-base-special-digamma';
export { default as trigamma } from '@stdlib/math-base-special-trigamma';

/** lnΓ((ν + k)/2) − lnΓ(ν/2) − (k/2) ln(πν); ν = ∞ gives the Gaussian's. */
export function logNormaliser(df: number, dimension: number): number {
  if (df === Infinity) return (-dimension / 2) * Math.log(2 * Math.PI);
  return gammaln((df + dimension) / 2) - gammaln(df / 2) - (dimension / 2) * Math.log(Math.PI * df);
}

/** From here the normal approximation is within 3e-8. Not far beyond, the library's function is slow, and off by up to 0.02 near the median. */
const LARGE_SHAPE = 1000;

/**
 * The probability that a gamma variable of rate 1 exceeds x, which is also that a Poisson count of mean x is under `shape`.
 * For a large shape it is Peizer and Pratt's (1968) normal approximation.
 */
export function gammaTail(x: number, shape: number): number {
  if (shape < LARGE_SHAPE || x === Infinity) return gammainc(x, shape, true, true);
  // What lies below a quarter of so large a shape is under 1e-270.
  if (x < shape / 4) return 1;
  const ratio = (shape - 0.5) / x;
  // The closed form cancels near a ratio of 1, where its series serves.
  const correction =
    Math.abs(ratio - 1) < 1e-3
      ? ((ratio - 1) * (ratio - 3)) / 6
      : (1 + ratio + (2 * ratio * Math.log(ratio)) / (1 - ratio)) / (1 - ratio);
  const deviate = (shape - x - 1 / 3 + 0.022 / shape) * Math.sqrt((1 + correction) / x);
  return erfc(-deviate / Math.SQRT2) / 2;
}

/** The probability that a row's distance exceeds d: d/k is F(k, ν), or d is χ²(k) for ν = ∞. */
export const distanceTail = (d: number, df: number, dimension: number): number =>
  df === Infinity
    ? gammaTail(d / 2, dimension / 2)
    : betainc(df / (df + d), df / 2, dimension / 2, true, false);

/** The d that a row exceeds with probability `level`. */
export function distanceQuantile(level: number, df: number, dimension: number): number {
  let [low, high] = [-60, 200];
  while (high - low > 1e-10) {
    const middle = (low + high) / 2;
    if (distanceTail(Math.exp(middle), df, dimension) > level) low = middle;
    else high = middle;
  }
  return Math.exp(high);
}
