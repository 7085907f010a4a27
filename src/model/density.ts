/**
 * Turns parameters into the mixture that an engine evaluates, with no p × p matrix. This is the one
 * place where they are packed. Engines see factors of unit covariance, and full slopes.
 *
 * With Λ̃ = Λ L, the QR factorisation of [Ψ^−½ Λ̃; I] gives V = R⁻¹R⁻ᵀ and ln det V without
 * squaring the condition number, which a tiny ψ makes large.
 */
import { createMixture } from '../../kernels/engine.js';
import type { Mixture } from '../../kernels/engine.js';
import { range } from './numerics/dense.js';
import {
  add,
  addDiagonal,
  addRows,
  assign,
  multiplyVector,
  assignMatrix,
  assignProducts,
  dot,
  multiplyUpper,
  multiplyUpperRows,
  rowsOf,
  scale,
  zeros,
} from './numerics/matrix.js';
import type { Matrix, Vector } from './numerics/matrix.js';
import { logNormaliser } from './numerics/special.js';
import { packIncomplete } from './column-terms.js';
import type { GroupDensity, Parameters } from './parameters.js';
import { formOf, hasResidual, regressorsOf } from './spec.js';
import type { Spec } from './spec.js';

/** A product of variances within this factor of 1 can take another without overflow. */
const SAFE_PRODUCT = 1e60;
/** A column that loses this much of its squared length to the earlier ones is orthogonalised twice. */
const CANCELLATION = 1e-6;

/** Σ ln v, taking a logarithm only when the running product nears the end of its range. */
function sumOfLogs(values: Vector): number {
  let sum = 0;
  let product = 1;
  for (let j = 0; j < values.length; j++) {
    product *= values[j];
    if (product > 1 / SAFE_PRODUCT && product < SAFE_PRODUCT) continue;
    sum += Math.log(product);
    product = 1;
  }
  return sum + Math.log(product);
}

export class Density {
  readonly mixture: Mixture;
  readonly groups: GroupDensity[];
  private readonly means: Matrix;
  private readonly scorePrecisions: Matrix[];
  /** The q columns of [Ψ^−½ Λ̃; I], whole and in their two parts. */
  private readonly columns: Matrix;
  private readonly upper: Matrix;
  private readonly lower: Matrix;
  private readonly rootPrecision: Vector;
  private readonly inverseRow: Vector;
  /** Of Σ⁻¹. */
  private readonly diagonal: Vector;

  /** Without `withResponse`, the mixture is that of the other columns alone, and only predicts y. */
  constructor(
    readonly spec: Spec,
    withResponse = true,
  ) {
    const { groups, factors: q, covariates: p } = spec;
    const mixture = (this.mixture = createMixture(formOf(spec, withResponse)));
    const { width } = mixture;
    this.means = rowsOf(mixture.mean, groups, width);
    this.scorePrecisions = range(groups).map((g) => rowsOf(mixture.scorePrecision, q, q, g * q * q));
    this.groups = range(groups).map((g) => ({
      loadings: rowsOf(mixture.loadings, q, p, g * q * width, width),
      precision: mixture.precision.subarray(g * width, g * width + p),
      scoreCovariance: zeros(q, q),
      projection: rowsOf(mixture.projection, q, p, g * q * width, width),
      logDeterminant: 0,
      slopes: mixture.slopes.subarray(g * width, g * width + regressorsOf(spec)),
      level: 0,
      residualVariance: 1,
      factorSlopes: new Float64Array(q),
      responseCovariance: new Float64Array(q),
    }));
    this.inverseRow = new Float64Array(q);
    this.columns = zeros(q, p + q);
    this.upper = this.columns.map((column) => column.subarray(0, p));
    this.lower = this.columns.map((column) => column.subarray(p));
    [this.rootPrecision, this.diagonal] = zeros(2, p);
  }

  load(parameters: Parameters): Mixture {
    const { mixture } = this;
    const { heavyTails, dimension, response } = mixture;
    const { rounding } = this.spec.layout;
    mixture.df.set(parameters.df);
    mixture.responseDf.set(parameters.responseDf);
    this.groups.forEach((group, g) => {
      this.loadFactors(parameters, group, g);
      this.loadLevels(parameters.levels[g], g);
      if (this.spec.slopes !== 'none') this.loadRegression(parameters, group, g);
      if (rounding) this.loadRounding(rounding, group, g);
      if (mixture.incomplete) packIncomplete(mixture, g, group, parameters.noise[g], rounding);
      let constant = Math.log(parameters.proportion[g]) - group.logDeterminant / 2;
      constant += logNormaliser(heavyTails ? parameters.df[g] : Infinity, dimension);
      if (response !== 'none') {
        mixture.residualPrecision[g] = 1 / group.residualVariance;
        constant -= Math.log(group.residualVariance) / 2;
      }
      if (response === 'separate') constant += logNormaliser(parameters.responseDf[g], 1);
      mixture.constant[g] = constant;
    });
    return mixture;
  }

  private loadFactors(parameters: Parameters, group: GroupDensity, g: number): void {
    const noise = parameters.noise[g];
    this.means[g].set(parameters.mean[g]);
    assignMatrix(group.loadings, parameters.loadings[g]);
    if (this.spec.loadings === 'common') multiplyUpperRows(parameters.factorCholesky[g], group.loadings);
    for (let j = 0; j < noise.length; j++) {
      group.precision[j] = 1 / noise[j];
      this.rootPrecision[j] = Math.sqrt(group.precision[j]);
    }
    const ofScores = this.factorise(group, this.scorePrecisions[g]);
    group.logDeterminant = sumOfLogs(noise) + ofScores;
    if (this.mixture.incomplete) this.mixture.logScorePrecision[g] = ofScores;
  }

  /** The probabilities are the indicators' means too, and so stand in for a level that a row lacks. */
  private loadLevels(probabilities: Vector, g: number): void {
    const { logLevels, firstIndicator, indicators } = this.mixture;
    this.means[g].set(probabilities, firstIndicator);
    for (let level = 0; level < indicators; level++)
      logLevels[g * indicators + level] = Math.log(probabilities[level]);
  }

  /** A rounded value stands for an interval, over which δ is on average Σ_j d_j (Σ⁻¹)_jj larger. */
  private loadRounding(rounding: Vector, { loadings, projection, precision }: GroupDensity, g: number): void {
    const { diagonal } = this;
    addDiagonal(diagonal.fill(1), -1, loadings, projection);
    assignProducts(diagonal, diagonal, precision);
    this.mixture.addedDistance[g] = dot(diagonal, rounding);
    if (this.mixture.response !== 'none') this.mixture.responseRounding[g] = rounding[rounding.length - 1];
  }

  /** Slopes on the factors are full slopes with β = Ψ⁻¹Λ̃V c̃, and with c̃'V c̃ added to σ². */
  private loadRegression(parameters: Parameters, group: GroupDensity, g: number): void {
    const { slopes, factorSlopes, responseCovariance } = group;
    const { exposure } = this.spec.layout;
    assign(slopes, parameters.slopes[g]);
    if (exposure !== undefined) slopes[exposure] = 1;
    group.level = parameters.intercept[g] + dot(slopes, this.means[g]);
    this.means[g][this.mixture.width - 1] = group.level;
    assign(factorSlopes, parameters.factorSlopes[g]);
    multiplyUpper(parameters.factorCholesky[g], factorSlopes);
    addRows(slopes, 1, factorSlopes, group.projection);
    multiplyVector(responseCovariance, group.scoreCovariance, factorSlopes);
    if (!hasResidual(this.spec)) return;
    group.residualVariance = parameters.residualVariance[g] + dot(factorSlopes, responseCovariance);
  }

  /** Removes the earlier columns from column k, and returns its squared length. */
  private orthogonalise(k: number): number {
    const { columns } = this;
    for (let l = 0; l < k; l++) add(columns[k], -dot(columns[k], columns[l]), columns[l]);
    return dot(columns[k], columns[k]);
  }

  /** Fills in V, its inverse and the projection, and returns −ln det V. */
  private factorise({ loadings, projection, scoreCovariance }: GroupDensity, scorePrecision: Matrix): number {
    const { columns, upper, lower, rootPrecision, inverseRow } = this;
    const q = columns.length;
    for (let k = 0; k < q; k++) {
      assignProducts(upper[k], loadings[k], rootPrecision);
      lower[k].fill(0)[k] = 1;
      for (let l = 0; l <= k; l++) scorePrecision[k][l] = scorePrecision[l][k] = dot(columns[k], columns[l]);
    }
    let logDeterminant = 0;
    for (let k = 0; k < q; k++) {
      let squaredNorm = this.orthogonalise(k);
      if (squaredNorm < CANCELLATION * scorePrecision[k][k]) squaredNorm = this.orthogonalise(k);
      logDeterminant += Math.log(squaredNorm);
      scale(columns[k], 1 / Math.sqrt(squaredNorm));
    }
    // Q's last q rows are R⁻¹, which is upper triangular. So V = R⁻¹R⁻ᵀ, and the projection is R⁻¹Q'Ψ^−½.
    for (let k = 0; k < q; k++) {
      projection[k].fill(0);
      scoreCovariance[k].fill(0);
      for (let m = 0; m < q; m++) inverseRow[m] = m < k ? 0 : lower[m][k];
      addRows(projection[k], 1, inverseRow, upper);
      addRows(scoreCovariance[k], 1, inverseRow, lower);
      assignProducts(projection[k], projection[k], rootPrecision);
    }
    return logDeterminant;
  }
}
