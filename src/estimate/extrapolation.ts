/**
 * Anderson acceleration. The M-step maps θ to g(θ), with the move f = g(θ) − θ. From the latest
 * changes ΔF and ΔG it jumps to g − ΔG γ, where γ makes f − ΔF γ smallest: the point at which a
 * linear map would stop moving. Positive parameters are taken on the log scale, so a variance that
 * creeps towards zero falls by a steady factor instead.
 */
import { floorNoise, placeMeans, poolNoise } from '../model/constrain.js';
import type { Geometry } from '../model/frame.js';
import type { Parameters } from '../model/parameters.js';
import { DF_RANGE } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { addScaled, cholesky, dot, largestSize, rescale, setScaled, solve } from '../numerics/dense.js';

const MEMORY = 4;
const RIDGE = 1e-9;
/** The most that a jump may change any coordinate by, at first and at all. */
const FIRST_REACH = 0.5;
const LONGEST_REACH = 2;

function mapLeading(values: Float64Array, count: number, map: (value: number) => number): void {
  for (let k = 0; k < count; k++) values[k] = map(values[k]);
}

export class Extrapolation {
  /** [MEMORY, size] rings of ΔF and ΔG, and ΔF ΔF'. */
  private readonly moveChanges: Float64Array;
  private readonly imageChanges: Float64Array;
  private readonly products = new Float64Array(MEMORY * MEMORY);
  private readonly system = new Float64Array(MEMORY * (MEMORY + 1));
  /** The latest f and g. */
  private readonly move: Float64Array;
  private readonly image: Float64Array;
  private readonly positives: number;
  private recorded = 0;
  private reach = FIRST_REACH;
  private length = 0;

  constructor(
    private readonly spec: Spec,
    private readonly geometry: Geometry,
    { values, proportion, noise }: Parameters,
  ) {
    const size = values.length;
    const memory = new Float64Array(2 * (MEMORY + 1) * size);
    [this.move, this.image] = [memory.subarray(0, size), memory.subarray(size, 2 * size)];
    [this.moveChanges, this.imageChanges] = [memory.subarray(2 * size), memory.subarray((2 + MEMORY) * size)];
    this.positives = 3 * proportion.length + noise.length;
  }

  reset(): void {
    [this.recorded, this.reach] = [0, FIRST_REACH];
  }

  /** Notes that the M-step took `from` to `to`. */
  record({ values: from }: Parameters, { values: to }: Parameters): void {
    const { move, image, moveChanges, imageChanges, positives } = this;
    const size = move.length;
    const slot = Math.max(0, this.recorded - 1) % MEMORY;
    setScaled(moveChanges, slot * size, -1, move, 0, size);
    setScaled(imageChanges, slot * size, -1, image, 0, size);
    image.set(to);
    mapLeading(image, positives, Math.log);
    move.set(from);
    mapLeading(move, positives, Math.log);
    rescale(move, 0, -1, size);
    addScaled(move, 0, 1, image, 0, size);
    addScaled(moveChanges, slot * size, 1, move, 0, size);
    addScaled(imageChanges, slot * size, 1, image, 0, size);
    for (let other = 0; other < Math.min(MEMORY, this.recorded); other++) {
      this.products[slot * MEMORY + other] = this.products[other * MEMORY + slot] = dot(
        moveChanges,
        slot * size,
        moveChanges,
        other * size,
        size,
      );
    }
    this.recorded++;
  }

  /** Writes the jump beyond the latest M-step to `out`. False if there is none. */
  propose(out: Parameters): boolean {
    const { move, image, system, positives } = this;
    const { values } = out;
    const [size, count] = [move.length, Math.min(MEMORY, this.recorded - 1)];
    if (count < 1) return false;
    const weights = count * count;
    for (let i = 0; i < count; i++) {
      for (let j = 0; j <= i; j++)
        system[i * count + j] = this.products[i * MEMORY + j] * (i === j ? 1 + RIDGE : 1);
      system[weights + i] = dot(this.moveChanges, i * size, move, 0, size);
    }
    cholesky(system, 0, count);
    solve(system, 0, count, system, weights);
    values.fill(0);
    for (let i = 0; i < count; i++)
      addScaled(values, 0, -system[weights + i], this.imageChanges, i * size, size);
    const longest = largestSize(values);
    if (!(longest > 0 && longest < Infinity)) return false;
    this.length = Math.min(longest, this.reach);
    // A point behind us is a saddle that the iteration is leaving, so the way on is the opposite one.
    const behind = dot(values, 0, move, 0, size) < -dot(move, 0, move, 0, size);

    const scale = ((behind ? -1 : 1) * this.length) / longest;
    rescale(values, 0, scale, size);
    addScaled(values, 0, 1, image, 0, size);
    mapLeading(values, positives, Math.exp);
    this.restore(out);
    return true;
  }

  /** Allows longer jumps after one that worked, and only shorter ones after one that failed. */
  learn(accepted: boolean): void {
    this.reach = accepted ? Math.min(LONGEST_REACH, 2 * this.reach) : this.length / 4;
  }

  private restore(parameters: Parameters): void {
    const { spec, geometry } = this;
    const { proportion, df, responseDf } = parameters;
    let total = 0;
    for (let g = 0; g < spec.groups; g++) {
      total += proportion[g];
      const fixed = typeof spec.df === 'number' ? spec.df : undefined;
      df[g] = fixed ?? Math.min(DF_RANGE[1], Math.max(DF_RANGE[0], df[g]));
      responseDf[g] = fixed ?? Math.min(DF_RANGE[1], Math.max(DF_RANGE[0], responseDf[g]));
    }
    rescale(proportion, 0, 1 / total, spec.groups);
    poolNoise(spec, parameters, geometry);
    floorNoise(spec, parameters, geometry);
    if (spec.loadings === 'common') placeMeans(spec, parameters, geometry);
  }
}
