/** The E-step for all n × G pairs of one chunk, as batched tensor operations. */
import * as tf from '@tensorflow/tfjs';
import { NEGLIGIBLE } from '../../constants.js';
import { isLinked } from '../../engine.js';
import { RULED_OUT } from '../stack.js';
import type { StackForm } from '../stack.js';
import { measureIncomplete } from './conditional.js';
import type { Conditional } from './conditional.js';
import { linkedTerms } from './families.js';
import { measure, predictionsOf } from './measure.js';
import type { Measurement } from './measure.js';
import { log1p } from './operations.js';
import type { Parameters } from './parameters.js';

/**
 * x and `present` are [n, d]; incomplete rows have zeros in x where `present` has them, because GPUs do not
 * treat NaN alike. The weights and labels are [1, 1, n], or have a line for each mixture of a stack.
 */
export type ChunkTensors = Record<'x' | 'weights', tf.Tensor> &
  Partial<Record<'labels' | 'present', tf.Tensor>>;

/** One t-distributed part of the density. Each tensor is [G, n]. */
export interface Tail {
  /** 1 + d/ν */
  readonly base: tf.Tensor;
  /** ln(1 + d/ν) */
  readonly logTerm: tf.Tensor;
  /** w = (ν + k)/(ν + d) */
  readonly weight: tf.Tensor;
  /** (ν + k) ln(1 + d/ν) */
  readonly penalty: tf.Tensor;
}

export interface Expectation extends Measurement {
  readonly conditional?: Conditional;
  /** [G, n] r as it was measured, before any link. */
  readonly residual: tf.Tensor;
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
  /** [members, 1, n], less the largest constant. */
  readonly logDensity: tf.Tensor;
  /** The same for −ln max z. */
  readonly entropy: tf.Tensor;
}

function tail(distance: tf.Tensor, df: tf.Tensor, dimension: tf.Tensor | number): Tail {
  const scaled = tf.div(distance, df);
  const base = tf.add(scaled, 1);
  const logTerm = log1p(scaled);
  const total = tf.add(df, dimension);
  return {
    base,
    logTerm,
    weight: tf.div(total, tf.add(df, distance)),
    penalty: tf.mul(logTerm, total),
  };
}

function ruleOut(logJoint: tf.Tensor, labels: tf.Tensor, group: tf.Tensor): tf.Tensor {
  const excluded = tf.logicalAnd(tf.greaterEqual(labels, 0), tf.notEqual(labels, group));
  return tf.add(logJoint, tf.mul(tf.cast(excluded, 'float32'), RULED_OUT));
}

export function expect(chunk: ChunkTensors, parameters: Parameters, form: StackForm): Expectation {
  const { response, firstIndicator, indicators } = form;
  const { x, present } = chunk;
  const measured: Measurement & { conditional?: Conditional } =
    present && parameters.conditional
      ? measureIncomplete(x, present, parameters.conditional, form)
      : measure(x, parameters, form);
  const { distance, design, conditional } = measured;
  const linked =
    isLinked(response) &&
    linkedTerms(
      response,
      tf.reshape(tf.slice(x, [0, form.width - 1]), [-1]),
      conditional?.prediction ?? predictionsOf(x, parameters),
      conditional?.answered ?? 1,
    );
  const { rho, r } = linked || measured;
  const levels = indicators > 0 ? tf.slice(x, [0, firstIndicator], [-1, indicators]) : undefined;
  const ofLevels = levels && parameters.logLevels && tf.matMul(parameters.logLevels, levels, false, true);
  const rowTerms =
    ofLevels && conditional ? tf.add(ofLevels, conditional.rowTerms) : (ofLevels ?? conditional?.rowTerms);

  const joint = response === 'joint' ? tf.add(distance, rho) : distance;
  const dimension = conditional ? tf.sub(form.dimension, conditional.absences) : form.dimension;
  const tails = form.heavyTails ? [tail(joint, parameters.df, dimension)] : [];
  if (response === 'separate') {
    const own = tail(rho, parameters.responseDf, 1);
    // A row without y has the prior weight, 1.
    const weight = conditional && tf.add(tf.mul(tf.sub(own.weight, 1), conditional.answered), 1);
    tails.push({ ...own, weight: weight ?? own.weight });
  }
  const penalties = form.heavyTails ? tails.map(({ penalty }) => penalty) : [joint];
  if (linked) penalties.push(rho);
  let logJoint = tf.sub(
    parameters.constant,
    tf.mul(
      penalties.reduce((sum, penalty) => tf.add(sum, penalty)),
      0.5,
    ),
  );
  if (rowTerms) logJoint = tf.add(logJoint, rowTerms);
  if (conditional) logJoint = tf.add(logJoint, conditional.responseTerms);
  // Each mixture of the stack is normalised by itself.
  const members = form.weightsAndLabels.length;
  const byMember = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [members, form.groups / members, -1]);
  const byGroup = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [form.groups, -1]);
  logJoint = byMember(logJoint);
  if (chunk.labels) logJoint = ruleOut(logJoint, chunk.labels, byMember(parameters.group));

  const best = tf.max(logJoint, 1, true);
  // Negligible odds become 0, so that CPUs meet no subnormal numbers.
  const odds = tf.relu(
    tf.sub(tf.exp(tf.maximum(tf.sub(logJoint, best), NEGLIGIBLE - 1)), Math.exp(NEGLIGIBLE)),
  );
  const total = tf.sum(odds, 1, true);
  const entropy = tf.log(total);
  const responsibilities = tf.div(odds, total);
  const z = byGroup(tf.mul(responsibilities, chunk.weights));
  const [a = z, ofTail = a] = tails.map(({ weight }) => tf.mul(z, weight));
  const b = linked ? tf.mul(z, linked.weight) : ofTail;
  const values = linked ? tf.concat([design, tf.expandDims(r, 2)], 2) : measured.values;
  const logDensity = tf.add(best, entropy);
  const ofResponse = { residual: measured.r, rho, r, values };
  return {
    ...measured,
    ...ofResponse,
    levels,
    rowTerms,
    logJoint,
    responsibilities,
    z,
    a,
    b,
    tails,
    logDensity,
    entropy,
  };
}
