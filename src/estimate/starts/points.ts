/** A sample's rows as points, for the partitions that starts begin from. */
import type { Rows } from '../../../kernels/engine.js';
import { dot } from '../../model/numerics/dense.js';
import { CLIP } from '../../tuning.js';

export interface Points {
  readonly count: number;
  readonly width: number;
  /** Clipped. */
  readonly values: Float64Array;
  /** Each row's length. */
  readonly norms: Float64Array;
  /** [rows, k] The inner products of some rows with [k, width] vectors. It is nearly all the work of k-means. */
  readonly products: (rows: Int32Array, vectors: Float64Array) => Promise<Float64Array>;
}

/** A missing cell goes to its column's centre, which matters only for the first partition. */
function clip(values: Float64Array): void {
  for (let at = 0; at < values.length; at++)
    if (!(Math.abs(values[at]) <= CLIP)) values[at] = Math.sign(values[at]) * CLIP || 0;
}

/** `values` are the rows, and are clipped in place. */
export function pointsOf(values: Float64Array, width: number): Points {
  clip(values);
  const count = values.length / width;
  const norms = new Float64Array(count).map(
    (_, i) => Math.sqrt(dot(values, i * width, values, i * width, width)) || 1,
  );
  function products(rows: Int32Array, vectors: Float64Array): Promise<Float64Array> {
    const k = vectors.length / width;
    const out = new Float64Array(rows.length * k);
    for (let at = 0; at < rows.length; at++)
      for (let g = 0; g < k; g++) out[at * k + g] = dot(values, rows[at] * width, vectors, g * width, width);
    return Promise.resolve(out);
  }
  return { count, width, values, norms, products };
}

export function pointsIn(data: Rows): Points {
  const values = new Float64Array(data.rows * data.width);
  data.fill(0, data.rows, values);
  return pointsOf(values, data.width);
}
