/**
 * The workers on one store. Work is claimed through shared counters, and the main thread claims too,
 * so nothing waits for a worker that is still starting or is busy with another fit.
 */
import type { Store } from '../../../kernels/simd/store.js';
import type { Helpers, StripedSweep } from '../../../kernels/simd/stripes.js';
import type { Pause, Problem } from '../../estimate/steps.js';
import type { WorkerHandle } from '../platform/platform.js';
import type { Runner } from '../../estimate/jobs/job.js';
import { runJob } from '../../estimate/jobs/run-job.js';
import type { Host } from '../../estimate/starts/host.js';
import type { Job, JobResult } from '../../estimate/jobs/job.js';
import { CLAIMED, STOP } from './messages.js';
import type { Reply, Request } from './messages.js';
import { hireWorkers, listeners, releaseWorkers } from './pool.js';

/** How often the main thread looks up while it waits for the workers. */
const WATCH_MILLISECONDS = 50;

/** Runs one job at a time on a thread of its own. `pause` throws to stop it. */
export type Lane = (job: Job, pause: Pause) => Promise<JobResult>;

let teams = 0;

/** Waits for the workers, and meanwhile calls `pause`, which throws to stop the wait. */
async function watch<Value>(work: Promise<Value>, pause: Pause): Promise<Value> {
  for (;;) {
    let timer: ReturnType<typeof setTimeout> | undefined;
    const tick = new Promise<undefined>(
      (resolve) => (timer = setTimeout(() => resolve(undefined), WATCH_MILLISECONDS)),
    );
    const done = await Promise.race([work.then((value) => ({ value })), tick]);
    clearTimeout(timer);
    if (done) return done.value;
    await pause();
  }
}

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

  /** By lane, for those with a job. */
  private readonly onEnd = new Map<number, (result: JobResult | undefined) => void>();

  constructor(store: Store) {
    const { team } = this;
    this.workers = hireWorkers(store.threads - 1);
    listeners.set(team, (reply) => {
      if (reply.kind === 'failed')
        this.failure = new Error(
          `A worker thread failed (${reply.message}). Set threads to 1 to work without them.`,
        );
      if (reply.kind === 'done' && reply.lane !== undefined)
        return this.onEnd.get(reply.lane)?.(reply.result);
      if (reply.kind === 'failed') for (const end of this.onEnd.values()) end(undefined);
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
      const finished = (): Promise<void> =>
        new Promise((resolve) => {
          wake = () => (outstanding <= 0 || this.failure ? resolve() : undefined);
          wake();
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
        await watch(finished(), host.pause);
      } finally {
        // The store's heap is used again after this fit, so every worker must be out of it.
        Atomics.store(control, STOP, 1);
        outstanding -= Math.max(0, jobs.length - Atomics.exchange(control, CLAIMED, jobs.length));
        await finished();
        this.onReply = undefined;
      }
      if (this.failure) throw this.failure;
    };
  }

  /** One for each worker, for jobs that come one by one. */
  lanes(problem: Problem): Lane[] {
    return this.workers.map((worker, lane) => async (job, pause) => {
      if (this.failure) throw this.failure;
      const control = new Int32Array(new SharedArrayBuffer(8));
      const ended = new Promise<JobResult | undefined>((resolve) => this.onEnd.set(lane, resolve));
      worker.post({
        team: this.team,
        kind: 'jobs',
        batch: { jobs: [job], problem, control, lane },
      } satisfies Request);
      try {
        return (await watch(ended, pause)) ?? this.fail();
      } finally {
        Atomics.store(control, STOP, 1);
        await ended;
        this.onEnd.delete(lane);
      }
    });
  }

  dispose(): void {
    listeners.delete(this.team);
    this.onReply = undefined;
    for (const worker of this.workers) worker.post({ team: this.team, kind: 'leave' } satisfies Request);
    releaseWorkers();
  }

  private fail(): never {
    throw this.failure ?? new Error('A worker thread ended without a result.');
  }

  private tell(request: Request): void {
    if (this.failure) throw this.failure;
    for (const worker of this.workers) worker.post(request);
  }
}
