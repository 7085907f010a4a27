/** A set number of passes of the default algorithm, with no jumps and no early stop, so that every engine does the same work. */
import { iterateOnDevice } from './device/algorithms.js';
import { staysOnDevice } from './device/run.js';
import type { Steps } from './steps.js';

/** An update follows each pass but the last, which gives the log-likelihood that is returned. */
export async function runFixedPasses(steps: Steps, start: Float64Array, passes: number): Promise<number> {
  let [current, next] = steps.spare;
  current.values.set(start);
  if (staysOnDevice(steps)) return steps.expect(await iterateOnDevice(steps, current, passes - 1, 0));
  steps.begin();
  for (let pass = 1; pass < passes; pass++) {
    await steps.expect(current);
    await steps.maximise(current, next);
    [current, next] = [next, current];
  }
  return steps.expect(current);
}
