/**
 * Parameter expansion of the tail weights: lets their mean be α instead of 1, and folds α into the
 * variances. That removes the slowest direction of the plain algorithm when p is large.
 */
import { EXPANSION_ROUNDS } from '../../kernels/constants.js';
import { poolVariances } from '../model/constrain.js';
import type { Geometry } from '../model/frame.js';
import type { Parameters } from '../model/parameters.js';
import { assignMatrix, scale } from '../model/numerics/matrix.js';
import type { Vector } from '../model/numerics/matrix.js';
import type { Expectation, GroupSums } from './expectation.js';

/** α is each group's mean tail weight. If the groups share a variance they have one α, Σ ν Σa / Σ ν n. */
function meanWeights(groups: GroupSums[], line: 'byA' | 'byB', df: Vector, shared: boolean): Vector {
  if (!shared) return df.map((_, g) => groups[g][line].weight / groups[g].size);
  const weight = df.reduce((sum, nu, g) => sum + nu * groups[g][line].weight, 0);
  const size = df.reduce((sum, nu, g) => sum + nu * groups[g].size, 0);
  return df.map(() => weight / size);
}

/**
 * Each group's own α where the groups share only σ². With R_g the group's own residual variance,
 * α_g = (ν w̄_g + R_g/σ²)/(ν + 1) and σ² = Σ π_g R_g/α_g are solved in turn.
 */
function besideSharedResidual(
  means: Vector,
  df: Vector,
  { proportion, residualVariance: own }: Parameters,
): Vector {
  let alphas = df.map(() => 1);
  for (let round = 0; round < EXPANSION_ROUNDS; round++) {
    const variance = alphas.reduce((sum, alpha, g) => sum + (proportion[g] * own[g]) / alpha, 0);
    alphas = df.map((nu, g) => (nu * means[g] + own[g] / variance) / (nu + 1));
  }
  return alphas;
}

/** Folds α into all variances, and pools those that the model shares. */
export function expandWeights(
  { spec, mixture, groups }: Expectation,
  next: Parameters,
  geometry: Geometry,
): void {
  if (mixture.heavyTails) {
    const shared =
      (spec.sharedNoise && spec.covariates > 0) || (spec.loadings !== 'group' && spec.factors > 0);
    let alphas = meanWeights(groups, 'byA', mixture.df, shared);
    if (mixture.response === 'joint' && spec.sharedResidual && !shared)
      alphas = besideSharedResidual(alphas, mixture.df, next);
    const responseAlphas =
      mixture.response === 'separate'
        ? meanWeights(groups, 'byB', mixture.responseDf, spec.sharedResidual)
        : alphas;
    alphas.forEach((alpha, g) => {
      scale(next.noise[g], 1 / alpha);
      next.residualVariance[g] /= responseAlphas[g];
      const choleskyFactor = 1 / Math.sqrt(alpha);
      if (spec.loadings === 'common')
        return assignMatrix(next.factorCholesky[g], next.factorCholesky[g], choleskyFactor);
      assignMatrix(next.loadings[g], next.loadings[g], choleskyFactor);
      scale(next.factorSlopes[g], choleskyFactor);
    });
  }
  poolVariances(spec, next, geometry);
}
