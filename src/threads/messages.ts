/** What the main thread and its workers say to each other. */
import type { Store } from '../../kernels/simd/store.js';
import type { StripedSweep } from '../../kernels/simd/stripes.js';
import type { Problem } from '../estimate/steps.js';
import type { Race, RaceResult } from '../search/race.js';

export interface RaceBatch {
  readonly races: Race[];
  readonly problem: Problem;
  /** Shared: the number of races claimed, and a flag that stops them. */
  readonly control: Int32Array;
}

export type Request = { team: number } & (
  | { kind: 'join'; store: Store; thread: number }
  | { kind: 'leave' }
  | { kind: 'sweep'; job: StripedSweep }
  | { kind: 'races'; batch: RaceBatch }
);

export type Reply = { team: number } & (
  | { kind: 'swept' }
  /** No result means that the race was stopped. */
  | { kind: 'raced'; index: number; result: RaceResult | undefined }
  | { kind: 'failed'; message: string }
);

export const CLAIMED = 0;
export const STOP = 1;
