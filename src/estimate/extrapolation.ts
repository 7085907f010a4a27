/**
 * SQUAREM (Varadhan and Roland 2008). From three successive points, with r = θ₁ − θ₀ and
 * v = θ₂ − 2θ₁ + θ₀, it jumps to θ₀ + 2αr + α²v, where α = |r|/|v|. Positive parameters move on
 * the log scale, so a variance that creeps towards zero falls by a steady factor instead.
 */
import { floorNoise, placeMeans, poolNoise } from '../model/constrain.js';
import type { Parameters } from '../model/parameters.js';
import { DF_RANGE } from '../model/spec.js';
import { rescale } from '../numerics/dense.js';
import type { Steps } from './steps.js';

const GROWTH = 4;
/** The most that one jump may change a logarithm by, beyond θ₂. */
const LONGEST_LOG_JUMP = 3;

export class Extrapolation {
  /** The latest α. */
  length = 1;
  private limit = GROWTH;
  private readonly first: Float64Array;
  private readonly second: Float64Array;

  constructor(
    private readonly steps: Steps,
    size: number,
  ) {
    [this.first, this.second] = [new Float64Array(size), new Float64Array(size)];
  }

  /** Writes the jump to `out`. False if it would go no further than θ₂. */
  propose(zero: Parameters, one: Parameters, two: Parameters, out: Parameters): boolean {
    const { first, second } = this;
    const [a, b, c] = [zero.values, one.values, two.values];
    const positives = 3 * zero.proportion.length + zero.noise.length;
    let [firstNorm, secondNorm] = [0, 0];
    for (let k = 0; k < a.length; k++) {
      first[k] = k < positives ? Math.log(b[k] / a[k]) : b[k] - a[k];
      second[k] = (k < positives ? Math.log(c[k] / b[k]) : c[k] - b[k]) - first[k];
      firstNorm += first[k] ** 2;
      secondNorm += second[k] ** 2;
    }
    const alpha = (this.length = Math.min(this.limit, Math.sqrt(firstNorm / secondNorm)));
    if (!(alpha > 1.2)) return false;
    for (let k = 0; k < a.length; k++) {
      const jump = 2 * (alpha - 1) * first[k] + (alpha * alpha - 1) * second[k];
      out.values[k] =
        k < positives
          ? c[k] * Math.exp(Math.max(-LONGEST_LOG_JUMP, Math.min(LONGEST_LOG_JUMP, jump)))
          : c[k] + jump;
    }
    this.restore(out);
    return true;
  }

  /** Lengthens the leash after a full jump that worked, and shortens it after one that failed. */
  learn(accepted: boolean): void {
    if (!accepted) this.limit = Math.max(2, this.length / 2);
    else if (this.length === this.limit) this.limit *= GROWTH;
  }

  private restore(parameters: Parameters): void {
    const { spec, problem } = this.steps;
    const { proportion, df, responseDf } = parameters;
    let total = 0;
    for (let g = 0; g < spec.groups; g++) {
      total += proportion[g];
      if (typeof spec.df === 'number') continue;
      df[g] = Math.min(DF_RANGE[1], Math.max(DF_RANGE[0], df[g]));
      responseDf[g] = Math.min(DF_RANGE[1], Math.max(DF_RANGE[0], responseDf[g]));
    }
    rescale(proportion, 0, 1 / total, spec.groups);
    if (spec.isotropic || spec.sharedNoise) poolNoise(spec, parameters, problem.geometry);
    floorNoise(spec, parameters, problem.geometry);
    if (spec.loadings === 'common') placeMeans(spec, parameters, problem.geometry);
  }
}
