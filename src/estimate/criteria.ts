/** The criteria that compare candidates. Smaller is better. */
import type { Outcome } from './outcome.js';
import { countParameters } from '../model/count.js';
import { coefficientsPerColumn, hasResidual, predictorsOf, sharesSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';

export const CRITERIA = ['bicc', 'bic', 'icl', 'aic'] as const;
export type Criterion = (typeof CRITERIA)[number];

export const nameOfCriterion = (criterion: Criterion): string =>
  criterion === 'bicc' ? 'BICc' : criterion.toUpperCase();

/**
 * The least value of m − k − 2 in the correction below, which would be infinite at 0. A half keeps it finite, and
 * still prohibitive.
 */
const LEAST_SPARE_ROWS = 0.5;

/** What AICc adds to AIC for a variance that is estimated from m values after k coefficients (Hurvich and Tsai 1989). */
const correction = (m: number, k: number): number =>
  (2 * (k + 1) * (k + 2)) / Math.max(LEAST_SPARE_ROWS, m - k - 2);

/** The sum of that correction over the model's noise and residual variances. */
function smallGroupCharge(spec: Spec, proportions: readonly number[], size: number): number {
  const { groups, factors: q, covariates: p } = spec;
  const overGroups = (charge: (rows: number) => number): number =>
    proportions.reduce((sum, share) => sum + charge(share * size), 0);
  // Isotropic noise is one variance, from all columns' values and coefficients.
  const noise = (m: number, k: number): number =>
    p === 0 ? 0 : spec.isotropic ? correction(p * m, p * k) : p * correction(m, k);
  // The coefficients that count against a group: its own mean, and of those that all groups share, its share of the
  // rows.
  const ownCoefficients = (rows: number, count: number, shared: boolean): number =>
    1 + count * (shared ? rows / size : 1);
  const ofNoise = spec.sharedNoise
    ? noise(size, coefficientsPerColumn(spec))
    : overGroups((rows) => noise(rows, ownCoefficients(rows, q, spec.loadings !== 'group')));
  if (spec.slopes === 'none') return ofNoise;
  const slopes = spec.slopes === 'full' ? predictorsOf(spec) : q;
  const shared = sharesSlopes(spec);
  // Without σ² there is one parameter fewer, and AICc's charge is for the coefficients.
  if (!hasResidual(spec))
    return ofNoise + overGroups((rows) => correction(rows, ownCoefficients(rows, slopes, shared) - 1));
  if (spec.sharedResidual) return ofNoise + correction(size, groups + (shared ? 1 : groups) * slopes);
  return ofNoise + overGroups((rows) => correction(rows, ownCoefficients(rows, slopes, shared)));
}

/** All four criteria of a fit to `size` rows. */
export function criteriaOf(
  spec: Spec,
  { logLik, entropy, proportions }: Pick<Outcome, 'logLik' | 'entropy' | 'proportions'>,
  size: number,
  parameters = countParameters(spec),
): Record<Criterion, number> {
  const bic = parameters * Math.log(size) - 2 * logLik;
  return {
    bicc: bic + smallGroupCharge(spec, proportions, size),
    bic,
    icl: bic + 2 * entropy,
    aic: 2 * parameters - 2 * logLik,
  };
}

/** The least that the criterion charges for this model, which is with equal groups that do not overlap. */
export function penaltyOf(criterion: Criterion, spec: Spec, size: number): number {
  const proportions = new Array<number>(spec.groups).fill(1 / spec.groups);
  return criteriaOf(spec, { logLik: 0, entropy: 0, proportions }, size)[criterion];
}
