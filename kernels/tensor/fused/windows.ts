/** The sums of up to three reductions, added over blocks and chunks in windows that an array on the device can hold. */
import type * as tf from '@tensorflow/tfjs';
import type { KernelName, Launches } from './launches.js';

/**
 * An invocation sums at least `RUN` rows, and there are at most `MOST_BLOCKS` blocks. That many fill a GPU, and the
 * partial sums of more would be as large as the rows.
 */
const [RUN, MOST_BLOCKS] = [64, 96];

/** Few sums are cut into more blocks, up to this many in all. */
const LEAST_INVOCATIONS = 2 ** 17;

export interface Reduction {
  readonly name: KernelName;
  /** In fours. */
  readonly length: number;
}

/** Runs of the reductions' sums that are read back together. */
export type Window = { name: KernelName; first: number; count: number }[];

/** With the four of ones at its end. */
export const lengthOf = (window: Window): number => window.reduce((sum, { count }) => sum + count, 1);

/** Cuts the sums into windows of at most `most` fours. Nearly always there is one. */
export function windowsOf(reductions: Reduction[], most: number): Window[] {
  const windows: Window[] = [];
  let room = 0;
  for (const { name, length } of reductions) {
    for (let first = 0; first < length;) {
      if (room === 0) windows.push([]);
      room ||= most;
      const count = Math.min(room, length - first);
      windows[windows.length - 1].push({ name, first, count });
      first += count;
      room -= count;
    }
  }
  return windows;
}

interface Chunk {
  readonly rows: number;
  /** The most fours that an array may have. */
  readonly room: number;
  /** 2 if the totals have a second half for what was rounded away. */
  readonly halves: number;
}

/** The window's totals so far: those of the earlier chunks, and this one's. */
export function addWindow(
  launches: Launches,
  window: Window,
  { rows, room, halves }: Chunk,
  earlier: tf.Tensor | undefined,
): tf.Tensor {
  const blocks = Math.min(
    Math.ceil(rows / RUN),
    Math.max(MOST_BLOCKS, Math.floor(LEAST_INVOCATIONS / lengthOf(window))),
    Math.floor(room / lengthOf(window)),
  );
  const run = Math.ceil(rows / blocks);
  const parts = window.map(({ name, first, count }) => launches.sum(name, { blocks, run, first, count }));
  const [PartsA, PartsB = PartsA, PartsC = PartsA] = parts;
  const [countA, countB = 0, countC = 0] = window.map(({ count }) => count);
  const sizes = { blocks, countA, countB, countC, stage: Number(earlier !== undefined) };
  return launches.run('accumulate', halves * lengthOf(window), sizes, {
    PartsA,
    PartsB,
    PartsC,
    Totals: earlier ?? PartsA,
  });
}
