/** The likelihood is unbounded. These rules tell a fit that exploits that from a sound one. */
import { TAIL_SUMS } from '../../kernels/engine.js';
import { counted, show } from '../errors.js';
import type { Parameters } from '../model/parameters.js';
import { predictorsOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { dot } from '../numerics/matrix.js';
import type { Steps } from './steps.js';

export interface Flaw {
  readonly kind: 'rows' | 'regression' | 'column' | 'spike' | 'overflow';
  readonly reason: string;
  /** The group at fault, where the fit might be sound without it. */
  readonly group?: number;
}

/** A variance this near the floor counts as on it. */
export const FLOOR_MARGIN = 4;
/** A small group may not fit its response this many times better than the pooled σ². */
const VARIANCE_RATIO = 100;

/** A group of exactly the rows that it needs may give away a little responsibility. */
const SIZE_SLACK = 0.05;
/** Heavy tails alone seldom bring a small group's effective number of rows below this share of its size. */
const EFFECTIVE_SHARE = 0.7;
/** The mean of ln w is −0.58 for ν = 2 and −1.27 for ν = 1. Far below that, most rows have been given up. */
const ABANDONED_LOG_WEIGHT = -4;
/** A group can shrink onto this many copies of each of the rows that its factors fit. */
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
 * With fewer than about 2p rows, a t group can shrink onto the q + 1 rows that its factors fit
 * exactly and leave the others to its tails. The weights show it: their effective number falls.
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
    const few = effective < share * Math.min(rowsForCovariance(spec), EFFECTIVE_SHARE * size);
    // Repeated rows raise the count, but the other rows' weights still vanish.
    const abandoned =
      meanLogWeight < ABANDONED_LOG_WEIGHT / share &&
      effective < Math.min(REPEATS * (spec.factors + 1), size / 2);
    if (few || abandoned)
      return {
        kind: 'spike',
        group: g,
        reason: `a group shrinks onto ${counted(Math.round(effective), 'row')} of its ${size.toFixed(0)}`,
      };
  }
  return undefined;
}

const EXACT_FIT: Flaw = { kind: 'regression', reason: 'a group fits the response exactly' };

const SINGULAR: Flaw = { kind: 'column', reason: "a group's covariance is singular" };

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

/** After an E-step of `parameters`: whether the run is beyond recovery. A group may still grow back. */
export function findCollapse(steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined {
  if (!Number.isFinite(logLik)) return { kind: 'overflow', reason: 'the likelihood overflowed' };
  return checkSizes(steps, 0.5) ?? checkWeights(steps, 0.5) ?? checkVariances(steps, parameters);
}

/** After an E-step of `parameters`: whether they may be selected. */
export function findFlaw(steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined {
  const { spec, expectation, problem } = steps;
  const flaw = findCollapse(steps, parameters, logLik) ?? checkSizes(steps, 1) ?? checkWeights(steps, 1);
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
  return undefined;
}
