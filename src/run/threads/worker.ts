/** A worker's whole program. The build bundles it into a string, so it starts wherever the library runs. */
import { touchPages } from '../../../kernels/simd/store.js';
import { claimStripes } from '../../../kernels/simd/stripes.js';
import { Sweeper } from '../../../kernels/simd/sweeper.js';
import type { ReadFile } from '../../../kernels/simd/sweeper.js';
import { runJob } from '../../estimate/jobs/run-job.js';
import { CpuRows } from '../cpu-rows.js';
import { hosting } from '../../estimate/starts/host.js';
import { CLAIMED, STOP } from './messages.js';
import type { JobBatch, Reply, Request } from './messages.js';

const STOPPED = new Error('stopped');

async function claimJobs(
  team: number,
  sample: CpuRows,
  { jobs, problem, control, lane }: JobBatch,
  send: (reply: Reply) => void,
): Promise<void> {
  const pause = (): undefined => {
    if (Atomics.load(control, STOP)) throw STOPPED;
  };
  const host = { ...hosting(sample, problem), pause };
  for (let index; (index = Atomics.add(control, CLAIMED, 1)) < jobs.length;) {
    const result = await runJob(jobs[index], host).catch((error: unknown) => {
      if (error === STOPPED) return undefined;
      throw error;
    });
    send({ team, kind: 'done', index, result, lane });
  }
}

/** Returns the handler of the worker's messages. */
export function serve(send: (reply: Reply) => void, readFile?: ReadFile): (request: Request) => void {
  const samples = new Map<number, CpuRows>();
  async function handle(request: Request): Promise<void> {
    const { team } = request;
    const sample = samples.get(team);
    if (request.kind === 'join') {
      touchPages(request.store, request.thread);
      samples.set(team, new CpuRows(new Sweeper(request.store, request.thread, { readFile })));
    } else if (request.kind === 'leave' || !sample) samples.delete(team);
    else if (request.kind === 'jobs') await claimJobs(team, sample, request.batch, send);
    else if (claimStripes(sample.sweeper, request.job)) send({ team, kind: 'swept' });
  }
  let queue = Promise.resolve();
  return (request) => {
    queue = queue
      .then(() => handle(request))
      .catch((error: unknown) => send({ team: request.team, kind: 'failed', message: String(error) }));
  };
}
