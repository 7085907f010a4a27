/**
 * Anderson acceleration. The M-step maps θ to g(θ), with the move f = g(θ) − θ. From the latest
 * changes ΔF and ΔG it jumps to g − ΔG γ, where γ makes f − ΔF γ smallest: the point at which a
 * linear map would stop moving. Positive parameters are taken on the log scale, so a variance that
 * creeps towards zero falls by a steady factor instead.
 */
import { floorVariances, normaliseLevels, placeMeans, poolVariances } from '../model/constrain.js';
import type { Geometry } from '../model/frame.js';
import { createParameters } from '../model/parameters.js';
import type { Parameters } from '../model/parameters.js';
import { DF_RANGE } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { largestSize, range } from '../model/numerics/dense.js';
import { add, addRows, assign, cholesky, dot, scale, solve, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';

/** How many of the latest changes ΔF and ΔG are used. Older ones describe the M-step at parameters that are too far away. */
const MEMORY = 4;
/** Added to the diagonal of ΔF'ΔF, as a share, because successive changes are nearly parallel. */
const RIDGE = 1e-9;
/** The most that an extrapolation may change any one coordinate by: the first limit, and the largest to which it can grow. */
const FIRST_REACH = 0.5;
const LONGEST_REACH = 2;

function mapAll(values: Vector, map: (value: number) => number): void {
  for (let k = 0; k < values.length; k++) values[k] = map(values[k]);
}

export class Extrapolation {
  /** Rings of ΔF and ΔG, and ΔF'ΔF. */
  private readonly moveChanges: Matrix;
  private readonly imageChanges: Matrix;
  private readonly products = zeros(MEMORY, MEMORY);
  private readonly system = zeros(MEMORY, MEMORY);
  private readonly weights = new Float64Array(MEMORY);
  /** The latest f and g, in the shape of parameters. */
  private readonly move: Parameters;
  private readonly image: Parameters;
  private recorded = 0;
  private reach = FIRST_REACH;
  private length = 0;

  constructor(private readonly spec: Spec) {
    this.move = createParameters(spec);
    this.image = createParameters(spec);
    this.moveChanges = zeros(MEMORY, this.move.values.length);
    this.imageChanges = zeros(MEMORY, this.move.values.length);
  }

  reset(): void {
    this.recorded = 0;
    this.reach = FIRST_REACH;
  }

  /** Notes that the M-step took `from` to `to`. */
  record(from: Parameters, to: Parameters): void {
    const { move, image, moveChanges, products } = this;
    const slot = Math.max(0, this.recorded - 1) % MEMORY;
    const [moveChange, imageChange] = [moveChanges[slot], this.imageChanges[slot]];
    assign(moveChange, move.values, -1);
    assign(imageChange, image.values, -1);
    image.values.set(to.values);
    mapAll(image.positives, Math.log);
    move.values.set(from.values);
    mapAll(move.positives, Math.log);
    scale(move.values, -1);
    add(move.values, 1, image.values);
    add(moveChange, 1, move.values);
    add(imageChange, 1, image.values);
    for (const other of range(Math.min(MEMORY, this.recorded)))
      products[slot][other] = products[other][slot] = dot(moveChange, moveChanges[other]);
    this.recorded++;
  }

  /** Writes the jump beyond the latest M-step to `out`. False if there is none. */
  propose(out: Parameters, geometry: Geometry): boolean {
    const { weights } = this;
    const [jump, move] = [out.values, this.move.values];
    const count = Math.min(MEMORY, this.recorded - 1);
    if (count < 1) return false;
    const system = this.system.slice(0, count);
    system.forEach((row, i) => {
      row.set(this.products[i]);
      row[i] *= 1 + RIDGE;
      weights[i] = dot(this.moveChanges[i], move);
    });
    cholesky(system);
    solve(system, weights);
    addRows(jump.fill(0), -1, weights, this.imageChanges.slice(0, count));
    const longest = largestSize(jump);
    if (!(longest > 0 && longest < Infinity)) return false;
    this.length = Math.min(longest, this.reach);
    // If the extrapolated point lies behind the last move, it is a saddle that the iteration is leaving, so the jump is
    // reversed.
    const behind = dot(jump, move) < -dot(move, move);
    scale(jump, ((behind ? -1 : 1) * this.length) / longest);
    add(jump, 1, this.image.values);
    mapAll(out.positives, Math.exp);
    this.restore(out, geometry);
    return true;
  }

  /** Raises the limit on a jump's length after one that was accepted, and lowers it after one that was refused. */
  learn(accepted: boolean): void {
    this.reach = accepted ? Math.min(LONGEST_REACH, 2 * this.reach) : this.length / 4;
  }

  /** Brings a jump back within the model's constraints. */
  private restore(parameters: Parameters, geometry: Geometry): void {
    const { spec } = this;
    const [least, most] = typeof spec.df === 'number' ? [spec.df, spec.df] : DF_RANGE;
    for (const df of [parameters.df, parameters.responseDf])
      mapAll(df, (nu) => Math.min(most, Math.max(least, nu)));
    scale(parameters.proportion, 1 / sum(parameters.proportion));
    normaliseLevels(spec, parameters);
    poolVariances(spec, parameters, geometry);
    floorVariances(spec, parameters, geometry);
    if (spec.loadings === 'common') placeMeans(parameters, geometry);
  }
}
