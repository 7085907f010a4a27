/**
 * The measurements of `measure.ts` for rows with missing cells, given each row's observed ones.
 * `../../simd/assembly/conditional.ts` has the formulas. Sums over a row's columns are products of its mask with a
 * table, so there is no loop over rows or patterns.
 */
import * as tf from '@tensorflow/tfjs';
import { termSpan } from '../../engine.js';
import type { Form, Mixture } from '../../engine.js';
import type { Measurement } from './measure.js';
import { log1p } from './operations.js';
import { upload } from './parameters.js';
import type { ConditionalParameters } from './parameters.js';
import { dotEach, invertEach, multiplyEach, timesEach } from './small-matrices.js';

/** A model without factors is given one that has no loadings, since not every back end takes empty tensors. */
export const paddedFactors = ({ factors }: Form): number => Math.max(1, factors);

export function uploadConditional(mixture: Mixture): ConditionalParameters {
  const { groups, factors: q, width, covariates, rounded } = mixture;
  const [padded, span] = [paddedFactors(mixture), termSpan(mixture)];
  const table = (offset: number, length: number, present: boolean): tf.Tensor => {
    const values = new Float32Array(width * groups * length);
    for (let line = 0; present && line < groups * width; line++) {
      const [g, j, at] = [Math.floor(line / width), line % width, line * span + offset];
      values.set(mixture.columnTerms.subarray(at, at + length), (j * groups + g) * length);
    }
    return tf.tensor(values, [width, groups * length]);
  };
  const factorLines = (values: Float64Array): tf.Tensor =>
    q > 0 ? upload(values, [groups, q, width]) : tf.zeros([groups, 1, width]);
  const column = (values: Float64Array): tf.Tensor => upload(values, [groups, 1]);
  const scalars = q * q + q;
  return {
    mean: upload(mixture.mean, [groups, 1, width]),
    noise: upload(mixture.noise, [groups, 1, width]),
    noiseSlopes: upload(
      mixture.noise.map((value, at) => value * mixture.slopes[at]),
      [groups, 1, width],
    ),
    precision: upload(mixture.precision, [groups, width, 1]),
    slopes: upload(mixture.slopes, [groups, width, 1]),
    loadings: factorLines(mixture.loadings),
    scaled: tf.transpose(factorLines(mixture.scaledLoadings), [0, 2, 1]),
    squares: table(0, padded * padded, q > 0),
    gammas: table(q * q, padded, q > 0),
    responseNoise: table(scalars, 1, true),
    logNoise: table(scalars + 1, 1, true),
    roundingSquares: table(scalars + 2, padded * padded, rounded && q > 0),
    rounding: table(scalars + 2 + q * q, 1, rounded),
    isCovariate: tf.tensor(new Float32Array(width).fill(1, 0, covariates)),
    normalisers: upload(mixture.normalisers, [groups, width + 1]),
    level: column(mixture.constant.map((_, g) => mixture.mean[(g + 1) * width - 1])),
    residualVariance: column(mixture.residualPrecision.map((value) => (value > 0 ? 1 / value : 1))),
    responseRounding: column(mixture.responseRounding),
    withoutResponse: column(mixture.withoutResponse),
    logScorePrecision: column(mixture.logScorePrecision),
  };
}

/** What a measurement of incomplete rows has besides. Small matrices and vectors are listed by pair, [G n, ·]. */
export interface Conditional {
  /** [n, d] 1 for a missing covariate. */
  readonly missing: tf.Tensor;
  /** [n] Whether the row has a response, and the dimensions that its distance lacks; [n, d + 1] the latter as indicators. */
  readonly answered: tf.Tensor;
  readonly absences: tf.Tensor;
  readonly absenceIndicators: tf.Tensor;
  /** V; W, if there is rounding; t; and s given x alone. */
  readonly covariance: tf.Tensor;
  readonly scatter: tf.Tensor | undefined;
  readonly shift: tf.Tensor;
  readonly scores: tf.Tensor;
  /** [G, n, d] The expected errors, and the completed x − μ. */
  readonly errors: tf.Tensor;
  readonly completed: () => tf.Tensor;
  /** [G, n] each. `residual` is y less its prediction, and `variance` its variance. */
  readonly prediction: tf.Tensor;
  readonly residual: tf.Tensor;
  readonly variance: tf.Tensor;
  readonly kappa: tf.Tensor;
  /** What the missing covariates add to the log-density through ln det Σ, and what else the row's pattern adds. */
  readonly rowTerms: tf.Tensor;
  readonly responseTerms: tf.Tensor;
}

/** `x` has zeros where `present` has. */
export function measureIncomplete(
  x: tf.Tensor,
  present: tf.Tensor,
  parameters: ConditionalParameters,
  form: Form,
): Measurement & { conditional: Conditional } {
  const { groups, factors, width, response } = form;
  const [q, [rows]] = [paddedFactors(form), x.shape];
  const byPair = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [groups * rows, -1]);
  const byGroup = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [groups, rows, -1]);
  const flat = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [groups, rows]);
  const sumOver = (mask: tf.Tensor, table: tf.Tensor): tf.Tensor =>
    byPair(tf.transpose(tf.reshape(tf.matMul(mask, table), [rows, groups, -1]), [1, 0, 2]));
  const square = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [-1, q, q]);
  const loaded = (scores: tf.Tensor): tf.Tensor => tf.matMul(byGroup(scores), parameters.loadings);

  const missing = tf.mul(tf.sub(1, present), parameters.isCovariate);
  const kept = tf.sub(1, missing);
  const centred = tf.mul(tf.sub(x, parameters.mean), present);
  const errorsAt = (scores: tf.Tensor): tf.Tensor => tf.mul(tf.sub(centred, loaded(scores)), kept);
  const precision = tf.add(square(sumOver(present, parameters.squares)), tf.eye(q));
  const { inverse: covariance, logDeterminant } = invertEach(precision);

  // One Newton step takes out most of what float32 loses in V.
  const rough = timesEach(covariance, byPair(tf.matMul(centred, parameters.scaled)));
  const gradient = tf.sub(byPair(tf.matMul(errorsAt(rough), parameters.scaled)), rough);
  const scores = tf.add(rough, timesEach(covariance, gradient));
  const ofErrors = flat(tf.matMul(tf.square(errorsAt(scores)), parameters.precision));
  let distance = tf.add(ofErrors, flat(dotEach(scores, scores)));
  let scatter: tf.Tensor | undefined;
  if (form.rounded) {
    const squares = sumOver(present, parameters.roundingSquares);
    const taken = dotEach(byPair(covariance), squares);
    distance = tf.add(distance, tf.sub(flat(sumOver(present, parameters.rounding)), flat(taken)));
    scatter = multiplyEach(multiplyEach(covariance, square(squares)), covariance);
  }

  const gamma = sumOver(missing, parameters.gammas);
  const shift = timesEach(covariance, gamma);
  const unexplained = tf.add(flat(sumOver(missing, parameters.responseNoise)), flat(dotEach(gamma, shift)));
  const variance = tf.add(parameters.residualVariance, unexplained);
  const linear = tf.add(flat(tf.matMul(centred, parameters.slopes)), flat(dotEach(gamma, scores)));
  const prediction = tf.add(parameters.level, linear);
  const last = (values: tf.Tensor): tf.Tensor => tf.reshape(tf.slice(values, [0, width - 1]), [rows]);
  const answered = response === 'none' ? tf.zeros([rows]) : last(present);
  const unanswered = tf.sub(1, answered);
  const residual = tf.mul(tf.sub(last(x), prediction), answered);
  const kappa = tf.div(residual, variance);
  const rho = tf.div(tf.add(tf.square(residual), tf.mul(parameters.responseRounding, answered)), variance);

  const lacking = tf.reshape(tf.matMul(missing, tf.ones([width, 1])), [rows]);
  const absences = response === 'joint' ? tf.add(lacking, unanswered) : lacking;
  const absenceIndicators = tf.cast(tf.equal(tf.expandDims(absences, 1), tf.range(0, width + 1)), 'float32');
  const widening = log1p(tf.div(tf.relu(unexplained), parameters.residualVariance));
  const responseTerms = tf.addN([
    tf.matMul(parameters.normalisers, absenceIndicators, false, true),
    tf.mul(parameters.withoutResponse, unanswered),
    tf.mul(widening, tf.mul(answered, -0.5)),
  ]);
  const lost = tf.sub(parameters.logScorePrecision, flat(logDeterminant));
  const rowTerms = tf.mul(tf.add(flat(sumOver(missing, parameters.logNoise)), lost), 0.5);

  const completedScores = tf.add(scores, tf.mul(shift, byPair(kappa)));
  const errors = tf.add(
    errorsAt(completedScores),
    tf.mul(tf.mul(missing, parameters.noiseSlopes), byGroup(kappa)),
  );
  const ones = tf.ones([groups, rows, 1]);
  const design = factors > 0 ? tf.concat([ones, byGroup(completedScores)], 2) : ones;
  const r = tf.mul(kappa, parameters.residualVariance);
  return {
    values: tf.concat([design, byGroup(r)], 2),
    design,
    errors,
    squares: tf.square(errors),
    r,
    distance,
    rho,
    conditional: {
      missing,
      answered,
      absences,
      absenceIndicators,
      covariance,
      scatter,
      shift,
      scores,
      errors,
      completed: () => tf.add(errors, loaded(completedScores)),
      prediction,
      residual,
      variance,
      kappa,
      rowTerms,
      responseTerms,
    },
  };
}
