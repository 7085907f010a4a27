/** A stack of mixtures and a chunk of rows as the fused kernels read them: flat arrays, four floats at a time. */
import { termSpan } from '../../engine.js';
import type { WeightsAndLabels, Rows } from '../../engine.js';
import type { Span } from '../chunks.js';
import type { Stack } from '../stack.js';

/** A component begins with this many fours of scalars. Lines of a value for each column follow. */
export const HEADERS = 3;
/** Complete rows need only the first four. The normalisers, of which there are d + 1, take two lines. */
export const LINE = {
  mean: 0,
  precision: 1,
  slopes: 2,
  logLevels: 3,
  noise: 4,
  logNoise: 5,
  rounding: 6,
  normalisers: 7,
};
/** The per-row results that have one value for each pair. */
export const PAIR_LINES = 8;
/** Stands for a missing cell, because GPUs do not treat NaN alike. No value in working units comes near it, and it never enters any arithmetic. */
export const MISSING = 1e30;

export const quadsOf = (count: number): number => Math.ceil(count / 4);
/** The line of the first factor's loadings. For complete rows, the projection follows the loadings. */
export const firstLoadings = (incomplete: boolean): number =>
  incomplete ? LINE.normalisers + 2 : LINE.noise;

/** The length of a component, in fours. */
export const spanOf = ({
  width,
  factors,
  incomplete,
}: Pick<Stack, 'width' | 'factors' | 'incomplete'>): number =>
  HEADERS + quadsOf(width) * (firstLoadings(incomplete) + (incomplete ? 4 : 8) * quadsOf(factors));

/** [span, C] The components lie side by side, as the invocations that read them do. */
export function packTable(stack: Stack): Float32Array {
  const { groups, factors: q, width, indicators, incomplete } = stack;
  const quads = quadsOf(width);
  const table = new Float32Array(4 * groups * spanOf(stack));
  for (let c = 0; c < groups; c++) {
    /** Writes `length` values from number `from`, `step` apart, beginning at float `at` of the component. */
    const write = (
      at: number,
      values: ArrayLike<number>,
      from = 0,
      length = values.length,
      step = 1,
    ): void => {
      for (let k = 0; k < length; k++, at++)
        table[4 * ((at >> 2) * groups + c) + (at & 3)] = values[from + k * step];
    };
    const lineAt = (line: number): number => 4 * (HEADERS + line * quads);
    const put = (line: number, values: Float64Array, row: number, length = width, column = 0): void =>
      write(lineAt(line) + column, values, row * length, length);
    write(0, [stack.constant[c], stack.df[c], stack.responseDf[c], stack.residualPrecision[c]]);
    write(4, [
      stack.addedDistance[c],
      stack.responseRounding[c],
      stack.mean[(c + 1) * width - 1],
      stack.real[c],
    ]);
    put(LINE.mean, stack.mean, c);
    put(LINE.precision, stack.precision, c);
    put(LINE.slopes, stack.slopes, c);
    put(LINE.logLevels, stack.logLevels, c, indicators, stack.firstIndicator);
    for (let k = 0; k < q; k++) {
      put(firstLoadings(incomplete) + k, stack.loadings, c * q + k);
      if (!incomplete) put(firstLoadings(false) + 4 * quadsOf(q) + k, stack.projection, c * q + k);
    }
    if (!incomplete) continue;
    write(8, [stack.withoutResponse[c], stack.logScorePrecision[c]]);
    put(LINE.noise, stack.noise, c);
    put(LINE.normalisers, stack.normalisers, c, width + 1);
    const [terms, logNoise] = [termSpan(stack), c * width * termSpan(stack) + q * q + q + 1];
    write(lineAt(LINE.logNoise), stack.columnTerms, logNoise, stack.covariates, terms);
    if (stack.rounded)
      write(lineAt(LINE.rounding), stack.columnTerms, logNoise + 1 + q * q, stack.covariates, terms);
  }
  return table;
}

/** [n, ⌈d/4⌉] */
export function packRows(data: Rows, { start, count }: Span): Float32Array {
  const { width, incomplete } = data;
  const stride = 4 * quadsOf(width);
  const values = new Float32Array(count * stride);
  data.fill(start, count, values);
  for (let i = count - 1; stride > width && i >= 0; i--)
    values.copyWithin(i * stride, i * width, (i + 1) * width).fill(0, i * stride + width, (i + 1) * stride);
  for (let at = 0; incomplete && at < values.length; at++) if (Number.isNaN(values[at])) values[at] = MISSING;
  return values;
}

/** [members, n] of (weight, label, 0, 0). */
export function packWeightsAndLabels(
  weightsAndLabels: WeightsAndLabels[],
  { start, count }: Span,
): Float32Array {
  const values = new Float32Array(4 * weightsAndLabels.length * count);
  weightsAndLabels.forEach((own, member) => {
    for (let i = 0, at = 4 * member * count; i < count; i++, at += 4) {
      values[at] = own.weights?.[start + i] ?? 1;
      values[at + 1] = own.labels?.[start + i] ?? -1;
    }
  });
  return values;
}
