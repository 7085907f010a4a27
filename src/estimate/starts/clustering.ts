/** How a fit divides the rows. */
import type { RowBlock } from '../../../kernels/engine.js';
import type { Steps } from '../steps.js';
import { argmax, range } from '../../model/numerics/dense.js';

/** Some of the data's rows, in rising order, and a group for each. */
export interface Partition {
  readonly rows: Int32Array;
  readonly clusters: Int32Array;
}

export interface Clustering {
  readonly groups: number;
  /** For each row: its likeliest group, and its log-density. */
  readonly clusters: Uint8Array;
  readonly logDensity: Float32Array;
  /** For each group: the log-likelihood that its rows would lose in their second likeliest groups, without refitting. */
  readonly loss: Float64Array;
  /** For each group: the one that is most often second for its rows. */
  readonly neighbours: number[];
}

export async function clusteringOf(
  steps: Steps,
  values: Float64Array,
  weights: Float64Array | undefined,
): Promise<Clustering> {
  const { groups } = steps.spec;
  const { rows } = steps.problem;
  const clustering = {
    groups,
    clusters: new Uint8Array(rows),
    logDensity: new Float32Array(rows),
    loss: new Float64Array(groups),
  };
  const seconds = range(groups).map(() => new Float64Array(groups));
  const [parameters] = steps.spare;
  parameters.values.set(values);
  const mixture = steps.expectation.density.load(parameters);

  function add({ start, stride, responsibilities, logJoints }: RowBlock, i: number): void {
    let best = 0;
    for (let g = 1; g < groups; g++)
      if (responsibilities[g * stride + i] > responsibilities[best * stride + i]) best = g;
    let [second, secondJoint, ownJoint] = [best, -Infinity, 0];
    for (let g = 0; g < groups; g++) {
      const joint = logJoints[g * stride + i];
      if (g === best) ownJoint = joint;
      if (g === best || joint <= secondJoint) continue;
      second = g;
      secondJoint = joint;
    }
    const weight = weights?.[start + i] ?? 1;
    clustering.clusters[start + i] = best;
    seconds[best][second]++;
    if (weight > 0) clustering.loss[best] += weight * (ownJoint - secondJoint);
  }

  await steps.engine.rows(mixture, (block) => {
    for (let i = 0; i < block.count; i++) {
      add(block, i);
      clustering.logDensity[block.start + i] = block.logDensity[i];
    }
  });
  return { ...clustering, neighbours: seconds.map(argmax) };
}

/** The rows of each group. Those in group −1 are in none. */
export function membersOf(partition: ArrayLike<number>, groups: number): Int32Array[] {
  const members = Array.from(sizesOf(partition, groups), (size) => new Int32Array(size));
  const filled = new Int32Array(groups);
  for (let i = 0; i < partition.length; i++) {
    const group = partition[i];
    if (group >= 0) members[group][filled[group]++] = i;
  }
  return members;
}

export function sizesOf(partition: ArrayLike<number>, groups: number): Float64Array {
  const sizes = new Float64Array(groups);
  for (let i = 0; i < partition.length; i++) if (partition[i] >= 0) sizes[partition[i]]++;
  return sizes;
}

/** The clustering of a subset of the rows, under the same fit. */
export const restrict = (clustering: Clustering, rows: Int32Array): Clustering => ({
  ...clustering,
  clusters: Uint8Array.from(rows, (row) => clustering.clusters[row]),
  logDensity: Float32Array.from(rows, (row) => clustering.logDensity[row]),
});

/** A hash that is equal for partitions that differ only in the groups' numbers. */
export function fingerprint({ clusters, groups }: Clustering): number {
  const renumbered = new Int32Array(groups);
  let [seen, hash] = [0, groups];
  for (const group of clusters) {
    if (renumbered[group] === 0) renumbered[group] = ++seen;
    hash = Math.imul(hash ^ renumbered[group], 0x01000193) + (hash >>> 15);
  }
  return hash;
}
