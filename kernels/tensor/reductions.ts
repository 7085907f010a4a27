/** The M-step's and the ν update's sums over one chunk, as tensor reductions. */
import * as tf from '@tensorflow/tfjs';
import { POWERS } from '../constants.js';
import { TAIL_SUMS, momentSpan, termSpan } from '../engine.js';
import type { Form, Sums } from '../engine.js';
import { ROW_STEP } from './chunks.js';
import type { ChunkTensors } from './chunks.js';
import type { Covariances } from './covariances.js';
import type { Expectation, Tail } from './expectation.js';
import { ROW_BLOCKS } from './fused/kernels.js';
import { crossProduct } from './operations.js';
import type { Operations } from './operations.js';

/** Sums the last axis in ROW_BLOCKS runs, since one long float32 sum drifts. */
function sumRuns(values: tf.Tensor, operations: Operations): tf.Tensor {
  const rows = values.shape.at(-1) ?? 0;
  const short = operations.fold('sum', tf.reshape(values, [-1, rows / ROW_STEP, ROW_STEP]), 1);
  return operations.fold('sum', tf.reshape(short, [-1, ROW_STEP / ROW_BLOCKS, ROW_BLOCKS]), 1);
}

const sumRows = (values: tf.Tensor, operations: Operations): tf.Tensor =>
  operations.fold('sum', sumRuns(values, operations), 1);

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

/** [TAIL_SUMS, G, n] a tail's terms times `weights`; with Gaussian tails, the weights alone. */
const weightedTerms = (tail: Tail | undefined, weights: tf.Tensor): tf.Tensor =>
  tf.mul(tf.concat([tf.onesLike(tf.expandDims(weights, 0)), ...(tail ? tailTerms(tail) : [])]), weights);

/** Every sum of a pass in one vector, which `unpackSums` reads. */
export function reducePass(
  chunk: ChunkTensors,
  expectation: Expectation,
  covariances: Covariances | undefined,
  operations: Operations,
): tf.Tensor {
  const { values, design, residuals, r, z, a, b, tails, logDensity, entropy, levels, conditional } =
    expectation;
  const weights = tf.concat([tf.mul(design, tf.expandDims(a, 2)), tf.stack([b, tf.mul(b, r)], 2)], 2);
  const tailLines = [weightedTerms(tails.at(0), z)];
  if (tails.length > 1)
    tailLines.push(weightedTerms(tails[1], conditional ? tf.mul(z, conditional.answered) : z));
  if (conditional) tailLines.push(weightedTerms(tails.at(0), tf.mul(z, conditional.absences)));
  const count = (indicators: tf.Tensor): tf.Tensor =>
    crossProduct(tf.expandDims(tf.transpose(z), 0), tf.expandDims(indicators, 0), operations);
  const parts = [
    // One float32 number would round a large log-likelihood by more than the tolerance.
    sumRuns(tf.mul(tf.stack([logDensity, entropy]), chunk.weights), operations),
    ...tailLines.map((lines) => sumRows(lines, operations)),
    residuals.moments(weights),
    crossProduct(weights, values, operations),
  ];
  if (levels) parts.push(count(levels));
  if (conditional && covariances) parts.push(count(conditional.absenceIndicators), covariances.sums());
  return tf.concat(parts.map((part) => tf.reshape(part, [-1])));
}

export function unpackSums(packed: Float64Array, form: Form, sums: Sums): void {
  const { groups, factors: q, width } = form;
  const span = momentSpan(form);
  let at = 0;
  function take(length: number): Float64Array {
    at += length;
    return packed.subarray(at - length, at);
  }
  function takeTails(target: Float64Array, start: number, stride: number): void {
    for (let m = 0; m < (form.heavyTails ? TAIL_SUMS : 1); m++)
      take(groups).forEach((sum, g) => (target[start + g * stride + m] = sum));
  }
  sums.values.fill(0);
  sums.totals[0] = take(ROW_BLOCKS).reduce((sum, run) => sum + run, 0);
  sums.totals[1] = take(ROW_BLOCKS).reduce((sum, run) => sum - run, 0);
  takeTails(sums.tails, 0, 2 * TAIL_SUMS);
  if (form.response === 'separate') takeTails(sums.tails, TAIL_SUMS, 2 * TAIL_SUMS);
  if (form.incomplete) takeTails(sums.missingTails, 0, TAIL_SUMS);
  for (let line = 0; line < groups * (q + 4); line++) sums.moments.set(take(width), line * span);
  for (let g = 0; g < groups; g++)
    for (let line = 0; line < q + 3; line++)
      sums.moments.set(take(q + 2), (g * (q + 4) + line) * span + width);
  sums.levelCounts.set(take(sums.levelCounts.length));
  if (!form.incomplete) return;
  sums.missingCounts.set(take(sums.missingCounts.length));
  const length = (packed.length - at) / (groups * (width + 1));
  for (let j = 0; j <= width; j++)
    for (let g = 0; g < groups; g++)
      sums.covariances.set(take(length), (g * (width + 1) + j) * termSpan(form));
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
