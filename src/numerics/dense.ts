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
