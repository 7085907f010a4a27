/** Brings parameters into line with a model's constraints. */
import { addScaled, cholesky, copy, dot, solve } from '../numerics/dense.js';
import type { Geometry } from './frame.js';
import type { Parameters } from './parameters.js';
import { widthOf } from './spec.js';
import type { Spec } from './spec.js';

function poolColumns(spec: Spec, { noise, proportion }: Parameters, first: number, end: number): void {
  const width = widthOf(spec);
  for (let j = first; j < end; j++) {
    let pooled = 0;
    for (let g = 0; g < spec.groups; g++) pooled += proportion[g] * noise[g * width + j];
    for (let g = 0; g < spec.groups; g++) noise[g * width + j] = pooled;
  }
}

/** Averages the variances over groups (by proportion) and over columns, where they are shared. */
export function poolNoise(spec: Spec, parameters: Parameters, { metric }: Geometry): void {
  const { groups, covariates } = spec;
  const { noise } = parameters;
  const width = widthOf(spec);
  if (spec.sharedNoise) poolColumns(spec, parameters, 0, covariates);
  if (spec.sharedResidual) poolColumns(spec, parameters, covariates, width);
  for (let g = 0; spec.isotropic && g < groups; g++) {
    let sum = 0;
    for (let j = 0; j < covariates; j++) sum += noise[g * width + j] / metric[j];
    for (let j = 0; j < covariates; j++) noise[g * width + j] = (sum / covariates) * metric[j];
  }
}

/** Raises the variances to the floor. Isotropic noise rises as a whole. */
export function floorNoise(spec: Spec, { noise }: Parameters, { floor, metric }: Geometry): void {
  const width = widthOf(spec);
  let least = Infinity;
  if (spec.isotropic) for (const value of metric) least = Math.min(least, value);
  for (let g = 0; g < spec.groups; g++) {
    for (let j = 0; j < width; j++) {
      const bound = spec.isotropic && j < spec.covariates ? floor * (metric[j] / least) : floor;
      if (noise[g * width + j] < bound) noise[g * width + j] = bound;
    }
  }
}

/** Sets an F model's means to origin + Λξ. */
export function placeMeans(
  spec: Spec,
  { mean, loadings, factorMean }: Parameters,
  { origin }: Geometry,
): void {
  const { groups, factors, covariates } = spec;
  const width = widthOf(spec);
  for (let g = 0; g < groups; g++) {
    copy(mean, g * width, origin, 0, covariates);
    for (let k = 0; k < factors; k++)
      addScaled(mean, g * width, factorMean[g * factors + k], loadings, k * width, covariates);
  }
}

/**
 * Moves each group of an F model as near to `targets` [G, d] as its factor space allows:
 * ξ = (Λ'Ψ⁻¹Λ)⁻¹ Λ'Ψ⁻¹ target, which is also the solution with Σ in place of Ψ.
 * `scratch` holds q (q + d + 1) values.
 */
export function projectMeans(
  spec: Spec,
  parameters: Parameters,
  geometry: Geometry,
  targets: Float64Array,
  scratch: Float64Array,
): void {
  const { groups, factors: q, covariates: p } = spec;
  const { loadings, noise, mean, factorMean } = parameters;
  const width = widthOf(spec);
  const [normal, step] = [q * p, q * p + q * q];
  placeMeans(spec, parameters, geometry);
  for (let k = 0; k < q; k++) {
    for (let j = 0; j < p; j++) scratch[k * p + j] = loadings[k * width + j] / noise[j];
    for (let l = 0; l <= k; l++) scratch[normal + k * q + l] = dot(scratch, k * p, loadings, l * width, p);
  }
  cholesky(scratch, normal, q);
  for (let g = 0; g < groups; g++) {
    for (let k = 0; k < q; k++) {
      let sum = 0;
      for (let j = 0; j < p; j++) sum += scratch[k * p + j] * (targets[g * width + j] - mean[g * width + j]);
      scratch[step + k] = sum;
    }
    solve(scratch, normal, q, scratch, step);
    addScaled(factorMean, g * q, 1, scratch, step, q);
  }
  placeMeans(spec, parameters, geometry);
}
