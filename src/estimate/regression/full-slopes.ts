/**
 * The regression's update with full slopes. Few columns take each group's Gram matrix H whole. Many take
 * conjugate gradients, which need only products with H, preconditioned by Σ⁻¹ or, once that has stalled, by an earlier H.
 */
import { GRAM_LIMIT, SMALL_GRAM, gramSpan } from '../../../kernels/engine.js';
import type { Engine, Mixture } from '../../../kernels/engine.js';
import type { Parameters } from '../../model/parameters.js';
import { regressorsOf } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import { add, dot, rowsOf, zeros } from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import { LeastSquares, RESOLVABLE, regressorsFor } from './least-squares.js';
import type { Moments } from '../moments.js';

/** Up to this value of n p², the Gram matrix H is so cheap that it is formed at once, without trying conjugate gradients. */
const CHEAP_GRAM = 1e8;
/** Conjugate gradients stop at a step that adds this share of the gain so far. */
const ENOUGH = 0.02;
/** Conjugate gradients have stalled if their last step still added over this share of the gain. The next update then forms H. */
export const STALLED = 0.15;
/** The next update also forms H if the curvature along a direction differs by this factor from what the preconditioner predicts. */
const MISJUDGED = 3;
/** With an earlier H as the preconditioner, one step is enough if it predicts the curvature to within this factor. */
const TRUSTED = 1.3;
/**
 * With Σ⁻¹ as the preconditioner, the same holds within this factor, which is met where a group has over fifty rows
 * for each column.
 */
const ACCURATE = 1.02;
/** The most steps of conjugate gradients where forming H is possible: with Σ⁻¹ as the preconditioner, and with an earlier H. */
const PATIENCE = { model: 5, gram: 3 };
/** A column's slope is not updated if the other columns explain all but this share of its variance. */
const COLLINEAR = 1e-13;
/**
 * The same limit where there are indicators. Those that add up to 1 in a group are collinear but for rows of tiny
 * responsibility, so it is larger.
 */
export const COLLINEAR_INDICATORS = 1e-9;

export const isGramCheap = (rows: number, width: number): boolean =>
  width <= GRAM_LIMIT && rows * width ** 2 <= CHEAP_GRAM;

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
    const columns = regressorsFor(spec);
    this.problems = moments.map((own, g) => new LeastSquares(columns, own, directions[g], images[g]));
  }

  /** Forgets what was learned about H, before a run from another start on so many rows. */
  reset(rows: number): void {
    const { width } = this.mixture;
    this.hasRoots = false;
    this.wantsGram = isGramCheap(rows, width);
  }

  /** Updates β, β0, and σ² before pooling. Under a link the same least squares are Newton's step, of which it takes this `share`. */
  async update(engine: Engine, next: Parameters, share = 1): Promise<void> {
    const { problems, mixture } = this;
    for (const problem of problems) problem.begin();
    if (regressorsOf(this.spec) <= SMALL_GRAM || this.wantsGram) await this.solveExactly(engine, next);
    else await this.descend(engine);
    problems.forEach(({ moments, centre, step, gain, weight, isSeparated }, g) => {
      if (isSeparated) return;
      const { residual, residualSquares, size } = moments;
      const left = residualSquares - residual ** 2 / weight - gain;
      next.residualVariance[g] = Math.max(left, RESOLVABLE[engine.precision] * residualSquares) / size;
      // The line goes through the weighted means of x and y.
      const mean = mixture.mean.subarray(g * mixture.width);
      next.intercept[g] += share * (residual / weight - dot(step, centre) - dot(step, mean));
      add(next.slopes[g], share, step);
    });
  }

  private async solveExactly(engine: Engine, { slopes }: Parameters): Promise<void> {
    const { mixture, problems } = this;
    const [{ groups, width }, span] = [mixture, gramSpan(mixture)];
    if (!this.gram) {
      const values = new Float64Array(groups * width * span);
      this.gram = { values, groups: problems.map((_, g) => rowsOf(values, width, span, g * width * span)) };
    }
    await engine.gram(mixture, this.gram.values);
    const collinear = this.spec.layout.predictors ? COLLINEAR_INDICATORS : COLLINEAR;
    this.gram.groups.forEach((gram, g) =>
      problems[g].solveExactly(gram, slopes[g], engine.precision, collinear),
    );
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
      // Missing cells keep an iteration from reaching the maximum anyway, so there Σ⁻¹ is trusted too.
      const trusted = surprise < (hasRoots || mixture.incomplete ? TRUSTED : ACCURATE);
      const misjudged = mayUseGram && surprise > MISJUDGED;
      if (trusted || misjudged || latest <= ENOUGH * total) {
        this.wantsGram = misjudged;
        return;
      }
    }
    this.wantsGram = mayUseGram && latest > STALLED * total;
  }
}
