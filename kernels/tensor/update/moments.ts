/**
 * The expected sufficient statistics of x = μ + Λ(f − ξ) + ε, about their weighted means. The E-step sums products of
 * the conditional means, s and e. Given a row, the unit factors also have the covariance V, and ε moves against them:
 *
 *     Σ uu' = Σ a ss' + nV        Σ uε' = Σ a se' − nVΛ̃'        Σ ε² = Σ a e² + diag(Λ̃ nV Λ̃')
 *
 * A rounded value stands for an interval, whose covariance D adds to the scatter of x, and through P to those of s and e.
 */
import * as tf from '@tensorflow/tfjs';
import { columnSums, timesTranspose, transposeTimes } from './algebra.js';
import type { Density } from './density.js';
import type { Models } from './models.js';
import type { Parameters, SumTensors } from './statistics.js';

/** The sums of squares and products for a regression of errors on the factors. */
export interface Scatter {
  /** [C, q, q] B = Σ ff' */
  readonly factors: tf.Tensor;
  /** [C, q, m] H = Σ fε' */
  readonly cross: tf.Tensor;
  /** [C, 1, m] Σ ε² */
  readonly errors: tf.Tensor;
}

export interface Moments extends Scatter {
  /** [C, q, 1] and [C, 1, d] The weighted means of f − ξ and of ε. */
  readonly factorMean: tf.Tensor;
  readonly errorMean: tf.Tensor;
}

export function momentsOf(
  sums: SumTensors,
  { mixture: { loadings, projection }, scoreCovariance, rounding }: Density,
  { factorCholesky }: Parameters,
  models: Models,
): Moments {
  const { size, weight } = sums;
  const [scoreMean, errorMean] = [tf.div(sums.scores, weight), tf.div(sums.errors, weight)];
  let cross = tf.sub(sums.cross, tf.mul(sums.scores, errorMean));
  let errors = tf.sub(sums.errorSquares, tf.mul(sums.errors, errorMean));
  let uncertainty = tf.mul(size, scoreCovariance);
  if (rounding) {
    const ofScores = tf.mul(weight, rounding.scores);
    uncertainty = tf.add(uncertainty, timesTranspose(ofScores, projection));
    cross = tf.add(cross, ofScores);
    const shared = columnSums(tf.mul(loadings, ofScores), models.factors.all);
    errors = tf.add(errors, tf.sub(tf.mul(weight, rounding.errors), shared));
  }
  const loaded = tf.matMul(uncertainty, loadings);
  cross = tf.sub(cross, loaded);
  errors = tf.add(errors, columnSums(tf.mul(loadings, loaded), models.factors.all));
  const factors = tf.add(tf.sub(sums.scoreSquares, timesTranspose(sums.scores, scoreMean)), uncertainty);
  if (!factorCholesky) return { factors, cross, errors, factorMean: scoreMean, errorMean };
  // In an F model f − ξ = U'u.
  return {
    factors: transposeTimes(factorCholesky, tf.matMul(factors, factorCholesky)),
    cross: transposeTimes(factorCholesky, cross),
    errors,
    factorMean: transposeTimes(factorCholesky, scoreMean),
    errorMean,
  };
}

/** The scatter about 0, for factors with the mean `factorMean` [C, q, 1]. Where `weight` [C, 1, 1] is 0 and not Σ a, it stays centred. */
export function uncentred(moments: Moments, factorMean: tf.Tensor, weight: tf.Tensor): Scatter {
  const total = tf.mul(weight, factorMean);
  return {
    factors: tf.add(moments.factors, timesTranspose(total, factorMean)),
    cross: tf.add(moments.cross, tf.mul(total, moments.errorMean)),
    errors: tf.add(moments.errors, tf.mul(weight, tf.square(moments.errorMean))),
  };
}

/** [C, 1, d] The weighted mean of x − μ. */
export const meanDeviation = ({ factorMean, errorMean }: Moments, { loadings }: Parameters): tf.Tensor =>
  tf.add(errorMean, transposeTimes(factorMean, loadings));
