/**
 * What every set of parameters must satisfy, after an update or a jump:
 *
 *     Σ π = 1        shared ψ and σ² = Σ π ψ_g and Σ π σ²_g        isotropic ψ = metric · mean(ψ/metric)
 *     ψ, σ² ≥ floor        Σ levels = 1 for each variable        μ = origin + Λξ in an F model
 */
import * as tf from '@tensorflow/tfjs';
import { LEAST_PROBABILITY } from '../../constants.js';
import { choose, pooledMean, pooledSum, ratio, timesTranspose, transposeTimes } from './algebra.js';
import type { Models } from './models.js';
import { present } from './statistics.js';
import type { Parameters } from './statistics.js';

/** [C, 1, 1] Each group's share of its run. */
export const sharesOf = (sizes: tf.Tensor, { sharing }: Models): tf.Tensor =>
  tf.div(sizes, pooledSum(sharing.all, sizes));

/** [C, 1, d] Each level's share of its variable's counts, and 1 in the other columns. */
export function levelSharesOf(counts: tf.Tensor, { levelsOf, columns }: Models): tf.Tensor {
  const totals = tf.matMul(timesTranspose(counts, present(levelsOf)), present(levelsOf));
  const shares = ratio(tf.mul(counts, columns.isIndicator), totals);
  return tf.add(tf.maximum(shares, LEAST_PROBABILITY), columns.notIndicator);
}

/** ψ and σ², averaged where they are shared, over groups of these `sizes` [C, 1, 1], and raised to the floor. */
export function constrainVariances(
  { noise, residualVariance }: Parameters,
  sizes: tf.Tensor,
  { sharing, isotropic, floor, columns }: Models,
): Partial<Parameters> {
  const pooled = pooledMean(sharing.noise, noise, sizes);
  const ofCovariates = choose(
    isotropic,
    () => tf.mul(tf.maximum(timesTranspose(pooled, columns.meanOverMetric), floor), columns.metric),
    () => tf.mul(tf.maximum(pooled, floor), columns.isCovariate),
  );
  return {
    noise: tf.add(ofCovariates, columns.notCovariate),
    ...(residualVariance && {
      residualVariance: tf.maximum(pooledMean(sharing.residual, residualVariance, sizes), floor),
    }),
  };
}

/** [C, 1, d] μ, which in an F model follows from the loadings and ξ. */
export const placeMeans = (
  { mean, factorMean, loadings }: Parameters,
  { common, columns }: Models,
): tf.Tensor =>
  choose(
    common,
    () => tf.mul(tf.add(columns.origin, transposeTimes(present(factorMean), loadings)), columns.isCovariate),
    () => mean,
  );
