/** Brings parameters into line with a model's constraints. */
import { LEAST_PROBABILITY } from '../../kernels/constants.js';
import {
  add,
  addRows,
  assign,
  multiplyVector,
  cholesky,
  dot,
  multiplyTransposed,
  scale,
  solve,
  sum,
  zeros,
} from './numerics/matrix.js';
import type { Matrix, Vector } from './numerics/matrix.js';
import type { Geometry } from './frame.js';
import type { Parameters } from './parameters.js';
import { byVariable } from './parameters.js';
import { hasResidual } from './spec.js';
import type { Spec } from './spec.js';

/** Averages the variances where they are shared: over groups by their `shares`, and over columns. */
export function poolVariances(
  spec: Spec,
  { noise, residualVariance, proportion }: Parameters,
  { metric }: Geometry,
  shares: Vector = proportion,
): void {
  if (!hasResidual(spec)) residualVariance.fill(1);
  else if (spec.sharedResidual) residualVariance.fill(dot(shares, residualVariance));
  if (spec.sharedNoise) {
    const [pooled, ...others] = noise;
    assign(pooled, pooled, shares[0]);
    others.forEach((own, at) => add(pooled, shares[at + 1], own));
    for (const own of others) own.set(pooled);
  }
  if (!spec.isotropic) return;
  for (const own of noise) {
    let total = 0;
    for (let j = 0; j < own.length; j++) total += own[j] / metric[j];
    assign(own, metric, total / own.length);
  }
}

function raise(values: Vector, least: number): void {
  for (let j = 0; j < values.length; j++) if (values[j] < least) values[j] = least;
}

/** Raises the variances to the floor. Isotropic noise rises as a whole. */
export function floorVariances(
  spec: Spec,
  { noise, residualVariance }: Parameters,
  { floor, metric }: Geometry,
): void {
  raise(residualVariance, floor);
  if (!spec.isotropic) return noise.forEach((own) => raise(own, floor));
  const least = floor / metric.reduce((smallest, value) => Math.min(smallest, value), Infinity);
  for (const own of noise) if (own[0] < least * metric[0]) assign(own, metric, least);
}

/** Scales each categorical variable's values to probabilities. */
export function normaliseLevels(spec: Spec, { levels }: Parameters): void {
  for (const variable of levels.flatMap((own) => byVariable(spec, own))) {
    raise(variable, LEAST_PROBABILITY * sum(variable));
    scale(variable, 1 / sum(variable));
  }
}

/** Sets an F model's means to origin + Λξ. */
export function placeMeans({ mean, loadings, factorMean }: Parameters, { origin }: Geometry): void {
  mean.forEach((own, g) => {
    own.set(origin);
    addRows(own, 1, factorMean[g], loadings[g]);
  });
}

/**
 * Moves each group of an F model as near to its target as the factor space allows:
 * ξ = (Λ'Ψ⁻¹Λ)⁻¹ Λ'Ψ⁻¹ (target − origin), which is also the solution with Σ in place of Ψ.
 * It is taken as a step from the present ξ, so that a factor without loadings keeps its mean.
 */
export function projectMeans(parameters: Parameters, geometry: Geometry, targets: Matrix): void {
  const [[loadings], [noise]] = [parameters.loadings, parameters.noise];
  const [q, p] = [loadings.length, noise.length];
  const [scaled, normal, [gap], [step]] = [zeros(q, p), zeros(q, q), zeros(1, p), zeros(1, q)];
  for (let k = 0; k < q; k++) for (let j = 0; j < p; j++) scaled[k][j] = loadings[k][j] / noise[j];
  multiplyTransposed(normal, scaled, loadings);
  cholesky(normal);
  placeMeans(parameters, geometry);
  targets.forEach((target, g) => {
    assign(gap, target);
    add(gap, -1, parameters.mean[g]);
    multiplyVector(step, scaled, gap);
    solve(normal, step);
    add(parameters.factorMean[g], 1, step);
  });
  placeMeans(parameters, geometry);
}
