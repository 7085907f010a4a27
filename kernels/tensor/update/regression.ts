/**
 * The regression, as a step Δ from the present slopes. Full slopes are weighted least squares on the residuals r, with c = x − μ:
 *
 *     H = Σ b (c − c̄)(c − c̄)'        g = Σ b r (c − c̄)        HΔ = g
 *     β ← β + Δ        β0 ← β0 + r̄ − Δ'(μ + c̄)        nσ² = Σ b (r − r̄)² − (2Δ'g − Δ'HΔ)
 *
 * With few columns H is formed. With many, conjugate gradients need only its products with a direction.
 * Slopes on the factors are the response's loadings, and are found as those of `factors.ts` are.
 */
import * as tf from '@tensorflow/tfjs';
import { FLOAT32_RESOLUTION } from '../../constants.js';
import { inverseCholesky } from '../small.js';
import { columnSums, ratio, timesTranspose } from './algebra.js';
import { regress, residualSquares } from './factors.js';
import type { Models } from './models.js';
import type { Scatter } from './moments.js';
import { present } from './statistics.js';
import type { MixtureTensors, Parameters, ResponseSums, SumTensors } from './statistics.js';

export type LeastSquares = Record<
  /** [C, 1, 1] Σ b, r̄ and Σ b r², the last with the response's rounding. */
  | 'weight'
  | 'meanResidual'
  | 'squares'
  /** [C, 1, d] c̄ and g. */
  | 'centre'
  | 'gradient',
  tf.Tensor
>;

/** [C, 1, d] Δ, and [C, 1, 1] the fall in the sum of squares that it brings. */
export type SlopeStep = Record<'step' | 'gain', tf.Tensor>;

export function leastSquaresOf(sums: ResponseSums, { responseRounding }: Models): LeastSquares {
  const { weight, residual, residualSquares: squares } = sums;
  const centre = tf.div(sums.deviations, weight);
  return {
    weight,
    meanResidual: tf.div(residual, weight),
    squares: responseRounding > 0 ? tf.add(squares, tf.mul(weight, responseRounding)) : squares,
    centre,
    gradient: tf.sub(sums.residualDeviations, tf.mul(residual, centre)),
  };
}

/** H⁻¹v for a row v [C, 1, d], where H⁻¹ = W'W. */
export const solveWith = (choleskyFactor: tf.Tensor, v: tf.Tensor): tf.Tensor =>
  tf.matMul(timesTranspose(v, choleskyFactor), choleskyFactor);

/** Solves from `gram` [C, d, d] = Σ b cc'. It also gives W, which is 0 for the columns left out. `identity` is [1, d, d]. */
export function solveByGram(
  { weight, centre, gradient, squares }: LeastSquares,
  gram: tf.Tensor,
  { slopes, noise }: Parameters,
  { columns }: Models,
  identity: tf.Tensor,
): SlopeStep & { choleskyFactor: tf.Tensor } {
  const total = tf.mul(weight, centre);
  const curvature = tf.sub(gram, tf.matMul(total, centre, true));
  const diagonal = columnSums(tf.mul(gram, identity), columns.all);
  // A covariate is measured against its own noise, since a group can be very tight.
  const least = tf.maximum(
    tf.mul(tf.add(diagonal, tf.mul(weight, noise)), FLOAT32_RESOLUTION),
    columns.leastVariation,
  );
  const isFree = tf.mul(tf.step(tf.sub(tf.sub(diagonal, tf.mul(total, centre)), least)), columns.isPredictor);
  const isLeftOut = tf.sub(1, isFree);
  // The ridge keeps rounding from making the step overshoot.
  const ridge = tf.mul(tf.add(tf.mul(diagonal, FLOAT32_RESOLUTION), isLeftOut), identity);
  const system = tf.add(tf.mul(curvature, tf.matMul(isFree, isFree, true)), ridge);
  const choleskyFactor = tf.mul(inverseCholesky(system, 0), isFree);
  const gainOf = (step: tf.Tensor): tf.Tensor =>
    timesTranspose(step, tf.sub(tf.add(gradient, gradient), tf.matMul(step, curvature)));

  // A column that is constant in the group gets the slope 0, since it only repeats the intercept, unless that would
  // lose the step's gain.
  const held = solveWith(choleskyFactor, gradient);
  const dropped = tf.mul(present(slopes), isLeftOut);
  const dropping = tf.sub(solveWith(choleskyFactor, tf.matMul(dropped, curvature)), dropped);
  const mayDrop = tf.step(tf.add(gainOf(tf.add(held, dropping)), tf.mul(squares, FLOAT32_RESOLUTION)));
  const step = tf.add(held, tf.mul(mayDrop, dropping));
  return { step, gain: gainOf(step), choleskyFactor };
}

/** [C, 1, d] Σ⁻¹v = Ψ⁻¹(v − Λ̃Pv) for the covariates, and v over its variance for another predictor. It stands in for H⁻¹v. */
export function applyModelPrecision(
  v: tf.Tensor,
  { loadings, projection, precision }: MixtureTensors,
  { errorSquares, size }: SumTensors,
  { columns }: Models,
): tf.Tensor {
  const variance = tf.div(errorSquares, size);
  const varies = tf.mul(tf.step(tf.sub(variance, FLOAT32_RESOLUTION)), columns.notCovariate);
  const diagonal = tf.mul(tf.add(precision, ratio(varies, variance)), columns.isPredictor);
  return tf.mul(tf.sub(v, tf.matMul(timesTranspose(v, projection), loadings)), diagonal);
}

/** The state of conjugate gradients: what is left of g, the latest direction [C, 1, d], and g'M⁻¹g for the preconditioner M. */
export type Descent = Record<'gradient' | 'direction' | 'energy', tf.Tensor> & Partial<SlopeStep>;

/** The next direction: M⁻¹g, made conjugate to the one before. */
export function aim(
  before: Pick<Descent, 'gradient'> & Partial<Descent>,
  precondition: (gradient: tf.Tensor) => tf.Tensor,
  { columns }: Models,
): Descent {
  const gradient = tf.mul(before.gradient, columns.isPredictor);
  const steepest = precondition(gradient);
  const energy = timesTranspose(steepest, gradient);
  const direction =
    before.direction && before.energy
      ? tf.add(
          steepest,
          tf.mul(ratio(tf.mul(energy, tf.step(before.energy)), before.energy), before.direction),
        )
      : steepest;
  return { ...before, gradient, direction, energy };
}

/** An exact line search along the direction v. `product` [C, 1, d] is Σ b c (c'v). */
export function descend(
  state: Descent,
  product: tf.Tensor,
  { weight, centre }: LeastSquares,
): Descent & SlopeStep {
  const { direction, gradient } = state;
  const image = tf.sub(product, tf.mul(tf.mul(weight, timesTranspose(centre, direction)), centre));
  const [curvature, slope] = [timesTranspose(direction, image), timesTranspose(direction, gradient)];
  const length = ratio(tf.mul(slope, tf.step(curvature)), curvature);
  const [step, gain] = [tf.mul(length, direction), tf.mul(length, slope)];
  return {
    ...state,
    gradient: tf.sub(gradient, tf.mul(length, image)),
    step: state.step ? tf.add(state.step, step) : step,
    gain: state.gain ? tf.add(state.gain, gain) : gain,
  };
}

/** β, β0 and σ² after the step. `mean` [C, 1, d] is the mixture's μ. */
export function takeSlopeStep(
  { weight, meanResidual, squares, centre }: LeastSquares,
  { step, gain }: SlopeStep,
  current: Parameters,
  mean: tf.Tensor,
  size: tf.Tensor,
): Record<'slopes' | 'intercept' | 'residualVariance', tf.Tensor> {
  const left = tf.sub(tf.sub(squares, tf.mul(weight, tf.square(meanResidual))), gain);
  return {
    slopes: tf.add(present(current.slopes), step),
    intercept: tf.add(
      present(current.intercept),
      tf.sub(meanResidual, timesTranspose(step, tf.add(mean, centre))),
    ),
    // The residual sum of squares falls by at most five digits, since the rest would be rounding error. The next E-step
    // measures it afresh.
    residualVariance: tf.div(tf.maximum(left, tf.mul(squares, FLOAT32_RESOLUTION)), size),
  };
}

/** The step of the slopes on the factors, in the response's column of [C, q, d], and their σ² [C, 1, 1]. */
export function factorSlopesStep(
  { factors, cross, errors }: Scatter,
  { residualVariance }: Parameters,
  size: tf.Tensor,
  models: Models,
): Record<'step' | 'residualVariance', tf.Tensor> {
  const { isResponse } = models.columns;
  const own = {
    factors,
    cross: timesTranspose(cross, isResponse),
    errors: timesTranspose(errors, isResponse),
  };
  const step = regress(own, models.sharing.slopes, () => tf.div(1, present(residualVariance)));
  return {
    step: tf.mul(step, tf.mul(models.inFactorModel, isResponse)),
    residualVariance: tf.div(residualSquares(own, step, models), size),
  };
}
