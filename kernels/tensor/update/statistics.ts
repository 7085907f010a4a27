/**
 * What the E-step and the update hand to each other. Every tensor has three axes, and the first is the
 * C = runs × groups components of a batch. A value for each column is a row [C, 1, d], and one for each factor a column [C, q, 1].
 * The notation is that of `docs/model.md`.
 */
import type * as tf from '@tensorflow/tfjs';
import type { RunValues } from '../../runs.js';

/** As in `RunValues`. A batch has only those that some run of it uses. */
export type Parameters = Record<'proportion' | 'mean' | 'noise' | 'loadings', tf.Tensor> &
  Partial<Record<keyof RunValues, tf.Tensor>>;

/** As in `Mixture`, with `logLevels` in the indicators' columns. */
export type MixtureTensors = Record<
  /** [C, 1, 1] */
  | 'constant'
  | 'df'
  | 'responseDf'
  | 'residualPrecision'
  | 'addedDistance'
  /** [C, 1, d] */
  | 'mean'
  | 'precision'
  | 'slopes'
  | 'logLevels'
  /** [C, q, d] */
  | 'loadings'
  | 'projection',
  tf.Tensor
>;

/** Sums over the rows for the regression, with the weights b = z v. Here c = x − μ, and r is the residual. */
export type ResponseSums = Record<
  /** [C, 1, 1] Σ b, Σ b r and Σ b r². */
  | 'weight'
  | 'residual'
  | 'residualSquares'
  /** [C, 1, d] Σ b c and Σ b r c. */
  | 'deviations'
  | 'residualDeviations',
  tf.Tensor
>;

/** Sums over the rows, with the responsibilities z and the weights a = z w, of the scores s and the errors e = x − μ − Λ̃s. */
export type SumTensors = Record<
  /** [runs, 2, ·] Parts that add up to the log-likelihood, and to −Σ ln max z. */
  | 'totals'
  /** [C, 1, TAIL_SUMS] The sums for ν. */
  | 'tails'
  /** [C, 1, 1] Σ z and Σ a. */
  | 'size'
  | 'weight'
  /** [C, q, 1] Σ a s, and [C, q, q] Σ a ss'. */
  | 'scores'
  | 'scoreSquares'
  /** [C, 1, d] Σ a e' and Σ a e², and [C, q, d] Σ a se'. */
  | 'errors'
  | 'errorSquares'
  | 'cross',
  tf.Tensor
> & {
  /** [C, 1, TAIL_SUMS] The sums for ζ, with separate tails. */
  responseTails?: tf.Tensor;
  /** [C, 1, d] Σ z x in the indicators' columns, if there are any. */
  levelCounts?: tf.Tensor;
  response?: ResponseSums;
};

/** A tensor that the models of this batch are known to have. */
export function present<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Error('This batch lacks a tensor that its models need.');
  return value;
}
