/**
 * Turns parameters into the mixture that an engine evaluates, with no p × p matrix.
 *
 * With Λ̃ = Λ L the factors have unit covariance. The QR factorisation of [Ψ^−½ Λ̃; I] gives
 * V = R⁻¹R⁻ᵀ and ln det V without squaring the condition number, which a tiny ψ makes large.
 */
import { createMixture } from '../../kernels/engine.js';
import type { Mixture } from '../../kernels/engine.js';
import { addScaled, dot, mixRows, rescale, setProducts, setScaled } from '../numerics/dense.js';
import { logNormaliser } from '../numerics/special.js';
import type { Parameters } from './parameters.js';
import { formOf, modelledOf } from './spec.js';
import type { Spec } from './spec.js';

export class Density {
  readonly mixture: Mixture;
  /** [G, q, q] V, the covariance of the unit factors given a row. */
  readonly scoreCovariance: Float64Array;
  /** [G] ln det Σ over the columns that the factors explain. */
  readonly logDeterminant: Float64Array;
  /** [q, d + q] the columns being orthogonalised. */
  private readonly columns: Float64Array;
  private readonly rootPrecision: Float64Array;

  constructor(readonly spec: Spec) {
    const { groups, factors } = spec;
    this.mixture = createMixture(formOf(spec));
    this.scoreCovariance = new Float64Array(groups * factors * factors);
    this.logDeterminant = new Float64Array(groups);
    this.columns = new Float64Array(factors * (this.mixture.width + factors));
    this.rootPrecision = new Float64Array(this.mixture.width);
  }

  load(parameters: Parameters): Mixture {
    const { mixture, spec } = this;
    const { groups, factors, width, response } = mixture;
    mixture.df.set(parameters.df);
    mixture.responseDf.set(parameters.responseDf);
    mixture.mean.set(parameters.mean);
    mixture.slopes.set(parameters.slopes);
    mixture.loadings.set(parameters.loadings);
    for (let g = 0; g < groups; g++) {
      if (spec.loadings === 'common')
        mixRows(
          parameters.factorRoot,
          g * factors * factors,
          factors,
          mixture.loadings,
          g * factors * width,
          width,
        );
      this.logDeterminant[g] = this.invertNoise(parameters, g) + this.factorise(g);
      let constant = Math.log(parameters.proportion[g]) - this.logDeterminant[g] / 2;
      constant += logNormaliser(mixture.heavyTails ? parameters.df[g] : Infinity, mixture.dimension);
      if (response !== 'none') {
        const variance = parameters.noise[(g + 1) * width - 1];
        mixture.residualPrecision[g] = 1 / variance;
        constant -= Math.log(variance) / 2;
      }
      if (response === 'separate') constant += logNormaliser(parameters.responseDf[g], 1);
      mixture.constant[g] = constant;
    }
    return mixture;
  }

  /** Returns Σ ln ψ, taking a logarithm only when the running product nears the end of its range. */
  private invertNoise({ noise }: Parameters, g: number): number {
    const { precision, width } = this.mixture;
    let sum = 0;
    let product = 1;
    for (let j = 0, end = modelledOf(this.spec); j < end; j++) {
      precision[g * width + j] = 1 / noise[g * width + j];
      this.rootPrecision[j] = Math.sqrt(precision[g * width + j]);
      product *= noise[g * width + j];
      if (product > 1e-60 && product < 1e60) continue;
      sum += Math.log(product);
      product = 1;
    }
    return sum + Math.log(product);
  }

  /** Removes the earlier columns from column k, and returns its squared length. */
  private orthogonalise(k: number): number {
    const { columns } = this;
    const length = this.mixture.width + this.mixture.factors;
    for (let l = 0; l < k; l++)
      addScaled(
        columns,
        k * length,
        -dot(columns, k * length, columns, l * length, length),
        columns,
        l * length,
        length,
      );
    return dot(columns, k * length, columns, k * length, length);
  }

  /** Fills in V, its inverse and the projection, and returns −ln det V. */
  private factorise(g: number): number {
    const { columns, rootPrecision, scoreCovariance } = this;
    const { factors: q, width, loadings, projection, scorePrecision } = this.mixture;
    const length = width + q;
    const square = g * q * q;
    for (let k = 0; k < q; k++) {
      setProducts(columns, k * length, loadings, (g * q + k) * width, rootPrecision, 0, width);
      for (let l = 0; l < q; l++) columns[k * length + width + l] = Number(k === l);
      for (let l = 0; l <= k; l++)
        scorePrecision[square + k * q + l] = scorePrecision[square + l * q + k] = dot(
          columns,
          k * length,
          columns,
          l * length,
          length,
        );
    }
    let logDeterminant = 0;
    for (let k = 0; k < q; k++) {
      let squaredNorm = this.orthogonalise(k);
      // Heavy cancellation leaves a trace of the earlier columns, which a second round removes.
      if (squaredNorm < 1e-6 * scorePrecision[square + k * q + k]) squaredNorm = this.orthogonalise(k);
      logDeterminant += Math.log(squaredNorm);
      rescale(columns, k * length, 1 / Math.sqrt(squaredNorm), length);
    }
    // Q's last q rows are R⁻¹, which is upper triangular.
    for (let k = 0; k < q; k++) {
      const row = (g * q + k) * width;
      setScaled(projection, row, columns[k * length + width + k], columns, k * length, width);
      for (let m = k + 1; m < q; m++)
        addScaled(projection, row, columns[m * length + width + k], columns, m * length, width);
      setProducts(projection, row, projection, row, rootPrecision, 0, width);
      for (let l = 0; l < q; l++) {
        let sum = 0;
        for (let m = 0; m < q; m++) sum += columns[m * length + width + k] * columns[m * length + width + l];
        scoreCovariance[square + k * q + l] = sum;
      }
    }
    return logDeterminant;
  }
}

/** ln π + ln f for a row at distance δ from group g, with regression residual r. */
export function logJoint(mixture: Mixture, g: number, distance: number, residual: number): number {
  const { heavyTails, response, dimension, df, responseDf } = mixture;
  const rho = response === 'none' ? 0 : residual ** 2 * mixture.residualPrecision[g];
  const constant = mixture.constant[g];
  if (!heavyTails) return constant - (distance + rho) / 2;
  if (response !== 'separate') return constant + logKernel(distance + rho, df[g], dimension);
  return constant + logKernel(distance, df[g], dimension) + logKernel(rho, responseDf[g], 1);
}

/** The part of a t log-density that depends on the row. */
const logKernel = (distance: number, df: number, dimension: number): number =>
  (-(df + dimension) / 2) * Math.log(1 + distance / df);
