/** Between the two forms of the regression: on the covariates, and on the factors. */
import { addScaled, cholesky, dot, solve } from '../numerics/dense.js';
import { Density } from './density.js';
import { cloneParameters } from './parameters.js';
import type { Model } from './parameters.js';
import { withFactorSlopes } from './spec.js';
import type { Spec } from './spec.js';

/** c'V c for group g. */
function explainedByScores({ scoreCovariance }: Density, g: number, c: Float64Array): number {
  const q = c.length;
  return c.reduce((sum, value, k) => sum + value * dot(scoreCovariance, (g * q + k) * q, c, 0, q), 0);
}

/** The same distribution, with β = Ψ⁻¹ΛV c and σ² = noise + c'V c, where V comes from x alone. */
export function toFullSlopes(model: Model): Model {
  if (model.spec.slopes !== 'factors') return model;
  const spec: Spec = { ...model.spec, slopes: 'full' };
  const parameters = cloneParameters(model);
  const density = new Density(spec);
  const { groups, factors: q, width, loadings, projection } = density.load(parameters);
  for (let g = 0; g < groups; g++) {
    const c = new Float64Array(q).map((_, k) => loadings[(g * q + k + 1) * width - 1]);
    for (let k = 0; k < q; k++) {
      addScaled(parameters.slopes, g * width, c[k], projection, (g * q + k) * width, width - 1);
      parameters.loadings[(g * q + k + 1) * width - 1] = 0;
    }
    parameters.noise[(g + 1) * width - 1] += explainedByScores(density, g, c);
  }
  return { spec, parameters };
}

/** The inverse of `toFullSlopes`. Other slopes give the c that matches their covariance with the factors. */
export function toFactorSlopes(model: Model): Model {
  if (model.spec.slopes !== 'full') return model;
  const parameters = cloneParameters(model);
  const density = new Density(model.spec);
  const { groups, factors: q, width, loadings, projection, slopes } = density.load(parameters);
  for (let g = 0; g < groups; g++) {
    const row = (k: number): number => (g * q + k) * width;
    const normal = new Float64Array(q * q).map((_, at) =>
      dot(loadings, row(Math.floor(at / q)), projection, row(at % q), width),
    );
    const unit = new Float64Array(q).map((_, k) => dot(loadings, row(k), slopes, g * width, width));
    cholesky(normal, 0, q);
    solve(normal, 0, q, unit, 0);
    const at = (g + 1) * width - 1;
    const left = parameters.noise[at] - explainedByScores(density, g, unit);
    parameters.noise[at] = left > 0 ? left : parameters.noise[at];
    // c = L⁻ᵀ unit = (L L')⁻¹ L unit
    const c = unit.map((_, k) => dot(parameters.factorRoot, (g * q + k) * q, unit, 0, q));
    solve(parameters.factorRoot, g * q * q, q, c, 0);
    c.forEach((value, k) => (parameters.loadings[row(k) + width - 1] = value));
  }
  parameters.slopes.fill(0);
  return { spec: withFactorSlopes(model.spec), parameters };
}
