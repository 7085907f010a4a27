/** What a fitted mixture says of the graph's nodes. */
import type { Engine } from '../../kernels/engine.js';
import { Density } from '../model/density.js';
import type { Model } from '../model/parameters.js';
import { toFullSlopes } from '../model/slopes.js';
import { zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';

/** Responsibilities under this are left out of the overlaps, to which they add nothing that a threshold could notice. */
const NEGLIGIBLE = 1e-6;

export interface Memberships {
  /** Each node's likeliest group. */
  readonly clusters: Int32Array;
  /** [G][G] Σ z_a z_b. A row adds up to its group's size. */
  readonly overlap: Matrix;
  /** [G][nodes] Each group's regression; none without a response. */
  readonly predictions: readonly Vector[];
}

/** `rows` has the engine's row for each node, in rising order, if those are not the same. */
export async function membershipsOf(
  model: Model,
  engine: Pick<Engine, 'rows'>,
  nodes: number,
  rows?: Int32Array,
): Promise<Memberships> {
  const rowOf = (node: number): number => rows?.[node] ?? node;
  const { spec, parameters } = toFullSlopes(model);
  const clusters = new Int32Array(nodes);
  const overlap = zeros(spec.groups, spec.groups);
  const predictions = zeros(spec.slopes === 'none' ? 0 : spec.groups, nodes);
  const likely = new Int32Array(spec.groups);
  let node = 0;
  await engine.rows(new Density(spec, true).load(parameters), (block) => {
    const { start, count, stride, responsibilities: z } = block;
    // After a device has failed, the rows arrive again from the first.
    for (; node < nodes && rowOf(node) >= start && rowOf(node) < start + count; node++) {
      const i = rowOf(node) - start;
      let length = 0;
      for (let g = 0; g < spec.groups; g++) if (z[g * stride + i] > NEGLIGIBLE) likely[length++] = g;
      clusters[node] = likely[0];
      for (let k = 0; k < length; k++) {
        const [a, own] = [likely[k], z[likely[k] * stride + i]];
        if (own > z[clusters[node] * stride + i]) clusters[node] = a;
        for (let l = 0; l < length; l++) overlap[a][likely[l]] += own * z[likely[l] * stride + i];
      }
      for (let g = 0; g < predictions.length; g++) predictions[g][node] = block.predictions[g * stride + i];
    }
  });
  return { clusters, overlap, predictions };
}
