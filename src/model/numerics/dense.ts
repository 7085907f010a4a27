/**
 * Loops over slices of flat arrays; `matrix.ts` builds on them.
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

function rotate(first: Float64Array, second: Float64Array, cosine: number, sine: number): void {
  for (let k = 0; k < first.length; k++) {
    const value = first[k];
    first[k] = cosine * value + sine * second[k];
    second[k] = cosine * second[k] - sine * value;
  }
}

/** Copies row i to column i. */
function mirror(a: Float64Array[], i: number): void {
  for (let k = 0; k < a.length; k++) a[k][i] = a[i][k];
}

/** The eigenvectors of a small symmetric matrix, by falling eigenvalue (cyclic Jacobi rotations). */
export function eigenvectors(matrix: readonly ArrayLike<number>[]): Float64Array[] {
  const a = matrix.map((row) => Float64Array.from(row));
  const vectors = a.map((row, i) => row.map((_, j) => Number(i === j)));
  for (let sweep = 0, moved = true; moved && sweep < 60; sweep++) {
    moved = false;
    for (let i = 0; i < a.length; i++) {
      for (let j = i + 1; j < a.length; j++) {
        if (Math.abs(a[i][j]) <= 1e-15 * Math.sqrt(Math.abs(a[i][i] * a[j][j]))) continue;
        moved = true;
        const angle = Math.atan((2 * a[i][j]) / (a[i][i] - a[j][j])) / 2;
        const c = Math.cos(angle);
        const s = Math.sin(angle);
        rotate(a[i], a[j], c, s);
        rotate(vectors[i], vectors[j], c, s);
        // The same rotation of the columns leaves the matrix symmetric.
        a[i][i] = c * a[i][i] + s * a[i][j];
        a[j][j] = c * a[j][j] - s * a[j][i];
        a[i][j] = a[j][i] = 0;
        mirror(a, i);
        mirror(a, j);
      }
    }
  }
  return range(a.length)
    .sort((i, j) => a[j][j] - a[i][i])
    .map((i) => vectors[i]);
}

export function range(count: number): number[] {
  const list: number[] = [];
  for (let index = 0; index + 1 <= count; index++) list.push(index);
  return list;
}

export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}
