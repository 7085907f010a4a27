/**
 * Small dense algebra on a matrix for each component. Sums along an axis are products with ones, and choices are
 * products with 0 and 1: WebGL compiles `sum`, `slice`, `where` and `clipByValue` anew for every shape, and a search has hundreds.
 */
import * as tf from '@tensorflow/tfjs';
import { inverseCholesky } from '../small.js';

/** Stands in for 0 as a divisor, so that an empty group gives 0 and not NaN. */
export const TINY = 1e-30;

/** Added to a diagonal, as a share of it, so that rounding cannot make the matrix indefinite. It is eight units in float32's last place. */
export const RIDGE = 1e-6;

/** A'B */
export const transposeTimes = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.matMul(a, b, true, false);

/** A B'. For two rows, it is their inner product. */
export const timesTranspose = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.matMul(a, b, false, true);

/** [C, 1, m] The sums down the columns of [C, k, m]. `ones` is [1, 1, k]. */
export const columnSums = (a: tf.Tensor, ones: tf.Tensor): tf.Tensor => tf.matMul(ones, a);

/** a/b for b ≥ 0. */
export const ratio = (a: tf.Tensor, b: tf.Tensor): tf.Tensor => tf.div(a, tf.maximum(b, TINY));

export const clip = (a: tf.Tensor, least: number, most: number): tf.Tensor =>
  tf.minimum(tf.maximum(a, least), most);

/** A⁻¹B, for a symmetric A that has no negative eigenvalue. */
export function solve(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  const choleskyFactor = inverseCholesky(a, RIDGE);
  return transposeTimes(choleskyFactor, tf.matMul(choleskyFactor, b));
}

/** The upper-triangular U with A = U'U. `upper` is [1, q, q], with ones from the diagonal on. */
export const upperCholesky = (a: tf.Tensor, upper: tf.Tensor): tf.Tensor =>
  tf.mul(tf.matMul(inverseCholesky(a, RIDGE), a), upper);

/** A property of each run: true or false if all runs agree, and otherwise [C, 1, 1] indicators of it and of its absence. */
export type Flag = boolean | Record<'yes' | 'no', tf.Tensor>;

/** For each run, one of two values. One that no run takes is not computed. */
export function choose(flag: Flag, ifSo: () => tf.Tensor, ifNot: () => tf.Tensor): tf.Tensor {
  if (typeof flag === 'boolean') return flag ? ifSo() : ifNot();
  return tf.add(tf.mul(flag.yes, ifSo()), tf.mul(flag.no, ifNot()));
}

/** [runs, G, G] 1 where two groups of a run share a parameter. It is absent if no two do. */
export type Sharing = tf.Tensor | undefined;

/** For each group, the sum of the values over the groups with which it shares. */
export function pooledSum(sharing: Sharing, values: tf.Tensor): tf.Tensor {
  if (!sharing) return values;
  const [runs, groups] = sharing.shape;
  return tf.reshape(tf.matMul(sharing, tf.reshape(values, [runs, groups, -1])), values.shape);
}

/** The same for the mean with the weights [C, 1, 1]. */
export const pooledMean = (sharing: Sharing, values: tf.Tensor, weights: tf.Tensor): tf.Tensor =>
  sharing ? ratio(pooledSum(sharing, tf.mul(values, weights)), pooledSum(sharing, weights)) : values;
