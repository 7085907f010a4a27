/** A stack of mixtures and a chunk of rows as the fused kernels read them: flat arrays, four floats at a time. */
import { termSpan } from '../../engine.js';
import type { Marks, Rows } from '../../engine.js';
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
/** Stands for a missing cell, because GPUs do not treat NaN alike. No value in working units comes near it. */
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

export function packTable(stack: Stack): Float32Array {
  const { groups, factors: q, width, indicators, incomplete } = stack;
  const [span, stride] = [4 * spanOf(stack), 4 * quadsOf(width)];
  const table = new Float32Array(groups * span);
  for (let c = 0; c < groups; c++) {
    const lineAt = (line: number): number => c * span + 4 * HEADERS + line * stride;
    const put = (line: number, values: Float64Array, row: number, length = width, column = 0): void =>
      table.set(values.subarray(row * length, (row + 1) * length), lineAt(line) + column);
    const scalars = [
      [stack.constant[c], stack.df[c], stack.responseDf[c], stack.residualPrecision[c]],
      [stack.addedDistance[c], stack.responseRounding[c], stack.mean[(c + 1) * width - 1], stack.real[c]],
      incomplete ? [stack.withoutResponse[c], stack.logScorePrecision[c]] : [],
    ];
    table.set(scalars.flat(), c * span);
    put(LINE.mean, stack.mean, c);
    put(LINE.precision, stack.precision, c);
    put(LINE.slopes, stack.slopes, c);
    put(LINE.logLevels, stack.logLevels, c, indicators, stack.firstIndicator);
    for (let k = 0; k < q; k++) {
      put(firstLoadings(incomplete) + k, stack.loadings, c * q + k);
      if (!incomplete) put(firstLoadings(false) + 4 * quadsOf(q) + k, stack.projection, c * q + k);
    }
    if (!incomplete) continue;
    put(LINE.noise, stack.noise, c);
    put(LINE.normalisers, stack.normalisers, c, width + 1);
    for (let j = 0; j < stack.covariates; j++) {
      const logNoise = (c * width + j) * termSpan(stack) + q * q + q + 1;
      table[lineAt(LINE.logNoise) + j] = stack.columnTerms[logNoise];
      if (stack.rounded) table[lineAt(LINE.rounding) + j] = stack.columnTerms[logNoise + 1 + q * q];
    }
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
export function packMarks(marks: Marks[], { start, count }: Span): Float32Array {
  const values = new Float32Array(4 * marks.length * count);
  marks.forEach((own, member) => {
    for (let i = 0, at = 4 * member * count; i < count; i++, at += 4) {
      values[at] = own.weights?.[start + i] ?? 1;
      values[at + 1] = own.labels?.[start + i] ?? -1;
    }
  });
  return values;
}
