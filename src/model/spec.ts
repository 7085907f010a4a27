/** One model to fit: its sizes and constraints, and what is nested in it. */
import { LEAST_DF, MOST_DF } from '../../kernels/constants.js';
import type { Form, LinkedRole } from '../../kernels/engine.js';
import { constraintsOf } from './codes.js';
import type { Constraints, ModelCode, Tails } from './codes.js';

export const DF_RANGE = [LEAST_DF, MOST_DF] as const;

/** The working columns beyond their number, as `variables.ts` arranges them. It is the same for all candidates. */
export interface Layout {
  /** Columns that are only predictors. */
  readonly others: number;
  /** The number of levels of each categorical variable that is clustered on. */
  readonly levels: readonly number[];
  /** The columns with full slopes, if not just the covariates. */
  readonly predictors: Int32Array | undefined;
  /** [d] The variance of each column's rounding, if any has one. */
  readonly rounding: Float64Array | undefined;
  /** The free shifts of the batches, which were taken out of the rows before. */
  readonly shifts?: number | undefined;
  /** The response's, unless that is Gaussian. It then has no σ², no tail and no scale. */
  readonly family?: LinkedRole | undefined;
  /** The column that is added to a count's regression as it is: the logarithm of its exposure. */
  readonly exposure?: number | undefined;
  /** Whether any cell is missing. */
  readonly incomplete: boolean;
}

/** A model but for its four letters. */
export interface Outline {
  readonly groups: number;
  readonly factors: number;
  readonly covariates: number;
  /** `none` without a response; `factors` regresses y on the factors. */
  readonly slopes: 'none' | 'full' | 'factors';
  /** Whether groups that share their loadings share their slopes on the factors too. */
  readonly slopesFollowLoadings?: boolean | undefined;
  readonly tails: Tails;
  readonly df: 'free' | 'equal' | number;
  readonly layout: Layout;
}

export interface Spec extends Outline, Constraints {}

/** Whether there is a response, and it has a σ². */
export const hasResidual = ({ slopes, layout }: Pick<Outline, 'slopes' | 'layout'>): boolean =>
  slopes !== 'none' && !layout.family;

/** Separate tails need both parts, and categories alone have no tails at all. */
export function tailsOf(outline: Pick<Outline, 'tails' | 'covariates' | 'slopes' | 'layout'>): Tails {
  const { tails, covariates, slopes } = outline;
  if (covariates === 0 && !hasResidual(outline)) return 'gaussian';
  return tails === 'separate' && (slopes !== 'full' || covariates === 0) ? 'joint' : tails;
}

/** Letters that can make no difference read as shared, so equivalent codes give equal specs. */
export function createSpec(
  code: ModelCode,
  { groups, factors, covariates, slopes, slopesFollowLoadings, tails, df, layout }: Outline,
): Spec {
  const letters = constraintsOf(code);
  const alike = groups === 1 || factors === 0;
  return {
    groups,
    factors,
    covariates,
    slopes,
    slopesFollowLoadings,
    tails: tailsOf({ tails, covariates, slopes, layout }),
    df,
    layout,
    sharedResidual: letters.sharedResidual || groups === 1 || !hasResidual({ slopes, layout }),
    loadings: letters.loadings === 'group' && alike ? 'shared' : letters.loadings,
    sharedNoise: letters.sharedNoise || groups === 1 || covariates === 0,
    isotropic: letters.isotropic || covariates <= 1,
  };
}

export const withFactorSlopes = (spec: Spec): Spec => ({
  ...spec,
  slopes: 'factors',
  tails: spec.tails === 'separate' ? 'joint' : spec.tails,
});

/** The same letters with one group, or, if `spec` has several, with any other number. */
export const withGroups = (spec: Spec, groups: number): Spec => ({
  ...spec,
  groups,
  ...(groups === 1 && {
    sharedResidual: true,
    sharedNoise: true,
    loadings: spec.loadings === 'group' ? 'shared' : spec.loadings,
  }),
});

/** Whether all groups have one c. The response then costs what one more covariate would. */
export const sharesSlopes = ({ slopes, slopesFollowLoadings, loadings, groups, factors }: Spec): boolean =>
  slopes === 'factors' && slopesFollowLoadings === true && loadings !== 'group' && groups > 1 && factors > 0;

export const keyOf = (spec: Spec): string =>
  [spec.groups, spec.factors, spec.sharedResidual, spec.loadings, spec.sharedNoise, spec.isotropic].join();

/** L */
export const indicatorsOf = ({ layout }: Outline): number =>
  layout.levels.reduce((sum, count) => sum + count, 0);

/** d */
export const widthOf = (spec: Outline): number =>
  spec.covariates + spec.layout.others + indicatorsOf(spec) + Number(spec.slopes !== 'none');

/** How many full slopes a group has. */
export const predictorsOf = ({ layout, covariates }: Pick<Outline, 'layout' | 'covariates'>): number =>
  layout.predictors?.length ?? covariates;

/** How many means and loadings all groups together fit to one covariate. */
export const coefficientsPerColumn = ({ loadings, groups, factors }: Spec): number =>
  ({ group: groups * (factors + 1), shared: groups + factors, common: factors + 1 })[loadings];

/** The columns before the response, on which it may have slopes. */
export const regressorsOf = (spec: Outline): number => (spec.slopes === 'none' ? 0 : widthOf(spec) - 1);

/** Without `withResponse`, the density is that of the other columns alone. */
export function formOf(spec: Spec, withResponse = true): Form {
  const { groups, factors, covariates, layout } = spec;
  const role = layout.family ?? (spec.tails === 'separate' ? 'separate' : 'joint');
  const response = spec.slopes === 'none' || !withResponse ? 'none' : role;
  return {
    groups,
    factors,
    width: widthOf(spec),
    covariates,
    firstIndicator: covariates + layout.others,
    indicators: indicatorsOf(spec),
    incomplete: layout.incomplete,
    rounded: layout.rounding?.subarray(0, covariates).some((variance) => variance > 0) ?? false,
    heavyTails: spec.tails !== 'gaussian',
    response,
    dimension: covariates + Number(response === 'joint'),
  };
}

/** The most factors for which Λ and Ψ have no more parameters than a full covariance (Ledermann). */
export function mostFactors(covariates: number, isotropic: boolean): number {
  if (isotropic) return Math.max(0, covariates - 1);
  return Math.floor((2 * covariates + 1 - Math.sqrt(8 * covariates + 1)) / 2);
}

/** Whether every distribution of `inner` is also one of `outer`. */
export function isNested(inner: Spec, outer: Spec): boolean {
  const slopes =
    inner.slopes === outer.slopes ||
    (inner.slopes === 'factors' && !(outer.sharedResidual && hasResidual(outer)));
  const loadings =
    inner.loadings === outer.loadings ||
    outer.loadings === 'group' ||
    (outer.loadings === 'shared' && inner.groups === 1);
  return (
    slopes &&
    (!sharesSlopes(outer) || sharesSlopes(inner) || inner.groups === 1 || inner.factors === 0) &&
    loadings &&
    inner.groups <= outer.groups &&
    inner.factors <= outer.factors &&
    (inner.sharedResidual || !outer.sharedResidual) &&
    (inner.sharedNoise || !outer.sharedNoise) &&
    (inner.isotropic || !outer.isotropic)
  );
}
