/** A mixture as tensors. */
import * as tf from '@tensorflow/tfjs';
import type { Mixture } from '../../engine.js';
import type { Stack } from '../stack.js';

export type Parameters = Record<
  /** [d, G (q + 2)] and [G (q + 2)]: x · lines + offsets is (1, s, r) for each group. */
  | 'lines'
  | 'offsets'
  /** [G, q + 1, d]: the mean, then the loadings. */
  | 'basis'
  /** [G, d, 1] */
  | 'precision'
  /** [G, q + 2, 1]: with the squares of (1, s, r), these give s's and ρ. */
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

/** Sends each group's linear forms, given as `coefficient(g, k, j)`, centred on its mean. */
function uploadLines(
  mixture: Mixture,
  count: number,
  coefficient: (g: number, k: number, j: number) => number,
  level: (g: number, k: number) => number,
): Pick<Parameters, 'lines' | 'offsets'> {
  const { groups, width, mean } = mixture;
  const total = groups * count;
  const lines = new Float32Array(width * total);
  const offsets = new Float32Array(total);
  for (let g = 0; g < groups; g++) {
    for (let k = 0; k < count; k++) {
      let offset = level(g, k);
      for (let j = 0; j < width; j++) {
        const value = Math.fround(coefficient(g, k, j));
        lines[j * total + g * count + k] = value;
        offset -= value * mean[g * width + j];
      }
      offsets[g * count + k] = offset;
    }
  }
  return { lines: tf.tensor(lines, [width, total]), offsets: tf.tensor(offsets) };
}

export const upload = (values: ArrayLike<number>, shape: number[]): tf.Tensor =>
  tf.tensor(new Float32Array(values), shape);

export function uploadParameters(mixture: Stack): Parameters {
  const { groups, factors, width, mean, loadings, projection, slopes } = mixture;
  const basis = new Float32Array(groups * (factors + 1) * width);
  for (let g = 0; g < groups; g++) {
    const at = g * (factors + 1) * width;
    basis.set(mean.subarray(g * width, (g + 1) * width), at);
    basis.set(loadings.subarray(g * factors * width, (g + 1) * factors * width), at + width);
  }
  const coefficient = (g: number, k: number, j: number): number => {
    if (k === 0) return 0;
    if (k <= factors) return projection[(g * factors + k - 1) * width + j];
    return j === width - 1 ? 1 : -slopes[g * width + j];
  };
  const [isScore, residualWeights] = [0, 1].map(() => new Float32Array(groups * (factors + 2)));
  mixture.residualPrecision.forEach((precision, g) => {
    const at = g * (factors + 2);
    isScore.fill(1, at + 1, at + 1 + factors);
    residualWeights[at] = precision * mixture.responseRounding[g];
    residualWeights[at + 1 + factors] = precision;
  });
  const column = (values: ArrayLike<number>): tf.Tensor => upload(values, [groups, 1]);
  return {
    ...uploadLines(mixture, factors + 2, coefficient, (_, k) => Number(k === 0)),
    basis: tf.tensor(basis, [groups, factors + 1, width]),
    precision: upload(mixture.precision, [groups, width, 1]),
    isScore: upload(isScore, [groups, factors + 2, 1]),
    residualWeights: upload(residualWeights, [groups, factors + 2, 1]),
    group: column(mixture.constant.map((_, g) => g % (groups / mixture.marks.length))),
    constant: column(mixture.constant),
    df: column(mixture.df),
    responseDf: column(mixture.responseDf),
    ...(mixture.rounded && { addedDistance: column(mixture.addedDistance) }),
    ...(mixture.indicators > 0 && { logLevels: upload(mixture.logLevels, [groups, mixture.indicators]) }),
  };
}

/** x · lines + offsets = level[g] + directions[g] · (x − mean[g]) */
export function uploadDirections(
  mixture: Mixture,
  directions: Float64Array,
  level: (g: number) => number,
): Pick<Parameters, 'lines' | 'offsets'> {
  return uploadLines(mixture, 1, (g, _, j) => directions[g * mixture.width + j], level);
}

/** From [n, d] to [n, lines]. */
export const applyLines = (
  x: tf.Tensor,
  { lines, offsets }: Pick<Parameters, 'lines' | 'offsets'>,
): tf.Tensor => tf.add(tf.matMul(x, lines), offsets);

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
