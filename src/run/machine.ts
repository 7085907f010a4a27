/** Opens the engine for a task, and its queue if it has one, and closes them afterwards. */
import { openQueue } from '#queue';
import { place } from './backends/choose.js';
import type { Prepared } from '../data/prepare.js';
import { REACH, workingRows } from '../data/working.js';
import type { FitSettings } from '../options/settings.js';
import type { Monitor } from './monitor.js';
import type { JobQueue } from './queue/contract.js';
import type { Machine, Workload } from './samples.js';

/** Finished jobs stay in the queue for a second run unless the work is complete, which it is not if `more` is to follow. */
export async function onMachine<Result>(
  { prepared, settings, plan }: { prepared: Prepared; settings: FitSettings; plan: Workload },
  monitor: Monitor,
  work: (machine: Machine) => Promise<Result>,
  more = false,
): Promise<Result> {
  const { backend, signal } = settings;
  const { pause, onWaiting } = monitor;
  const threads = plan.threadsFor(prepared.data.rows);
  const placement = await place(prepared, {
    ...settings,
    threads,
    capacity: plan.capacity,
    likelyWork: plan.likelyWork,
    pause,
  });
  monitor.placement = placement;
  let queue: JobQueue | undefined;
  let complete = false;
  try {
    const rows = workingRows(prepared, REACH.float64);
    queue =
      settings.queue &&
      (await openQueue(settings.queue, { rows, backend, placement, signal, pause, onWaiting }));
    const result = await work({ placement, monitor, queue });
    complete = !more && !signal?.aborted;
    return result;
  } finally {
    placement.engine.dispose();
    await queue?.close(!complete);
  }
}
