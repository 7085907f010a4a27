/**
 * One group's expected sufficient statistics, from which every update is made. With unit factors u,
 *
 *     x = μ + Λ̃u + ε        y = level + β'(x − μ) + r
 *
 * and each product is summed over the rows as z E[w · product]. That is the product of the
 * conditional means, which the engine sums, plus the conditional covariance.
 */
import type { GroupDensity } from '../model/parameters.js';
import { regressorsOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { addRows, assign, dot, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import { Covariances } from './covariances.js';
import type { GroupSums } from './expectation.js';

export class Moments {
  /** n_g, and the sum of the weights w. */
  size = 0;
  weight = 0;
  /** u, ε, uu', uε' [q, p] and ε². */
  readonly factors: Vector;
  readonly errors: Vector;
  readonly factorSquares: Matrix;
  readonly cross: Matrix;
  readonly errorSquares: Vector;
  /** r, r², ru and rε, with the response's weights v. */
  residual = 0;
  residualSquares = 0;
  readonly residualFactors: Vector;
  readonly residualErrors: Vector;
  private readonly covariances: Covariances;

  constructor(
    spec: Spec,
    readonly sums: GroupSums,
    readonly density: GroupDensity,
  ) {
    const { factors: q, covariates: p } = spec;
    [this.factors, this.residualFactors] = zeros(2, q);
    [this.errors, this.errorSquares] = zeros(2, p);
    this.residualErrors = new Float64Array(regressorsOf(spec));
    this.factorSquares = zeros(q, q);
    this.cross = zeros(q, p);
    this.covariances = new Covariances(spec, sums, density);
  }

  /** Takes up the latest E-step. */
  gather(): void {
    this.gatherMeans();
    this.covariances.addTo(this);
  }

  /** target ← the weighted mean of x − μ */
  meanDeviation(target: Vector): void {
    assign(target, this.errors, 1 / this.weight);
    addRows(target, 1 / this.weight, this.factors, this.density.loadings);
  }

  /** Σ a (x_j − its mean)², for any column. */
  variation(j: number): number {
    const { byA, byScore, squares } = this.sums;
    const lambda = Float64Array.from(this.density.loadings, (factor) => factor.at(j) ?? 0);
    const total = byScore.reduce(
      (sum, { errors, scores }, k) => sum + lambda[k] * (2 * errors[j] + dot(lambda, scores)),
      squares[j],
    );
    return total - (byA.errors[j] + dot(lambda, byA.scores)) ** 2 / byA.weight;
  }

  private gatherMeans(): void {
    const { size, byA, byScore, byResidual, squares } = this.sums;
    this.size = size;
    this.weight = byA.weight;
    assign(this.factors, byA.scores);
    assign(this.errors, byA.errors);
    byScore.forEach(({ scores, errors }, k) => {
      assign(this.factorSquares[k], scores);
      assign(this.cross[k], errors);
    });
    assign(this.errorSquares, squares);
    this.residual = byResidual.weight;
    this.residualSquares = byResidual.residual;
    assign(this.residualFactors, byResidual.scores);
    assign(this.residualErrors, byResidual.errors);
  }
}
