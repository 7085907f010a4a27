/** The per-row values of one chunk, packed for one read-back. */
import * as tf from '@tensorflow/tfjs';
import type { Form, RowBlock } from '../../engine.js';
import type { Stack } from '../stack.js';
import type { Expectation } from './expectation.js';
import { predictionsOf } from './measure.js';
import type { Parameters } from './parameters.js';

export function packRows(
  x: tf.Tensor,
  expectation: Expectation,
  parameters: Parameters,
  mixture: Form,
): tf.Tensor {
  const { logDensity, responsibilities, logJoint, distance, rho, rowTerms, design, conditional } =
    expectation;
  const [stride] = x.shape;
  const parts = [
    logDensity,
    responsibilities,
    logJoint,
    distance,
    rho,
    rowTerms ?? tf.zerosLike(distance),
    conditional?.prediction ?? predictionsOf(x, parameters),
    conditional?.residual ?? expectation.residual,
  ];
  if (conditional) parts.push(conditional.kappa);
  if (mixture.factors > 0) {
    const scores = conditional ? [tf.reshape(conditional.scores, [mixture.groups, stride, -1])] : [];
    for (const each of [...scores, tf.slice(design, [0, 0, 1])]) parts.push(tf.transpose(each, [0, 2, 1]));
  }
  return tf.concat(parts.map((part) => tf.reshape(part, [-1, stride])));
}

export function unpackRows(
  values: Float32Array,
  stride: number,
  mixture: Stack,
): Omit<RowBlock, 'start' | 'count'> {
  const { groups, factors, incomplete } = mixture;
  let at = 0;
  function take(lines: number): Float32Array {
    at += lines * stride;
    return values.subarray(at - lines * stride, at);
  }
  return {
    stride,
    logDensity: take(mixture.weightsAndLabels.length),
    responsibilities: take(groups),
    logJoints: take(groups),
    distances: take(groups),
    responseDistances: take(groups),
    rowTerms: take(groups),
    predictions: take(groups),
    residuals: take(groups),
    residualRatios: take(incomplete ? groups : 0),
    scores: take(groups * factors),
    completedScores: take(incomplete ? groups * factors : 0),
  };
}
