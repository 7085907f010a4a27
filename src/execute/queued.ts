/** Connects a fit or a test to its queue, if it has one. */
import { platform } from '#platform';
import type { Placement } from '../backends/placement.js';
import { REACH, workingRows } from '../data/working.js';
import type { View } from '../data/working.js';
import { CwtfaError } from '../errors.js';
import type { Monitor } from './monitor.js';
import type { FitSettings } from '../options/settings.js';

/**
 * While `work` runs, the placement's samples send their jobs to the queue. The finished jobs stay
 * there for a second run unless the work is complete, which it is not if `more` is to follow.
 */
export async function withQueue<Result>(
  {
    view,
    settings,
    placement,
    monitor,
    more = false,
  }: { view: View; settings: FitSettings; placement: Placement; monitor: Monitor; more?: boolean },
  work: () => Promise<Result>,
): Promise<Result> {
  const { queue: where, backend, signal } = settings;
  if (!where) return work();
  if (!platform.openQueue)
    throw new CwtfaError(
      'invalid-option',
      'A queue needs Node, since a browser cannot reach Redis. Leave it out.',
    );
  const sender = {
    rows: workingRows(view, REACH.float64),
    backend,
    placement,
    signal,
    pause: monitor.pause,
    onWaiting: monitor.onWaiting,
  };
  const queue = (placement.queue = await platform.openQueue(where, sender));
  let complete = false;
  try {
    const result = await work();
    complete = !more && !signal?.aborted;
    return result;
  } finally {
    placement.queue = undefined;
    await queue.close(!complete);
  }
}
