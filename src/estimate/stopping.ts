/** When to stop. */
import type { Steps } from './steps.js';

export interface Limits {
  /** In units of log-likelihood. */
  readonly tolerance: number;
  readonly maxIterations: number;
  /** A run that is not on course for this log-likelihood may give up. */
  readonly target?: number;
  /** Set for runs that only compare maxima. They have a looser stopping rule than a final run. */
  readonly rough?: boolean;
}

/** A fall of more than this many times the usual noise means that the precision has run out. */
export const WORST_NOISE = 10;

/** A run has stalled if its step lowers the likelihood by more than rounding should, and has broken down if by far more. */
export type RunState = 'running' | 'converged' | 'stalled' | 'broken';

/** A run has broken down if a step lowers the log-likelihood by more than this, which rounding cannot explain. */
const BREAKDOWN = 1;

/** How a run ends whose step has lowered the log-likelihood by `fall`. */
export function stateAfter(fall: number, tolerance: number, noise: number): RunState {
  if (fall < Math.max(tolerance, WORST_NOISE * noise)) return 'converged';
  return fall < BREAKDOWN + WORST_NOISE ** 2 * noise ? 'stalled' : 'broken';
}

/** How far rounding alone usually moves an engine's log-likelihood. */
export function roundingNoise({ engine, problem }: Pick<Steps, 'engine' | 'problem'>): number {
  const perCell = engine.precision === 'float32' ? 5e-8 : 1e-14;
  return perCell * problem.size * (problem.names.length + 20);
}

/** Aitken's estimate of all that remains to gain, from the gains of two successive iterations. */
export function aitkenRemainder(earlier: number, latest: number): number {
  const rate = latest / earlier;
  return rate >= 0 && rate < 1 ? latest / (1 - rate) : Infinity;
}

/** Whether a run would stay below the target even if the gain of its last `span` iterations came several times over. */
export function isHopeless(trace: readonly number[], target = -Infinity, span = 3): boolean {
  const last = trace.length - 1;
  return last >= 3 && trace[last] + 6 * (trace[last] - trace[Math.max(0, last - span)]) < target;
}
