/** The steps that have a kernel of their own on a GPU, and are plain operations elsewhere. */
import * as tf from '@tensorflow/tfjs';
import { ROW_BLOCKS, fusedDistance, fusedFold, fusedLog1p, fusedMoments } from './fused/kernels.js';

/** The residuals e = x − design · basis of one chunk. */
export interface Residuals {
  /** Σ_j precision e², from [G, d] to [G, n]. */
  distance(precision: tf.Tensor): tf.Tensor;
  /** Σ_i weights e, then Σ_i weights[0] e², from [G, n, K] to [G, K + 1, d]. */
  moments(weights: tf.Tensor): tf.Tensor;
}

export interface Operations {
  /** x is [n, d], design [G, n, q + 1] and basis [G, q + 1, d]. */
  residuals(x: tf.Tensor, design: tf.Tensor, basis: tf.Tensor): Residuals;
  /** ln(1 + u) for u ≥ 0. */
  log1p(u: tf.Tensor): tf.Tensor;
  /** Reduces one short axis. */
  fold(kind: 'sum' | 'max', values: tf.Tensor, axis: number): tf.Tensor;
}

export const fused: Operations = {
  residuals: (x, design, basis) => ({
    distance: (precision) => fusedDistance(x, design, basis, precision),
    moments: (weights) => fusedMoments(x, design, basis, weights),
  }),
  log1p: fusedLog1p,
  fold: fusedFold,
};

/** `Residuals.moments`, for errors and squares that have been written out. */
export function momentsOf(weights: tf.Tensor, errors: tf.Tensor, squares: tf.Tensor): tf.Tensor {
  const lines = tf.transpose(weights, [0, 2, 1]);
  return tf.concat([tf.matMul(lines, errors), tf.matMul(tf.slice(lines, 0, [-1, 1, -1]), squares)], 1);
}

export const plain: Operations = {
  residuals(x, design, basis) {
    const errors = tf.sub(x, tf.matMul(design, basis));
    const squares = tf.square(errors);
    return {
      distance: (precision) => tf.squeeze(tf.matMul(squares, tf.expandDims(precision, 2)), [2]),
      moments: (weights) => momentsOf(weights, errors, squares),
    };
  },
  fold: (kind, values, axis) => tf[kind](values, axis),
  /** `tf.log1p` loses small u on `wasm`; this adds back what rounding took from 1 + u. */
  log1p(u) {
    const base = tf.add(u, 1);
    return tf.add(tf.log(base), tf.div(tf.sub(u, tf.sub(base, 1)), base));
  },
};

/** left' right for each batch, from [B, n, k] and [B, n, m] to [B, k m], in runs of rows. */
export function crossProduct(left: tf.Tensor, right: tf.Tensor, operations: Operations): tf.Tensor {
  const [batches, rows, k] = left.shape;
  const m = right.shape[2] ?? 0;
  const blocks = k * m <= rows ? ROW_BLOCKS : 1;
  const cut = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [batches * blocks, rows / blocks, -1]);
  return operations.fold('sum', tf.reshape(tf.matMul(cut(left), cut(right), true), [batches, blocks, -1]), 1);
}
