/** What a fitted mixture says of the graph's nodes. */
import type { Engine } from '../../kernels/engine.js';
import { Density } from '../model/density.js';
import type { Model } from '../model/parameters.js';
import { toFullSlopes } from '../model/slopes.js';
import { range } from '../numerics/dense.js';
import { zeros } from '../numerics/matrix.js';
import type { Matrix, Vector } from '../numerics/matrix.js';

/** Smaller responsibilities add nothing that a threshold could notice. */
const NEGLIGIBLE = 1e-6;

export interface Memberships {
  /** Each node's likeliest group. */
  readonly clusters: Int32Array;
  /** [G][G] Σ z_a z_b. A row adds up to its group's size. */
  readonly overlap: Matrix;
  /** [G][nodes] Each group's regression; none without a response. */
  readonly predictions: readonly Vector[];
}

export async function membershipsOf(model: Model, engine: Engine, nodes: number): Promise<Memberships> {
  const { spec, parameters } = toFullSlopes(model);
  const groups = range(spec.groups);
  const clusters = new Int32Array(nodes);
  const overlap = zeros(spec.groups, spec.groups);
  const predictions = zeros(spec.slopes === 'none' ? 0 : spec.groups, nodes);
  await engine.rows(new Density(spec, true).load(parameters), (block) => {
    const { start, count, stride, responsibilities: z } = block;
    for (let i = 0; i < count; i++) {
      const likely = groups.filter((g) => z[g * stride + i] > NEGLIGIBLE);
      clusters[start + i] = likely.reduce((a, b) => (z[b * stride + i] > z[a * stride + i] ? b : a));
      for (const a of likely) for (const b of likely) overlap[a][b] += z[a * stride + i] * z[b * stride + i];
      predictions.forEach((line, g) => (line[start + i] = block.predictions[g * stride + i]));
    }
  });
  return { clusters, overlap, predictions };
}
