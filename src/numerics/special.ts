/** The t density's constant, and the tail of its Mahalanobis distance. */
import betainc from '@stdlib/math-base-special-betainc';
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

/** The probability that a row's distance exceeds d: d/k is F(k, ν), or d is χ²(k) for ν = ∞. */
export const distanceTail = (d: number, df: number, dimension: number): number =>
  df === Infinity
    ? gammainc(d / 2, dimension / 2, true, true)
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
