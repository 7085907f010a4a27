/** The paper's algorithm: two cycles an iteration, each with its own E-step. */
import { findCollapse } from './degeneracy.js';
import { conclude } from './outcome.js';
import type { Outcome } from './outcome.js';
import type { Steps } from './steps.js';
import { aitkenRemainder, roundingNoise, stateAfter } from './stopping.js';
import type { Limits, RunState } from './stopping.js';

/** The paper stops by Aitken's estimate of what is left to gain. */
export function stateOfAecm(steps: Steps, trace: readonly number[], tolerance: number): RunState {
  const last = trace.length - 1;
  const [gain, earlier] = [trace[last] - trace[last - 1], last > 1 ? trace[last - 1] - trace[last - 2] : NaN];
  const noise = roundingNoise(steps);
  const hasEnded = gain <= noise / 10 || aitkenRemainder(earlier, gain) < tolerance;
  return hasEnded ? stateAfter(-gain, tolerance, noise) : 'running';
}

export async function runAecm(
  steps: Steps,
  start: Float64Array,
  { tolerance, maxIterations }: Limits,
): Promise<Outcome> {
  const [current, between] = steps.spare;
  current.values.set(start);
  steps.begin();
  let logLik = await steps.expect(current);
  const trace = [logLik];
  while (trace.length <= maxIterations && !findCollapse(steps, current, logLik)) {
    await steps.firstCycle(current, between);
    if (findCollapse(steps, between, await steps.expect(between)))
      return conclude(steps, between, trace, 'running');
    steps.secondCycle(between, current);
    trace.push((logLik = await steps.expect(current)));
    const state = stateOfAecm(steps, trace, tolerance);
    if (state !== 'running') return conclude(steps, current, trace, state);
  }
  return conclude(steps, current, trace, 'running');
}
