/** Scores, distances and residuals for all n × G pairs of one chunk. */
import * as tf from '@tensorflow/tfjs';
import type { Form } from '../engine.js';
import type { Operations, Residuals } from './operations.js';
import { applyLines } from './parameters.js';
import type { Parameters } from './parameters.js';

export interface Measurement {
  /** [G, n, q + 2]: 1, the factor expectations s, and r. */
  readonly values: tf.Tensor;
  /** [G, n, q + 1]: 1 and s. */
  readonly design: tf.Tensor;
  readonly residuals: Pick<Residuals, 'moments'>;
  /** [G, n] r, δ and ρ. */
  readonly r: tf.Tensor;
  readonly distance: tf.Tensor;
  readonly rho: tf.Tensor;
}

/** For rows that lack nothing. */
export function measure(
  x: tf.Tensor,
  parameters: Parameters,
  form: Form,
  operations: Operations,
): Measurement {
  const { groups, factors } = form;
  const lines = tf.reshape(applyLines(x, parameters), [-1, groups, factors + 2]);
  const values = tf.transpose(lines, [1, 0, 2]);
  const design = tf.slice(values, 0, [-1, -1, factors + 1]);
  const r = tf.reshape(tf.slice(values, [0, 0, factors + 1]), [groups, -1]);

  // δ = e'Ψ⁻¹e + s's. Multiplying it out would cancel in float32.
  const residuals = operations.residuals(x, design, parameters.basis);
  const scoreLength = operations.fold('sum', tf.square(tf.mul(design, parameters.isScore)), 2);
  const exact = tf.add(residuals.distance(parameters.precision), scoreLength);
  const { addedDistance, responseRounding, residualPrecision } = parameters;
  const distance = addedDistance ? tf.add(exact, addedDistance) : exact;
  const rho = tf.mul(
    responseRounding ? tf.add(tf.square(r), responseRounding) : tf.square(r),
    residualPrecision,
  );
  return { values, design, residuals, r, distance, rho };
}
