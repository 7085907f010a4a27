/** The M-step's and the ν update's sums over one chunk, as tensor reductions. */
import * as tf from '@tensorflow/tfjs';
import { POWERS, TAIL_SUMS, momentSpan } from '../engine.js';
import type { Form, Sums } from '../engine.js';
import { ROW_STEP } from './chunks.js';
import type { ChunkTensors } from './chunks.js';
import type { Expectation, Tail } from './expectation.js';
import { ROW_BLOCKS } from './fused/kernels.js';

/** Sums the last axis in two stages, since one long float32 sum drifts. */
function sumRows(values: tf.Tensor): tf.Tensor {
  const blocks = (values.shape.at(-1) ?? 0) / ROW_STEP;
  return tf.sum(tf.sum(tf.reshape(values, [-1, blocks, ROW_STEP]), 2), 1);
}

/** left' right for each batch, from [B, n, k] and [B, n, m] to [B, k m], in runs of rows. */
function crossProduct(left: tf.Tensor, right: tf.Tensor): tf.Tensor {
  const [batches, rows, k] = left.shape;
  const m = right.shape[2] ?? 0;
  const blocks = k * m <= rows ? ROW_BLOCKS : 1;
  const cut = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [batches * blocks, rows / blocks, -1]);
  return tf.sum(tf.reshape(tf.matMul(cut(left), cut(right), true), [batches, blocks, -1]), 1);
}

/** [2 + POWERS, G] Σz ln(1 + d/ν), Σz (2h − 1)^m and Σz h². Each round doubles the powers at hand. */
function tailSums(z: tf.Tensor, { ratio, logTerm }: Tail): tf.Tensor {
  let power = tf.sub(tf.mul(ratio, 2), 1);
  let terms = tf.expandDims(tf.mul(z, power), 0);
  for (let count = 1; count < POWERS; count *= 2) {
    if (count > 1) power = tf.square(power);
    terms = tf.concat([terms, tf.mul(terms, power)]);
  }
  return tf.concat([sumRows(tf.mul(z, logTerm)), sumRows(terms), sumRows(tf.mul(z, tf.square(ratio)))]);
}

/** Every sum of a pass in one vector, which `unpackSums` reads. */
export function reducePass(chunk: ChunkTensors, expectation: Expectation): tf.Tensor {
  const { values, design, residuals, r, z, a, b, tails, logDensity, doubt } = expectation;
  const weights = tf.concat([tf.mul(design, tf.expandDims(a, 2)), tf.stack([b, tf.mul(b, r)], 2)], 2);
  const parts = [
    sumRows(tf.mul(tf.stack([logDensity, doubt]), chunk.weights)),
    sumRows(z),
    ...tails.map((tail) => tailSums(z, tail)),
    residuals.moments(weights),
    crossProduct(weights, values),
  ];
  return tf.concat(parts.map((part) => tf.reshape(part, [-1])));
}

export function unpackSums(packed: Float64Array, form: Form, sums: Sums): void {
  const { groups, factors, width } = form;
  const span = momentSpan(form);
  const parts = Number(form.heavyTails) + Number(form.response === 'separate');
  let at = 2;
  sums.values.fill(0);
  sums.totals.set([packed[0], -packed[1]]);
  for (let g = 0; g < groups; g++, at++) {
    for (let part = 0; part < Math.max(1, parts); part++) sums.tails[(2 * g + part) * TAIL_SUMS] = packed[at];
  }
  for (let part = 0; part < parts; part++) {
    for (let m = 1; m < TAIL_SUMS; m++) {
      for (let g = 0; g < groups; g++) sums.tails[(2 * g + part) * TAIL_SUMS + m] = packed[at++];
    }
  }
  for (let line = 0; line < groups * (factors + 4); line++)
    sums.moments.set(packed.subarray(at, (at += width)), line * span);
  for (let g = 0; g < groups; g++) {
    for (let line = 0; line < factors + 3; line++) {
      sums.moments.set(packed.subarray(at, (at += factors + 2)), (g * (factors + 4) + line) * span + width);
    }
  }
}

/** [G, d] Σ b u (x − mean), for u = (x − mean) · direction. b is [G, n] and u is [n, G]. */
export function reduceProduct(x: tf.Tensor, b: tf.Tensor, u: tf.Tensor, mean: tf.Tensor): tf.Tensor {
  const weighted = tf.mul(b, tf.transpose(u));
  const sums = tf.sub(tf.matMul(weighted, x), tf.mul(mean, tf.expandDims(sumRows(weighted), 1)));
  return tf.reshape(sums, [-1]);
}

/** [G, d, d] Σ b c c', a group at a time so that no [G, n, d] tensor is written. */
export function reduceGram(x: tf.Tensor, b: tf.Tensor, mean: tf.Tensor): tf.Tensor {
  const means = tf.unstack(mean);
  const grams = tf.unstack(b).map((weights, g) =>
    tf.tidy(() => {
      const centred = tf.expandDims(tf.sub(x, means[g]), 0);
      return crossProduct(tf.mul(centred, tf.expandDims(weights, 1)), centred);
    }),
  );
  return tf.reshape(tf.concat(grams), [-1]);
}

/** Adds a chunk's sums to a [total, lost] pair, which keeps what float32 rounds away (Kahan). */
export function accumulate(pair: tf.Tensor[] | undefined, sums: tf.Tensor): tf.Tensor[] {
  if (!pair) return [sums, tf.zerosLike(sums)];
  const addend = tf.add(sums, pair[1]);
  const total = tf.add(pair[0], addend);
  return [total, tf.sub(addend, tf.sub(total, pair[0]))];
}
