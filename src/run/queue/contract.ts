/** What a fit needs of a queue. Only Node has one, and loads it when it is asked for. */
import type { Capacity, Rows } from '../../../kernels/engine.js';
import type { Backend } from '../../options/backend-names.js';
import type { Pause, Problem } from '../../estimate/steps.js';
import type { Runner } from '../../estimate/jobs/job.js';
import type { QueueSettings } from '../../options/settings.js';
import type { Note } from '../../notes.js';

/** The rows that a job runs on, as a worker needs to know them. */
export interface SampleRequest {
  /** Whether they are all rows on the engine that holds those, or else a copy of `subset`. */
  readonly whole: boolean;
  readonly subset: Int32Array | undefined;
  readonly takesPartitions: boolean;
  readonly problem: Problem;
  readonly capacity: Capacity;
}

/** The fit that sends the jobs. */
export interface Sender {
  /** All its rows, in working units. */
  readonly rows: Rows;
  readonly backend: Backend | 'auto';
  /** The device that it would run them on itself, and its list of notes. */
  readonly placement: { readonly device: string; readonly notes: Note[] };
  readonly signal: AbortSignal | undefined;
  readonly pause: Pause;
  /** Hears why the jobs are held up, and undefined once they no longer are. */
  readonly onWaiting: (reason: string | undefined) => void;
}

export interface JobQueue {
  /** Once the fit has been stopped, the little that its partial result needs is left to `local`. */
  runner(sample: SampleRequest, local: Runner): Runner;
  /** With `keepResults`, a later fit with the same jobs finds them finished. */
  close(keepResults: boolean): Promise<void>;
}

export type OpenQueue = (settings: QueueSettings, sender: Sender) => Promise<JobQueue>;
