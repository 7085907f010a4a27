/** The process's workers. They stay for a moment after a fit, because starting one takes longer than a small fit. */
import { platform } from '#platform';
import type { WorkerHandle } from '../platform/platform.js';
import type { Reply } from './messages.js';
import { workerSource } from './worker-source.generated.js';

const IDLE_MILLISECONDS = 3000;

let workers: WorkerHandle[] = [];
let users = 0;
let retirement: ReturnType<typeof setTimeout> | undefined;

/** Who hears each team's replies. */
export const listeners = new Map<number, (reply: Reply) => void>();

function spawn(): WorkerHandle {
  const worker: WorkerHandle = platform.spawn(
    workerSource,
    (reply) => listeners.get((reply as Reply).team)?.(reply as Reply),
    (message) => {
      workers = workers.filter((other) => other !== worker);
      for (const [team, listener] of listeners) listener({ team, kind: 'failed', message });
    },
  );
  return worker;
}

/** Each call needs one of `releaseWorkers`. */
export function hireWorkers(count: number): WorkerHandle[] {
  clearTimeout(retirement);
  while (workers.length < count) workers.push(spawn());
  users++;
  for (const worker of workers) worker.keepProcessAlive(true);
  return workers.slice(0, count);
}

/** Starts the workers now, so that they are ready once the data are. */
export function warmWorkers(count: number): void {
  hireWorkers(count);
  releaseWorkers();
}

export function releaseWorkers(): void {
  if (--users > 0) return;
  for (const worker of workers) worker.keepProcessAlive(false);
  retirement = setTimeout(() => workers.splice(0).forEach((worker) => worker.stop()), IDLE_MILLISECONDS);
  (retirement as { unref?: () => void }).unref?.();
}
