/** Scores, distances and residuals for all n × G pairs of one chunk. */
import * as tf from '@tensorflow/tfjs';
import type { Form } from '../../engine.js';
import { along, applyLines } from './parameters.js';
import type { Parameters } from './parameters.js';

export interface Measurement {
  /** [G, n, q + 2]: 1, the factor expectations s, and r. */
  readonly values: tf.Tensor;
  /** [G, n, q + 1]: 1 and s. */
  readonly design: tf.Tensor;
  /** [G, n, d] e and e². */
  readonly errors: tf.Tensor;
  readonly squares: tf.Tensor;
  /** [G, n] r, δ and ρ. */
  readonly r: tf.Tensor;
  readonly distance: tf.Tensor;
  readonly rho: tf.Tensor;
}

/** [G, n] The regression's values, for rows that lack nothing. */
export const predictionsOf = (x: tf.Tensor, { mean, slopes }: Parameters): tf.Tensor =>
  along(x, slopes, mean, tf.slice(mean, [0, 0, (mean.shape[2] ?? 0) - 1]));

/** For rows that lack nothing. */
export function measure(x: tf.Tensor, parameters: Parameters, form: Form): Measurement {
  const { groups, factors } = form;
  const lines = tf.reshape(applyLines(x, parameters), [-1, groups, factors + 2]);
  const values = tf.transpose(lines, [1, 0, 2]);
  const design = tf.slice(values, 0, [-1, -1, factors + 1]);
  const r = tf.reshape(tf.slice(values, [0, 0, factors + 1]), [groups, -1]);

  // δ = e'Ψ⁻¹e + s's. Multiplying it out would cancel in float32.
  const errors = tf.sub(x, tf.matMul(design, parameters.basis));
  const [squares, valueSquares] = [tf.square(errors), tf.square(values)];
  const weighted = (terms: tf.Tensor, weights: tf.Tensor): tf.Tensor =>
    tf.reshape(tf.matMul(terms, weights), [groups, -1]);
  const exact = tf.add(weighted(squares, parameters.precision), weighted(valueSquares, parameters.isScore));
  const { addedDistance, residualWeights } = parameters;
  const distance = addedDistance ? tf.add(exact, addedDistance) : exact;
  const rho = weighted(valueSquares, residualWeights);
  return { values, design, errors, squares, r, distance, rho };
}
