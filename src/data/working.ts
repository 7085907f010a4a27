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

/** All rows, or those in `subset`. */
export function workingRows(
  { data, columns, frame, labels }: View,
  reach: number,
  subset?: Int32Array,
): Rows {
  const [width, stored] = [columns.length, columnsOf(data)];
  const step = subset ? 1 : blockRows(stored);
  const block = new Float64Array(step * stored);
  const sources = Int32Array.from(columns, (column) => Math.max(0, column));
  const { centre } = frame;
  const factors = frame.scale.map((scale, j) => (columns[j] < 0 ? 0 : 1 / scale));
  const { weights } = data;

  function convert(target: Float64Array | Float32Array, at: number, from: number, row: number): void {
    for (let j = 0; j < width; j++) {
      const value = (block[from + sources[j]] - centre[j]) * factors[j];
      if (!(Math.abs(value) <= reach)) throw badValue(data, row, sources[j], block[from + sources[j]]);
      target[at + j] = value;
    }
  }

  return {
    rows: subset?.length ?? data.rows,
    width,
    weights: subset && weights ? Float64Array.from(subset, (row) => weights[row]) : weights,
    labels: subset && labels ? subset.map((row) => labels[row]) : labels,
    fill(start, count, target) {
      for (let done = 0; done < count; done += step) {
        const [first, length] = [subset ? subset[start + done] : start + done, Math.min(step, count - done)];
        data.read(first, length, block);
        for (let i = 0; i < length; i++) convert(target, (done + i) * width, i * stored, first + i);
      }
    },
  };
}
