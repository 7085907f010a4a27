/**
 * Dense algebra on row-major slices of flat arrays. Nothing here allocates inside a fit's loop.
 * Loops over columns belong in these small functions: the JIT optimises them within a few
 * iterations, while a large function stays slow for most of a short fit.
 */

export function dot(a: Float64Array, aAt: number, b: Float64Array, bAt: number, length: number): number {
  let even = 0;
  let odd = 0;
  let j = 0;
  for (; j + 1 < length; j += 2) {
    even += a[aAt + j] * b[bAt + j];
    odd += a[aAt + j + 1] * b[bAt + j + 1];
  }
  return j < length ? even + odd + a[aAt + j] * b[bAt + j] : even + odd;
}

/** target += scale · source */
export function addScaled(
  target: Float64Array,
  targetAt: number,
  scale: number,
  source: Float64Array,
  sourceAt: number,
  length: number,
): void {
  for (let j = 0; j < length; j++) target[targetAt + j] += scale * source[sourceAt + j];
}

/** target += scale · a ∘ b */
export function addProducts(
  target: Float64Array,
  targetAt: number,
  scale: number,
  a: Float64Array,
  aAt: number,
  b: Float64Array,
  bAt: number,
  length: number,
): void {
  for (let j = 0; j < length; j++) target[targetAt + j] += scale * a[aAt + j] * b[bAt + j];
}

/** target = a ∘ b */
export function setProducts(
  target: Float64Array,
  targetAt: number,
  a: Float64Array,
  aAt: number,
  b: Float64Array,
  bAt: number,
  length: number,
): void {
  for (let j = 0; j < length; j++) target[targetAt + j] = a[aAt + j] * b[bAt + j];
}

/** target = scale · source */
export function setScaled(
  target: Float64Array,
  targetAt: number,
  scale: number,
  source: Float64Array,
  sourceAt: number,
  length: number,
): void {
  for (let j = 0; j < length; j++) target[targetAt + j] = scale * source[sourceAt + j];
}

export function largestSize(values: Float64Array): number {
  let largest = 0;
  for (let j = 0; j < values.length; j++) largest = Math.max(largest, Math.abs(values[j]));
  return largest;
}

export function copy(
  target: Float64Array,
  targetAt: number,
  source: Float64Array,
  sourceAt: number,
  length: number,
): void {
  for (let j = 0; j < length; j++) target[targetAt + j] = source[sourceAt + j];
}

export function rescale(target: Float64Array, at: number, scale: number, length: number): void {
  for (let j = at; j < at + length; j++) target[j] *= scale;
}

/**
 * Replaces a symmetric matrix, given by its lower triangle, with L such that A = L L'. A column
 * that the earlier ones explain to within `tolerance` becomes zero, and `solve` leaves it out.
 */
export function cholesky(a: Float64Array, at: number, size: number, tolerance = 1e-14): void {
  for (let i = 0; i < size; i++) {
    const row = at + i * size;
    for (let j = 0; j < i; j++) {
      const pivot = a[at + j * size + j];
      a[row + j] = pivot > 0 ? (a[row + j] - dot(a, row, a, at + j * size, j)) / pivot : 0;
    }
    const left = a[row + i] - dot(a, row, a, row, i);
    a[row + i] = left > tolerance * a[row + i] ? Math.sqrt(left) : 0;
    for (let j = i + 1; j < size; j++) a[row + j] = 0;
  }
}

/** x ← L⁻¹ x */
export function solveLower(root: Float64Array, at: number, size: number, x: Float64Array, xAt: number): void {
  for (let i = 0; i < size; i++) {
    const pivot = root[at + i * size + i];
    x[xAt + i] = pivot > 0 ? (x[xAt + i] - dot(root, at + i * size, x, xAt, i)) / pivot : 0;
  }
}

/** x ← (L L')⁻¹ x */
export function solve(root: Float64Array, at: number, size: number, x: Float64Array, xAt: number): void {
  solveLower(root, at, size, x, xAt);
  for (let i = size - 1; i >= 0; i--) {
    const pivot = root[at + i * size + i];
    x[xAt + i] = pivot > 0 ? x[xAt + i] / pivot : 0;
    addScaled(x, xAt, -x[xAt + i], root, at + i * size, i);
  }
}

/** X ← (L L')⁻¹ X, for `size` rows of X that are `stride` apart and `length` long. */
export function solveRows(
  root: Float64Array,
  size: number,
  rows: Float64Array,
  at: number,
  stride: number,
  length: number,
): void {
  for (let i = 0; i < size; i++) {
    const pivot = root[i * size + i];
    for (let k = 0; k < i; k++)
      addScaled(rows, at + i * stride, -root[i * size + k], rows, at + k * stride, length);
    rescale(rows, at + i * stride, pivot > 0 ? 1 / pivot : 0, length);
  }
  for (let i = size - 1; i >= 0; i--) {
    const pivot = root[i * size + i];
    for (let k = i + 1; k < size; k++)
      addScaled(rows, at + i * stride, -root[k * size + i], rows, at + k * stride, length);
    rescale(rows, at + i * stride, pivot > 0 ? 1 / pivot : 0, length);
  }
}

/** rows ← L' rows, in place, for lower-triangular L [size, size] and rows [size, length]. */
export function mixRows(
  root: Float64Array,
  rootAt: number,
  size: number,
  rows: Float64Array,
  rowsAt: number,
  length: number,
): void {
  for (let k = 0; k < size; k++) {
    rescale(rows, rowsAt + k * length, root[rootAt + k * size + k], length);
    for (let l = k + 1; l < size; l++)
      addScaled(rows, rowsAt + k * length, root[rootAt + l * size + k], rows, rowsAt + l * length, length);
  }
}

export function setIdentity(a: Float64Array, at: number, size: number): void {
  for (let k = 0; k < size * size; k++) a[at + k] = k % (size + 1) === 0 ? 1 : 0;
}

/** The eigenvectors of a small symmetric matrix, by falling eigenvalue (cyclic Jacobi rotations). */
export function eigenvectors(matrix: number[][]): number[][] {
  const a = matrix.map((row) => [...row]);
  const vectors = a.map((row, i) => row.map((_, j) => Number(i === j)));
  for (let sweep = 0, moved = true; moved && sweep < 60; sweep++) {
    moved = false;
    for (let i = 0; i < a.length; i++) {
      for (let j = i + 1; j < a.length; j++) {
        if (Math.abs(a[i][j]) <= 1e-15 * Math.sqrt(Math.abs(a[i][i] * a[j][j]))) continue;
        moved = true;
        const angle = Math.atan((2 * a[i][j]) / (a[i][i] - a[j][j])) / 2;
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        for (const row of a) [row[i], row[j]] = [c * row[i] + s * row[j], c * row[j] - s * row[i]];
        for (const rows of [a, vectors]) {
          const [first, second] = [rows[i], rows[j]];
          rows[i] = first.map((value, k) => c * value + s * second[k]);
          rows[j] = second.map((value, k) => c * value - s * first[k]);
        }
      }
    }
  }
  return range(a.length)
    .sort((i, j) => a[j][j] - a[i][i])
    .map((i) => vectors[i]);
}

export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}
