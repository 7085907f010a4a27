/** Takes the weakest factors out of a fit, and estimates what that costs without refitting. */
import { addProducts, cholesky, copy, dot, range } from '../numerics/dense.js';
import { orient } from './orient.js';
import { FIELDS_WITHOUT_FACTORS, createParameters } from './parameters.js';
import type { Model } from './parameters.js';
import { modelledOf, widthOf } from './spec.js';

/** E u², which is 1 unless the factors are common. */
function meanSquare({ spec: { factors: q }, parameters }: Model, g: number, k: number): number {
  const row = (g * q + k) * q;
  return (
    parameters.factorMean[g * q + k] ** 2 + dot(parameters.factorRoot, row, parameters.factorRoot, row, q)
  );
}

/** θ = λ'Ψ⁻¹λ E u²: the variance that factor k explains in group g, in units of the noise. */
function strengthOf(model: Model, g: number, k: number): number {
  const { spec, parameters } = model;
  const width = widthOf(spec);
  let sum = 0;
  for (let j = 0; j < modelledOf(spec); j++)
    sum += parameters.loadings[(g * spec.factors + k) * width + j] ** 2 / parameters.noise[g * width + j];
  return sum * meanSquare(model, g, k);
}

export class RankedFactors {
  private readonly model: Model;
  /** [G][q] θ */
  private readonly strengths: number[][];
  /** The factors, strongest first. */
  private readonly order: number[];

  constructor(fit: Model) {
    const { groups, factors } = fit.spec;
    const model = (this.model = orient(fit));
    this.strengths = range(groups).map((g) => range(factors).map((k) => strengthOf(model, g, k)));
    const overall = (k: number): number =>
      model.parameters.proportion.reduce((sum, share, g) => sum + share * this.strengths[g][k], 0);
    this.order = range(factors).sort((a, b) => overall(b) - overall(a));
  }

  /**
   * The log-likelihood that a row loses when only `factors` are kept and the noise takes up the rest,
   * as in probabilistic principal components: [p ln(1 + Σθ/p) − Σ ln(1 + θ)]/2.
   */
  lossPerRow(factors: number): number {
    const p = modelledOf(this.model.spec);
    return this.model.parameters.proportion.reduce((sum, share, g) => {
      const dropped = this.order.slice(factors).map((k) => this.strengths[g][k]);
      const total = dropped.reduce((all, strength) => all + strength, 0);
      const saved = dropped.reduce((all, strength) => all + Math.log1p(strength), 0);
      return sum + (share * (p * Math.log1p(total / p) - saved)) / 2;
    }, 0);
  }

  /** The fit with its strongest `factors`. Shared variances are not yet pooled again. */
  keep(factors: number): Model {
    const { model, order } = this;
    const spec = { ...model.spec, factors };
    const [from, to] = [model.parameters, createParameters(spec)];
    const [q, width] = [model.spec.factors, widthOf(spec)];
    const kept = order.slice(0, factors);
    for (const field of FIELDS_WITHOUT_FACTORS) to[field].set(from[field]);
    for (let g = 0; g < spec.groups; g++) {
      kept.forEach((source, k) => {
        copy(to.loadings, (g * factors + k) * width, from.loadings, (g * q + source) * width, width);
        to.factorMean[g * factors + k] = from.factorMean[g * q + source];
        kept.forEach((other, l) => {
          const covariance = dot(
            from.factorRoot,
            (g * q + source) * q,
            from.factorRoot,
            (g * q + other) * q,
            q,
          );
          to.factorRoot[(g * factors + k) * factors + l] = covariance;
        });
      });
      cholesky(to.factorRoot, g * factors * factors, factors);
      for (const k of order.slice(factors)) {
        const at = (g * q + k) * width;
        addProducts(
          to.noise,
          g * width,
          meanSquare(model, g, k),
          from.loadings,
          at,
          from.loadings,
          at,
          width,
        );
      }
    }
    return { spec, parameters: to };
  }
}
