/** Runs many independent jobs, and hands on their results in order, so that no sum depends on which finished first. */
import { CwtfaError } from '../errors.js';
import type { Runner } from '../estimate/jobs/job.js';
import type { Job, JobResult } from '../estimate/jobs/job.js';

/** Jobs sent at a time. Their results wait for the earlier ones, and each holds a model's parameters. */
const MOST_AT_ONCE = 1024;
const WAITING_NUMBERS = 2 ** 25;

export interface Replicates {
  readonly count: number;
  readonly jobOf: (index: number) => Job;
  /** About how many numbers a result holds. */
  readonly resultSize: number;
  readonly keep: (result: JobResult, index: number) => void | Promise<void>;
  readonly onFinished: () => void;
  /** Whether a stop by the signal keeps what has finished, instead of throwing. */
  readonly partial: boolean;
}

/** Returns false if it was stopped. */
export async function runReplicates(run: Runner, replicates: Replicates): Promise<boolean> {
  const { count, jobOf, keep, onFinished } = replicates;
  const step = Math.max(16, Math.min(MOST_AT_ONCE, Math.floor(WAITING_NUMBERS / replicates.resultSize)));
  for (let first = 0; first < count; first += step) {
    const jobs = Array.from({ length: Math.min(step, count - first) }, (_, at) => jobOf(first + at));
    const results = new Map<number, JobResult>();
    const keepAll = async (): Promise<void> => {
      for (const [index, result] of [...results].sort(([a], [b]) => a - b)) await keep(result, first + index);
    };
    try {
      await run(jobs, (index, result) => {
        results.set(index, result);
        onFinished();
      }).finally(keepAll);
    } catch (error) {
      if (replicates.partial && error instanceof CwtfaError && error.code === 'aborted') return false;
      throw error;
    }
  }
  return true;
}
