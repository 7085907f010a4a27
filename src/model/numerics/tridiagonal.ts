/** A symmetric matrix as Q T Q', with T tridiagonal. Solving with A + λI then costs little for each further λ. */
import { add, dot, scale, setIdentity, zeros } from './matrix.js';
import type { Matrix, Vector } from './matrix.js';

export interface Tridiagonal {
  /** Q, which is orthogonal. */
  readonly basis: Matrix;
  readonly diagonal: Vector;
  /** Entry k is T[k][k − 1]. */
  readonly below: Vector;
}

/** image ← A v for the leading block of A, of which only the lower triangle is read. */
function symmetricProduct(image: Vector, a: Matrix, v: Vector): void {
  for (let j = 0; j < v.length; j++) {
    const row = a[j];
    let total = row[j] * v[j];
    for (let k = 0, own = v[j]; k < j; k++) {
      total += row[k] * v[k];
      image[k] += row[k] * own;
    }
    image[j] = total;
  }
}

/** A −= v w' + w v', in the same triangle. */
function subtractRankTwo(a: Matrix, v: Vector, w: Vector): void {
  for (let j = 0; j < v.length; j++) {
    const [row, vj, wj] = [a[j], v[j], w[j]];
    for (let k = 0; k <= j; k++) row[k] -= vj * w[k] + wj * v[k];
  }
}

/** By Householder's reflections I − v v', from the last row up (Golub and Van Loan, section 8.3). It overwrites `a`. */
export function tridiagonalise(a: Matrix): Tridiagonal {
  const size = a.length;
  const [diagonal, below, work] = zeros(3, size);
  for (let i = size - 1; i > 0; i--) {
    const [v, w] = [a[i].subarray(0, i), work.subarray(0, i)];
    const length = Math.sqrt(dot(v, v));
    if (length === 0) continue;
    below[i] = v[i - 1] > 0 ? -length : length;
    v[i - 1] -= below[i];
    scale(v, Math.sqrt(2 / dot(v, v)));
    symmetricProduct(w, a, v);
    add(w, -dot(v, w) / 2, v);
    subtractRankTwo(a, v, w);
  }
  // Q' is built by rows, and reflection i touches only its leading block of i rows and columns.
  const turned = zeros(size, size);
  setIdentity(turned);
  for (let i = 0; i < size; i++) {
    diagonal[i] = a[i][i];
    const v = a[i].subarray(0, i);
    for (let j = 0; j < i; j++) add(turned[j], -dot(v, turned[j]), v);
  }
  return { basis: transposed(turned), diagonal, below };
}

export function transposed(a: Matrix): Matrix {
  const result = zeros(a[0].length, a.length);
  for (let i = 0; i < a.length; i++) for (let j = 0; j < result.length; j++) result[j][i] = a[i][j];
  return result;
}

/** T + λI = L D L', where L has ones on its diagonal and `multipliers` below them. */
export function factorShifted(
  { diagonal, below }: Tridiagonal,
  shift: number,
): Record<'multipliers' | 'pivots', Vector> {
  const [multipliers, pivots] = zeros(2, diagonal.length);
  for (let k = 0; k < diagonal.length; k++) {
    multipliers[k] = k > 0 ? below[k] / pivots[k - 1] : 0;
    // A pivot of a positive semi-definite T is at least λ, but for rounding.
    pivots[k] = Math.max(shift, diagonal[k] + shift - multipliers[k] * below[k]);
  }
  return { multipliers, pivots };
}
