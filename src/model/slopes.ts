/** Between the two forms of the regression: on the covariates, and on the factors. */
import { multiplyVector, cholesky, dot, multiplyTransposed, solve, zeros } from './numerics/matrix.js';
import { Density } from './density.js';
import { cloneParameters } from './parameters.js';
import type { Model } from './parameters.js';
import { withFactorSlopes } from './spec.js';

/** The same distribution, with the full slopes that its density has. */
export function toFullSlopes(model: Model): Model {
  if (model.spec.slopes !== 'factors') return model;
  const { exposure } = model.spec.layout;
  const parameters = cloneParameters(model);
  const density = new Density(model.spec);
  density.load(parameters);
  density.groups.forEach(({ slopes, level, residualVariance }, g) => {
    parameters.slopes[g].set(slopes);
    if (exposure !== undefined) parameters.slopes[g][exposure] = 0;
    parameters.intercept[g] = level - dot(parameters.mean[g], slopes);
    parameters.residualVariance[g] = residualVariance;
    parameters.factorSlopes[g].fill(0);
  });
  return { spec: { ...model.spec, slopes: 'full' }, parameters };
}

/** The inverse of `toFullSlopes`. Other slopes give the c that matches their covariance with the factors. */
export function toFactorSlopes(model: Model): Model {
  if (model.spec.slopes !== 'full') return model;
  const q = model.spec.factors;
  const parameters = cloneParameters(model);
  const density = new Density(model.spec);
  density.load(parameters);
  const [normal, [unit, explained]] = [zeros(q, q), zeros(2, q)];
  density.groups.forEach(({ loadings, projection, scoreCovariance, slopes, level, residualVariance }, g) => {
    // Λ̃'β = Λ̃'Ψ⁻¹Λ̃V c̃
    multiplyTransposed(normal, loadings, projection);
    cholesky(normal);
    multiplyVector(unit, loadings, slopes);
    solve(normal, unit);
    multiplyVector(explained, scoreCovariance, unit);
    const left = residualVariance - dot(unit, explained);
    if (left > 0) parameters.residualVariance[g] = left;
    // c = L⁻ᵀ c̃ = (L L')⁻¹ L c̃
    multiplyVector(parameters.factorSlopes[g], parameters.factorCholesky[g], unit);
    solve(parameters.factorCholesky[g], parameters.factorSlopes[g]);
    parameters.intercept[g] = level;
    parameters.slopes[g].fill(0);
  });
  return { spec: withFactorSlopes(model.spec), parameters };
}
