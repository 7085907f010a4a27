/** The latest E-step of one model: what the engine was given, and what it returned. */
import { TAIL_SUMS, createSums, momentSpan } from '../../kernels/engine.js';
import type { Engine, Mixture, Sums } from '../../kernels/engine.js';
import { Density } from '../model/density.js';
import type { Parameters } from '../model/parameters.js';
import type { Spec } from '../model/spec.js';
import { addScaled, copy } from '../numerics/dense.js';

export class Expectation {
  readonly density: Density;
  readonly mixture: Mixture;
  readonly sums: Sums;
  /** Rows of `sums.moments`: weighted by a, by a s_k at `score` + k, by b and by b r; then Σ a e². */
  readonly row: Record<'a' | 'score' | 'b' | 'br' | 'squares', number>;
  /** Its columns, after the d of e: 1, s_k at `score` + k, and r. */
  readonly column: Record<'one' | 'score' | 'r', number>;
  private readonly span: number;

  constructor(readonly spec: Spec) {
    this.density = new Density(spec);
    this.mixture = this.density.mixture;
    this.sums = createSums(this.mixture);
    const { factors: q, width } = this.mixture;
    this.row = { a: 0, score: 1, b: q + 1, br: q + 2, squares: q + 3 };
    this.column = { one: width, score: width + 1, r: width + q + 1 };
    this.span = momentSpan(this.mixture);
  }

  /** Returns the log-likelihood. */
  async evaluate(engine: Engine, parameters: Parameters): Promise<number> {
    await engine.pass(this.density.load(parameters), this.sums);
    return this.sums.totals[0];
  }

  /** n_g */
  size(g: number): number {
    return this.sums.tails[2 * g * TAIL_SUMS];
  }

  /** Where a row of group g starts in `sums.moments`. */
  at(g: number, row: number): number {
    return (g * (this.mixture.factors + 4) + row) * this.span;
  }

  sum(g: number, row: number, column: number): number {
    return this.sums.moments[this.at(g, row) + column];
  }

  /** Writes a row's weighted sum of x − μ = e + Λ̃ s to out[g]. */
  deviations(g: number, row: number, out: Float64Array): void {
    const { factors: q, width, loadings } = this.mixture;
    copy(out, g * width, this.sums.moments, this.at(g, row), width);
    for (let k = 0; k < q; k++)
      addScaled(
        out,
        g * width,
        this.sum(g, row, this.column.score + k),
        loadings,
        (g * q + k) * width,
        width,
      );
  }
}
