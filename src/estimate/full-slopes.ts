/**
 * Each group's weighted least squares, as a step Δ from the current slopes: H Δ = gradient, with H
 * the centred Gram matrix. Few columns take H whole. Many take conjugate gradients, which need only
 * products with H, preconditioned by Σ⁻¹ or, once that has stalled, by an earlier H.
 */
import { GRAM_LIMIT, gramSpan } from '../../kernels/engine.js';
import type { Engine } from '../../kernels/engine.js';
import type { Parameters } from '../model/parameters.js';
import { addScaled, cholesky, copy, dot, rescale, solve } from '../numerics/dense.js';
import type { Expectation } from './expectation.js';

/** Up to this many covariates, H costs less than the rest of a pass. */
export const ALWAYS_EXACT = 32;
/** Up to this n p², H is too cheap to be worth trying without. */
const CHEAP_GRAM = 1e8;
/** Conjugate gradients stop at a step that adds this share of the gain so far. */
const ENOUGH = 0.02;
/** Stopping above this share counts as a stall. */
const STALLED = 0.15;
/** So does a curvature that is this many times more or less than the preconditioner expects. */
const MISJUDGED = 3;
/** An earlier H that is this close needs only one step. */
const TRUSTED = 1.3;
/** Steps to take while a new H is an alternative. */
const PATIENCE = 5;
/** Added to H's diagonal, as a share, so that rounding cannot make a step overshoot. */
const RIDGE = { float32: 1e-5, float64: 0 };

export class Regression {
  /** [G, d] each. */
  private readonly centre: Float64Array;
  private readonly gradient: Float64Array;
  private readonly step: Float64Array;
  private readonly direction: Float64Array;
  private readonly work: Float64Array;
  /** [G] the fall in each residual sum of squares, and r'M⁻¹r. */
  private readonly gain: Float64Array;
  private readonly energy: Float64Array;
  private gram: Float64Array | undefined;
  /** [G, p, p] Cholesky factors of the latest H. */
  private roots: Float64Array | undefined;
  private hasRoots = false;
  private wantsGram = false;
  /** The most by which the preconditioner has misjudged a curvature in this solve, as a ratio. */
  private surprise = 1;

  constructor(
    private readonly expectation: Expectation,
    private readonly rows: number,
  ) {
    const { groups, width } = expectation.mixture;
    const vectors = (): Float64Array => new Float64Array(groups * width);
    [this.centre, this.gradient, this.step, this.direction, this.work] = [
      vectors(),
      vectors(),
      vectors(),
      vectors(),
      vectors(),
    ];
    [this.gain, this.energy] = [new Float64Array(groups), new Float64Array(groups)];
  }

  /** Forgets what was learned about H, before a run from another start. */
  reset(): void {
    const { width } = this.expectation.mixture;
    this.hasRoots = false;
    this.wantsGram = width <= GRAM_LIMIT && this.rows * width ** 2 <= CHEAP_GRAM;
  }

  /** Updates the slopes, σ² before pooling, and the regression's value at the E-step's mean. */
  async update(engine: Engine, next: Parameters): Promise<void> {
    const { expectation, centre, gradient, step, gain } = this;
    const { row, column } = expectation;
    const { groups, covariates: p } = expectation.spec;
    const width = p + 1;
    for (let g = 0; g < groups; g++) {
      expectation.deviations(g, row.b, centre);
      expectation.deviations(g, row.br, gradient);
      rescale(centre, g * width, 1 / expectation.sum(g, row.b, column.one), width);
      addScaled(gradient, g * width, -expectation.sum(g, row.br, column.one), centre, g * width, p);
    }
    if (p <= ALWAYS_EXACT || this.wantsGram) await this.solveExactly(engine);
    else await this.descend(engine);
    for (let g = 0; g < groups; g++) {
      const meanResidual = expectation.sum(g, row.br, column.one) / expectation.sum(g, row.b, column.one);
      const squares = expectation.sum(g, row.br, column.r);
      const left = squares - meanResidual * expectation.sum(g, row.br, column.one) - gain[g];
      // What is left after a huge fall is rounding; the next E-step measures it afresh.
      const resolvable = squares * (engine.precision === 'float32' ? 1e-5 : 1e-10);
      next.noise[g * width + p] = Math.max(left, resolvable) / expectation.size(g);
      next.mean[g * width + p] += meanResidual - dot(step, g * width, centre, g * width, p);
      addScaled(next.slopes, g * width, 1, step, g * width, p);
    }
  }

  private async solveExactly(engine: Engine): Promise<void> {
    const { expectation, centre, gradient, step } = this;
    const { mixture, row, column } = expectation;
    const { groups, width } = mixture;
    const [p, span, ridge] = [width - 1, gramSpan(mixture), RIDGE[engine.precision]];
    const gram = (this.gram ??= new Float64Array(groups * width * span));
    const roots = (this.roots ??= new Float64Array(groups * p * p));
    await engine.gram(mixture, gram);
    for (let g = 0; g < groups; g++) {
      const at = g * width;
      const weight = expectation.sum(g, row.b, column.one);
      for (let i = 0; i < p; i++) {
        for (let j = 0; j <= i; j++)
          roots[(g * p + i) * p + j] = gram[(at + j) * span + i] - weight * centre[at + i] * centre[at + j];
        roots[(g * p + i) * p + i] += ridge * gram[(at + i) * span + i];
      }
      cholesky(roots, g * p * p, p, 1e-13);
      copy(step, at, gradient, at, p);
      solve(roots, g * p * p, p, step, at);
      this.gain[g] = dot(step, at, gradient, at, p);
      for (let i = 0; i < p; i++) this.gain[g] += ridge * gram[(at + i) * span + i] * step[at + i] ** 2;
    }
    this.hasRoots = true;
    this.wantsGram = false;
  }

  private async descend(engine: Engine): Promise<void> {
    const { groups, width } = this.expectation.mixture;
    const mayUseGram = width <= GRAM_LIMIT;
    const steps = Math.min(engine.followUps, this.hasRoots ? 3 : mayUseGram ? PATIENCE : Infinity);
    for (const values of [this.step, this.direction, this.gain, this.energy]) values.fill(0);
    let [total, latest] = [0, 0];
    this.surprise = 1;
    for (let count = 0; count < steps; count++) {
      for (let g = 0; g < groups; g++) this.aim(g);
      await engine.product(this.expectation.mixture, this.direction, this.work);
      latest = 0;
      for (let g = 0; g < groups; g++) latest += this.advance(g);
      total += latest;
      const trusted = this.hasRoots && this.surprise < TRUSTED;
      const misjudged = mayUseGram && this.surprise > MISJUDGED;
      if (trusted || misjudged || latest <= ENOUGH * total) {
        this.wantsGram = misjudged;
        return;
      }
    }
    this.wantsGram = mayUseGram && latest > STALLED * total;
  }

  /** direction ← M⁻¹ gradient + (new energy / old energy) · direction */
  private aim(g: number): void {
    const { gradient, direction, work, energy } = this;
    const { factors: q, width, loadings, projection, precision } = this.expectation.mixture;
    const [p, at] = [width - 1, g * width];
    copy(work, at, gradient, at, p);
    if (this.hasRoots && this.roots) solve(this.roots, g * p * p, p, work, at);
    else {
      // Σ⁻¹ v = Ψ⁻¹ (v − Λ̃ V Λ̃'Ψ⁻¹ v)
      for (let k = g * q; k < (g + 1) * q; k++)
        addScaled(work, at, -dot(projection, k * width, gradient, at, p), loadings, k * width, p);
      for (let j = at; j < at + p; j++) work[j] *= precision[j];
    }
    const latest = dot(work, at, gradient, at, p);
    rescale(direction, at, energy[g] > 0 ? latest / energy[g] : 0, p);
    addScaled(direction, at, 1, work, at, p);
    energy[g] = latest;
  }

  /** An exact line search along the direction. Returns the gain in units of σ². */
  private advance(g: number): number {
    const { expectation, centre, gradient, direction, work } = this;
    const { width, residualPrecision } = expectation.mixture;
    const [p, at] = [width - 1, g * width];
    const weight = expectation.sum(g, expectation.row.b, expectation.column.one);
    addScaled(work, at, -weight * dot(centre, at, direction, at, p), centre, at, p);
    const curvature = dot(direction, at, work, at, p);
    if (!(curvature > 0)) return 0;
    const descent = dot(direction, at, gradient, at, p);
    const length = descent / curvature;
    const ratio = this.hasRoots ? length : length * expectation.size(g);
    this.surprise = Math.max(this.surprise, ratio, 1 / ratio);
    addScaled(this.step, at, length, direction, at, p);
    addScaled(gradient, at, -length, work, at, p);
    this.gain[g] += length * descent;
    return length * descent * residualPrecision[g];
  }
}
