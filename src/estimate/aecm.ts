/** The paper's algorithm: two cycles an iteration, each with its own E-step. */
import { findCollapse } from './degeneracy.js';
import { conclude } from './outcome.js';
import type { Outcome } from './outcome.js';
import type { Steps } from './steps.js';
import { aitkenRemainder, roundingNoise, stateAfter } from './stopping.js';
import type { Limits } from './stopping.js';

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
  let earlier = NaN;
  while (trace.length <= maxIterations && !findCollapse(steps, current, logLik)) {
    await steps.firstCycle(current, between);
    if (findCollapse(steps, between, await steps.expect(between)))
      return conclude(steps, between, trace, 'running');
    steps.secondCycle(between, current);
    const before = logLik;
    trace.push((logLik = await steps.expect(current)));
    const gain = logLik - before;
    const noise = roundingNoise(steps);
    if (gain <= noise / 10 || aitkenRemainder(earlier, gain) < tolerance)
      return conclude(steps, current, trace, stateAfter(-gain, tolerance, noise));
    earlier = gain;
  }
  return conclude(steps, current, trace, 'running');
}
