/** The degrees of freedom, from the sums of an E-step. Part 0 is ν and part 1 is ζ. */
import { DF_TRUST, POWERS } from '../../kernels/constants.js';
import type { Parameters } from '../model/parameters.js';
import { DF_RANGE } from '../model/spec.js';
import { add, sum } from '../model/numerics/matrix.js';
import { digamma, trigamma } from '../model/numerics/special.js';
import type { Expectation, MissingSums } from './expectation.js';

/** The sums of `MissingSums`, for rows whose distances have fewer than k dimensions. */
type Missing = Pick<MissingSums, 'counts' | 'tails'>;

/** `sums` are one group's tail sums at `df`, or several groups' together. Returns the new value. */
export type DfRule = (sums: Float64Array, df: number, dimension: number, missing?: Missing) => number;

/** The mean of `term` over the rows' own dimensions. */
function overDimensions(
  k: number,
  missing: Missing | undefined,
  term: (dimension: number) => number,
): number {
  if (!missing) return term(k);
  const { counts } = missing;
  return (
    counts.reduce((total, count, lacking) => (count > 0 ? total + count * term(k - lacking) : total), 0) /
    sum(counts)
  );
}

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
 * Σ z ln(1 + d/ν') and its first two derivatives in ν'. With x = (ν − d)/(ν + d) and γ = (ν' − ν)/(ν' + ν),
 *
 *     ln(1 + d/ν') = ln(1 + d/ν) + ln((ν + ν')/2ν') + ln(1 + γ x),
 *
 * so the sums of z x^m give it at every nearby ν' with no further look at the rows.
 */
function logTermAt(nu: number, sums: Float64Array, df: number): Record<'level' | 'change' | 'curve', number> {
  const [size, logTerms] = sums;
  const both = nu + df;
  const gamma = (nu - df) / both;
  // Σ z ln(1 + γx) and its first two derivatives in γ.
  let [series, first, second] = [0, 0, 0];
  for (let m = POWERS; m >= 1; m--) {
    const term = (m % 2 === 1 ? 1 : -1) * sums[1 + m];
    second = second * gamma + first;
    first = first * gamma + term;
    series = (series + term / m) * gamma;
  }
  const rate = (2 * df) / both ** 2;
  return {
    level: logTerms + size * Math.log(both / (2 * nu)) + series,
    change: size * (1 / both - 1 / nu) + first * rate,
    curve: size * (1 / nu ** 2 - 1 / both ** 2) + second * rate ** 2 - (2 * first * rate) / both,
  };
}

/** Maximises Σ z T(d, ·, k, ν') itself, where each row has its own k. */
export const maximiseDf: DfRule = (sums, df, k, missing) => {
  const [size] = sums;
  const meanDimension = overDimensions(k, missing, (dimension) => dimension);
  return findRoot(
    df,
    Math.max(DF_RANGE[0], df / DF_TRUST),
    Math.min(DF_RANGE[1], df * DF_TRUST),
    1e-3,
    (nu) => {
      const { level, change, curve } = logTermAt(nu, sums, df);
      // A row's term is multiplied by ν + k less the dimensions that it lacks.
      const lacking = missing ? logTermAt(nu, missing.tails, df) : { change: 0, curve: 0 };
      const gradient =
        overDimensions(k, missing, (dimension) => digamma((nu + dimension) / 2)) -
        digamma(nu / 2) -
        meanDimension / nu -
        (level + (nu + k) * change - lacking.change) / size;
      const hessian =
        (overDimensions(k, missing, (dimension) => trigamma((nu + dimension) / 2)) - trigamma(nu / 2)) / 2 +
        meanDimension / nu ** 2 -
        (2 * change + (nu + k) * curve - lacking.curve) / size;
      slope.value = nu * gradient;
      slope.derivative = nu * gradient + nu * nu * hessian;
    },
  );
};

/** The paper's equation: ln(ν/2) − ψ(ν/2) + 1 + mean(ln w − w + ψ((ν_old + k)/2) − ln((ν_old + k)/2)) = 0. */
export const expectedDf: DfRule = (sums, df, k, missing) => {
  const [size, logTerms] = sums;
  // w = (ν + k) h/ν, and the first power sum is of 2h − 1.
  const ratios = (tails: Float64Array): number => (tails[0] + tails[2]) / 2;
  const meanWeight = ((df + k) * ratios(sums) - (missing ? ratios(missing.tails) : 0)) / df / size;
  const meanLogWeight =
    overDimensions(k, missing, (dimension) => digamma((df + dimension) / 2)) -
    Math.log(df / 2) -
    logTerms / size;
  const constant = 1 + meanLogWeight - meanWeight;
  return findRoot(df, ...DF_RANGE, 1e-8, (nu) => {
    slope.value = Math.log(nu / 2) - digamma(nu / 2) + constant;
    slope.derivative = 1 - (nu / 2) * trigamma(nu / 2);
  });
};

/** The sums of groups that share their degrees of freedom. */
function pooled(lines: Float64Array[]): Float64Array {
  if (lines.length === 1) return lines[0];
  const total = new Float64Array(lines[0].length);
  for (const line of lines) add(total, 1, line);
  return total;
}

export function updateDf({ spec, groups, mixture }: Expectation, next: Parameters, rule: DfRule): void {
  if (spec.tails === 'gaussian' || typeof spec.df === 'number') return;
  const together = spec.df === 'equal' ? spec.groups : 1;
  for (let first = 0; first < spec.groups; first += together) {
    const members = groups.slice(first, first + together);
    const update = (df: Float64Array, part: 0 | 1, dimension: number, missing?: Missing): void => {
      const sums = pooled(members.map(({ tails }) => tails[part]));
      if (sums[0] > 0) df.fill(rule(sums, df[first], dimension, missing), first, first + together);
    };
    const incomplete = members.flatMap(({ missing }) => missing ?? []);
    const missing = mixture.incomplete
      ? {
          counts: pooled(incomplete.map(({ counts }) => counts)),
          tails: pooled(incomplete.map(({ tails }) => tails)),
        }
      : undefined;
    update(next.df, 0, mixture.dimension, missing);
    if (spec.tails === 'separate') update(next.responseDf, 1, 1);
  }
}
