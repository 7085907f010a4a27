/**
 * The factor model. The errors ε are regressed on the factors f, with B = Σ ff' and H = Σ fε':
 *
 *     Δ = B⁻¹H        Λ' ← Λ' + Δ        nψ = diag(Σ εε' − 2Δ'H + Δ'BΔ)        Ω = Σ (f − ξ)(f − ξ)'/n
 *
 * Groups that share Λ add up their B/ψ and H/ψ first. Working from the errors, and not from x, keeps a small ψ accurate.
 */
import * as tf from '@tensorflow/tfjs';
import {
  choose,
  columnSums,
  pooledSum,
  solve,
  timesTranspose,
  transposeTimes,
  upperCholesky,
} from './algebra.js';
import type { Sharing } from './algebra.js';
import type { Models } from './models.js';
import type { Moments, Scatter } from './moments.js';
import { present } from './statistics.js';
import type { Parameters } from './statistics.js';

/** [C, q, m] Δ, where the groups that share it are weighted by `precision` [C, 1, 1]. */
export function regress(
  { factors, cross }: Scatter,
  sharing: Sharing,
  precision: () => tf.Tensor,
): tf.Tensor {
  if (!sharing) return solve(factors, cross);
  const weight = precision();
  return solve(pooledSum(sharing, tf.mul(factors, weight)), pooledSum(sharing, tf.mul(cross, weight)));
}

/** [C, q, d] One Δ for all groups of a run, where `precision` [C, 1, d] weights them differently in each column. */
function regressByColumn(
  { factors, cross }: Scatter,
  precision: tf.Tensor,
  { sizes, isPadding }: Models,
): tf.Tensor {
  const { runs, groups, factors: q, width } = sizes;
  const weights = tf.mul(precision, tf.sub(1, isPadding));
  const byRun = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [runs, groups, -1]);
  const ones = tf.ones([1, 1, groups]);
  const matrices = tf.reshape(transposeTimes(byRun(weights), byRun(factors)), [runs * width, q, q]);
  const sides = tf.reshape(columnSums(byRun(tf.mul(cross, weights)), ones), [runs, q, width]);
  const steps = solve(matrices, tf.reshape(tf.transpose(sides, [0, 2, 1]), [runs * width, q, 1]));
  const ofRun = tf.reshape(tf.transpose(tf.reshape(steps, [runs, width, q]), [0, 2, 1]), [runs, 1, -1]);
  return tf.reshape(transposeTimes(ones, ofRun), cross.shape);
}

/** [C, 1, m] What is left of Σ ε² after the step Δ. */
export const residualSquares = (
  { factors, cross, errors }: Scatter,
  step: tf.Tensor,
  models: Models,
): tf.Tensor =>
  tf.add(
    errors,
    columnSums(tf.mul(step, tf.sub(tf.matMul(factors, step), tf.add(cross, cross))), models.factors.all),
  );

/** [C, q, d] Δ for the covariates, and 0 in the other columns. `precision` is [C, 1, d]. */
export function loadingsStep(scatter: Scatter, precision: tf.Tensor, models: Models): tf.Tensor {
  const { isCovariate } = models.columns;
  const step = choose(
    models.solvesByColumn,
    () => regressByColumn(scatter, precision, models),
    // Here the groups' 1/ψ are in the same ratio in every column.
    () => regress(scatter, models.sharing.loadings, () => timesTranspose(precision, isCovariate)),
  );
  return tf.mul(step, isCovariate);
}

/** [C, q, q] U with Ω = U'U. `scatter` is that of the factors about ξ, or about their mean if that is fitted too. */
export const factorCholeskyOf = (
  scatter: tf.Tensor,
  size: tf.Tensor,
  { sharing, factors }: Models,
): tf.Tensor =>
  upperCholesky(tf.div(pooledSum(sharing.scale, scatter), pooledSum(sharing.scale, size)), factors.upper);

/** An F model keeps U. In any other the factors have unit covariance, so U goes into the loadings, as parameter expansion. */
export function takeUpCholesky(
  choleskyFactor: tf.Tensor,
  loadings: tf.Tensor,
  models: Models,
): Partial<Parameters> {
  const { common, factors } = models;
  return {
    loadings: choose(
      common,
      () => loadings,
      () => tf.matMul(choleskyFactor, loadings),
    ),
    ...(common && {
      factorCholesky: choose(
        common,
        () => choleskyFactor,
        () => factors.identity,
      ),
    }),
  };
}

/**
 * [C, q, 1] The ξ that brings origin + Λξ nearest to the weighted mean of x, in the metric of Ψ⁻¹; and 0 outside the F models.
 * It is a step from the factors' mean f̄, which leaves the small gap ε̄ − Δ'f̄. `step` is the Δ that `next` has taken, if any.
 */
export function updateFactorMeans(
  { factorMean, errorMean }: Moments,
  next: Parameters,
  step: tf.Tensor | undefined,
  { common, columns }: Models,
): tf.Tensor {
  const start = tf.add(present(next.factorMean), factorMean);
  const gap = step ? tf.sub(errorMean, transposeTimes(start, step)) : errorMean;
  const scaled = tf.mul(next.loadings, tf.div(columns.isCovariate, next.noise));
  return choose(
    common,
    () => tf.add(start, solve(timesTranspose(scaled, next.loadings), timesTranspose(scaled, gap))),
    () => present(next.factorMean),
  );
}
