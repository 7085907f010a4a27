/** Takes the weakest factors out of a fit. */
import { range } from './numerics/dense.js';
import { addProducts, cholesky, dot, multiplyTransposed } from './numerics/matrix.js';
import { orient } from './orient.js';
import { selectGroups } from './parameters.js';
import type { Model } from './parameters.js';

/** E u², which is 1 unless the factors are common. */
function meanSquare({ parameters: { factorMean, factorCholesky } }: Model, g: number, k: number): number {
  return factorMean[g][k] ** 2 + dot(factorCholesky[g][k], factorCholesky[g][k]);
}

/** θ = λ'Ψ⁻¹λ E u²: the variance that factor k explains in group g, in units of the noise. */
function strengthOf(model: Model, g: number, k: number): number {
  const { loadings, noise, factorSlopes, residualVariance } = model.parameters;
  const ofResponse = factorSlopes[g][k] ** 2 / residualVariance[g];
  return (
    meanSquare(model, g, k) *
    loadings[g][k].reduce((sum, value, j) => sum + value ** 2 / noise[g][j], ofResponse)
  );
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

  /** The fit with its strongest `factors`. Shared variances are not yet pooled again. */
  keep(factors: number): Model {
    const { model, order } = this;
    const from = model.parameters;
    const pruned = selectGroups(model, range(model.spec.groups), factors);
    const to = pruned.parameters;
    for (let g = 0; g < model.spec.groups; g++) {
      const roots = order.slice(0, factors).map((source, k) => {
        to.loadings[g][k].set(from.loadings[g][source]);
        to.factorMean[g][k] = from.factorMean[g][source];
        to.factorSlopes[g][k] = from.factorSlopes[g][source];
        return from.factorCholesky[g][source];
      });
      multiplyTransposed(to.factorCholesky[g], roots, roots);
      cholesky(to.factorCholesky[g]);
      for (const k of order.slice(factors)) {
        addProducts(to.noise[g], meanSquare(model, g, k), from.loadings[g][k], from.loadings[g][k]);
        to.residualVariance[g] +=
          from.factorSlopes[g][k] ** 2 * dot(from.factorCholesky[g][k], from.factorCholesky[g][k]);
      }
    }
    return pruned;
  }
}
