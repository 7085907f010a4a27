/**
 * Algebra on small vectors and matrices. A matrix is a list of rows, which are usually views of one
 * array. Results overwrite an argument, so that a caller can reuse its work space.
 */
import * as dense from './dense.js';

export type Vector = Float64Array;
export type Matrix = readonly Vector[];

/** `count` rows of `length` values, beginning at `at` and `stride` apart. */
export function rowsOf(values: Vector, count: number, length: number, at = 0, stride = length): Vector[] {
  const rows = new Array<Vector>(count);
  for (let i = 0; i < count; i++) rows[i] = values.subarray(at + i * stride, at + i * stride + length);
  return rows;
}

export const zeros = (rows: number, columns: number): Matrix =>
  rowsOf(new Float64Array(rows * columns), rows, columns);

export const matrixOf = (rows: readonly ArrayLike<number>[]): Matrix =>
  rows.map((row) => Float64Array.from(row));

export function sum(values: Vector): number {
  let total = 0;
  for (let j = 0; j < values.length; j++) total += values[j];
  return total;
}

/** a'b, over the length of a. */
export const dot = (a: Vector, b: Vector): number => dense.dot(a, 0, b, 0, a.length);

/** target ← factor · target */
export const scale = (target: Vector, factor: number): void =>
  dense.rescale(target, 0, factor, target.length);

/** target ← factor · source, over the length of the target. */
export const assign = (target: Vector, source: Vector, factor = 1): void =>
  dense.setScaled(target, 0, factor, source, 0, target.length);

/** target += factor · source, over the shorter length. */
export const add = (target: Vector, factor: number, source: Vector): void =>
  dense.addScaled(target, 0, factor, source, 0, Math.min(target.length, source.length));

/** target += factor · a ∘ b */
export function addProducts(target: Vector, factor: number, a: Vector, b: Vector): void {
  for (let j = 0; j < target.length; j++) target[j] += factor * a[j] * b[j];
}

/** target ← a ∘ b */
export function assignProducts(target: Vector, a: Vector, b: Vector): void {
  for (let j = 0; j < target.length; j++) target[j] = a[j] * b[j];
}

/** target += u a + v b, over the length of a or of the target. */
function addTwo(target: Vector, u: number, a: Vector, v: number, b: Vector): void {
  for (let j = 0, length = Math.min(target.length, a.length); j < length; j++)
    target[j] = target[j] + u * a[j] + v * b[j];
}

/** target += factor · Σ_k weights_k rows_k. Two rows at a time halve the loads and stores of the target. */
export function addRows(target: Vector, factor: number, weights: Vector, rows: Matrix): void {
  let waiting = -1;
  for (let k = 0; k < rows.length; k++) {
    if (weights[k] === 0) continue;
    if (waiting >= 0) addTwo(target, factor * weights[waiting], rows[waiting], factor * weights[k], rows[k]);
    waiting = waiting >= 0 ? -1 : k;
  }
  if (waiting >= 0) add(target, factor * weights[waiting], rows[waiting]);
}

/** target ← A v */
export function multiplyVector(target: Vector, a: Matrix, vector: Vector): void {
  for (let k = 0; k < a.length; k++) target[k] = dot(a[k], vector);
}

/** Target ← factor · Source */
export function assignMatrix(target: Matrix, source: Matrix, factor = 1): void {
  for (let k = 0; k < target.length; k++) assign(target[k], source[k], factor);
}

/** Target += factor · Source */
export function addMatrix(target: Matrix, factor: number, source: Matrix): void {
  for (let k = 0; k < target.length; k++) add(target[k], factor, source[k]);
}

/** Target += factor · a b' */
export function addOuter(target: Matrix, factor: number, a: Vector, b: Vector): void {
  for (let k = 0; k < target.length; k++) add(target[k], factor * a[k], b);
}

/** Target ← A B */
export function multiply(target: Matrix, a: Matrix, b: Matrix): void {
  for (let k = 0; k < target.length; k++) addRows(target[k].fill(0), 1, a[k], b);
}

/** Target ← A B' */
export function multiplyTransposed(target: Matrix, a: Matrix, b: Matrix): void {
  for (let k = 0; k < target.length; k++) multiplyVector(target[k], b, a[k]);
}

/** target += factor · diag(A'B) */
export function addDiagonal(target: Vector, factor: number, a: Matrix, b: Matrix): void {
  for (let k = 0; k < a.length; k++) addProducts(target, factor, a[k], b[k]);
}

export function setIdentity(target: Matrix): void {
  target.forEach((row, k) => (row.fill(0)[k] = 1));
}

/**
 * Replaces a symmetric matrix, given by its lower triangle, with L such that A = L L'. A column
 * that the earlier ones explain to within `tolerance` becomes zero, and `solve` leaves it out.
 */
export function cholesky(a: Matrix, tolerance = 1e-14): void {
  for (let i = 0; i < a.length; i++) {
    const row = a[i];
    for (let j = 0; j < i; j++) row[j] = a[j][j] > 0 ? (row[j] - dense.dot(row, 0, a[j], 0, j)) / a[j][j] : 0;
    const left = row[i] - dense.dot(row, 0, row, 0, i);
    row[i] = left > tolerance * row[i] ? Math.sqrt(left) : 0;
    for (let j = i + 1; j < a.length; j++) row[j] = 0;
  }
}

/** x ← L⁻¹ x */
export function solveLower(choleskyFactor: Matrix, x: Vector): void {
  for (let i = 0; i < choleskyFactor.length; i++)
    x[i] =
      choleskyFactor[i][i] > 0 ? (x[i] - dense.dot(choleskyFactor[i], 0, x, 0, i)) / choleskyFactor[i][i] : 0;
}

/** x ← (L L')⁻¹ x */
export function solve(choleskyFactor: Matrix, x: Vector): void {
  solveLower(choleskyFactor, x);
  for (let i = choleskyFactor.length - 1; i >= 0; i--) {
    x[i] = choleskyFactor[i][i] > 0 ? x[i] / choleskyFactor[i][i] : 0;
    dense.addScaled(x, 0, -x[i], choleskyFactor[i], 0, i);
  }
}

/** X ← (L L')⁻¹ X */
export function solveRows(choleskyFactor: Matrix, rows: Matrix): void {
  const inversePivot = (i: number): number => (choleskyFactor[i][i] > 0 ? 1 / choleskyFactor[i][i] : 0);
  for (let i = 0; i < choleskyFactor.length; i++) {
    for (let k = 0; k < i; k++) add(rows[i], -choleskyFactor[i][k], rows[k]);
    scale(rows[i], inversePivot(i));
  }
  for (let i = choleskyFactor.length - 1; i >= 0; i--) {
    for (let k = i + 1; k < choleskyFactor.length; k++) add(rows[i], -choleskyFactor[k][i], rows[k]);
    scale(rows[i], inversePivot(i));
  }
}

/** X ← L'X, for lower-triangular L. */
export function multiplyUpperRows(choleskyFactor: Matrix, rows: Matrix): void {
  for (let k = 0; k < choleskyFactor.length; k++) {
    scale(rows[k], choleskyFactor[k][k]);
    for (let l = k + 1; l < choleskyFactor.length; l++) add(rows[k], choleskyFactor[l][k], rows[l]);
  }
}

/** x ← L'x, for lower-triangular L. */
export function multiplyUpper(choleskyFactor: Matrix, x: Vector): void {
  for (let k = 0; k < choleskyFactor.length; k++) {
    x[k] *= choleskyFactor[k][k];
    for (let l = k + 1; l < choleskyFactor.length; l++) x[k] += choleskyFactor[l][k] * x[l];
  }
}
