/** The order in which the fused kernels run on one chunk, and the lengths of their outputs. */
import type * as tf from '@tensorflow/tfjs';
import type { Tensors } from '../chunks.js';
import type { StackForm } from '../stack.js';
import { ROLE, kernel } from './common.js';
import * as conditional from './conditional.js';
import * as curvature from './curvature.js';
import * as expectation from './expectation.js';
import { launch } from './shader.js';
import type { Shader } from './shader.js';
import { accumulate, moments, tails } from './sums.js';
import { quadsOf } from './table.js';
import { measure, tiledMoments, tilingToMeasure, tilingToSum } from './tiles.js';
import { spansOf } from './unpack.js';

const SOURCES = {
  ...expectation,
  ...conditional,
  ...curvature,
  accumulate,
  moments,
  tails,
  measure,
  tiledMoments,
};
export type KernelName = keyof typeof SOURCES;
const BY_FACTORS: KernelName[] = ['moments', 'measure', 'tiledMoments'];

const shaders = new Map<string, Shader>();

export class Launches {
  private readonly sizes: Record<string, number>;

  /**
   * `tensors` have the names under which the kernels read them. `weightStride` is 0 if all members share
   * one line of weights and labels. With `everyPair`, even pairs that have no weight are measured.
   */
  constructor(
    private readonly stack: StackForm,
    readonly tensors: Tensors,
    chunk: { rows: number; weightStride: number; everyPair: number },
    private readonly hasTiles: boolean,
  ) {
    const { width, groups, factors, firstIndicator, indicators, weightsAndLabels } = stack;
    this.sizes = {
      ...chunk,
      width,
      quads: quadsOf(width),
      components: groups,
      groups: groups / weightsAndLabels.length,
      members: weightsAndLabels.length,
      factors,
      factorQuads: quadsOf(factors),
      distancesAt: this.isMeasuredInTiles ? chunk.rows * groups * quadsOf(factors) : 0,
      zero: 0,
      response: ROLE[stack.response],
      heavyTails: Number(stack.heavyTails),
      dimension: stack.dimension,
      rounded: Number(stack.rounded),
      firstLevel: firstIndicator >> 2,
      lastLevel: indicators > 0 ? (firstIndicator + indicators - 1) >> 2 : -1,
    };
  }

  /** `length` is the output's, in fours. */
  run(name: KernelName, length: number, sizes: Record<string, number> = {}, inputs: Tensors = {}): tf.Tensor {
    const { incomplete } = this.stack;
    const { factorQuads } = this.sizes;
    const key = [name, incomplete, BY_FACTORS.includes(name) && factorQuads].join();
    const shader = shaders.get(key) ?? kernel(name, incomplete, SOURCES[name](incomplete, factorQuads));
    shaders.set(key, shader);
    return launch(shader, { ...this.tensors, ...inputs }, { ...this.sizes, ...sizes }, length);
  }

  /** [blocks, count] Some of a reduction's sums, over each block of `run` rows. */
  sum(name: KernelName, part: Record<'blocks' | 'run' | 'first' | 'count', number>): tf.Tensor {
    const length = part.blocks * part.count;
    if (name !== 'moments' || !this.hasTiles) return this.run(name, length, part);
    const tiling = tilingToSum(part.blocks, part.run, spansOf(this.stack).momentColumns, this.stack.groups);
    return this.run('tiledMoments', length, { ...part, ...tiling });
  }

  /** The E-step. It adds its outputs to `tensors`. */
  expect(): void {
    const { tensors, sizes, stack } = this;
    if (stack.incomplete) this.condition();
    else if (this.isMeasuredInTiles) {
      const tiling = tilingToMeasure(sizes.rows, sizes.quads, stack.groups);
      tensors.Scores =
        tensors.Completed =
        tensors.Distances =
          this.run('measure', sizes.distancesAt + sizes.rows * stack.groups, { ...tiling });
    } else tensors.Scores = tensors.Completed = this.perPair('scores', sizes.factorQuads);
    tensors.Distances ??= this.perPair('distances', 1);
    tensors.Pairs = this.perPair('pairs', 2);
    tensors.Normalisers = this.run('normalisers', sizes.rows * sizes.members);
    tensors.Weights = this.perPair('weights', 1);
    if (stack.incomplete) tensors.Completed = this.perPair('completed', sizes.factorQuads + 1);
  }

  /** What the curvature's kernels need of the E-step. */
  get kept(): Tensors {
    const { Weights, Completed, Shifts, Inverse } = this.tensors;
    return this.stack.incomplete ? { Weights, Completed, Shifts, Inverse } : { Weights };
  }

  prepareSums(): void {
    if (this.stack.incomplete)
      this.tensors.Uncertainty = this.perPair('uncertainty', spansOf(this.stack).uncertainty);
  }

  prepareProduct(): void {
    const slots = this.stack.incomplete ? 1 + this.sizes.factorQuads : 1;
    this.tensors.Along = this.perPair('along', slots);
    if (this.stack.incomplete) this.tensors.Along = this.perPair('multiples', slots);
  }

  rowValues(): tf.Tensor {
    return this.run('rowValues', spansOf(this.stack).rowLines * quadsOf(this.sizes.rows));
  }

  private get isMeasuredInTiles(): boolean {
    return this.hasTiles && !this.stack.incomplete;
  }

  private perPair(name: KernelName, slots: number, stage = 0, inputs: Tensors = {}): tf.Tensor {
    return this.run(name, this.sizes.rows * this.sizes.components * slots, { stage }, inputs);
  }

  /** V, s, γ and t for each pair, given the row's observed covariates. */
  private condition(): void {
    const { tensors, stack } = this;
    const { factorQuads } = this.sizes;
    const matrix = spansOf(stack).square + 1;
    let inverse = this.perPair('squares', matrix);
    for (let stage = 0; stage < factorQuads; stage++) {
      const before = inverse;
      inverse = this.perPair('eliminate', matrix, stage, { Inverse: before });
      before.dispose();
    }
    tensors.Inverse = inverse;
    // A kernel must be given every input that it names, even one that it will not read.
    tensors.Rounding = stack.rounded ? this.perPair('squares', matrix, 1) : inverse;
    tensors.Scores = inverse;
    // The second round is a Newton step, which takes out most of what float32 loses in V.
    for (const stage of [0, 1]) {
      const Vector = this.perPair('gradient', factorQuads, stage);
      tensors.Scores = this.perPair('timesInverse', factorQuads, stage, { Vector });
    }
    tensors.Gammas = this.perPair('gammas', factorQuads);
    tensors.Shifts = this.perPair('timesInverse', factorQuads, 0, { Vector: tensors.Gammas });
    tensors.Patterns = this.perPair('patterns', 1);
  }
}
