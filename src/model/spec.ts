/** One model to fit: its sizes and constraints, and what is nested in it. */
import type { Form } from '../../kernels/engine.js';
import { constraintsOf } from './codes.js';
import type { Constraints, ModelCode, Tails } from './codes.js';

export const DF_RANGE = [1, 200] as const;

export interface Family {
  readonly groups: number;
  readonly factors: number;
  readonly covariates: number;
  /** `none` without a response; `factors` regresses y on the factors. */
  readonly slopes: 'none' | 'full' | 'factors';
  readonly tails: Tails;
  readonly df: 'free' | 'equal' | number;
}

export interface Spec extends Family, Constraints {}

/** Letters that can make no difference read as shared, so equivalent codes give equal specs. */
export function createSpec(
  code: ModelCode,
  { groups, factors, covariates, slopes, tails, df }: Family,
): Spec {
  const letters = constraintsOf(code);
  const alike = groups === 1 || factors === 0;
  return {
    groups,
    factors,
    covariates,
    slopes,
    tails: tails === 'separate' && slopes !== 'full' ? 'joint' : tails,
    df,
    sharedResidual: letters.sharedResidual || groups === 1 || slopes === 'none',
    loadings: letters.loadings === 'group' && alike ? 'shared' : letters.loadings,
    sharedNoise: letters.sharedNoise || groups === 1,
    isotropic: letters.isotropic || covariates === 1,
  };
}

export const withFactorSlopes = (spec: Spec): Spec => ({
  ...spec,
  slopes: 'factors',
  tails: spec.tails === 'separate' ? 'joint' : spec.tails,
});

export const keyOf = (spec: Spec): string =>
  [spec.groups, spec.factors, spec.sharedResidual, spec.loadings, spec.sharedNoise, spec.isotropic].join();

/** d: the covariates, then the response. */
export const widthOf = (spec: Family): number => spec.covariates + Number(spec.slopes !== 'none');

/** The columns before the response, on which it may have slopes. */
export const regressorsOf = (spec: Family): number => (spec.slopes === 'none' ? 0 : widthOf(spec) - 1);

export function formOf(spec: Spec): Form {
  const width = widthOf(spec);
  const role = spec.tails === 'separate' ? 'separate' : 'joint';
  const response = spec.slopes === 'none' ? 'none' : role;
  const dimension = response === 'separate' ? spec.covariates : width;
  return {
    groups: spec.groups,
    factors: spec.factors,
    width,
    heavyTails: spec.tails !== 'gaussian',
    response,
    dimension,
  };
}

/** The most factors for which Λ and Ψ have no more parameters than a full covariance (Ledermann). */
export function mostFactors(covariates: number, isotropic: boolean): number {
  if (isotropic) return covariates - 1;
  return Math.floor((2 * covariates + 1 - Math.sqrt(8 * covariates + 1)) / 2);
}

/** Whether every distribution of `inner` is also one of `outer`. */
export function isNested(inner: Spec, outer: Spec): boolean {
  const slopes = inner.slopes === outer.slopes || (inner.slopes === 'factors' && !outer.sharedResidual);
  const loadings =
    inner.loadings === outer.loadings ||
    outer.loadings === 'group' ||
    (outer.loadings === 'shared' && inner.groups === 1);
  return (
    slopes &&
    loadings &&
    inner.groups <= outer.groups &&
    inner.factors <= outer.factors &&
    (inner.sharedResidual || !outer.sharedResidual) &&
    (inner.sharedNoise || !outer.sharedNoise) &&
    (inner.isotropic || !outer.isotropic)
  );
}
