/** The end of one run. It is plain data, so threads can exchange it. */
import type { Parameters } from '../model/parameters.js';
import { findFlaw } from './degeneracy.js';
import type { Flaw } from './degeneracy.js';
import type { Steps } from './steps.js';

export interface Outcome {
  /** `Parameters.values` */
  readonly values: Float64Array;
  /** In working units, like the trace. */
  readonly logLik: number;
  /** −Σ ln max z, the entropy of the classification. */
  readonly entropy: number;
  /** The log-likelihood at the start and after each iteration. */
  readonly trace: number[];
  readonly passes: number;
  readonly converged: boolean;
  readonly flaw: Flaw | undefined;
}

/** The latest E-step was of `parameters`. */
export function conclude(steps: Steps, parameters: Parameters, trace: number[], converged: boolean): Outcome {
  const { totals } = steps.expectation.sums;
  const [logLik, entropy] = [totals[0], -totals[1]];
  const flaw = findFlaw(steps, parameters, logLik);
  return { values: parameters.values.slice(), logLik, entropy, trace, passes: steps.passes, converged, flaw };
}

export type Past = Pick<Outcome, 'trace' | 'passes'>;

/** One record of a run and of the run that took up where it stopped. */
export const continued = (first: Past, rest: Outcome): Outcome => ({
  ...rest,
  trace: [...first.trace, ...rest.trace.slice(1)],
  passes: first.passes + rest.passes,
});
