/** A binomial or Poisson response, as `ResponseRole` in `../../engine.ts` defines its terms. */
import * as tf from '@tensorflow/tfjs';
import { LARGEST_LOG_MEAN, LARGEST_WORKING_RESIDUAL, LEAST_WORKING_WEIGHT } from '../../constants.js';
import type { LinkedRole } from '../../engine.js';
import { log1p } from './operations.js';

/** Half the deviance, y less its mean, and its variance. */
type Terms = Record<'half' | 'error' | 'variance', tf.Tensor>;

/** The exponent of e⁻ˣ is capped at this, beyond which the result is subnormal in float32, and slow. */
const FAR = 80;
const boundedExp = (values: tf.Tensor): tf.Tensor => tf.exp(tf.maximum(values, -FAR));

const TERMS: Record<LinkedRole, (y: tf.Tensor, eta: tf.Tensor) => Terms> = {
  binomial(y, eta) {
    const sign = tf.sub(tf.add(y, y), 1);
    const margin = tf.mul(sign, eta);
    const odds = boundedExp(tf.neg(tf.abs(eta)));
    const total = tf.add(odds, 1);
    return {
      half: tf.add(tf.relu(tf.neg(margin)), log1p(odds)),
      error: tf.mul(sign, tf.div(boundedExp(tf.neg(tf.relu(margin))), total)),
      variance: tf.div(odds, tf.square(total)),
    };
  },
  poisson(y, unbounded) {
    const eta = tf.minimum(unbounded, LARGEST_LOG_MEAN);
    const mean = boundedExp(eta);
    // With d = ln(y/mean) it is y (d − 1 + e⁻ᵈ), which cancels less for large counts.
    const counted = tf.minimum(y, 1);
    const gap = tf.sub(tf.log(tf.maximum(y, 1)), eta);
    const ofCount = tf.mul(y, tf.add(tf.sub(gap, 1), boundedExp(tf.neg(gap))));
    return {
      half: tf.add(ofCount, tf.mul(tf.sub(1, counted), mean)),
      error: tf.sub(y, mean),
      variance: mean,
    };
  },
};

/** [G, n] each: ρ, the working weight and the working residual. `y` and `answered` are [n], and `eta` is [G, n]. */
export function linkedTerms(
  role: LinkedRole,
  y: tf.Tensor,
  eta: tf.Tensor,
  answered: tf.Tensor | number,
): Record<'rho' | 'weight' | 'r', tf.Tensor> {
  const { half, error, variance } = TERMS[role](y, eta);
  const bound = tf.maximum(tf.div(tf.abs(error), LARGEST_WORKING_RESIDUAL), LEAST_WORKING_WEIGHT);
  const weight = tf.maximum(variance, bound);
  return {
    rho: tf.mul(tf.add(half, half), answered),
    weight: tf.mul(weight, answered),
    r: tf.mul(tf.div(error, weight), answered),
  };
}
