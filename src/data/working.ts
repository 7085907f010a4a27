/** A dataset as engines see it: chosen columns, in working units. */
import type { Rows } from '../../kernels/engine.js';
import type { Frame } from '../model/frame.js';
import { badValue, blockRows, columnsOf } from './dataset.js';
import type { Dataset } from './dataset.js';

/** The furthest from the centre, in working units, at which a squared distance stays finite. */
export const REACH = { float32: 1e12, float64: 1e100 };

export interface View {
  readonly data: Dataset;
  /** The dataset's column for each working column; −1 gives zeros. */
  readonly columns: readonly number[];
  readonly frame: Frame;
  readonly labels?: Int32Array | undefined;
}

/** Centres and scales rows in place, and returns the position of the first value beyond reach, or −1. */
function normalise(
  values: Float64Array,
  end: number,
  centre: Float64Array,
  factors: Float64Array,
  reach: number,
): number {
  const width = centre.length;
  for (let at = 0; at < end; at += width) {
    for (let j = 0; j < width; j++) {
      const value = (values[at + j] - centre[j]) * factors[j];
      if (!(Math.abs(value) <= reach)) return at + j;
      values[at + j] = value;
    }
  }
  return -1;
}

function pickColumns(
  source: Float64Array,
  stored: number,
  sources: Int32Array,
  count: number,
  target: Float64Array,
): void {
  for (let i = 0, at = 0; i < count; i++)
    for (let j = 0; j < sources.length; j++) target[at++] = source[i * stored + sources[j]];
}

/** All rows, or those in `subset`. */
export function workingRows(
  { data, columns, frame, labels }: View,
  reach: number,
  subset?: Int32Array,
): Rows {
  const [width, stored] = [columns.length, columnsOf(data)];
  const step = subset ? 1 : blockRows(Math.max(width, stored));
  const block = new Float64Array(step * stored);
  const asStored = width === stored && columns.every((column, j) => column === j);
  const picked = asStored ? block : new Float64Array(step * width);
  const sources = Int32Array.from(columns, (column) => Math.max(0, column));
  const factors = frame.scale.map((scale, j) => (columns[j] < 0 ? 0 : 1 / scale));
  const { weights } = data;
  return {
    rows: subset?.length ?? data.rows,
    width,
    weights: subset && weights ? Float64Array.from(subset, (row) => weights[row]) : weights,
    labels: subset && labels ? subset.map((row) => labels[row]) : labels,
    fill(start, count, target) {
      for (let done = 0; done < count; done += step) {
        const [first, length] = [subset ? subset[start + done] : start + done, Math.min(step, count - done)];
        data.read(first, length, block);
        if (!asStored) pickColumns(block, stored, sources, length, picked);
        const bad = normalise(picked, length * width, frame.centre, factors, reach);
        if (bad >= 0)
          throw badValue(data, first + Math.floor(bad / width), sources[bad % width], picked[bad]);
        target.set(picked.subarray(0, length * width), done * width);
      }
    },
  };
}
