/** A job is one model and its starts, as plain data, so that any thread can run it. */
import type { Flaw } from '../degeneracy.js';
import type { Outcome } from '../outcome.js';
import type { Limits } from '../stopping.js';
import type { Spec } from '../../model/spec.js';
import type { Clustering } from '../starts/clustering.js';
import type { Start } from '../starts/starts.js';
import type { Source } from './redraw.js';

export interface Reweighting {
  readonly kind: 'reweighted';
  /** Whether a row's weight counts so many rows, each of which is to get a random weight of its own. */
  readonly counts: boolean;
}

export interface Ratio {
  readonly kind: 'ratio';
  /** The job's own model is the smaller. */
  readonly larger: Spec;
  /** Absent for the data themselves. */
  readonly source?: Source;
}

export interface Job {
  readonly spec: Spec;
  readonly starts: Start[];
  /**
   * `compare` runs every start briefly, and goes on with those that can still reach the target.
   * `finish` takes the starts to convergence in turn, until one ends sound and above the target.
   * `seed` only turns its start into parameters.
   */
  readonly mode: 'compare' | 'finish' | 'seed';
  readonly algorithm: 'fast' | 'aecm';
  readonly limits: Limits;
  /** The most iterations that `compare` gives a run after its first `BRIEF_ITERATIONS`. */
  readonly allowance?: number;
  /** Whether `compare` applies the strict stopping rule of a final run. */
  readonly precise?: boolean;
  /** Fits the model to these rows of the sample alone. */
  readonly subset?: Int32Array;
  /** Makes it a replicate of a bootstrap or of a test. */
  readonly replicate?: Reweighting | Ratio;
  /** Names the job's random streams. */
  readonly stream: string;
}

export interface Solution extends Outcome {
  /** Present if a comparison of starts ended above its target. */
  readonly clustering?: Clustering | undefined;
  /** Whether it has converged as a final run would. */
  readonly final?: boolean;
}

export interface JobResult {
  /** The best sound fit. After a comparison it may be one that gave up below the target. */
  readonly best: Solution | undefined;
  /** The degenerate fit that got furthest. */
  readonly failure: (Solution & { flaw: Flaw }) | undefined;
  readonly work: number;
  /** Of a refit: the weight of the rows that are in each group of the fit and in each of the refit. */
  readonly overlaps?: Float64Array[];
  /** Twice the log-likelihood that the larger model gains. */
  readonly statistic?: number;
}

/** Runs jobs, in any order and on any thread, and reports each as it ends. */
export type Runner = (jobs: Job[], report: (index: number, result: JobResult) => void) => Promise<void>;
