/** The end of one run. It is plain data, so threads can exchange it. */
import type { Parameters } from '../model/parameters.js';
import { BROKEN, findFlaw } from './degeneracy.js';
import type { Flaw } from './degeneracy.js';
import type { Steps } from './steps.js';
import type { RunState } from './stopping.js';

export interface Outcome {
  /** `Parameters.values` */
  readonly values: Float64Array;
  /** In working units, like the trace. */
  readonly logLik: number;
  /** −Σ ln max z, the entropy of the classification. */
  readonly entropy: number;
  readonly proportions: number[];
  /** The log-likelihood at the start and after each iteration. */
  readonly trace: number[];
  readonly passes: number;
  readonly converged: boolean;
  /** Whether it ended because rounding made its steps lower the likelihood. */
  readonly stalled: boolean;
  readonly flaw: Flaw | undefined;
}

/** The latest E-step was of `parameters`. */
export function conclude(steps: Steps, parameters: Parameters, trace: number[], state: RunState): Outcome {
  const { totals } = steps.expectation.sums;
  const [logLik, entropy] = [totals[0], -totals[1]];
  const flaw =
    findFlaw(steps, parameters, logLik, steps.passes > 1) ?? (state === 'broken' ? BROKEN : undefined);
  const [converged, stalled] = [state === 'converged', state === 'stalled'];
  const [values, proportions] = [parameters.values.slice(), [...parameters.proportion]];
  return { values, logLik, entropy, proportions, trace, passes: steps.passes, converged, stalled, flaw };
}

/**
 * Groups count as overlapping if their entropy −Σ ln max z exceeds this for each row of the smallest group. Pieces of
 * one cloud always do.
 */
const OVERLAP = 0.03;

/** `size` is n. */
export const groupsOverlap = ({ entropy, proportions }: Outcome, size: number): boolean =>
  entropy >= OVERLAP * Math.min(...proportions) * size;

export type Past = Pick<Outcome, 'trace' | 'passes'>;

/** One record of a run and of the run that took up where it stopped. */
export const continued = (first: Past, rest: Outcome): Outcome => ({
  ...rest,
  trace: [...first.trace, ...rest.trace.slice(1)],
  passes: first.passes + rest.passes,
});
