/** The E-step for all n × G pairs of one chunk, as batched tensor operations. */
import * as tf from '@tensorflow/tfjs';
import type { Form } from '../engine.js';
import type { ChunkTensors } from './chunks.js';
import { applyLines } from './parameters.js';
import type { Parameters } from './parameters.js';
import type { Operations, Residuals } from './operations.js';

/** Stands in for −∞, which the GPU back ends mishandle. */
const RULED_OUT = -1e37;

/** One t-distributed part of the density. Each tensor is [G, n]. */
export interface Tail {
  /** ν/(ν + d) */
  readonly ratio: tf.Tensor;
  /** ln(1 + d/ν) */
  readonly logTerm: tf.Tensor;
  /** w = (ν + k)/(ν + d) */
  readonly weight: tf.Tensor;
  /** (ν + k)/2 · ln(1 + d/ν) */
  readonly penalty: tf.Tensor;
}

export interface Expectation {
  /** [G, n, q + 2]: 1, the factor expectations s, and r. */
  readonly values: tf.Tensor;
  /** [G, n, q + 1]: 1 and s. */
  readonly design: tf.Tensor;
  readonly residuals: Residuals;
  /** [G, n] each. */
  readonly r: tf.Tensor;
  readonly distance: tf.Tensor;
  readonly responsibilities: tf.Tensor;
  /** z times the row's weight; a = z w; b = z v. */
  readonly z: tf.Tensor;
  readonly a: tf.Tensor;
  readonly b: tf.Tensor;
  /** None for Gaussian tails, one for joint tails and two for separate ones. */
  readonly tails: Tail[];
  /** [n], less the largest constant. */
  readonly logDensity: tf.Tensor;
  /** [n] −ln max z */
  readonly doubt: tf.Tensor;
}

function tail(distance: tf.Tensor, df: tf.Tensor, dimension: number, operations: Operations): Tail {
  const scaled = tf.div(distance, df);
  const ratio = tf.reciprocal(tf.add(scaled, 1));
  const logTerm = operations.log1p(scaled);
  const total = tf.add(df, dimension);
  return {
    ratio,
    logTerm,
    weight: tf.mul(ratio, tf.div(total, df)),
    penalty: tf.mul(logTerm, tf.mul(total, 0.5)),
  };
}

function ruleOut(logJoint: tf.Tensor, labels: tf.Tensor, group: tf.Tensor): tf.Tensor {
  const excluded = tf.logicalAnd(tf.greaterEqual(labels, 0), tf.notEqual(labels, group));
  return tf.add(logJoint, tf.mul(tf.cast(excluded, 'float32'), RULED_OUT));
}

export function expect(
  chunk: ChunkTensors,
  parameters: Parameters,
  form: Form,
  operations: Operations,
): Expectation {
  const { groups, factors, response } = form;
  const lines = tf.reshape(applyLines(chunk.x, parameters), [-1, groups, factors + 2]);
  const values = tf.transpose(lines, [1, 0, 2]);
  const design = tf.slice(values, 0, [-1, -1, factors + 1]);
  const r = tf.reshape(tf.slice(values, [0, 0, factors + 1]), [groups, -1]);

  // δ = e'Ψ⁻¹e + s's. Multiplying it out would cancel in float32.
  const residuals = operations.residuals(chunk.x, design, parameters.basis);
  const scoreLength = operations.fold('sum', tf.square(tf.mul(design, parameters.isScore)), 2);
  const distance = tf.add(residuals.distance(parameters.precision), scoreLength);
  const rho = tf.mul(tf.square(r), parameters.residualPrecision);
  const joint = response === 'joint' ? tf.add(distance, rho) : distance;

  const tails = form.heavyTails ? [tail(joint, parameters.df, form.dimension, operations)] : [];
  if (response === 'separate') tails.push(tail(rho, parameters.responseDf, 1, operations));
  const penalties = form.heavyTails ? tails.map(({ penalty }) => penalty) : [tf.mul(joint, 0.5)];
  let logJoint = penalties.reduce((sum, penalty) => tf.sub(sum, penalty), parameters.constant);
  if (chunk.labels) logJoint = ruleOut(logJoint, chunk.labels, parameters.group);

  const best = operations.fold('max', logJoint, 0);
  const gap = tf.sub(logJoint, best);
  // Odds below e⁻³² become 0: the fused moments skip them, and CPUs meet no subnormal numbers.
  const odds = tf.mul(tf.exp(tf.maximum(gap, -32)), tf.cast(tf.greater(gap, -32), 'float32'));
  const total = operations.fold('sum', odds, 0);
  const doubt = operations.log1p(tf.sub(total, 1));
  const responsibilities = tf.div(odds, total);
  const z = tf.mul(responsibilities, chunk.weights);
  const [a = z, b = a] = tails.map(({ weight }) => tf.mul(z, weight));
  return {
    values,
    design,
    residuals,
    r,
    distance,
    responsibilities,
    z,
    a,
    b,
    tails,
    logDensity: tf.add(best, doubt),
    doubt,
  };
}
