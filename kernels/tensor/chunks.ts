/** The rows on a device, in chunks of one shape so that each shader compiles once. */
import * as tf from '@tensorflow/tfjs';
import { POWERS } from '../constants.js';
import { roundUp } from '../engine.js';
import type { Capacity, Rows } from '../engine.js';
import type { DeviceFacts } from './device.js';

/** A chunk's length is a multiple of this. The rows that pad it have weight 0. */
export const ROW_STEP = 128;
/** Elements in the largest tensor of a chunk: enough to fill a GPU, or to stay in a CPU's cache. */
const GPU_ELEMENTS = 2 ** 22;
const CPU_ELEMENTS = 2 ** 20;

/** Incomplete rows have zeros in `x` where `present` has them, because GPUs do not treat NaN alike. */
export type ChunkTensors = Record<'x' | 'weights', tf.Tensor> &
  Partial<Record<'labels' | 'present', tf.Tensor>>;

export function chunkRows(
  { rows, width, incomplete }: Rows,
  { groups, factors }: Capacity,
  facts: DeviceFacts,
): number {
  // Incomplete rows have no fused kernels, and keep several such tensors at once.
  const ofIncomplete = 2 * Math.max(width, 2 * (factors + 1) ** 2);
  const perPair = Math.max(POWERS, factors + 8, facts.fused ? 0 : width, incomplete ? ofIncomplete : 0);
  const budget = Math.min(facts.elementLimit, facts.fused || facts.hardware ? GPU_ELEMENTS : CPU_ELEMENTS);
  const most = Math.max(1, Math.floor(budget / Math.max(width, groups * perPair) / ROW_STEP)) * ROW_STEP;
  return roundUp(rows / Math.ceil(rows / most), ROW_STEP);
}

export function uploadChunk(data: Rows, start: number, length: number): ChunkTensors {
  const count = Math.min(length, data.rows - start);
  const x = new Float32Array(length * data.width);
  data.fill(start, count, x);
  const column = (source: Float64Array | Int32Array | undefined, padding: number): tf.Tensor => {
    const values = new Float32Array(length).fill(1).fill(padding, count);
    if (source) values.set(source.subarray(start, start + count));
    return tf.tensor(values);
  };
  const present = data.incomplete && x.map((value) => Number(!Number.isNaN(value)));
  if (present) present.forEach((flag, at) => (x[at] = flag ? x[at] : 0));
  return {
    ...(present && { present: tf.tensor(present, [length, data.width]) }),
    x: tf.tensor(x, [length, data.width]),
    weights: column(data.weights, 0),
    ...(data.labels && { labels: column(data.labels, -1) }),
  };
}
