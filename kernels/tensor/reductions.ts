/** The M-step's and the ν update's sums over one chunk, as tensor reductions. */
import * as tf from '@tensorflow/tfjs';
import { POWERS, TAIL_SUMS, momentSpan } from '../engine.js';
import type { Form, Sums } from '../engine.js';
import { ROW_STEP } from './chunks.js';
import type { ChunkTensors } from './chunks.js';
import type { Expectation, Tail } from './expectation.js';
import { ROW_BLOCKS } from './fused/kernels.js';
import type { Operations } from './operations.js';

/** Sums the last axis in ROW_BLOCKS runs, since one long float32 sum drifts. */
function sumRuns(values: tf.Tensor, operations: Operations): tf.Tensor {
  const rows = values.shape.at(-1) ?? 0;
  const short = operations.fold('sum', tf.reshape(values, [-1, rows / ROW_STEP, ROW_STEP]), 1);
  return operations.fold('sum', tf.reshape(short, [-1, ROW_STEP / ROW_BLOCKS, ROW_BLOCKS]), 1);
}

const sumRows = (values: tf.Tensor, operations: Operations): tf.Tensor =>
  operations.fold('sum', sumRuns(values, operations), 1);

/** left' right for each batch, from [B, n, k] and [B, n, m] to [B, k m], in runs of rows. */
function crossProduct(left: tf.Tensor, right: tf.Tensor, operations: Operations): tf.Tensor {
  const [batches, rows, k] = left.shape;
  const m = right.shape[2] ?? 0;
  const blocks = k * m <= rows ? ROW_BLOCKS : 1;
  const cut = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [batches * blocks, rows / blocks, -1]);
  return operations.fold('sum', tf.reshape(tf.matMul(cut(left), cut(right), true), [batches, blocks, -1]), 1);
}

/** The [G, n] lines ln(1 + d/ν), (2h − 1)^m and h², stacked. Each round doubles the powers at hand. */
function tailTerms({ ratio, logTerm }: Tail): tf.Tensor[] {
  let power = tf.expandDims(tf.sub(tf.mul(ratio, 2), 1), 0);
  let powers = power;
  for (let count = 1; count < POWERS; count *= 2) {
    if (count > 1) power = tf.square(power);
    powers = tf.concat([powers, tf.mul(powers, power)]);
  }
  return [tf.expandDims(logTerm, 0), powers, tf.expandDims(tf.square(ratio), 0)];
}

/** Every sum of a pass in one vector, which `unpackSums` reads. */
export function reducePass(chunk: ChunkTensors, expectation: Expectation, operations: Operations): tf.Tensor {
  const { values, design, residuals, r, z, a, b, tails, logDensity, doubt } = expectation;
  const weights = tf.concat([tf.mul(design, tf.expandDims(a, 2)), tf.stack([b, tf.mul(b, r)], 2)], 2);
  const parts = [
    // One float32 number would round a large log-likelihood by more than the tolerance.
    sumRuns(tf.mul(tf.stack([logDensity, doubt]), chunk.weights), operations),
    sumRows(
      tf.mul(tf.concat([tf.onesLike(tf.expandDims(z, 0)), ...tails.flatMap(tailTerms)]), z),
      operations,
    ),
    residuals.moments(weights),
    crossProduct(weights, values, operations),
  ];
  return tf.concat(parts.map((part) => tf.reshape(part, [-1])));
}

export function unpackSums(packed: Float64Array, form: Form, sums: Sums): void {
  const { groups, factors, width } = form;
  const span = momentSpan(form);
  const parts = Number(form.heavyTails) + Number(form.response === 'separate');
  let at = 2 * ROW_BLOCKS;
  sums.values.fill(0);
  for (let run = 0; run < ROW_BLOCKS; run++) {
    sums.totals[0] += packed[run];
    sums.totals[1] -= packed[ROW_BLOCKS + run];
  }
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
export function reduceProduct(
  x: tf.Tensor,
  b: tf.Tensor,
  u: tf.Tensor,
  mean: tf.Tensor,
  operations: Operations,
): tf.Tensor {
  const weighted = tf.mul(b, tf.transpose(u));
  const sums = tf.sub(tf.matMul(weighted, x), tf.mul(mean, tf.expandDims(sumRows(weighted, operations), 1)));
  return tf.reshape(sums, [-1]);
}

/** [G, d, d] Σ b c c', a group at a time so that no [G, n, d] tensor is written. */
export function reduceGram(x: tf.Tensor, b: tf.Tensor, mean: tf.Tensor, operations: Operations): tf.Tensor {
  const means = tf.unstack(mean);
  const grams = tf.unstack(b).map((weights, g) =>
    tf.tidy(() => {
      const centred = tf.expandDims(tf.sub(x, means[g]), 0);
      return crossProduct(tf.mul(centred, tf.expandDims(weights, 1)), centred, operations);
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
