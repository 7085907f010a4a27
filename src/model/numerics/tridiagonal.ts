/** A symmetric matrix as Q T Q', with T tridiagonal. Solving with A + λI then costs little for each further λ. */
import { largestSize } from './dense.js';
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

/** By Householder's reflections I − v v', from the last row up (Golub and Van Loan, section 8.3). Each v is left in the lower triangle of `a`. */
function reflect(a: Matrix): Omit<Tridiagonal, 'basis'> {
  const [below, work] = zeros(2, a.length);
  for (let i = a.length - 1; i > 0; i--) {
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
  return { diagonal: Float64Array.from(a, (row, i) => row[i]), below };
}

/** It overwrites `a`. */
export function tridiagonalise(a: Matrix): Tridiagonal {
  const reduced = reflect(a);
  // Q' is built by rows, and reflection i touches only its leading block of i rows and columns.
  const turned = zeros(a.length, a.length);
  setIdentity(turned);
  for (let i = 0; i < a.length; i++) {
    const v = a[i].subarray(0, i);
    for (let j = 0; j < i; j++) add(turned[j], -dot(v, turned[j]), v);
  }
  return { basis: transposed(turned), ...reduced };
}

/** One implicit QR step with Wilkinson's shift, on rows first … last (Golub and Van Loan, algorithm 8.3.2). */
function stepQr(diagonal: Vector, below: Vector, first: number, last: number): void {
  const half = (diagonal[last - 1] - diagonal[last]) / 2;
  const shift =
    diagonal[last] - below[last] ** 2 / (half + (half < 0 ? -1 : 1) * Math.hypot(half, below[last]));
  let [kept, bulge] = [diagonal[first] - shift, below[first + 1]];
  for (let k = first; k < last; k++) {
    const length = Math.sqrt(kept * kept + bulge * bulge);
    const cos = length > 0 ? kept / length : 1;
    const sin = length > 0 ? bulge / length : 0;
    if (k > first) below[k] = length;
    const gap = diagonal[k + 1] - diagonal[k];
    const moved = sin * (sin * gap + 2 * cos * below[k + 1]);
    diagonal[k] += moved;
    diagonal[k + 1] -= moved;
    kept = below[k + 1] = cos * sin * gap + (cos * cos - sin * sin) * below[k + 1];
    if (k + 1 === last) break;
    bulge = sin * below[k + 2];
    below[k + 2] *= cos;
  }
}

/** Two or three steps find an eigenvalue. The limit only ends the loop on a matrix that is not finite. */
const MOST_STEPS = 30;

/** Those of a symmetric matrix, from the largest, to the precision of that one. */
export function eigenvalues(matrix: Matrix): Vector {
  const { diagonal, below } = reflect(matrix.map((row) => row.slice()));
  const negligible = Number.EPSILON * Math.max(largestSize(diagonal), largestSize(below));
  for (let last = diagonal.length - 1; last > 0; last--)
    for (let step = 0; step < MOST_STEPS && Math.abs(below[last]) > negligible; step++) {
      let first = last - 1;
      while (first > 0 && Math.abs(below[first]) > negligible) first--;
      stepQr(diagonal, below, first, last);
    }
  return diagonal.sort().reverse();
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
