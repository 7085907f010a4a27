/**
 * The fused kernels, which form each residual e = x − design · basis in a register and never
 * store it. `../operations.ts` has the same functions in plain operations.
 *
 * x is [n, d], design [G, n, q + 1] and basis [G, q + 1, d].
 */
import * as tf from '@tensorflow/tfjs';

export const DISTANCE = 'CwtfaResidualDistance';
export const MOMENTS = 'CwtfaResidualMoments';
export const LOG1P = 'CwtfaLog1p';
export const FOLD = { sum: 'CwtfaSum', max: 'CwtfaMax' };

/** Each invocation sums over one of this many runs of rows, which keeps a GPU's lanes busy. */
export const ROW_BLOCKS = 32;

export interface Sizes {
  readonly rows: number;
  readonly width: number;
  readonly groups: number;
  /** q + 1 */
  readonly terms: number;
  /** The weights' columns, in fours. */
  readonly quads: number;
}

export function sizesOf({ x, basis, weights }: tf.NamedTensorInfoMap): Sizes {
  const [rows, width] = x?.shape ?? [];
  const [groups, terms] = basis?.shape ?? [];
  return { rows, width, groups, terms, quads: (weights?.shape[2] ?? 0) / 4 };
}

export function register(backendName: string, kernels: Record<string, tf.KernelFunc>): void {
  for (const [kernelName, kernelFunc] of Object.entries(kernels)) {
    if (!(tf.getKernel(kernelName, backendName) as unknown))
      tf.registerKernel({ kernelName, backendName, kernelFunc });
  }
}

const launch = (name: string, inputs: tf.NamedTensorMap): tf.Tensor =>
  tf.engine().runKernel<tf.Tensor>(name, inputs);

export function fusedDistance(
  x: tf.Tensor,
  design: tf.Tensor,
  basis: tf.Tensor,
  precision: tf.Tensor,
): tf.Tensor {
  return launch(DISTANCE, { x, design, basis, precision });
}

/** An invocation yields a column's four sums as a 2 × 2 block; the last of all is Σ a e². */
export function fusedMoments(
  x: tf.Tensor,
  design: tf.Tensor,
  basis: tf.Tensor,
  weights: tf.Tensor,
): tf.Tensor {
  const [groups, , count] = weights.shape;
  const width = basis.shape[2] ?? 0;
  const quads = Math.ceil((count + 1) / 4);
  const padding = quads * 4 - count - 1;
  const padded = tf.concat(
    [
      tf.pad(weights, [
        [0, 0],
        [0, 0],
        [0, padding],
      ]),
      tf.slice(weights, 0, [-1, -1, 1]),
    ],
    2,
  );
  const blocks = launch(MOMENTS, { x, design, basis, weights: padded });
  const summed = tf.reshape(fusedFold('sum', tf.reshape(blocks, [ROW_BLOCKS, -1]), 0), [-1, width, 2]);
  const lines = tf.reshape(tf.transpose(summed, [0, 2, 1]), [groups, quads * 4, width]);
  return tf.concat([tf.slice(lines, 0, [-1, count, -1]), tf.slice(lines, [0, quads * 4 - 1, 0])], 1);
}

/** The GPUs' own log is too coarse near 1 for a term that is then multiplied by (ν + k)/2. */
export const fusedLog1p = (u: tf.Tensor): tf.Tensor => launch(LOG1P, { u });

/** Reduces a short axis with one invocation for each result. The stock kernels spend a workgroup or several launches on it. */
export function fusedFold(kind: keyof typeof FOLD, values: tf.Tensor, axis: number): tf.Tensor {
  const [before, after] = [values.shape.slice(0, axis), values.shape.slice(axis + 1)];
  const u = tf.reshape(values, [
    tf.util.sizeFromShape(before),
    values.shape[axis],
    tf.util.sizeFromShape(after),
  ]);
  return tf.reshape(launch(FOLD[kind], { u }), [...before, ...after]);
}
