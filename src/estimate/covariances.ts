/**
 * The part of the moments that the conditional means leave out.
 *
 * Given a row, u has a covariance, and an observed column's ε = x − μ − λ'u moves against it.
 * A missing column's ε has its own variance ψ, less what y tells about it. A rounded value stands for
 * an interval, whose spread adds to the scatter of x and so, linearly, to that of u and ε.
 */
import type { GroupDensity } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import {
  add,
  addDiagonal,
  addMatrix,
  addProducts,
  addRows,
  multiplyVector,
  assignMatrix,
  assignProducts,
  dot,
  multiply,
  zeros,
} from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import type { GroupSums, MissingSums } from './expectation.js';

/** The moments that the covariances add to, as `Moments` has them. */
interface Totals {
  readonly size: number;
  readonly weight: number;
  residualSquares: number;
  readonly factorSquares: Matrix;
  readonly cross: Matrix;
  readonly errorSquares: Vector;
  readonly residualFactors: Vector;
  readonly residualErrors: Vector;
}

export class Covariances {
  /** The conditional covariance of u summed over all rows, with the scatter that rounding adds; and Σ a V. */
  private readonly uncertainty: Matrix;
  private readonly weighted: Matrix;
  private readonly wide: Matrix;
  private readonly explained: Vector;
  private readonly column: Vector;
  private readonly image: Vector;
  /** d_j, if any covariate is rounded; and d_y. */
  private readonly rounding: Vector | undefined;
  private readonly responseRounding: number;

  constructor(
    { factors: q, covariates: p, layout, slopes }: Spec,
    private readonly sums: GroupSums,
    private readonly density: GroupDensity,
  ) {
    this.uncertainty = zeros(q, q);
    this.weighted = zeros(q, q);
    this.wide = zeros(q, p);
    this.explained = new Float64Array(p);
    [this.column, this.image] = zeros(2, q);
    const rounding = layout.rounding?.subarray(0, p);
    this.rounding = rounding?.some((variance) => variance > 0) ? rounding : undefined;
    this.responseRounding = slopes === 'none' ? 0 : (layout.rounding?.at(-1) ?? 0);
  }

  addTo(moments: Totals): void {
    const { uncertainty, wide, sums } = this;
    const { loadings } = this.density;
    if (sums.missing) this.takeIncompleteRows(moments, sums.missing);
    else this.takeCompleteRows(moments);
    // The terms are first added as if every cell were observed, and `correctColumn` then mends those of missing cells.
    multiply(wide, uncertainty, loadings);
    addMatrix(moments.factorSquares, 1, uncertainty);
    addMatrix(moments.cross, -1, wide);
    addDiagonal(moments.errorSquares, 1, loadings, wide);
    if (this.rounding) this.addRounding(moments, this.rounding);
    if (!sums.missing) return;
    for (let j = 0; j < moments.errorSquares.length; j++) this.correctColumn(moments, sums.missing, j);
  }

  /** All rows have the same V, and rounding adds P D P' to the scatter of their scores. */
  private takeCompleteRows(moments: Totals): void {
    const { uncertainty, rounding, explained: scaled } = this;
    const { scoreCovariance, projection } = this.density;
    assignMatrix(uncertainty, scoreCovariance, moments.size);
    moments.residualSquares += this.sums.byB.weight * this.responseRounding;
    if (!rounding) return;
    assignMatrix(this.weighted, scoreCovariance, moments.weight);
    projection.forEach((row, k) => {
      assignProducts(scaled, row, rounding);
      multiplyVector(this.image, projection, scaled);
      add(uncertainty[k], moments.weight, this.image);
    });
  }

  /** With cells missing, the regression's error r is uncertain too. */
  private takeIncompleteRows(moments: Totals, missing: MissingSums): void {
    const { loadings, residualVariance: variance } = this.density;
    const all = missing.ofAllRows();
    assignMatrix(this.uncertainty, all.uncertainty);
    if (this.rounding) assignMatrix(this.weighted, all.weightedCovariance);
    moments.residualSquares += variance * (moments.size - variance * all.omega);
    add(moments.residualFactors, -variance, all.shift);
    addRows(moments.residualErrors, variance, all.shift, loadings);
  }

  /** Rounding's own share of uε' is Σ a V Λ̃'Ψ⁻¹D, and of ε² it is d Σ a (1 − 2 λ'Vλ/ψ). */
  private addRounding(moments: Totals, rounding: Vector): void {
    const { wide, explained } = this;
    const { loadings, precision } = this.density;
    multiply(wide, this.weighted, loadings);
    wide.forEach((row, k) => {
      assignProducts(row, row, precision);
      addProducts(moments.cross[k], 1, row, rounding);
    });
    addDiagonal(explained.fill(moments.weight), -2, loadings, wide);
    addProducts(moments.errorSquares, 1, explained, rounding);
  }

  /** For the rows that lack column j, takes back an observed cell's terms and puts in a missing one's. */
  private correctColumn(moments: Totals, missing: MissingSums, j: number): void {
    const lacking = missing.ofRowsWithout(j);
    if (lacking.size === 0) return;
    const { column: lambda, image } = this;
    const { loadings, precision, slopes, residualVariance } = this.density;
    const noise = 1 / precision[j];
    const noiseSlope = j < slopes.length ? noise * slopes[j] : 0;
    for (let k = 0; k < lambda.length; k++) lambda[k] = loadings[k][j];
    multiplyVector(image, lacking.uncertainty, lambda);
    for (let k = 0; k < lambda.length; k++) moments.cross[k][j] += image[k] - noiseSlope * lacking.shift[k];
    moments.errorSquares[j] += noise * lacking.size - noiseSlope ** 2 * lacking.omega - dot(lambda, image);
    if (j < slopes.length)
      moments.residualErrors[j] -=
        residualVariance * (dot(lambda, lacking.shift) + noiseSlope * lacking.omega);
    const rounding = this.rounding?.[j] ?? 0;
    if (rounding === 0) return;
    multiplyVector(image, lacking.weightedCovariance, lambda);
    for (let k = 0; k < lambda.length; k++) moments.cross[k][j] -= (rounding * image[k]) / noise;
    moments.errorSquares[j] -= rounding * (lacking.weight - (2 * dot(lambda, image)) / noise);
  }
}
