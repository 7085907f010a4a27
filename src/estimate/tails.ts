/** The degrees of freedom, from the sums of an E-step. Part 0 is ν and part 1 is ζ. */
import { POWERS, TAIL_SUMS } from '../../kernels/engine.js';
import type { Parameters } from '../model/parameters.js';
import { DF_RANGE } from '../model/spec.js';
import { add } from '../numerics/matrix.js';
import { digamma, trigamma } from '../numerics/special.js';
import type { Expectation } from './expectation.js';

/** `sums` are one group's tail sums at `df`, or several groups' together. Returns the new value. */
export type DfRule = (sums: Float64Array, df: number, dimension: number) => number;

/** The series below is accurate to 1e-6 a row while ν changes by at most this factor. */
const TRUST = 3;

const slope = { value: 0, derivative: 0 };

/** The root of a falling function of ln ν, which `evaluate` writes to `slope`: Newton's method in a bracket. */
function findRoot(
  start: number,
  least: number,
  most: number,
  accuracy: number,
  evaluate: (df: number) => void,
): number {
  let [low, high, df] = [least, most, Math.min(most, Math.max(least, start))];
  let [lowTried, highTried] = [false, false];
  for (let step = 0; step < 60; step++) {
    evaluate(df);
    if (slope.value > 0) [low, lowTried] = [df, true];
    else [high, highTried] = [df, true];
    if (low >= high) return df;
    let next =
      slope.derivative < 0 ? df * Math.exp(-slope.value / slope.derivative) : slope.value > 0 ? high : low;
    if (Math.abs(next / df - 1) < accuracy) return Math.min(high, Math.max(low, next));
    if (next >= high) next = highTried ? Math.sqrt(low * high) : high;
    else if (next <= low) next = lowTried ? Math.sqrt(low * high) : low;
    df = next;
  }
  return df;
}

/**
 * Maximises Σ z T(d, ·, k, ν') itself. With x = (ν − d)/(ν + d) and γ = (ν' − ν)/(ν' + ν),
 *
 *     ln(1 + d/ν') = ln(1 + d/ν) + ln((ν + ν')/2ν') + ln(1 + γ x),
 *
 * so the sums of z x^m give the objective at every nearby ν' with no further look at the rows.
 */
export const maximiseDf: DfRule = (sums, df, k) =>
  findRoot(df, Math.max(DF_RANGE[0], df / TRUST), Math.min(DF_RANGE[1], df * TRUST), 1e-3, (nu) => {
    const both = nu + df;
    const gamma = (nu - df) / both;
    // The mean of ln(1 + γx) and its first two derivatives in γ.
    let [series, first, second] = [0, 0, 0];
    for (let m = POWERS; m >= 1; m--) {
      const term = ((m % 2 === 1 ? 1 : -1) * sums[1 + m]) / sums[0];
      second = second * gamma + first;
      first = first * gamma + term;
      series = (series + term / m) * gamma;
    }
    const rate = (2 * df) / both ** 2;
    const level = sums[1] / sums[0] + Math.log(both / (2 * nu)) + series;
    const change = 1 / both - 1 / nu + first * rate;
    const curve = 1 / nu ** 2 - 1 / both ** 2 + second * rate ** 2 - (2 * first * rate) / both;
    const gradient = digamma((nu + k) / 2) - digamma(nu / 2) - k / nu - level - (nu + k) * change;
    const hessian =
      (trigamma((nu + k) / 2) - trigamma(nu / 2)) / 2 + k / nu ** 2 - 2 * change - (nu + k) * curve;
    slope.value = nu * gradient;
    slope.derivative = nu * gradient + nu * nu * hessian;
  });

/** The paper's equation: ln(ν/2) − ψ(ν/2) + 1 + mean(ln w − w) + ψ((ν_old + k)/2) − ln((ν_old + k)/2) = 0. */
export const expectedDf: DfRule = (sums, df, k) => {
  const meanLogWeight = Math.log1p(k / df) - sums[1] / sums[0];
  const meanWeight = ((1 + k / df) * (1 + sums[2] / sums[0])) / 2;
  const constant = 1 + meanLogWeight - meanWeight + digamma((df + k) / 2) - Math.log((df + k) / 2);
  return findRoot(df, ...DF_RANGE, 1e-8, (nu) => {
    slope.value = Math.log(nu / 2) - digamma(nu / 2) + constant;
    slope.derivative = 1 - (nu / 2) * trigamma(nu / 2);
  });
};

const pooled = new Float64Array(TAIL_SUMS);

export function updateDf({ spec, groups, mixture }: Expectation, next: Parameters, rule: DfRule): void {
  if (spec.tails === 'gaussian' || typeof spec.df === 'number') return;
  const together = spec.df === 'equal' ? spec.groups : 1;
  const parts = spec.tails === 'separate' ? [next.df, next.responseDf] : [next.df];
  parts.forEach((df, part) => {
    for (let first = 0; first < spec.groups; first += together) {
      pooled.fill(0);
      for (let g = first; g < first + together; g++) add(pooled, 1, groups[g].tails[part]);
      df.fill(rule(pooled, df[first], part === 0 ? mixture.dimension : 1), first, first + together);
    }
  });
}
