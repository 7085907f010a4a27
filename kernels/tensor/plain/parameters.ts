/** A mixture as tensors. */
import * as tf from '@tensorflow/tfjs';
import type { Stack, StackForm } from '../stack.js';
import type { MixtureTensors } from '../update/statistics.js';

type Lines = Record<'lines' | 'offsets', tf.Tensor>;

export type Parameters = Record<
  /** [d, G (q + 2)] and [G (q + 2)]: x · lines + offsets is (1, s, r) for each group. */
  | 'lines'
  | 'offsets'
  /** [G, 1, d] */
  | 'mean'
  | 'slopes'
  /** [G, q + 1, d]: the mean, then the loadings. */
  | 'basis'
  /** [G, d, 1] */
  | 'precision'
  /** [·, q + 2, 1]: with the squares of (1, s, r), these give s's and ρ. */
  | 'isScore'
  | 'residualWeights'
  /** [G, 1] each. `group` counts within each mixture. */
  | 'group'
  | 'constant'
  | 'df'
  | 'responseDf',
  tf.Tensor
> &
  /** [G, 1] and [G, L]. Each is there only if the data need it. */
  Partial<Record<'addedDistance' | 'logLevels', tf.Tensor>> & {
    conditional?: ConditionalParameters;
  };

export const upload = (values: ArrayLike<number>, shape: number[]): tf.Tensor =>
  tf.tensor(new Float32Array(values), shape);

/** A mixture from the host. Not every back end takes empty tensors, so one without factors has no loadings or projection. */
type Uploaded = Omit<MixtureTensors, 'loadings' | 'projection'> & Partial<MixtureTensors>;

export function uploadMixture(stack: Stack): Uploaded {
  const { groups, factors, width, indicators, firstIndicator } = stack;
  const logLevels = new Float32Array(groups * width);
  stack.logLevels.forEach(
    (value, at) =>
      (logLevels[Math.floor(at / indicators) * width + firstIndicator + (at % indicators)] = value),
  );
  const uploaded = <Name extends keyof MixtureTensors>(
    shape: number[],
    ...names: Name[]
  ): Record<Name, tf.Tensor> =>
    Object.fromEntries(names.map((name) => [name, upload(stack[name], [groups, ...shape])])) as Record<
      Name,
      tf.Tensor
    >;
  return {
    ...uploaded([1, 1], 'constant', 'df', 'responseDf', 'residualPrecision', 'addedDistance'),
    ...uploaded([1, width], 'mean', 'precision', 'slopes'),
    ...(factors > 0 && uploaded([factors, width], 'loadings', 'projection')),
    logLevels: tf.tensor(logLevels, [groups, 1, width]),
  };
}

/** [G, k, d] linear forms of x − mean, as forms of x. */
function linesOf(forms: tf.Tensor, mean: tf.Tensor, level: tf.Tensor | number): Lines {
  return {
    lines: tf.transpose(tf.reshape(forms, [-1, mean.shape[2] ?? 0])),
    offsets: tf.reshape(tf.sub(level, tf.matMul(forms, mean, false, true)), [-1]),
  };
}

/** From [n, d] to [n, lines]. */
export const applyLines = (x: tf.Tensor, { lines, offsets }: Lines): tf.Tensor =>
  tf.add(tf.matMul(x, lines), offsets);

/** [G, n] level + directions · (x − mean), for directions [G, 1, d] and a level [G, 1, 1]. */
export const along = (
  x: tf.Tensor,
  directions: tf.Tensor,
  mean: tf.Tensor,
  level: tf.Tensor | number,
): tf.Tensor => tf.transpose(applyLines(x, linesOf(directions, mean, level)));

/** Arranges a mixture for the E-step's products. */
export function arrange(mixture: Uploaded, form: StackForm, responseRounding: number): Parameters {
  const { groups, factors, width } = form;
  const { mean, slopes, loadings, projection } = mixture;
  const column = (values: tf.Tensor): tf.Tensor => tf.reshape(values, [groups, 1]);
  /** [1, q + 2, 1] A value for the 1, for each score and for r. */
  const byValue = (one: number, score: number, residual: number): tf.Tensor =>
    upload([one, ...new Array<number>(factors).fill(score), residual], [1, factors + 2, 1]);
  const isResponse = tf.tensor(new Float32Array(width).fill(1, width - 1));
  const forms = tf.concat(
    [tf.zerosLike(mean), ...(projection ? [projection] : []), tf.sub(isResponse, slopes)],
    1,
  );
  return {
    ...linesOf(forms, mean, byValue(1, 0, 0)),
    mean: tf.clone(mean),
    slopes: tf.clone(slopes),
    basis: tf.concat(loadings ? [mean, loadings] : [mean], 1),
    precision: tf.reshape(mixture.precision, [groups, width, 1]),
    isScore: byValue(0, 1, 0),
    residualWeights: tf.mul(mixture.residualPrecision, byValue(responseRounding, 0, 1)),
    group: tf.tensor(
      new Float32Array(groups).map((_, g) => g % (groups / form.weightsAndLabels.length)),
      [groups, 1],
    ),
    constant: column(mixture.constant),
    df: column(mixture.df),
    responseDf: column(mixture.responseDf),
    ...(form.rounded && { addedDistance: column(mixture.addedDistance) }),
    ...(form.indicators > 0 && {
      logLevels: tf.slice(
        tf.reshape(mixture.logLevels, [groups, width]),
        [0, form.firstIndicator],
        [-1, form.indicators],
      ),
    }),
  };
}

export type ConditionalParameters = Record<
  /** [G, 1, d] */
  | 'mean'
  | 'noise'
  | 'noiseSlopes'
  /** [G, d, 1] */
  | 'precision'
  | 'slopes'
  /** [G, q, d] Λ', and [G, d, q] Ψ⁻¹Λ. */
  | 'loadings'
  | 'scaled'
  /** [d, G ·] `Mixture.columnTerms`, in its parts. */
  | 'squares'
  | 'gammas'
  | 'responseNoise'
  | 'logNoise'
  | 'roundingSquares'
  | 'rounding'
  /** [d] */
  | 'isCovariate'
  /** [G, d + 1] */
  | 'normalisers'
  /** [G, 1] */
  | 'level'
  | 'residualVariance'
  | 'responseRounding'
  | 'withoutResponse'
  | 'logScorePrecision',
  tf.Tensor
>;
