/**
 * Several mixtures as one with more components, so that they share a pass's launches and its read-back.
 * Each member is padded to the same numbers of groups and factors, and keeps its own normalisation.
 */
import type * as tf from '@tensorflow/tfjs';
import { createMixture, momentSpan, termSpan } from '../engine.js';
import type { Capacity, Form, WeightsAndLabels, Mixture, RowBlock, Shape, Sums } from '../engine.js';
import type { MixtureTensors, SumTensors } from './update/statistics.js';

/** Stands in for −∞, which the GPU back ends mishandle. */
export const RULED_OUT = -1e37;

/** `groups` counts all components. */
export interface StackForm extends Form {
  /** For each member. They are the rows themselves unless it has its own. */
  readonly weightsAndLabels: WeightsAndLabels[];
}

/** `constant` is relative to each member's largest, which the host adds in float64. */
export interface Stack extends StackForm, Mixture {
  /** 1 for a component, and 0 for padding. */
  readonly real: Uint8Array;
}

/** The work on one device, by plain operations or by fused kernels. */
export interface Evaluator {
  /** Whether a stack of these sizes fits. */
  hasRoom(sizes: Capacity): boolean;
  /** Fills all of `sums` but the totals, which it returns for each member. */
  pass(stack: Stack, sums: Sums): Promise<[number, number][]>;
  /** For some components of the latest pass: [d] and [d, gramSpan] for each. */
  product(chosen: number[], directions: Float64Array[]): Promise<Float64Array[]>;
  gram(chosen: number[]): Promise<Float64Array[]>;
  /** A block's `logDensity` has a line for each member. */
  rows(stack: Stack, visit: (block: RowBlock) => void): Promise<void>;
  /** The tensors of the next three methods have their factors and columns padded to a multiple of this. The caller frees the results. */
  readonly padding: number;
  /** A pass over complete rows whose mixture and sums stay on the device. The mixture must last until the next pass. */
  expect(form: StackForm, mixture: MixtureTensors, responseRounding: number): Promise<SumTensors>;
  /** As `product` and `gram`, after such a pass and for all its components: [C, 1, d], and the whole of [C, d, d]. */
  productTensor(directions: tf.Tensor): Promise<tf.Tensor>;
  gramTensor(): Promise<tf.Tensor>;
  dispose(): void;
}

export const largestConstant = ({ constant }: Mixture): number => Math.max(...constant);

export const stackedSizes = (members: Capacity[]): Capacity => ({
  groups: members.length * Math.max(...members.map(({ groups }) => groups)),
  factors: Math.max(...members.map(({ factors }) => factors)),
});

/** Where each entry of a line of `columnTerms` or `covariances` lies when there are more factors. */
function termPositions({ factors: q, rounded }: Shape, more: number): number[] {
  const run = (length: number, start: number): number[] => Array.from({ length }, (_, at) => start + at);
  const square = (start: number): number[] => run(q, 0).flatMap((k) => run(q, start + k * more));
  const scalars = more * more + more;
  const ofRounding = rounded ? [...square(scalars + 2), scalars + 2 + more * more] : [];
  return [...square(0), ...run(q, more * more), scalars, scalars + 1, ...ofRounding];
}

const BY_GROUP = [
  'df',
  'responseDf',
  'residualPrecision',
  'mean',
  'precision',
  'slopes',
  'addedDistance',
  'responseRounding',
  'logLevels',
  'noise',
  'normalisers',
  'withoutResponse',
  'logScorePrecision',
] as const;
const BY_FACTOR = ['loadings', 'projection', 'scaledLoadings'] as const;

function place(mixture: Mixture, stack: Mixture, first: number): void {
  const { groups, width } = mixture;
  const largest = largestConstant(mixture);
  stack.constant.set(
    mixture.constant.map((value) => Math.max(RULED_OUT, value - largest)),
    first,
  );
  for (const name of BY_GROUP) stack[name].set(mixture[name], (first * mixture[name].length) / groups);
  for (const name of BY_FACTOR) {
    const length = mixture[name].length / groups;
    for (let g = 0; length > 0 && g < groups; g++)
      stack[name].set(
        mixture[name].subarray(g * length, (g + 1) * length),
        (first + g) * stack.factors * width,
      );
  }
  if (!mixture.incomplete) return;
  const positions = termPositions(mixture, stack.factors);
  for (let line = 0; line < groups * width; line++) {
    const [from, to] = [line * termSpan(mixture), (first * width + line) * termSpan(stack)];
    for (let at = 0; at < positions.length; at++)
      stack.columnTerms[to + positions[at]] = mixture.columnTerms[from + at];
  }
}

/** The mixtures may differ only in their groups and factors. */
export function stackOf(mixtures: Mixture[], weightsAndLabels: WeightsAndLabels[]): Stack {
  const stack = createMixture({ ...mixtures[0], ...stackedSizes(mixtures) });
  const real = new Uint8Array(stack.groups);
  stack.constant.fill(RULED_OUT);
  for (const df of [stack.df, stack.responseDf]) df.fill(1);
  mixtures.forEach((mixture, member) => {
    const first = (member * stack.groups) / mixtures.length;
    place(mixture, stack, first);
    real.fill(1, first, first + mixture.groups);
  });
  return { ...stack, weightsAndLabels, real };
}

/** The first of a member's components. */
export const firstOf = ({ groups, weightsAndLabels }: Stack, member: number): number =>
  (member * groups) / weightsAndLabels.length;

/** Copies all but the totals. */
export function takeSums(stacked: Sums, stack: Stack, member: number, mixture: Mixture, sums: Sums): void {
  const { groups, factors: q, width } = mixture;
  const [first, more] = [firstOf(stack, member), stack.factors];
  for (const name of ['tails', 'levelCounts', 'missingCounts', 'missingTails'] as const) {
    const start = (first * sums[name].length) / groups;
    sums[name].set(stacked[name].subarray(start, start + sums[name].length));
  }
  for (let g = 0; g < groups; g++) {
    for (let k = 0; k < q + 4; k++) {
      const from = ((first + g) * (more + 4) + (k <= q ? k : k + more - q)) * momentSpan(stack);
      const to = (g * (q + 4) + k) * momentSpan(mixture);
      sums.moments.set(stacked.moments.subarray(from, from + width + 1 + q), to);
      sums.moments[to + width + 1 + q] = stacked.moments[from + width + 1 + more];
    }
  }
  if (!mixture.incomplete) return;
  const positions = termPositions(mixture, more);
  for (let line = 0; line < groups * (width + 1); line++) {
    const [from, to] = [(first * (width + 1) + line) * termSpan(stack), line * termSpan(mixture)];
    for (let at = 0; at < positions.length; at++)
      sums.covariances[to + at] = stacked.covariances[from + positions[at]];
  }
}

export function takeRows(block: RowBlock, stack: Stack, member: number, mixture: Mixture): RowBlock {
  const { stride } = block;
  const first = firstOf(stack, member);
  const lines = (values: ArrayLike<number>, start: number, count: number): Float32Array =>
    values.length > 0
      ? (values as Float32Array).subarray(start * stride, (start + count) * stride)
      : new Float32Array();
  const byGroup = (values: ArrayLike<number>): Float32Array => lines(values, first, mixture.groups);
  function byFactor(values: ArrayLike<number>): Float32Array {
    if (mixture.factors === stack.factors)
      return lines(values, first * stack.factors, mixture.groups * stack.factors);
    const own = new Float32Array(values.length > 0 ? mixture.groups * mixture.factors * stride : 0);
    for (let g = 0; own.length > 0 && g < mixture.groups; g++)
      own.set(lines(values, (first + g) * stack.factors, mixture.factors), g * mixture.factors * stride);
    return own;
  }
  const shift = largestConstant(mixture);
  return {
    ...block,
    logDensity: new Float64Array(lines(block.logDensity, member, 1)).map((value) => value + shift),
    responsibilities: byGroup(block.responsibilities),
    logJoints: byGroup(block.logJoints),
    distances: byGroup(block.distances),
    responseDistances: byGroup(block.responseDistances),
    rowTerms: byGroup(block.rowTerms),
    predictions: byGroup(block.predictions),
    residuals: byGroup(block.residuals),
    residualRatios: byGroup(block.residualRatios),
    scores: byFactor(block.scores),
    completedScores: byFactor(block.completedScores),
  };
}
