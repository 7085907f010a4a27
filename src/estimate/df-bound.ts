/**
 * A t group of m rows in p dimensions can shrink onto the k rows that its mean and q factors fit exactly,
 * and leave the others to its tails. That raises the likelihood without limit unless
 * ν + q > k (p − q)/(m − k). So where ν is estimated, it is kept above that bound.
 */
import type { DfBound } from '../../kernels/runs.js';
import type { Parameters } from '../model/parameters.js';
import { DF_RANGE, coefficientsPerColumn, hasResidual } from '../model/spec.js';
import type { Spec } from '../model/spec.js';

/** ν + q is kept at this multiple of the bound, because at the bound itself the tail weights are still very uneven. */
const MARGIN = 2;

/**
 * The terms of the bound for a model of n = `rows` rows. Groups that share their noise can only shrink together, so
 * they have one bound.
 */
export function dfBoundOf(spec: Spec, rows: number, margin = MARGIN): DfBound {
  const p = spec.covariates + Number(spec.tails === 'joint' && hasResidual(spec));
  const fitted = spec.sharedNoise ? coefficientsPerColumn(spec) : spec.factors + 1;
  return { scale: margin * fitted * (p - spec.factors), rows, fitted };
}

/** The least ν of each group. */
function bounds(spec: Spec, { proportion }: Parameters, size: number, margin: number): Float64Array {
  const { scale, fitted } = dfBoundOf(spec, size, margin);
  const least = proportion.map((share) => {
    const spareRows = Math.max(1, (spec.sharedNoise ? size : share * size) - fitted);
    return Math.min(DF_RANGE[1], scale / spareRows - spec.factors);
  });
  return spec.df === 'equal' ? least.fill(Math.max(...least)) : least;
}

const estimatesDf = ({ tails, df }: Spec): boolean => tails !== 'gaussian' && typeof df !== 'number';

/** Keeps ν from falling below its bound. It is not raised above that of `current`, since that could lower the likelihood. */
export function holdDfAtBound(spec: Spec, current: Parameters, next: Parameters, size: number): void {
  if (!estimatesDf(spec)) return;
  bounds(spec, next, size, MARGIN).forEach((least, g) => {
    next.df[g] = Math.max(next.df[g], Math.min(least, current.df[g]));
  });
}

/** Whether any ν rests on its bound. The proportions move a little after ν was held there, hence the 5% of slack. */
export const isDfAtBound = (spec: Spec, parameters: Parameters, size: number): boolean =>
  estimatesDf(spec) &&
  bounds(spec, parameters, size, MARGIN).some((least, g) => parameters.df[g] <= 1.05 * least);

/** Raises ν where a group has become so small that its likelihood is unbounded. Returns whether it did. */
export function raiseDfToBound(spec: Spec, parameters: Parameters, size: number): boolean {
  const { df } = parameters;
  if (!estimatesDf(spec) || bounds(spec, parameters, size, 1).every((least, g) => df[g] >= least))
    return false;
  bounds(spec, parameters, size, MARGIN).forEach((least, g) => (df[g] = Math.max(df[g], least)));
  return true;
}
