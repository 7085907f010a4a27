/** From the fused kernels' outputs to the arrays of the engine contract. */
import { TAIL_SUMS, momentSpan, termSpan } from '../../engine.js';
import type { RowBlock, Sums } from '../../engine.js';
import type { Span } from '../chunks.js';
import type { Stack } from '../stack.js';
import { TAIL_PARTS, TAIL_QUADS, TOTAL_PARTS } from './sums.js';
import { quadsOf } from './table.js';

type Spans = Record<'square' | 'momentLines' | 'momentColumns' | 'uncertainty' | 'rowValues', number>;

/** Lengths in fours, as the kernels lay them out. */
export function spansOf({ width, factors, indicators, rounded, incomplete }: Stack): Spans {
  const factorQuads = quadsOf(factors);
  const square = 4 * factorQuads ** 2;
  return {
    square,
    momentLines: factors + 4 + Number(indicators > 0),
    momentColumns: quadsOf(width) + factorQuads + 1,
    uncertainty: 1 + factorQuads + (rounded ? 2 : 1) * square,
    rowValues: 3 + (incomplete ? 2 : 1) * factorQuads,
  };
}

export function unpackMoments(values: Float64Array, stack: Stack, sums: Sums): void {
  const { groups, factors: q, width, firstIndicator, indicators } = stack;
  const { momentLines, momentColumns } = spansOf(stack);
  const [scores, scalars] = [4 * quadsOf(width), 4 * (momentColumns - 1)];
  for (let c = 0; c < groups; c++) {
    const lineOf = (k: number): Float64Array => values.subarray(4 * (c * momentLines + k) * momentColumns);
    for (let k = 0; k < q + 4; k++) {
      const [line, at] = [lineOf(k), (c * (q + 4) + k) * momentSpan(stack)];
      sums.moments.set(line.subarray(0, width), at);
      sums.moments.set([line[scalars], ...line.subarray(scores, scores + q), line[scalars + 1]], at + width);
    }
    sums.levelCounts.set(lineOf(q + 4).subarray(firstIndicator, firstIndicator + indicators), c * indicators);
  }
}

/** Returns each member's two totals. */
export function unpackTails(values: Float64Array, stack: Stack, sums: Sums): [number, number][] {
  const filled = stack.heavyTails ? TAIL_SUMS : 1;
  for (let c = 0; c < stack.groups; c++) {
    const part = (k: number): Float64Array =>
      values.subarray(4 * (c * TAIL_PARTS + k) * TAIL_QUADS).subarray(0, filled);
    sums.tails.set(part(0), 2 * c * TAIL_SUMS);
    sums.tails.set(part(1), (2 * c + 1) * TAIL_SUMS);
    if (stack.incomplete) sums.missingTails.set(part(2), c * TAIL_SUMS);
  }
  return stack.marks.map((_, member) => {
    const parts = values.subarray(4 * (stack.groups * TAIL_PARTS * TAIL_QUADS + member * TOTAL_PARTS));
    const totals: [number, number] = [0, 0];
    for (let part = 0; part < TOTAL_PARTS; part++) {
      totals[0] += parts[4 * part];
      totals[1] -= parts[4 * part + 1];
    }
    return totals;
  });
}

export function unpackCovariances(values: Float64Array, stack: Stack, sums: Sums): void {
  const { groups, factors: q, width, rounded } = stack;
  const { uncertainty, square } = spansOf(stack);
  const padded = 4 * quadsOf(q);
  for (let line = 0; line < groups * (width + 1); line++) {
    const source = values.subarray(4 * line * uncertainty);
    const target = sums.covariances.subarray(line * termSpan(stack));
    const copyMatrix = (from: number, to: number): void => {
      for (let k = 0; k < q; k++)
        target.set(source.subarray(from + k * padded, from + k * padded + q), to + k * q);
    };
    const [omega, z, a, count] = source;
    sums.missingCounts[line] = count;
    copyMatrix(4 + padded, 0);
    target.set([...source.subarray(4, 4 + q), omega, z], q * q);
    if (!rounded) continue;
    copyMatrix(4 + padded + 4 * square, q * q + q + 2);
    target[2 * q * q + q + 2] = a;
  }
}

/** `logDensity` has a line for each member. */
export function unpackRows(values: Float32Array, stack: Stack, { start, count }: Span): RowBlock {
  const { groups, factors: q, incomplete } = stack;
  const span = 4 * spansOf(stack).rowValues;
  /** [components, length, count], from `length` floats of every `step`-th pair. */
  function lines(offset: number, length = 1, step = 1): Float32Array {
    const out = new Float32Array((groups / step) * length * count);
    for (let c = 0, at = 0; c < groups; c += step)
      for (let k = offset; k < offset + length; k++)
        for (let i = 0; i < count; i++) out[at++] = values[(i * groups + c) * span + k];
    return out;
  }
  const [residuals, inverseVariances] = [lines(2), lines(6)];
  return {
    start,
    count,
    stride: count,
    distances: lines(0),
    responseDistances: lines(1),
    residuals,
    logJoints: lines(3),
    predictions: lines(4),
    rowTerms: lines(5),
    responsibilities: lines(8),
    logDensity: lines(9, 1, groups / stack.marks.length),
    scores: lines(12, q),
    completedScores: lines(12 + 4 * quadsOf(q), incomplete ? q : 0),
    residualRatios: incomplete ? residuals.map((residual, at) => residual * inverseVariances[at]) : [],
  };
}
