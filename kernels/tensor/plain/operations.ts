/** Small steps that several parts of the plain form need. */
import * as tf from '@tensorflow/tfjs';

/** A chunk's length is a multiple of this. The rows that pad it have weight 0. */
export const ROW_STEP = 128;
/** A long float32 sum drifts, so the rows are summed in this many runs. */
export const ROW_BLOCKS = 32;

/** ln(1 + u) for u ≥ 0. Only TensorFlow's own `log1p` keeps a small u; elsewhere this adds back what rounding took from 1 + u. */
export function log1p(u: tf.Tensor): tf.Tensor {
  if (tf.getBackend() === 'tensorflow') return tf.log1p(u);
  const base = tf.add(u, 1);
  return tf.add(tf.log(base), tf.div(tf.sub(u, tf.sub(base, 1)), base));
}

/** left' right for each batch, from [B, n, k] and [B, n, m] to [B, k m], in runs of rows. */
export function crossProduct(left: tf.Tensor, right: tf.Tensor): tf.Tensor {
  const [batches, rows, k] = left.shape;
  const m = right.shape[2] ?? 0;
  const blocks = k * m <= rows ? ROW_BLOCKS : 1;
  const cut = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [batches * blocks, rows / blocks, -1]);
  const products = tf.matMul(cut(left), cut(right), true);
  return blocks > 1
    ? tf.sum(tf.reshape(products, [batches, blocks, -1]), 1)
    : tf.reshape(products, [batches, -1]);
}
