/** What the stages of a search share. */
import type { Problem } from '../estimate/steps.js';
import type { Limits } from '../estimate/stopping.js';
import type { Job, JobResult } from './job.js';

/** Runs jobs, in any order and on any thread, and reports each as it ends. */
export type Runner = (jobs: Job[], report: (index: number, result: JobResult) => void) => Promise<void>;

export interface Sample {
  readonly problem: Problem;
  readonly run: Runner;
}

export interface Search {
  /** The rows on which starts are compared, in float64 on the CPU. */
  readonly sample: Sample;
  /** All rows, on the chosen back end. It is `sample` itself when they are the same. */
  readonly whole: Sample;
  readonly algorithm: Job['algorithm'];
  readonly limits: Limits;
  /** How far rounding alone can move a log-likelihood of all rows. */
  readonly noise: number;
  readonly seed: number;
  /** Fresh starts for each candidate, if the user set that. */
  readonly starts: number | undefined;
  readonly hasLabels: boolean;
  /** Whether a candidate may change to slopes on the factors. */
  readonly autoSlopes: boolean;
  /** Announces the next jobs, and the share of the remaining work that they are likely to be. */
  begin(stage: 'starts' | 'exchange' | 'finish', jobs: Job[], share: number): void;
}
