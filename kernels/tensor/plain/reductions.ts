/** The M-step's and the ν update's sums over one chunk, as tensor reductions. */
import * as tf from '@tensorflow/tfjs';
import { POWERS } from '../../constants.js';
import { TAIL_SUMS, momentSpan, termSpan } from '../../engine.js';
import type { Sums } from '../../engine.js';
import type { Stack, StackForm } from '../stack.js';
import type { SumTensors } from '../update/statistics.js';
import type { Covariances } from './covariances.js';
import type { ChunkTensors, Expectation, Tail } from './expectation.js';
import { ROW_BLOCKS, ROW_STEP, crossProduct } from './operations.js';

/** Sums the last axis in ROW_BLOCKS runs, since one long float32 sum drifts. */
function sumRuns(values: tf.Tensor): tf.Tensor {
  const rows = values.shape.at(-1) ?? 0;
  const short = tf.sum(tf.reshape(values, [-1, rows / ROW_STEP, ROW_STEP]), 1);
  return tf.sum(tf.reshape(short, [-1, ROW_STEP / ROW_BLOCKS, ROW_BLOCKS]), 1);
}

const sumRows = (values: tf.Tensor): tf.Tensor => tf.sum(sumRuns(values), 1);

/** The [G, n] lines ln(1 + d/ν), (2h − 1)^m and h², stacked. */
function tailTerms({ base, logTerm }: Tail): tf.Tensor[] {
  const ratio = tf.expandDims(tf.reciprocal(base), 0);
  const exponents = tf.tensor(
    Float32Array.from({ length: POWERS }, (_, m) => m + 1),
    [POWERS, 1, 1],
  );
  return [tf.expandDims(logTerm, 0), tf.pow(tf.sub(tf.add(ratio, ratio), 1), exponents), tf.square(ratio)];
}

/** [TAIL_SUMS, G, n] a tail's terms times `weights`; with Gaussian tails, the weights alone. */
const weightedTerms = (tail: Tail | undefined, weights: tf.Tensor): tf.Tensor =>
  tf.mul(tf.concat([tf.onesLike(tf.expandDims(weights, 0)), ...(tail ? tailTerms(tail) : [])]), weights);

/** Every sum of a pass in one vector, which `unpackSums` reads. */
export function reducePass(
  chunk: ChunkTensors,
  expectation: Expectation,
  covariances: Covariances | undefined,
): tf.Tensor {
  const { values, design, errors, squares, r, z, a, b, tails, logDensity, entropy, levels, conditional } =
    expectation;
  const weights = tf.concat([tf.mul(design, tf.expandDims(a, 2)), tf.stack([b, tf.mul(b, r)], 2)], 2);
  const byWeight = tf.transpose(weights, [0, 2, 1]);
  const tailLines = [weightedTerms(tails.at(0), z)];
  if (tails.length > 1)
    tailLines.push(weightedTerms(tails[1], conditional ? tf.mul(z, conditional.answered) : z));
  if (conditional) tailLines.push(weightedTerms(tails.at(0), tf.mul(z, conditional.absences)));
  const count = (indicators: tf.Tensor): tf.Tensor =>
    crossProduct(tf.expandDims(tf.transpose(z), 0), tf.expandDims(indicators, 0));
  const parts = [
    // The log-likelihood is summed in several parts, because one float32 would round a large total by more than the
    // tolerance.
    sumRuns(tf.mul(tf.concat([logDensity, entropy], 1), chunk.weights)),
    ...tailLines.map((lines) => sumRows(lines)),
    tf.matMul(byWeight, errors),
    tf.matMul(tf.expandDims(a, 1), squares),
    crossProduct(weights, values),
  ];
  if (levels) parts.push(count(levels));
  if (conditional && covariances) parts.push(count(conditional.absenceIndicators), covariances.sums());
  return tf.concat(parts.map((part) => tf.reshape(part, [-1])));
}

/** Returns each member's totals. */
export function unpackSums(packed: Float64Array, form: Stack, sums: Sums): [number, number][] {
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
  const takeTotal = (): number => take(ROW_BLOCKS).reduce((sum, run) => sum + run, 0);
  const totals = form.weightsAndLabels.map((): [number, number] => [takeTotal(), -takeTotal()]);
  takeTails(sums.tails, 0, 2 * TAIL_SUMS);
  if (form.response === 'separate') takeTails(sums.tails, TAIL_SUMS, 2 * TAIL_SUMS);
  if (form.incomplete) takeTails(sums.missingTails, 0, TAIL_SUMS);
  for (let g = 0; g < groups; g++)
    for (let line = 0; line < q + 3; line++) sums.moments.set(take(width), (g * (q + 4) + line) * span);
  for (let g = 0; g < groups; g++) sums.moments.set(take(width), (g * (q + 4) + q + 3) * span);
  for (let g = 0; g < groups; g++)
    for (let line = 0; line < q + 3; line++)
      sums.moments.set(take(q + 2), (g * (q + 4) + line) * span + width);
  sums.levelCounts.set(take(sums.levelCounts.length));
  if (!form.incomplete) return totals;
  sums.missingCounts.set(take(sums.missingCounts.length));
  const length = (packed.length - at) / (groups * (width + 1));
  for (let j = 0; j <= width; j++)
    for (let g = 0; g < groups; g++)
      sums.covariances.set(take(length), (g * (width + 1) + j) * termSpan(form));
  return totals;
}

/** The same vector as the update's tensors, for complete rows. `loadings` is [G, q, d]. */
export function sumTensorsOf(packed: tf.Tensor, form: StackForm, loadings: tf.Tensor): SumTensors {
  const { groups, factors: q, width, firstIndicator, indicators } = form;
  let at = 0;
  function take(...shape: number[]): tf.Tensor {
    const length = tf.util.sizeFromShape(shape);
    return tf.reshape(tf.slice(packed, (at += length) - length, length), shape);
  }
  const takeTails = (): tf.Tensor => tf.transpose(take(form.heavyTails ? TAIL_SUMS : 1, 1, groups));
  const [totals, tails] = [take(form.weightsAndLabels.length, 2, ROW_BLOCKS), takeTails()];
  const responseTails = form.response === 'separate' && { responseTails: takeTails() };
  // Their lines are weighted by a, a s, b and b r. The columns of the last are 1, s and r.
  const [ofErrors, errorSquares, ofValues] = [
    take(groups, q + 3, width),
    take(groups, 1, width),
    take(groups, q + 3, q + 2),
  ];
  const errors = (line: number, lines = 1): tf.Tensor => tf.slice(ofErrors, [0, line, 0], [-1, lines, -1]);
  const values = (line: number, column: number, lines = 1, columns = 1): tf.Tensor =>
    tf.slice(ofValues, [0, line, column], [-1, lines, columns]);
  const deviations = (line: number): tf.Tensor =>
    tf.add(errors(line), tf.matMul(values(line, 1, 1, q), loadings));
  const aroundLevels: [number, number] = [firstIndicator, width - firstIndicator - indicators];
  return {
    totals,
    tails,
    ...responseTails,
    size: tf.slice(tails, 0, [-1, 1, 1]),
    weight: values(0, 0),
    scores: values(1, 0, q),
    scoreSquares: values(1, 1, q, q),
    errors: errors(0),
    cross: errors(1, q),
    errorSquares,
    ...(indicators > 0 && {
      levelCounts: tf.pad(take(groups, 1, indicators), [[0, 0], [0, 0], aroundLevels]),
    }),
    ...(form.response !== 'none' && {
      response: {
        weight: values(q + 1, 0),
        residual: values(q + 2, 0),
        residualSquares: values(q + 2, q + 1),
        deviations: deviations(q + 1),
        residualDeviations: deviations(q + 2),
      },
    }),
  };
}

/** [G, d] Σ b u (x − mean), for u = (x − mean) · direction. b and u are [G, n], and mean is [G, 1, d]. */
export function reduceProduct(x: tf.Tensor, b: tf.Tensor, u: tf.Tensor, mean: tf.Tensor): tf.Tensor {
  const weighted = tf.mul(b, u);
  const sums = tf.sub(
    tf.matMul(weighted, x),
    tf.mul(tf.squeeze(mean, [1]), tf.expandDims(sumRows(weighted), 1)),
  );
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

/** Adds a chunk's sums to a [total, lost] pair, which keeps what float32 rounds away (Kahan). One chunk has lost nothing. */
export function accumulate(pair: tf.Tensor[], sums: tf.Tensor): tf.Tensor[] {
  if (pair.length === 0) return [sums];
  const addend = pair.length > 1 ? tf.add(sums, pair[1]) : sums;
  const total = tf.add(pair[0], addend);
  return [total, tf.sub(addend, tf.sub(total, pair[0]))];
}
