/**
 * When an iteration may leave out the pairs of a row and a group that were lately negligible. That is
 * EM on a lower bound of the likelihood, which touches it at every full pass.
 */
import { driftOf } from '../../kernels/engine.js';
import type { Steps } from './steps.js';
import type { Limits } from './stopping.js';

/** With fewer multiply-adds in a pass than this, the saving would not repay the full pass that ends a run. */
const LEAST_WORK = 2e6;
/** Screened iterations in a row. A full pass costs about three, so more would save little. */
const MOST_IN_A_ROW = 9;
/** After a gain of this share of the allowed drift for each row, the groups have moved so far that the negligible pairs are others. */
const MOST_GAIN = 0.05;
/** Rows change their groups most in a start's first iterations, and those decide between the starts. */
const FIRST_ITERATIONS = 4;

/** One pair of each row at that responsibility would hold this share of the tolerance. */
const SHARE_OF_TOLERANCE = 0.01;
/** However rough the run, a group of 1% then loses no more than a hundredth of its weight. */
const MOST_NEGLIGIBLE = 1e-4;

/** Pairs with no more responsibility than this may be left out of a run's sums. */
export const negligibleResponsibility = ({ problem }: Steps, { tolerance }: Limits): number =>
  Math.min(MOST_NEGLIGIBLE, (SHARE_OF_TOLERANCE * tolerance) / problem.size);

/** `screened` counts the latest iterations that were. */
export function mayScreen(
  { engine, spec, problem, expectation }: Steps,
  trace: readonly number[],
  screened: number,
  { rough, tolerance, maxIterations }: Limits,
): boolean {
  const work = problem.rows * spec.groups * expectation.mixture.width * (spec.factors + 3);
  const last = trace.length - 1;
  if (!engine.screens || spec.groups === 1 || work < LEAST_WORK) return false;
  if (screened >= MOST_IN_A_ROW || (rough && last < FIRST_ITERATIONS)) return false;
  if (trace[last] - trace[last - screened] > MOST_GAIN * driftOf(expectation.mixture) * problem.size)
    return false;
  // An iteration that is likely to be the last may as well be the full one.
  const [latest, earlier] = [trace[last] - trace[last - 1], trace[last - 1] - trace[last - 2]];
  const nearlyDone = latest < earlier / 10 && latest ** 2 / earlier < 2 * tolerance;
  return !nearlyDone && last + 1 < maxIterations;
}
