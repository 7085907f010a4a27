/** From the fused kernels' outputs to the arrays of the engine contract. */
import { TAIL_SUMS, momentSpan, termSpan } from '../../engine.js';
import type { RowBlock, Sums } from '../../engine.js';
import type { Span } from '../chunks.js';
import type { Stack, StackForm } from '../stack.js';
import { TAIL_PARTS, TAIL_QUADS, TOTAL_PARTS } from './sums.js';
import { PAIR_LINES, quadsOf } from './table.js';

type Spans = Record<'square' | 'momentLines' | 'momentColumns' | 'uncertainty' | 'rowLines', number>;

/** Lengths in fours, as the kernels lay them out. */
export function spansOf({
  width,
  groups,
  factors,
  indicators,
  rounded,
  incomplete,
  weightsAndLabels,
}: StackForm): Spans {
  const factorQuads = quadsOf(factors);
  const square = 4 * factorQuads ** 2;
  return {
    square,
    momentLines: factors + 4 + Number(indicators > 0),
    momentColumns: quadsOf(width) + factorQuads + 1,
    uncertainty: 1 + factorQuads + (rounded ? 2 : 1) * square,
    rowLines: weightsAndLabels.length + groups * (PAIR_LINES + (incomplete ? 2 : 1) * factors),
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

/** Turns the linear sums of x − μ into those of e = x − μ − Λ's. */
export function subtractFactors(stack: Stack, { moments }: Sums): void {
  const [{ groups, factors: q, width, covariates, loadings }, span] = [stack, momentSpan(stack)];
  for (let c = 0; c < groups; c++)
    for (let line = c * (q + 4) * span, k = 0; k < q + 3; k++, line += span)
      for (let l = 0; l < q; l++) {
        const [score, factor] = [moments[line + width + 1 + l], (c * q + l) * width];
        for (let j = 0; j < covariates; j++) moments[line + j] -= score * loadings[factor + j];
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
  return stack.weightsAndLabels.map((_, member) => {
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
export function unpackRows(
  values: Float32Array,
  { groups, factors, incomplete, weightsAndLabels }: Stack,
  span: Span,
): RowBlock {
  const stride = 4 * quadsOf(span.count);
  let end = 0;
  function take(lines: number): Float32Array {
    end += lines * stride;
    return values.subarray(end - lines * stride, end);
  }
  return {
    ...span,
    stride,
    logDensity: take(weightsAndLabels.length),
    distances: take(groups),
    responseDistances: take(groups),
    residuals: take(groups),
    logJoints: take(groups),
    predictions: take(groups),
    rowTerms: take(groups),
    residualRatios: take(groups),
    responsibilities: take(groups),
    scores: take(groups * factors),
    completedScores: take(incomplete ? groups * factors : 0),
  };
}
