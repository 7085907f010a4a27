/**
 * The workers on one store. Work is claimed through shared counters, and the main thread claims too,
 * so nothing waits for a worker that is still starting or is busy with another fit.
 */
import type { Store } from '../../kernels/simd/store.js';
import type { Helpers, StripedSweep } from '../../kernels/simd/stripes.js';
import type { WorkerHandle } from '../platform/platform.js';
import type { Runner } from '../search/context.js';
import { runJob } from '../search/run-job.js';
import type { Host } from '../search/job.js';
import { CLAIMED, STOP } from './messages.js';
import type { Reply, Request } from './messages.js';
import { hireWorkers, listeners, releaseWorkers } from './pool.js';

/** How often the main thread looks up while it waits for the workers. */
const WATCH_MILLISECONDS = 50;

let teams = 0;

/** Runs jobs one after another. */
export function soloRunner(host: Host): Runner {
  return async (jobs, report) => {
    for (const [index, job] of jobs.entries()) report(index, await runJob(job, host));
  };
}

export class Team implements Helpers {
  private readonly team = ++teams;
  private readonly workers: WorkerHandle[];
  private failure: Error | undefined;
  private onReply: ((reply: Reply) => void) | undefined;

  constructor(store: Store) {
    const { team } = this;
    this.workers = hireWorkers(store.threads - 1);
    listeners.set(team, (reply) => {
      if (reply.kind === 'failed')
        this.failure = new Error(
          `A worker thread failed (${reply.message}). Set threads to 1 to work without them.`,
        );
      this.onReply?.(reply);
    });
    this.workers.forEach((worker, index) =>
      worker.post({ team, kind: 'join', store, thread: index + 1 } satisfies Request),
    );
  }

  share(job: StripedSweep): Promise<void> {
    this.tell({ team: this.team, kind: 'sweep', job });
    const finished = new Promise<void>((resolve, reject) => {
      this.onReply = () => (this.failure ? reject(this.failure) : resolve());
    });
    // The caller does not wait for this if it finishes the last stripe itself.
    finished.catch(() => undefined);
    return finished;
  }

  /** `host` is the main thread's own, and must not use this team for its passes. */
  runner(host: Host): Runner {
    return async (jobs, report) => {
      const control = new Int32Array(new SharedArrayBuffer(8));
      let outstanding = jobs.length;
      let wake = (): void => undefined;
      const nextReply = (): Promise<void> =>
        new Promise((resolve) => {
          const timer = setTimeout(resolve, WATCH_MILLISECONDS);
          wake = () => resolve(clearTimeout(timer));
        });
      this.tell({ team: this.team, kind: 'jobs', batch: { jobs, problem: host.problem, control } });
      this.onReply = (reply) => {
        if (reply.kind === 'done') outstanding--;
        if (reply.kind === 'done' && reply.result) report(reply.index, reply.result);
        wake();
      };
      try {
        for (let index; (index = Atomics.add(control, CLAIMED, 1)) < jobs.length;) {
          outstanding--;
          report(index, await runJob(jobs[index], host));
        }
        while (outstanding > 0 && !this.failure) await nextReply().then(host.pause);
      } finally {
        // The store's heap is used again after this fit, so every worker must be out of it.
        Atomics.store(control, STOP, 1);
        outstanding -= Math.max(0, jobs.length - Atomics.exchange(control, CLAIMED, jobs.length));
        while (outstanding > 0 && !this.failure) await nextReply();
        this.onReply = undefined;
      }
      if (this.failure) throw this.failure;
    };
  }

  dispose(): void {
    listeners.delete(this.team);
    this.onReply = undefined;
    for (const worker of this.workers) worker.post({ team: this.team, kind: 'leave' } satisfies Request);
    releaseWorkers();
  }

  private tell(request: Request): void {
    if (this.failure) throw this.failure;
    for (const worker of this.workers) worker.post(request);
  }
}
