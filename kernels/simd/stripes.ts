/**
 * Splits a sweep into stripes of rows that any thread may claim. The split depends on the shape
 * alone and the stripes are added in order, so the result is the same for any number of threads.
 */
import { TILE } from '../constants.js';
import { roundUp } from '../engine.js';
import type { Size } from '../engine.js';
import type { Sweep, Sweeper } from './sweeper.js';

const MOST_STRIPES = 64;
const LEAST_STRIPE_ROWS = 1024;
/** The least work of a stripe, in cells. Each pair of a row and a group also counts as the number of cells that take as long. */
const LEAST_STRIPE_CELLS = 2 ** 17;
const PAIR_CELLS = 8;
/** The most partial sums held at once, over all stripes. */
const PARTIAL_SUMS = 2 ** 20;

export function stripeRows(rows: number, { width, groups }: Size, sumsLength: number): number {
  const most = Math.max(2, Math.min(MOST_STRIPES, Math.floor(PARTIAL_SUMS / sumsLength)));
  const longest = Math.max(
    rows / most,
    LEAST_STRIPE_ROWS,
    LEAST_STRIPE_CELLS / (width + PAIR_CELLS * groups),
  );
  // Equal stripes let two threads finish together even if there are only two.
  return roundUp(rows / Math.ceil(rows / longest), TILE);
}

export interface StripedSweep {
  readonly sweep: Sweep;
  /** Of rows start … end − 1. */
  readonly start: number;
  readonly end: number;
  readonly stripeRows: number;
  /** [stripes, length], shared. */
  readonly partials: Float64Array;
  readonly length: number;
  /** Shared counts of the stripes claimed and the stripes finished. */
  readonly counters: Int32Array;
}

/** Works until no stripe is left to claim. True if this thread finished the last one. */
export function claimStripes(sweeper: Sweeper, job: StripedSweep): boolean {
  const { store } = sweeper;
  const stripes = Math.ceil((job.end - job.start) / job.stripeRows);
  for (let stripe; (stripe = Atomics.add(job.counters, 0, 1)) < stripes;) {
    const start = job.start + stripe * job.stripeRows;
    const out = job.partials.subarray(stripe * job.length, (stripe + 1) * job.length);
    sweeper.reduce(job.sweep, store, start, Math.min(job.end, start + job.stripeRows), out);
    if (Atomics.add(job.counters, 1, 1) === stripes - 1) return true;
  }
  return false;
}

/** Other threads that run `claimStripes`. */
export interface Helpers {
  /** Resolves when one of them finishes the last stripe; never, if the caller does. */
  share(job: StripedSweep): Promise<void>;
}
