/** What the stages of a search share. */
import type { Problem } from '../estimate/steps.js';
import type { Limits } from '../estimate/stopping.js';
import type { Race, RaceResult } from './race.js';

/** Runs races, in any order and on any thread, and reports each as it ends. */
export type Runner = (races: Race[], report: (index: number, result: RaceResult) => void) => Promise<void>;

export interface Venue {
  readonly problem: Problem;
  readonly run: Runner;
}

export interface Search {
  /** The rows on which starts are compared, in float64 on the CPU. */
  readonly sample: Venue;
  /** All rows, on the chosen back end. It is `sample` itself when they are the same. */
  readonly whole: Venue;
  readonly algorithm: Race['algorithm'];
  readonly limits: Limits;
  /** How far rounding alone can move a log-likelihood of all rows. */
  readonly noise: number;
  readonly seed: number;
  /** Fresh starts for each candidate, if the user set that. */
  readonly starts: number | undefined;
  readonly hasLabels: boolean;
  /** Whether a candidate may change to slopes on the factors. */
  readonly autoSlopes: boolean;
  /** Announces the next races, and the share of the remaining work that they are likely to be. */
  begin(stage: 'starts' | 'exchange' | 'finish', races: Race[], share: number): void;
}
