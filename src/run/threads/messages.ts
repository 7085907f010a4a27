/** What the main thread and its workers say to each other. */
import type { Store } from '../../../kernels/simd/store.js';
import type { StripedSweep } from '../../../kernels/simd/stripes.js';
import type { Problem } from '../../estimate/steps.js';
import type { Job, JobResult } from '../../estimate/jobs/job.js';

export interface JobBatch {
  readonly jobs: Job[];
  readonly problem: Problem;
  /** Shared: the number of jobs claimed, and a flag that stops them. */
  readonly control: Int32Array;
  /** Set where the batch is one worker's alone, and repeated in the reply. */
  readonly lane?: number;
}

export type Request = { team: number } & (
  | { kind: 'join'; store: Store; thread: number }
  | { kind: 'leave' }
  | { kind: 'sweep'; job: StripedSweep }
  | { kind: 'jobs'; batch: JobBatch }
);

export type Reply = { team: number } & (
  | { kind: 'swept' }
  /** No result means that the job was stopped. */
  | { kind: 'done'; index: number; result: JobResult | undefined; lane: number | undefined }
  | { kind: 'failed'; message: string }
);

export const CLAIMED = 0;
export const STOP = 1;
