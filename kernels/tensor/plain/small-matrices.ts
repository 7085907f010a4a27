/** Algebra on a q × q matrix [B, q, q] or a vector [B, q] for each of many pairs. The loops are over q alone. */
import * as tf from '@tensorflow/tfjs';
import { log1p } from './operations.js';

/** [B] a'b */
export const dotEach = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.sum(tf.mul(a, b), 1);

/** [B, q] A v */
export const timesEach = (a: tf.Tensor, v: tf.Tensor): tf.Tensor => tf.sum(tf.mul(a, tf.expandDims(v, 1)), 2);

export const rowOfEach = (a: tf.Tensor, k: number): tf.Tensor => tf.slice(a, [0, k, 0], [-1, 1, -1]);
const columnOfEach = (a: tf.Tensor, k: number): tf.Tensor => tf.slice(a, [0, 0, k], [-1, -1, 1]);

/** A B */
export function multiplyEach(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  let product = tf.mul(columnOfEach(a, 0), rowOfEach(b, 0));
  for (let k = 1; k < (a.shape[1] ?? 0); k++) {
    const before = product;
    product = tf.tidy(() => tf.add(before, tf.mul(columnOfEach(a, k), rowOfEach(b, k))));
    before.dispose();
  }
  return product;
}

/** Gauss–Jordan elimination, for matrices that are at least the identity. */
export function invertEach(a: tf.Tensor): { inverse: tf.Tensor; logDeterminant: tf.Tensor } {
  const [count, q = 0] = a.shape;
  let state = { inverse: tf.clone(a), logDeterminant: tf.zeros([count, 1, 1]) };
  for (let k = 0; k < q; k++) {
    const before = state;
    state = tf.tidy(() => {
      const unit = tf.tensor(new Float32Array(q).fill(1, k, k + 1));
      const others = tf.sub(1, unit);
      const row = rowOfEach(before.inverse, k);
      const pivot = tf.maximum(columnOfEach(row, k), 1);
      const across = tf.div(tf.add(tf.mul(row, others), unit), pivot);
      const down = tf.sub(
        tf.mul(columnOfEach(before.inverse, k), tf.expandDims(others, 1)),
        tf.expandDims(unit, 1),
      );
      const rest = tf.mul(before.inverse, tf.mul(tf.expandDims(others, 1), others));
      return {
        inverse: tf.sub(rest, tf.mul(down, across)),
        logDeterminant: tf.add(before.logDeterminant, log1p(tf.sub(pivot, 1))),
      };
    });
    tf.dispose(before);
  }
  return state;
}
