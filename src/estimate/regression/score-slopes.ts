/**
 * The update of a logistic or log-linear regression on the factors' scores: η = m + c'E(f − ξ | x). The factors are fitted
 * to x alone. The step is Newton's, with the scores' scatter under the tail weights scaled to stand in for the curvature.
 */
import { SEPARATED } from '../../model/families.js';
import type { Parameters } from '../../model/parameters.js';
import { sharesSlopes } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import {
  add,
  addMatrix,
  assign,
  multiplyVector,
  cholesky,
  dot,
  solve,
  zeros,
} from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import { factorScatter } from '../factors.js';
import type { Moments } from '../moments.js';

export class ScoreSlopes {
  private readonly curvature: Matrix;
  private readonly scatter: Matrix;
  private readonly half: Matrix;
  private readonly step: Vector;
  private readonly unit: Vector;
  private readonly image: Vector;

  constructor(
    private readonly spec: Spec,
    private readonly moments: Moments[],
  ) {
    const q = spec.factors;
    [this.curvature, this.scatter, this.half] = [zeros(q, q), zeros(q, q), zeros(q, q)];
    [this.step, this.unit, this.image] = zeros(3, q);
  }

  /** Takes this `share` of the step. */
  update(current: Parameters, next: Parameters, share: number): void {
    const together = sharesSlopes(this.spec) ? this.moments.length : 1;
    for (let first = 0; first < this.moments.length; first += together) {
      this.solve(current, first, together);
      for (let g = first; g < first + together; g++) this.move(current, next, g, share);
    }
  }

  /** Leaves in `step` the Δc of `count` groups that share it. */
  private solve({ factorCholesky }: Parameters, first: number, count: number): void {
    const { curvature, scatter, step, unit, image } = this;
    for (const line of [step, ...curvature]) line.fill(0);
    for (let g = first; g < first + count; g++) {
      const moments = this.moments[g];
      const { byB, byResidual } = moments.sums;
      if (byB.weight < SEPARATED) continue;
      assign(unit, byResidual.scores);
      add(unit, -byResidual.weight / byB.weight, byB.scores);
      multiplyVector(image, factorCholesky[g], unit);
      add(step, 1, image);
      factorScatter(scatter, moments, factorCholesky[g], true, this.half);
      addMatrix(curvature, byB.weight / moments.weight, scatter);
    }
    cholesky(curvature);
    solve(curvature, step);
  }

  /** m is η at the group's mean, which moves to the scores' weighted mean. */
  private move({ factorCholesky }: Parameters, next: Parameters, g: number, share: number): void {
    const { step, unit, image } = this;
    const { sums, density, factors, weight } = this.moments[g];
    const { byB, byResidual } = sums;
    add(next.factorSlopes[g], share, step);
    next.intercept[g] += dot(density.factorSlopes, factors) / weight;
    if (byB.weight < SEPARATED) return;
    assign(unit, factors, 1 / weight);
    add(unit, -1 / byB.weight, byB.scores);
    multiplyVector(image, factorCholesky[g], unit);
    next.intercept[g] += share * (byResidual.weight / byB.weight + dot(step, image));
  }
}
