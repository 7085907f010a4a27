/** One group's weighted least squares, as a step Δ from the current slopes: H Δ = gradient, with H the centred Gram matrix. */
import { FLOAT32_RESOLUTION } from '../../../kernels/constants.js';
import type { Engine } from '../../../kernels/engine.js';
import { SEPARATED } from '../../model/families.js';
import { slopeColumns } from '../../model/parts/regression.js';
import { hasResidual, indicatorsOf, regressorsOf } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import {
  add,
  addRows,
  assign,
  assignProducts,
  cholesky,
  dot,
  scale,
  solve,
  zeros,
} from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import type { Moments } from '../moments.js';

/** Added to H's diagonal, as a share, so that rounding cannot make a step overshoot. */
const RIDGE = { float32: FLOAT32_RESOLUTION, float64: 0 };
/**
 * The residual sum of squares is not lowered below this share of its old value, since the rest would be rounding
 * error. The next E-step measures it afresh.
 */
export const RESOLVABLE = { float32: FLOAT32_RESOLUTION, float64: 1e-10 };

/** For each column before the response. */
interface Regressors {
  /** 1 for a predictor, and 0 for another. */
  readonly mask: Vector;
  /** A rounded column or an indicator counts as constant in a group if under half a row differs there by one step. */
  readonly leastVariation: Vector;
  /** Whether the weights are a link's variances. */
  readonly isLinked: boolean;
}

export function regressorsFor(spec: Spec): Regressors {
  const [mask, leastVariation] = zeros(2, regressorsOf(spec));
  for (const column of slopeColumns(spec)) mask[column] = 1;
  const { rounding } = spec.layout;
  // The rounding's variance is a twelfth of the squared step.
  if (rounding) assign(leastVariation, rounding, 12 / 2);
  leastVariation.fill(1 / 2, leastVariation.length - indicatorsOf(spec));
  return { mask, leastVariation, isLinked: !hasResidual(spec) };
}

/** One group's least-squares problem, and the state of its solution. */
export class LeastSquares {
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
  choleskyFactor: Matrix | undefined;

  /** The engine multiplies `direction` by H into `image`. */
  constructor(
    private readonly columns: Regressors,
    readonly moments: Moments,
    readonly direction: Vector,
    readonly image: Vector,
  ) {
    [this.centre, this.gradient, this.step] = zeros(3, direction.length);
  }

  get weight(): number {
    return this.moments.sums.byB.weight;
  }

  get isSeparated(): boolean {
    return this.columns.isLinked && this.weight < SEPARATED;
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

  /** `gram` has the upper triangle of Σ v (x − μ)(x − μ)'. `slopes` are the current ones. */
  solveExactly(gram: Matrix, slopes: Vector, precision: Engine['precision'], collinear: number): void {
    const { centre, gradient, step, weight, columns, moments } = this;
    const ridge = RIDGE[precision];
    const curvature = (i: number, j: number): number =>
      gram[Math.min(i, j)][Math.max(i, j)] - weight * centre[i] * centre[j];
    const choleskyFactor = (this.choleskyFactor ??= zeros(step.length, step.length));
    const constant: number[] = [];
    choleskyFactor.forEach((row, i) => {
      // A covariate is measured against its own noise, since a group can be very tight.
      const noise = 1 / (moments.density.precision.at(i) ?? 1);
      // A link's weights also vanish where a column separates the responses.
      const [variation, scale] = columns.isLinked
        ? [moments.variation(i), moments.sums.squares[i] + moments.weight * noise]
        : [curvature(i, i), gram[i][i] + weight * noise];
      const varies = variation > Math.max(columns.leastVariation[i], RESOLVABLE[precision] * scale);
      if (!varies && slopes[i] !== 0) constant.push(i);
      const separates = curvature(i, i) < 2 * SEPARATED * columns.leastVariation[i];
      if (!varies || separates || columns.mask[i] === 0) return void row.fill(0);
      for (let j = 0; j <= i; j++) row[j] = gram[j][i] - weight * centre[i] * centre[j];
      row[i] += ridge * gram[i][i];
    });
    cholesky(choleskyFactor, collinear);

    /** Takes these columns' slopes to 0, and solves for the others. */
    const solveWithout = (dropped: number[]): void => {
      const rest = this.image;
      assign(rest, gradient);
      for (const j of dropped) rest.forEach((value, i) => (rest[i] = value + curvature(i, j) * slopes[j]));
      assign(step, rest);
      solve(choleskyFactor, step);
      this.gain = step.reduce((gain, value, i) => gain + value * (rest[i] + ridge * gram[i][i] * value), 0);
      for (const j of dropped) {
        step[j] = -slopes[j];
        this.gain += step[j] * (gradient[j] + rest[j]);
      }
    };
    // A column that is constant in the group gets the slope 0, since it only repeats the intercept. Its slope is kept
    // instead if dropping it would lose the step's gain.
    solveWithout(constant);
    if (this.gain < -RESOLVABLE[precision] * moments.residualSquares) solveWithout([]);
  }

  /** direction ← M⁻¹ gradient + (new energy / old energy) · direction */
  aim(useCholesky: boolean): void {
    const { gradient, direction, image: work } = this;
    assignProducts(gradient, gradient, this.columns.mask);
    assign(work, gradient);
    if (useCholesky && this.choleskyFactor) solve(this.choleskyFactor, work);
    else this.applyModelPrecision(work);
    const energy = dot(work, gradient);
    scale(direction, this.energy > 0 ? energy / this.energy : 0);
    add(direction, 1, work);
    this.energy = energy;
  }

  /** work ← Σ⁻¹ work = Ψ⁻¹ (work − Λ̃ V Λ̃'Ψ⁻¹ work) for the covariates. Other predictors are divided by their variances. */
  private applyModelPrecision(work: Vector): void {
    const { density, sums, size } = this.moments;
    const { loadings, projection, precision } = density;
    loadings.forEach((factor, k) => add(work, -dot(projection[k], this.gradient), factor));
    for (let j = 0; j < work.length; j++) {
      const ownPrecision = sums.squares[j] > RESOLVABLE.float32 * size ? size / sums.squares[j] : 0;
      work[j] *= this.columns.mask[j] * (j < precision.length ? precision[j] : ownPrecision);
    }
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
