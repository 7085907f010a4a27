/**
 * Each group's weighted least squares, as a step Δ from the current slopes: H Δ = gradient, with H
 * the centred Gram matrix. Few columns take H whole. Many take conjugate gradients, which need only
 * products with H, preconditioned by Σ⁻¹ or, once that has stalled, by an earlier H.
 */
import { GRAM_LIMIT, gramSpan } from '../../kernels/engine.js';
import type { Engine, Mixture } from '../../kernels/engine.js';
import type { Parameters } from '../model/parameters.js';
import { regressorsOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import {
  add,
  addRows,
  assign,
  assignProducts,
  cholesky,
  dot,
  rowsOf,
  scale,
  solve,
  zeros,
} from '../numerics/matrix.js';
import type { Matrix, Vector } from '../numerics/matrix.js';
import type { Moments } from './moments.js';

/** Up to this many columns, H costs less than the rest of a pass. */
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
/** Steps to take while a new H is an alternative: with Σ⁻¹, and with an earlier H. */
const PATIENCE = { model: 5, gram: 3 };
/** Added to H's diagonal, as a share, so that rounding cannot make a step overshoot. */
const RIDGE = { float32: 1e-5, float64: 0 };
/** A column that the others explain to within this share keeps its slope. */
const COLLINEAR = 1e-13;
/** What is left of a sum of squares after a fall to this share is rounding; the next E-step measures it afresh. */
const RESOLVABLE = { float32: 1e-5, float64: 1e-10 };

/** One group's least-squares problem, and the state of its solution. */
class LeastSquares {
  /** The weighted mean of x − μ. */
  readonly centre: Vector;
  /** Σ v r (x − centre), less what `step` has taken of it. */
  readonly gradient: Vector;
  /** Δ, and the fall in the residual sum of squares that it brings. */
  readonly step: Vector;
  gain = 0;
  /** gradient' M⁻¹ gradient, for the preconditioner M. */
  energy = 0;
  /** The Cholesky factor of the latest H. */
  root: Matrix | undefined;

  /** The engine multiplies `direction` by H into `image`. */
  constructor(
    readonly moments: Moments,
    readonly direction: Vector,
    readonly image: Vector,
  ) {
    [this.centre, this.gradient, this.step] = zeros(3, direction.length);
  }

  get weight(): number {
    return this.moments.sums.byB.weight;
  }

  begin(): void {
    const { moments, centre, gradient, weight } = this;
    const { loadings } = moments.density;
    const { byB } = moments.sums;
    assign(centre, byB.errors, 1 / weight);
    addRows(centre, 1 / weight, byB.scores, loadings);
    assign(gradient, moments.residualErrors);
    addRows(gradient, 1, moments.residualFactors, loadings);
    add(gradient, -moments.residual, centre);
    this.step.fill(0);
    this.direction.fill(0);
    this.gain = this.energy = 0;
  }

  /** `gram` has the upper triangle of Σ v (x − μ)(x − μ)'. */
  solveExactly(gram: Matrix, ridge: number): void {
    const { centre, gradient, step, weight } = this;
    const root = (this.root ??= zeros(step.length, step.length));
    root.forEach((row, i) => {
      for (let j = 0; j <= i; j++) row[j] = gram[j][i] - weight * centre[i] * centre[j];
      row[i] += ridge * gram[i][i];
    });
    cholesky(root, COLLINEAR);
    assign(step, gradient);
    solve(root, step);
    this.gain = step.reduce((gain, value, i) => gain + value * (gradient[i] + ridge * gram[i][i] * value), 0);
  }

  /** direction ← M⁻¹ gradient + (new energy / old energy) · direction */
  aim(useRoot: boolean): void {
    const { gradient, direction, image: work } = this;
    assign(work, gradient);
    if (useRoot && this.root) solve(this.root, work);
    else {
      // Σ⁻¹ v = Ψ⁻¹ (v − Λ̃ V Λ̃'Ψ⁻¹ v)
      const { loadings, projection, precision } = this.moments.density;
      loadings.forEach((factor, k) => add(work, -dot(projection[k], gradient), factor));
      assignProducts(work, work, precision);
    }
    const energy = dot(work, gradient);
    scale(direction, this.energy > 0 ? energy / this.energy : 0);
    add(direction, 1, work);
    this.energy = energy;
  }

  /** An exact line search along the direction. Returns its length, or 0 if H is flat there. */
  advance(): number {
    const { centre, gradient, direction, image } = this;
    add(image, -this.weight * dot(centre, direction), centre);
    const curvature = dot(direction, image);
    if (!(curvature > 0)) return 0;
    const descent = dot(direction, gradient);
    const length = descent / curvature;
    add(this.step, length, direction);
    add(gradient, -length, image);
    this.gain += length * descent;
    return length;
  }
}

export class FullSlopes {
  private readonly problems: LeastSquares[];
  /** [G, d] each, as the engine takes them. */
  private readonly directions: Vector;
  private readonly images: Vector;
  private gram: { values: Vector; groups: Matrix[] } | undefined;
  private hasRoots = false;
  private wantsGram = false;

  constructor(
    private readonly spec: Spec,
    private readonly mixture: Mixture,
    moments: Moments[],
  ) {
    const { groups, width } = mixture;
    [this.directions, this.images] = zeros(2, groups * width);
    const [directions, images] = [this.directions, this.images].map((all) =>
      rowsOf(all, groups, regressorsOf(spec), 0, width),
    );
    this.problems = moments.map((own, g) => new LeastSquares(own, directions[g], images[g]));
  }

  /** Forgets what was learned about H, before a run from another start on so many rows. */
  reset(rows: number): void {
    const { width } = this.mixture;
    this.hasRoots = false;
    this.wantsGram = width <= GRAM_LIMIT && rows * width ** 2 <= CHEAP_GRAM;
  }

  /** Updates β, β0, and σ² before pooling. */
  async update(engine: Engine, next: Parameters): Promise<void> {
    const { problems, mixture } = this;
    for (const problem of problems) problem.begin();
    if (regressorsOf(this.spec) <= ALWAYS_EXACT || this.wantsGram) await this.solveExactly(engine);
    else await this.descend(engine);
    problems.forEach(({ moments, centre, step, gain, weight }, g) => {
      const { residual, residualSquares, size } = moments;
      const left = residualSquares - residual ** 2 / weight - gain;
      next.residualVariance[g] = Math.max(left, RESOLVABLE[engine.precision] * residualSquares) / size;
      // The line goes through the weighted means of x and y.
      const mean = mixture.mean.subarray(g * mixture.width);
      next.intercept[g] += residual / weight - dot(step, centre) - dot(step, mean);
      add(next.slopes[g], 1, step);
    });
  }

  private async solveExactly(engine: Engine): Promise<void> {
    const { mixture, problems } = this;
    const [{ groups, width }, span] = [mixture, gramSpan(mixture)];
    if (!this.gram) {
      const values = new Float64Array(groups * width * span);
      this.gram = { values, groups: problems.map((_, g) => rowsOf(values, width, span, g * width * span)) };
    }
    await engine.gram(mixture, this.gram.values);
    this.gram.groups.forEach((gram, g) => problems[g].solveExactly(gram, RIDGE[engine.precision]));
    this.hasRoots = true;
    this.wantsGram = false;
  }

  private async descend(engine: Engine): Promise<void> {
    const { problems, mixture, hasRoots } = this;
    const mayUseGram = mixture.width <= GRAM_LIMIT;
    const patience = hasRoots ? PATIENCE.gram : PATIENCE.model;
    const steps = Math.min(engine.followUps, mayUseGram ? patience : Infinity);
    /** The gains in units of σ², and the most by which the preconditioner has misjudged a curvature, as a ratio. */
    let [total, latest, surprise] = [0, 0, 1];
    for (let count = 0; count < steps; count++) {
      for (const problem of problems) problem.aim(hasRoots);
      await engine.product(mixture, this.directions, this.images);
      const before = total;
      total = 0;
      for (const problem of problems) {
        const ratio = problem.advance() * (hasRoots ? 1 : problem.moments.size);
        if (ratio !== 0) surprise = Math.max(surprise, ratio, 1 / ratio);
        total += problem.gain / problem.moments.density.residualVariance;
      }
      latest = total - before;
      const trusted = hasRoots && surprise < TRUSTED;
      const misjudged = mayUseGram && surprise > MISJUDGED;
      if (trusted || misjudged || latest <= ENOUGH * total) {
        this.wantsGram = misjudged;
        return;
      }
    }
    this.wantsGram = mayUseGram && latest > STALLED * total;
  }
}
