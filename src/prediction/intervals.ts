/**
 * Conformal calibration of the prediction intervals (Lei et al. 2018). A held-out response has a tail probability under its
 * fold's model. If the model is right these are uniform, and otherwise their α-quantile is the α′ at which it covers 1 − α.
 */
import { LEAST_TAIL } from '../model/calibration.js';
import type { Validation } from '../model/saved/format.js';

/** 1 − level, for the levels that are usual. */
const TAILS = [0.5, 0.2, 0.1, 0.05, 0.01];
/** A quantile needs about so many rows beyond it. */
const ROWS_BEYOND = 5;
/** The model's own intervals stay unless a coverage is off by so many standard errors. */
const STANDARD_ERRORS = 2;

/** The weighted share of the values that are at most `limit`. */
export function shareUpTo(values: number[], weights: number[], limit: number): number {
  let [within, all] = [0, 0];
  values.forEach((value, i) => {
    within += value <= limit ? weights[i] : 0;
    all += weights[i];
  });
  return within / all;
}

/** The least value with this share of the weight at or below it. */
export function quantileOf(values: number[], weights: number[], share: number): number {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  let left = share * weights.reduce((total, weight) => total + weight, 0);
  return values[order.find((i) => (left -= weights[i]) <= 0) ?? order[order.length - 1]];
}

/** Undefined where the model's own intervals hold. Those of counts cover more than they must, and are never narrowed. */
export function calibrateIntervals(
  probabilities: number[],
  weights: number[],
  areCounts: boolean,
): Validation['intervals'] {
  const { length } = probabilities;
  const tails = TAILS.filter((tail) => tail * length >= ROWS_BEYOND);
  const isOff = tails.some((tail) => {
    const excess = shareUpTo(probabilities, weights, tail) - tail;
    return (
      (areCounts ? excess : Math.abs(excess)) > STANDARD_ERRORS * Math.sqrt((tail * (1 - tail)) / length)
    );
  });
  if (!isOff) return undefined;
  // A level of 1 − α′ must stay above 0.
  const most = (tail: number): number => (areCounts ? tail : Math.sqrt(Math.sqrt(tail)));
  return tails.map((tail) => [
    tail,
    Math.max(LEAST_TAIL, Math.min(most(tail), quantileOf(probabilities, weights, tail))),
  ]);
}
