/** The likelihood is unbounded. These rules tell a fit that exploits that from a sound one. */
import { TAIL_SUMS } from '../../kernels/engine.js';
import { FLOOR_MARGIN } from '../../kernels/runs.js';
import { counted, show } from '../errors.js';
import type { Parameters } from '../model/parameters.js';
import { predictorsOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { dot } from '../model/numerics/matrix.js';
import type { Steps } from './steps.js';

export interface Flaw {
  readonly kind: 'rows' | 'regression' | 'column' | 'spike' | 'overflow' | 'doubled';
  readonly reason: string;
  /** The group at fault, where the fit might be sound without it. */
  readonly group?: number;
}

/** A small group is degenerate if its σ² is this many times smaller than the pooled σ². */
const VARIANCE_RATIO = 100;

/**
 * A group's summed responsibility may fall this far short of the rows that it needs, since a group of exactly that
 * many loses a little to its neighbours.
 */
const SIZE_SLACK = 0.05;
/**
 * A group is degenerate if the mean of ln w, its rows' log tail weight, is below this. That mean is −0.58 for ν = 2
 * and −1.27 for ν = 1, so at −4 most rows have almost no weight.
 */
const ABANDONED_LOG_WEIGHT = -4;
/** Groups whose parameters differ by less than this share of their spread are the same. */
const SAME = 1e-3;
/** Such a group is degenerate only if its effective rows are under this many times the q + 1 that its factors fit, which allows for copies. */
const REPEATS = 4;

/** q factors fit q + 1 rows exactly, whereupon a group's own loadings or noise shrink onto them. A mean alone needs 2. */
const rowsForCovariance = ({ loadings, sharedNoise, factors }: Spec): number =>
  loadings === 'shared' && sharedNoise ? 2 : factors + 2;

/** The fewest rows from which one group's own parameters can be estimated. */
export function rowsNeeded(spec: Spec): number {
  const regression = { none: 0, full: predictorsOf(spec) + 2, factors: spec.factors + 3 }[spec.slopes];
  return Math.max(regression, rowsForCovariance(spec));
}

function checkSizes({ spec, expectation }: Steps, share: number): Flaw | undefined {
  const needed = rowsNeeded(spec);
  for (let g = 0; g < spec.groups; g++) {
    const { size } = expectation.groups[g];
    if (size >= share * needed - SIZE_SLACK) continue;
    return {
      kind: 'rows',
      group: g,
      reason:
        size < 0.5
          ? 'a group emptied'
          : `a group has ${size.toFixed(1)} rows, and its parameters need ${needed}`,
    };
  }
  return undefined;
}

/**
 * The bound on ν does not stop a t group from shrinking onto repeated rows, nor does it hold where the
 * caller fixes ν. The weights show such a group: those of its other rows vanish.
 */
function checkWeights({ spec, expectation }: Steps, share: number): Flaw | undefined {
  const { mixture, groups } = expectation;
  for (let g = 0; mixture.heavyTails && g < spec.groups; g++) {
    const { size, tails, missing } = groups[g];
    const dimension = mixture.dimension - (missing ? missing.tails[0] / size : 0);
    // The weight is (1 + k/ν) h, and the first power sum is of 2h − 1.
    const [, logTerms, firstPower] = tails[0];
    const effective = ((size + firstPower) / 2) ** 2 / tails[0][TAIL_SUMS - 1];
    const meanLogWeight = Math.log1p(dimension / mixture.df[g]) - logTerms / size;
    if (
      meanLogWeight < ABANDONED_LOG_WEIGHT / share &&
      effective < Math.min(REPEATS * (spec.factors + 1), size / 2)
    )
      return {
        kind: 'spike',
        group: g,
        reason: `a group shrinks onto ${counted(Math.round(effective), 'row')} of its ${size.toFixed(0)}`,
      };
  }
  return undefined;
}

const EXACT_FIT: Flaw = { kind: 'regression', reason: 'a group fits the response exactly' };

export const SINGULAR: Flaw = { kind: 'column', reason: "a group's covariance is singular" };

function checkVariances({ spec, expectation, problem }: Steps, parameters: Parameters): Flaw | undefined {
  const least = FLOOR_MARGIN * problem.geometry.floor;
  for (const [g, { loadings, factorSlopes }] of expectation.density.groups.entries()) {
    const noise = parameters.noise[g];
    let floored = 0;
    for (let j = 0; j < noise.length; j++) {
      if (noise[j] > least) continue;
      if (loadings.reduce((variance, factor) => variance + factor[j] ** 2, noise[j]) <= least)
        return { kind: 'column', reason: `column ${show(problem.names[j])} is constant within a group` };
      // q factors can explain q columns exactly. One more makes the covariance singular.
      if (++floored > spec.factors || spec.isotropic) return SINGULAR;
    }
    const own = parameters.residualVariance[g];
    if (spec.slopes === 'none' || own > least) continue;
    if (own + dot(factorSlopes, factorSlopes) <= least) return EXACT_FIT;
    if (floored === spec.factors) return SINGULAR;
  }
  return undefined;
}

export const BROKEN: Flaw = { kind: 'overflow', reason: 'the iterations broke down short of a maximum' };

/** A slope beyond 1/floor, in robust standard deviations of the response and the predictor, can only come from rounding error. */
function checkSlopes({ expectation, problem }: Steps): Flaw | undefined {
  const isWild = (slope: number): boolean => !(Math.abs(slope) * problem.geometry.floor < 1);
  const wild = expectation.density.groups.some(({ slopes }) => slopes.some(isWild));
  return wild ? { kind: 'regression', reason: 'a slope grew without limit' } : undefined;
}

/** Two groups with the same parameters are one group, counted twice. */
function checkDoubles({ spec, expectation }: Steps, parameters: Parameters): Flaw | undefined {
  const { mean, noise, levels, df } = parameters;
  const { groups } = expectation.density;
  const near = (a: number, b: number, scale: number): boolean => Math.abs(a - b) <= SAME * scale;
  // Loadings are fixed only up to a rotation, so what is compared is each column's covariance with the first.
  const shared = (g: number, j: number): number =>
    groups[g].loadings.reduce((sum, factor) => sum + factor[0] * factor[j], 0);
  const areAlike = (g: number, h: number): boolean => {
    const [a, b] = [groups[g], groups[h]];
    const spread = Math.sqrt(a.residualVariance);
    return (
      mean[g].every((value, j) => near(value, mean[h][j], Math.sqrt(noise[g][j]))) &&
      noise[g].every((value, j) => near(value, noise[h][j], value) && near(shared(g, j), shared(h, j), 1)) &&
      levels[g].every((value, at) => near(value, levels[h][at], 1)) &&
      near(1 / df[g], 1 / df[h], 1) &&
      (spec.slopes === 'none' ||
        (near(a.level, b.level, spread) &&
          near(spread, Math.sqrt(b.residualVariance), spread) &&
          a.slopes.every((slope, j) => near(slope, b.slopes[j], spread))))
    );
  };
  for (let g = 1; g < spec.groups; g++)
    for (let h = 0; h < g; h++)
      if (areAlike(g, h)) return { kind: 'doubled', group: g, reason: 'two groups are the same' };
  return undefined;
}

/** Whether the latest E-step's sums show that the run is beyond recovery. A group may still grow back. */
export function findCollapseInSums(steps: Steps, logLik: number): Flaw | undefined {
  if (!Number.isFinite(logLik)) return { kind: 'overflow', reason: 'the likelihood overflowed' };
  return checkSizes(steps, 0.5) ?? checkWeights(steps, 0.5);
}

/** The same after an E-step of `parameters`, whose variances may show it too. */
export const findCollapse = (steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined =>
  findCollapseInSums(steps, logLik) ?? checkVariances(steps, parameters);

/**
 * Why `parameters` may not be selected, if they may not; it follows their E-step. A fit that is held at a nested
 * model's maximum may have one group twice, at half the proportion.
 */
export function findFlaw(
  steps: Steps,
  parameters: Parameters,
  logLik: number,
  hasMoved: boolean,
): Flaw | undefined {
  const { spec, expectation, problem } = steps;
  const flaw =
    findCollapse(steps, parameters, logLik) ??
    checkSizes(steps, 1) ??
    checkWeights(steps, 1) ??
    (hasMoved ? checkDoubles(steps, parameters) : undefined);
  if (flaw || spec.slopes === 'none') return flaw;
  const coefficients = predictorsOf(spec) + 1;
  const variances = Float64Array.from(expectation.density.groups, ({ residualVariance }) => residualVariance);
  const pooled = dot(parameters.proportion, variances);
  for (let g = 0; g < spec.groups; g++) {
    if (variances[g] <= FLOOR_MARGIN * problem.geometry.floor) return EXACT_FIT;
    if (expectation.groups[g].size >= 2 * coefficients || variances[g] >= pooled / VARIANCE_RATIO) continue;
    const ratio = (variances[g] / pooled).toPrecision(2);
    return {
      kind: 'regression',
      group: g,
      reason: `a group of ${expectation.groups[g].size.toFixed(0)} rows has ${ratio} times the pooled residual variance`,
    };
  }
  return checkSlopes(steps);
}
