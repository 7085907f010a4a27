/**
 * Logistic and log-linear ridge regression, by reweighted least squares. The leave-one-out errors of Newton's last step are close
 * to the true ones (Rad and Maleki 2020), but only for the λ at which it has converged. So λ is lowered while that error falls.
 */
import { LARGEST_WORKING_RESIDUAL, LEAST_WORKING_WEIGHT } from '../../kernels/constants.js';
import type { Link } from '../model/families.js';
import { dot, sum } from '../model/numerics/matrix.js';
import type { Vector } from '../model/numerics/matrix.js';
import { ridge, valueOf } from './ridge.js';
import type { RidgeFit, RidgeProblem } from './ridge.js';

/** Newton's method stops after so many steps, or once the linear predictor moves by this little on average. */
const NEWTON = { steps: 8, change: 0.05 };
/** The path begins this many times above the λ that the first step would choose, and takes at most so many steps of half a power of ten. */
const PATH = { above: 10, steps: 7 };
/** It ends at a step that lowers the error by under this share. */
const LEAST_FALL = 1e-3;

/** `known` is the part of each row's linear predictor that is not fitted, and `start` the whole of it to begin from. */
export function linkedRidge(
  { x, y, weights, copies }: Omit<RidgeProblem, 'loss'>,
  link: Link,
  known: Vector,
  start: Vector,
): RidgeFit {
  const loss = (i: number, predicted: number): number => weights[i] * link.loss(y[i], known[i] + predicted);
  let etas = start;

  /** Returns the fit, and how far it would move the linear predictor. */
  function newtonStep(penalty?: number): { fit: RidgeFit; next: Vector; change: number } {
    const errors = etas.map((eta, i) => y[i] - link.mean(eta));
    const variances = etas.map((eta, i) =>
      Math.max(
        link.variance(link.mean(eta)),
        Math.abs(errors[i]) / LARGEST_WORKING_RESIDUAL,
        LEAST_WORKING_WEIGHT,
      ),
    );
    const working = etas.map((eta, i) => eta - known[i] + errors[i] / variances[i]);
    const workingWeights = variances.map((variance, i) => variance * weights[i]);
    const fit = ridge({ x, y: working, weights: workingWeights, copies, loss, penalty });
    const next = known.map((value, i) => value + valueOf(fit, x[i]));
    const moves = next.map((eta, i) => Math.abs(eta - etas[i]));
    return { fit, next, change: dot(workingWeights, moves) / sum(workingWeights) };
  }

  function converge(penalty: number): RidgeFit {
    for (let step = 1; ; step++) {
      const { fit, next, change } = newtonStep(penalty);
      etas = next;
      if (step === NEWTON.steps || change < NEWTON.change) return fit;
    }
  }

  let best = converge(PATH.above * newtonStep().fit.penalty);
  for (let step = 0; step < PATH.steps; step++) {
    const fit = converge(best.penalty / Math.sqrt(10));
    if (fit.cost > (1 - LEAST_FALL) * best.cost) break;
    best = fit;
  }
  return best;
}
