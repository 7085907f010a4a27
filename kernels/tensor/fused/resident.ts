/** Between the update's tensors and the flat arrays of the fused kernels, with no read-back. */
import * as tf from '@tensorflow/tfjs';
import { TAIL_SUMS } from '../../engine.js';
import { RULED_OUT } from '../stack.js';
import type { StackForm } from '../stack.js';
import { transposeTimes } from '../update/algebra.js';
import type { MixtureTensors, SumTensors } from '../update/statistics.js';
import type { KernelName } from './launches.js';
import { launch, link } from './shader.js';
import { TAIL_PARTS, TAIL_QUADS, TOTAL_PARTS } from './sums.js';
import { HEADERS, quadsOf, spanOf } from './table.js';
import { bitsOf, concatenateOnGpu, partOf } from './tensors.js';
import type { Part } from './tensors.js';
import { spansOf } from './unpack.js';
import type { Window } from './windows.js';

/** The tensors' factors and columns are padded to fours, as the table's are. In `Joined`, a component has its five scalars and then its lines. */
const TABLE = link(
  'table',
  `float joined(int c, int at) { return TensorJoined(c * whole + at); }
  vec4 compute(int index) {
    int c = index % components;
    int slot = index / components;
    int at = 5 + 4 * (slot - ${HEADERS});
    if (slot == 0) { at = 0; }
    if (slot == 1) {
      float isReal = float(joined(c, 0) > ${(RULED_OUT / 2).toExponential(1)});
      return vec4(joined(c, 4), intBitsToFloat(roundingBits), joined(c, 5 + width - 1), isReal);
    }
    if (slot == 2) { return vec4(0.0); }
    return vec4(joined(c, at), joined(c, at + 1), joined(c, at + 2), joined(c, at + 3));
  }`,
  [],
  ['whole', 'components', 'width', 'roundingBits'],
);

/** What `packTable` makes on the host. */
export function tableOf(mixture: MixtureTensors, form: StackForm, responseRounding: number): tf.Tensor {
  const { constant, df, responseDf, residualPrecision, addedDistance } = mixture;
  const lines = [mixture.mean, mixture.precision, mixture.slopes, mixture.logLevels];
  const parts = [
    constant,
    df,
    responseDf,
    residualPrecision,
    addedDistance,
    ...lines,
    mixture.loadings,
    mixture.projection,
  ];
  const whole = parts.reduce((sum, { size }) => sum + size, 0) / form.groups;
  return launch(
    TABLE,
    { TensorJoined: concatenateOnGpu(parts, [form.groups, 1, whole]) },
    { whole, components: form.groups, width: form.width, roundingBits: bitsOf(responseRounding) },
    form.groups * spanOf(form),
  );
}

const DIRECTIONS = link(
  'directions',
  `vec4 compute(int index) {
    if (index < components) { return vec4(1.0, float(index), 0.0, 0.0); }
    int at = 4 * (index - components);
    return vec4(TensorLines(at), TensorLines(at + 1), TensorLines(at + 2), TensorLines(at + 3));
  }`,
  [],
  ['components'],
);

/** The array `Chosen` of `curvature.ts`, with every component and its direction [C, 1, d]. */
export const chosenFrom = (directions: tf.Tensor): tf.Tensor =>
  launch(
    DIRECTIONS,
    { TensorLines: directions },
    { components: directions.shape[0] },
    directions.shape[0] + directions.size / 4,
  );

/** The sums of some reductions over all rows, in an array for each window. */
export interface Reduced {
  readonly windows: Window[];
  readonly totals: tf.Tensor[];
}

/** A tensor of this shape from a part of one reduction's sums. What float32 rounded away between chunks is below its last place. */
export function tensorFrom(
  { windows, totals }: Reduced,
  name: KernelName,
  part: Part,
  shape: number[],
): tf.Tensor {
  const pieces = windows.flatMap((window, at) => {
    let least = 0;
    return window.flatMap((run) => {
      const [from, beyond] = [least, (least += 4 * run.count)];
      const start = part.start + from - 4 * run.first;
      return run.name === name ? [partOf(totals[at], { ...part, start }, shape, from, beyond)] : [];
    });
  });
  return pieces.reduce((sum, piece) => tf.add(sum, piece));
}

/** With `hasErrors` the moments are of e, and otherwise of x − μ = e + Λ̃s. */
export function sumTensorsOf(
  reduced: Reduced,
  form: StackForm,
  { loadings }: MixtureTensors,
  hasErrors: boolean,
): SumTensors {
  const { groups, factors: q, width, weightsAndLabels } = form;
  const [, paddedFactors = 0, paddedWidth = 0] = loadings.shape;
  const { momentLines, momentColumns } = spansOf(form);
  /** In the moments: a run of lines, or of floats in a line, and the length that it is padded to. */
  type Run = [first: number, count: number, padded: number];
  const one = (at: number): Run => [at, 1, 1];
  const moments = ([line, rows, allRows]: Run, [at, columns, allColumns]: Run): tf.Tensor => {
    const rowStep = 4 * momentColumns;
    const part = {
      start: line * rowStep + at,
      matrixStep: momentLines * rowStep,
      rowStep,
      columnStep: 1,
      rows,
      columns,
    };
    return tensorFrom(reduced, 'moments', part, [groups, allRows, allColumns]);
  };
  const [byA, byB, byResidual] = [0, q + 1, q + 2].map(one);
  const byScore: Run = [1, q, paddedFactors];
  const ofColumns: Run = [0, width, paddedWidth];
  const ofScores: Run = [4 * quadsOf(width), q, paddedFactors];
  const [ofOne, ofResidual] = [0, 1].map((at) => one(4 * (momentColumns - 1) + at));
  const tailStep = 4 * TAIL_PARTS * TAIL_QUADS;
  const tails = (part: number, columns: number): tf.Tensor => {
    const place = {
      start: 4 * TAIL_QUADS * part,
      matrixStep: tailStep,
      rowStep: 0,
      columnStep: 1,
      rows: 1,
      columns,
    };
    return tensorFrom(reduced, 'tails', place, [groups, 1, columns]);
  };
  const totals = {
    start: groups * tailStep,
    matrixStep: 4 * TOTAL_PARTS,
    rowStep: 1,
    columnStep: 4,
    rows: 2,
    columns: TOTAL_PARTS,
  };

  const [scores, scoreSquares] = [moments(byScore, ofOne), moments(byScore, ofScores)];
  const errorsBy = (line: Run, ownScores: tf.Tensor): tf.Tensor =>
    hasErrors
      ? moments(line, ofColumns)
      : tf.sub(moments(line, ofColumns), transposeTimes(ownScores, loadings));
  const deviationsBy = (line: Run): tf.Tensor =>
    hasErrors
      ? tf.add(moments(line, ofColumns), tf.matMul(moments(line, ofScores), loadings))
      : moments(line, ofColumns);
  return {
    totals: tensorFrom(reduced, 'tails', totals, [weightsAndLabels.length, 2, TOTAL_PARTS]),
    tails: tails(0, TAIL_SUMS),
    size: tails(0, 1),
    weight: moments(byA, ofOne),
    scores,
    scoreSquares,
    errors: errorsBy(byA, scores),
    cross: errorsBy(byScore, scoreSquares),
    errorSquares: moments(one(q + 3), ofColumns),
    ...(form.indicators > 0 && { levelCounts: moments(one(q + 4), ofColumns) }),
    ...(form.response === 'separate' && { responseTails: tails(1, TAIL_SUMS) }),
    ...(form.response !== 'none' && {
      response: {
        weight: moments(byB, ofOne),
        residual: moments(byResidual, ofOne),
        residualSquares: moments(byResidual, ofResidual),
        deviations: deviationsBy(byB),
        residualDeviations: deviationsBy(byResidual),
      },
    }),
  };
}
