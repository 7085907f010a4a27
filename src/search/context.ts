/** What the parts of a search share. */
import type { Problem } from '../estimate/steps.js';
import type { Limits } from '../estimate/stopping.js';
import type { Model } from '../model/parameters.js';
import type { Budget } from './budget.js';
import type { Candidates } from './candidates.js';
import type { Criterion } from '../estimate/criteria.js';
import type { Job, JobResult } from '../jobs/job.js';

/** Runs jobs, in any order and on any thread, and reports each as it ends. */
export type Runner = (jobs: Job[], report: (index: number, result: JobResult) => void) => Promise<void>;

/** Some or all of the data's rows, ready for jobs. */
export interface Sample {
  readonly problem: Problem;
  /** Which of the data's rows these are; undefined for all of them. */
  readonly rows: Int32Array | undefined;
  /** Whether jobs may start from partitions and take subsets of the rows, as they can where the rows are few. */
  readonly takesPartitions: boolean;
  readonly run: Runner;
  close(): void;
}

export type Stage = 'starts' | 'exchange' | 'finish';

/** The work that is to come after a batch of jobs. */
export interface Outlook {
  readonly likely: number;
  /** If the budget limits it: the most that can come before the final runs, with the batch included. */
  readonly most?: number;
}

export interface Search {
  readonly candidates: Candidates;
  /** All rows, on the chosen back end. */
  readonly whole: Sample;
  /** Rows on which to compare starts with this many groups. It is `whole` if the data are small. */
  sampleFor(groups: number): Sample;
  /** A copy of these of the data's rows. */
  openSample(rows: Int32Array): Sample;
  readonly budget: Budget;
  readonly criterion: Criterion;
  readonly algorithm: Job['algorithm'];
  readonly limits: Limits;
  /** How far rounding alone can move a log-likelihood of all rows. */
  readonly noise: number;
  readonly seed: number;
  /** Fresh starts for each candidate, if the user set that. */
  readonly starts: number | undefined;
  /** The user's only start: a model, or a group for each of the data's rows. */
  readonly init: Model | Int32Array | undefined;
  /** The data's row weights. */
  readonly weights: Float64Array | undefined;
  /** For the progress report: what the jobs from now on are for. */
  announce(stage: Stage, outlook: () => Outlook): void;
}

/** Runs jobs at the budget's expense. `keep` sees the finished ones in order, also if the search is stopped. */
export async function runJobs(
  { budget }: Search,
  sample: Sample,
  jobs: Job[],
  keep: (result: JobResult, index: number) => void,
): Promise<void> {
  const results: JobResult[] = [];
  try {
    if (jobs.length > 0) await sample.run(jobs, (index, result) => (results[index] = result));
  } finally {
    results.forEach((result, index) => {
      budget.spend(result.work);
      keep(result, index);
    });
  }
}
