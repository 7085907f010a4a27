/**
 * When an iteration may leave out the pairs of a row and a group that were lately negligible. That is
 * EM on a lower bound of the likelihood, which touches it at every full pass.
 */
import { driftOf } from '../../kernels/engine.js';
import type { Steps } from './steps.js';
import type { Limits } from './stopping.js';

/**
 * Pairs are skipped only if a pass has this many multiply-adds. In a smaller one the saving would not repay the full
 * pass that ends a run.
 */
const LEAST_WORK = 2e6;
/** The most iterations in a row that skip pairs. A full pass costs about three of them, so more would save little. */
const MOST_IN_A_ROW = 9;
/**
 * A full pass is due once the log-likelihood has gained this share of `driftOf` for each row. The groups have then
 * moved so far that other pairs are negligible.
 */
const MOST_GAIN = 0.05;
/** A run that compares starts skips no pair in this many first iterations, in which the rows change their groups most. */
const FIRST_ITERATIONS = 4;

/** A row and a group are skipped if their responsibility is under this share of tolerance / n. */
const SHARE_OF_TOLERANCE = 0.01;
/** That limit is never above this, so that a group with 1% of the rows loses no more than a hundredth of its weight. */
const MOST_NEGLIGIBLE = 1e-4;

/** Pairs with no more responsibility than this may be left out of a run's sums. */
export const negligibleResponsibility = ({ problem }: Steps, { tolerance }: Limits): number =>
  Math.min(MOST_NEGLIGIBLE, (SHARE_OF_TOLERANCE * tolerance) / problem.size);

/** Whether the next iteration may skip the negligible pairs. `screened` is the number of iterations in a row that have done so. */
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
  // An iteration that is likely to be the last skips nothing, since a run must end on a full pass anyway.
  const [latest, earlier] = [trace[last] - trace[last - 1], trace[last - 1] - trace[last - 2]];
  const nearlyDone = latest < earlier / 10 && latest ** 2 / earlier < 2 * tolerance;
  return !nearlyDone && last + 1 < maxIterations;
}
