/** The regression's update when y = m + c'(f − ξ) + error depends on x through the factors alone. */
import type { Parameters } from '../../model/parameters.js';
import { sharesSlopes } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import {
  add,
  addMatrix,
  addOuter,
  addProducts,
  addRows,
  assign,
  multiplyVector,
  assignMatrix,
  cholesky,
  dot,
  solve,
  zeros,
} from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import { factorScatter } from '../factors.js';
import type { Moments } from '../moments.js';

export class FactorSlopes {
  private readonly shared: boolean;
  /** Each group's normal equations. */
  private readonly seconds: Matrix[];
  private readonly crosses: Matrix;
  private readonly choleskyFactor: Matrix;
  private readonly half: Matrix;
  private readonly unit: Vector;
  private readonly step: Vector;
  private readonly shift: Vector;

  constructor(
    spec: Spec,
    private readonly moments: Moments[],
  ) {
    const { groups, factors: q, covariates: p } = spec;
    this.shared = sharesSlopes(spec);
    this.seconds = moments.map(() => zeros(q, q));
    this.crosses = zeros(groups, q);
    this.choleskyFactor = zeros(q, q);
    this.half = zeros(q, q);
    [this.unit, this.step] = zeros(2, q);
    this.shift = new Float64Array(p);
  }

  /**
   * The engine's factors are those given x. Here y tells about them too: with t = V c̃ and
   * κ = r/Var(y | x), u moves by t κ and ε by −Λ̃t κ, and y's own error is σ²κ. Their
   * conditional covariance falls by the same vectors' products over Var(y | x).
   * Afterwards the moments of r are those of y's own error.
   */
  conditionOnResponse({ residualVariance }: Parameters): void {
    const { unit: kappaFactors, shift } = this;
    this.moments.forEach((moments, g) => {
      const { loadings, responseCovariance: t, residualVariance: total } = moments.density;
      const own = residualVariance[g];
      const kappa = moments.residual / total;
      const kappaSquares = (moments.residualSquares / total - moments.size) / total;
      addRows(shift.fill(0), -1, t, loadings);
      assign(kappaFactors, moments.residualFactors, 1 / total);
      add(moments.factors, kappa, t);
      add(moments.errors, kappa, shift);
      addOuter(moments.factorSquares, 1, t, kappaFactors);
      add(kappaFactors, kappaSquares, t);
      addOuter(moments.factorSquares, 1, kappaFactors, t);
      addOuter(moments.cross, 1 / total, t, moments.residualErrors);
      addOuter(moments.cross, 1, kappaFactors, shift);
      addProducts(moments.errorSquares, 2 / total, shift, moments.residualErrors);
      addProducts(moments.errorSquares, kappaSquares, shift, shift);
      moments.residual = own * kappa;
      moments.residualSquares = own * (moments.size + own * kappaSquares);
      assign(moments.residualFactors, kappaFactors, own);
    });
  }

  /** m is the weighted mean of y. */
  updateIntercepts(next: Parameters): void {
    this.moments.forEach(({ residual, factors, weight, density }, g) => {
      next.intercept[g] += (residual + dot(density.factorSlopes, factors)) / weight;
    });
  }

  /** c and σ² before pooling, by regressing y's error on the factors: about their means, if those are free. */
  updateSlopes(current: Parameters, next: Parameters, centred: boolean): void {
    const { seconds, crosses, choleskyFactor, unit, step } = this;
    const meanError = ({ residual, weight }: Moments): number => (centred ? residual / weight : 0);
    this.moments.forEach((moments, g) => {
      assign(unit, moments.residualFactors);
      add(unit, -meanError(moments), moments.factors);
      multiplyVector(crosses[g], current.factorCholesky[g], unit);
      factorScatter(seconds[g], moments, current.factorCholesky[g], centred, this.half);
    });
    const together = this.shared ? this.moments.length : 1;
    for (let first = 0; first < this.moments.length; first += together) {
      assignMatrix(choleskyFactor, seconds[first]);
      assign(step, crosses[first]);
      for (let g = first + 1; g < first + together; g++) {
        const precision = current.residualVariance[first] / current.residualVariance[g];
        addMatrix(choleskyFactor, precision, seconds[g]);
        add(step, precision, crosses[g]);
      }
      cholesky(choleskyFactor);
      solve(choleskyFactor, step);
      for (let g = first; g < first + together; g++) {
        const moments = this.moments[g];
        add(next.factorSlopes[g], 1, step);
        // A group's own step solves its equations, so the image is its cross products.
        if (this.shared) multiplyVector(unit, seconds[g], step);
        else assign(unit, crosses[g]);
        const explained = 2 * dot(step, crosses[g]) - dot(step, unit);
        next.residualVariance[g] =
          (moments.residualSquares - meanError(moments) * moments.residual - explained) / moments.size;
      }
    }
  }
}
