/**
 * The factor model's update. The errors ε are regressed on the factors f = ξ + L u:
 *
 *     B = Σ f f'        H = Σ f ε'        Δ = B⁻¹H        Λ' ← Λ' + Δ        n ψ = diag(Σ ε ε' − 2Δ'H + Δ'BΔ)
 *
 * Working from the errors and not from x keeps a small ψ accurate.
 */
import { projectMeans } from '../model/constrain.js';
import type { Geometry } from '../model/frame.js';
import type { Parameters } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import {
  add,
  addDiagonal,
  addMatrix,
  addOuter,
  addProducts,
  assign,
  multiplyVector,
  assignMatrix,
  cholesky,
  multiplyUpper,
  multiplyUpperRows,
  multiply,
  multiplyTransposed,
  scale,
  solve,
  solveRows,
  zeros,
} from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import type { Moments } from './moments.js';

/** One group's normal equations for that regression. */
interface NormalEquations {
  /** B, H and Σ ε². */
  readonly second: Matrix;
  readonly cross: Matrix;
  readonly squares: Vector;
  /** Δ */
  readonly step: Matrix;
}

/** target ← Σ (f − ξ)(f − ξ)' = L (Σ uu') L', about the mean of f if `centred`. `half` is work space. */
export function factorScatter(
  target: Matrix,
  moments: Moments,
  choleskyFactor: Matrix,
  centred: boolean,
  half: Matrix,
): void {
  assignMatrix(target, moments.factorSquares);
  if (centred) addOuter(target, -1 / moments.weight, moments.factors, moments.factors);
  multiply(half, choleskyFactor, target);
  // Symmetry gives L A L' = L (L A)'.
  multiplyTransposed(target, choleskyFactor, half);
}

export class FactorUpdate {
  private readonly equations: NormalEquations[];
  private readonly choleskyFactor: Matrix;
  private readonly half: Matrix;
  private readonly vector: Vector;
  private readonly wide: Matrix;
  private readonly targets: Matrix;

  constructor(
    private readonly spec: Spec,
    private readonly moments: Moments[],
  ) {
    const { groups, factors: q, covariates: p } = spec;
    this.equations = moments.map(() => ({
      second: zeros(q, q),
      cross: zeros(q, p),
      squares: new Float64Array(p),
      step: zeros(q, p),
    }));
    this.choleskyFactor = zeros(q, q);
    this.half = zeros(q, q);
    this.vector = new Float64Array(q);
    this.wide = zeros(q, p);
    this.targets = zeros(groups, p);
  }

  /**
   * Updates Λ, Ω and ψ before pooling. With `meansFree` the means are fitted too, which centres
   * ε and f, and the factors' scale is folded into Λ; otherwise the means are held.
   */
  updateCovariances(current: Parameters, next: Parameters, meansFree: boolean): void {
    const { spec, equations, moments } = this;
    const common = spec.loadings === 'common';
    equations.forEach((normal, g) => {
      if (common) this.commonEquations(normal, moments[g], current.factorMean[g], current.factorCholesky[g]);
      else this.ownEquations(normal, moments[g], meansFree);
    });
    if (spec.loadings === 'group') equations.forEach((normal) => this.solveOwn(normal));
    else this.solveShared(current.noise);
    equations.forEach((normal, g) => this.apply(normal, next.loadings[g], next.noise[g], moments[g].size));
    if (common) this.updateFactorCovariances(current, next, meansFree);
    else if (meansFree) this.foldFactorScale(next);
  }

  /** μ is the weighted mean, or in an F model the nearest point of the factor space. */
  updateMeans(current: Parameters, next: Parameters, geometry: Geometry): void {
    const { targets } = this;
    this.moments.forEach((moments, g) => {
      moments.meanDeviation(targets[g]);
      add(targets[g], 1, current.mean[g]);
    });
    if (this.spec.loadings === 'common') projectMeans(next, geometry, targets);
    else assignMatrix(next.mean, targets);
  }

  /** f = u */
  private ownEquations(
    { second, cross, squares }: NormalEquations,
    moments: Moments,
    centred: boolean,
  ): void {
    const { factors, errors, weight } = moments;
    assignMatrix(second, moments.factorSquares);
    assignMatrix(cross, moments.cross);
    assign(squares, moments.errorSquares);
    if (!centred) return;
    addOuter(second, -1 / weight, factors, factors);
    addOuter(cross, -1 / weight, factors, errors);
    addProducts(squares, -1 / weight, errors, errors);
  }

  /** f = ξ + L u. It is never centred, because it carries the mean. */
  private commonEquations(
    { second, cross, squares }: NormalEquations,
    moments: Moments,
    mean: Vector,
    choleskyFactor: Matrix,
  ): void {
    const deviations = this.vector;
    multiplyVector(deviations, choleskyFactor, moments.factors);
    factorScatter(second, moments, choleskyFactor, false, this.half);
    addOuter(second, 1, deviations, mean);
    addOuter(second, 1, mean, deviations);
    addOuter(second, moments.weight, mean, mean);
    multiply(cross, choleskyFactor, moments.cross);
    addOuter(cross, 1, mean, moments.errors);
    assign(squares, moments.errorSquares);
  }

  private solveOwn({ second, cross, step }: NormalEquations): void {
    assignMatrix(this.choleskyFactor, second);
    cholesky(this.choleskyFactor);
    assignMatrix(step, cross);
    solveRows(this.choleskyFactor, step);
  }

  /** One Δ for all groups. For column j, Δ_j = (Σ_g B_g/ψ_gj)⁻¹ Σ_g H_gj/ψ_gj. */
  private solveShared(noise: Matrix): void {
    const { equations, choleskyFactor, vector, spec } = this;
    const [{ step }] = equations;
    const weightOf = (g: number, j: number): number => noise[0][j] / noise[g][j];
    const factorise = (j: number): void => {
      assignMatrix(choleskyFactor, equations[0].second);
      for (let g = 1; g < equations.length; g++)
        addMatrix(choleskyFactor, weightOf(g, j), equations[g].second);
      cholesky(choleskyFactor);
    };
    if (spec.factors === 0) return;
    // If the groups' weights are in the same ratio for every column, one factorisation serves.
    if (spec.sharedNoise || spec.isotropic) {
      assignMatrix(step, equations[0].cross);
      for (let g = 1; g < equations.length; g++) addMatrix(step, weightOf(g, 0), equations[g].cross);
      factorise(0);
      solveRows(choleskyFactor, step);
    } else {
      for (let j = 0; j < spec.covariates; j++) {
        vector.fill(0);
        for (let g = 0; g < equations.length; g++)
          for (let k = 0; k < vector.length; k++) vector[k] += weightOf(g, j) * equations[g].cross[k][j];
        factorise(j);
        solve(choleskyFactor, vector);
        for (let k = 0; k < vector.length; k++) step[k][j] = vector[k];
      }
    }
    for (let g = 1; g < equations.length; g++) assignMatrix(equations[g].step, step);
  }

  private apply(
    { second, cross, squares, step }: NormalEquations,
    loadings: Matrix,
    noise: Vector,
    size: number,
  ): void {
    addMatrix(loadings, 1, step);
    assign(noise, squares);
    // A group's own Δ has BΔ = H.
    if (this.spec.loadings === 'group') addDiagonal(noise, -1, step, cross);
    else {
      multiply(this.wide, second, step);
      addDiagonal(noise, -2, step, cross);
      addDiagonal(noise, 1, step, this.wide);
    }
    scale(noise, 1 / size);
  }

  /** Ω = Σ (f − ξ)(f − ξ)'/n */
  private updateFactorCovariances(current: Parameters, next: Parameters, centred: boolean): void {
    this.moments.forEach((moments, g) => {
      const choleskyFactor = next.factorCholesky[g];
      factorScatter(choleskyFactor, moments, current.factorCholesky[g], centred, this.half);
      assignMatrix(choleskyFactor, choleskyFactor, 1 / moments.size);
      cholesky(choleskyFactor);
    });
  }

  /** Parameter expansion: Λ ← Λ chol(B/n), over each group alone or over all that share Λ. */
  private foldFactorScale({ loadings, factorSlopes }: Parameters): void {
    const { choleskyFactor, equations, moments } = this;
    const together = this.spec.loadings === 'shared' ? equations.length : 1;
    for (let first = 0; first < equations.length; first += together) {
      let size = 0;
      for (let g = first; g < first + together; g++) size += moments[g].size;
      for (const row of choleskyFactor) row.fill(0);
      for (let g = first; g < first + together; g++) addMatrix(choleskyFactor, 1 / size, equations[g].second);
      cholesky(choleskyFactor);
      for (let g = first; g < first + together; g++) {
        multiplyUpperRows(choleskyFactor, loadings[g]);
        multiplyUpper(choleskyFactor, factorSlopes[g]);
      }
    }
  }
}
