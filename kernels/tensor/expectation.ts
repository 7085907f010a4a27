/** The E-step for all n × G pairs of one chunk, as batched tensor operations. */
import * as tf from '@tensorflow/tfjs';
import { NEGLIGIBLE } from '../constants.js';
import type { Form } from '../engine.js';
import type { ChunkTensors } from './chunks.js';
import { measureIncomplete } from './conditional.js';
import type { Conditional } from './conditional.js';
import { measure } from './measure.js';
import type { Measurement } from './measure.js';
import type { Parameters } from './parameters.js';
import type { Operations } from './operations.js';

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

export interface Expectation extends Measurement {
  readonly conditional?: Conditional;
  /** [n, L] The indicators of the levels, if there are any. */
  readonly levels: tf.Tensor | undefined;
  /** [G, n] each. `rowTerms` is as in `RowBlock`, and absent where it would be 0. */
  readonly rowTerms: tf.Tensor | undefined;
  readonly logJoint: tf.Tensor;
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
  readonly entropy: tf.Tensor;
}

function tail(
  distance: tf.Tensor,
  df: tf.Tensor,
  dimension: tf.Tensor | number,
  operations: Operations,
): Tail {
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
  const { response, firstIndicator, indicators } = form;
  const { x, present } = chunk;
  const measured: Measurement & { conditional?: Conditional } =
    present && parameters.conditional
      ? measureIncomplete(x, present, parameters.conditional, form, operations)
      : measure(x, parameters, form, operations);
  const { distance, rho, conditional } = measured;
  const levels = indicators > 0 ? tf.slice(x, [0, firstIndicator], [-1, indicators]) : undefined;
  const ofLevels = levels && parameters.logLevels && tf.matMul(parameters.logLevels, levels, false, true);
  const rowTerms =
    ofLevels && conditional ? tf.add(ofLevels, conditional.rowTerms) : (ofLevels ?? conditional?.rowTerms);

  const joint = response === 'joint' ? tf.add(distance, rho) : distance;
  const dimension = conditional ? tf.sub(form.dimension, conditional.absences) : form.dimension;
  const tails = form.heavyTails ? [tail(joint, parameters.df, dimension, operations)] : [];
  if (response === 'separate') {
    const own = tail(rho, parameters.responseDf, 1, operations);
    // A row without y has the prior weight, 1.
    const weight = conditional && tf.add(tf.mul(tf.sub(own.weight, 1), conditional.answered), 1);
    tails.push({ ...own, weight: weight ?? own.weight });
  }
  const penalties = form.heavyTails ? tails.map(({ penalty }) => penalty) : [tf.mul(joint, 0.5)];
  let logJoint = penalties.reduce((sum, penalty) => tf.sub(sum, penalty), parameters.constant);
  if (rowTerms) logJoint = tf.add(logJoint, rowTerms);
  if (conditional) logJoint = tf.add(logJoint, conditional.responseTerms);
  if (chunk.labels) logJoint = ruleOut(logJoint, chunk.labels, parameters.group);

  const best = operations.fold('max', logJoint, 0);
  const gap = tf.sub(logJoint, best);
  // Negligible odds become 0: the fused moments skip them, and CPUs meet no subnormal numbers.
  const odds = tf.mul(tf.exp(tf.maximum(gap, NEGLIGIBLE)), tf.cast(tf.greater(gap, NEGLIGIBLE), 'float32'));
  const total = operations.fold('sum', odds, 0);
  const entropy = operations.log1p(tf.sub(total, 1));
  const responsibilities = tf.div(odds, total);
  const z = tf.mul(responsibilities, chunk.weights);
  const [a = z, b = a] = tails.map(({ weight }) => tf.mul(z, weight));
  const logDensity = tf.add(best, entropy);
  return { ...measured, levels, rowTerms, logJoint, responsibilities, z, a, b, tails, logDensity, entropy };
}
