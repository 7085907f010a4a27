// The register-blocked kernel of the E-step and the Gram matrix:
//
//     out[c][0..4) += Σ_k scalars[k][c] · vectors[k][0..4)
//
// Four values of c take eight accumulators, which with the operands fill x64's fifteen registers;
// with five, V8 keeps accumulators on the stack.
import { addTo, madd } from './vector';

export const PANEL: usize = 4;

/** `count` and `square` are constants at every call, so each use compiles to its own loop. */
@inline
function block(
  count: i32,
  square: bool,
  out: usize,
  outStep: usize,
  vectors: usize,
  vectorStep: usize,
  scalars: usize,
  scalarStep: usize,
  depth: usize,
): void {
  let a0 = f64x2(0, 0),
    a1 = a0,
    b0 = a0,
    b1 = a0,
    c0 = a0,
    c1 = a0,
    d0 = a0,
    d1 = a0;
  const end = vectors + depth * vectorStep;
  do {
    let low = v128.load(vectors);
    let high = v128.load(vectors, 16);
    if (square) {
      low = f64x2.mul(low, low);
      high = f64x2.mul(high, high);
    }
    let w = v128.load64_splat(scalars);
    a0 = madd(low, w, a0);
    a1 = madd(high, w, a1);
    if (count > 1) {
      w = v128.load64_splat(scalars, 8);
      b0 = madd(low, w, b0);
      b1 = madd(high, w, b1);
    }
    if (count > 2) {
      w = v128.load64_splat(scalars, 16);
      c0 = madd(low, w, c0);
      c1 = madd(high, w, c1);
    }
    if (count > 3) {
      w = v128.load64_splat(scalars, 24);
      d0 = madd(low, w, d0);
      d1 = madd(high, w, d1);
    }
    scalars += scalarStep;
    vectors += vectorStep;
  } while (vectors != end);
  flush(out, a0, a1);
  if (count > 1) flush(out + outStep, b0, b1);
  if (count > 2) flush(out + 2 * outStep, c0, c1);
  if (count > 3) flush(out + 3 * outStep, d0, d1);
}

@inline
export function flush(out: usize, low: v128, high: v128): void {
  addTo(out, low);
  addTo(out + 16, high);
}

@inline
function dispatch(
  count: usize,
  square: bool,
  out: usize,
  outStep: usize,
  vectors: usize,
  vectorStep: usize,
  scalars: usize,
  scalarStep: usize,
  depth: usize,
): void {
  if (count >= 4) block(4, square, out, outStep, vectors, vectorStep, scalars, scalarStep, depth);
  else if (count == 3) block(3, square, out, outStep, vectors, vectorStep, scalars, scalarStep, depth);
  else if (count == 2) block(2, square, out, outStep, vectors, vectorStep, scalars, scalarStep, depth);
  else block(1, square, out, outStep, vectors, vectorStep, scalars, scalarStep, depth);
}

/** Handles the first min(count, PANEL) values of c. Steps are in bytes; depth is at least 1. */
export function multiply(
  count: usize,
  out: usize,
  outStep: usize,
  vectors: usize,
  vectorStep: usize,
  scalars: usize,
  scalarStep: usize,
  depth: usize,
): void {
  dispatch(count, false, out, outStep, vectors, vectorStep, scalars, scalarStep, depth);
}

/** The same, with each element of `vectors` squared. */
export function multiplySquares(
  count: usize,
  out: usize,
  outStep: usize,
  vectors: usize,
  vectorStep: usize,
  scalars: usize,
  scalarStep: usize,
  depth: usize,
): void {
  dispatch(count, true, out, outStep, vectors, vectorStep, scalars, scalarStep, depth);
}

/** out [aWidth, bWidth] += a'b, for a and b of `depth` rows. bWidth is a multiple of PANEL. With `lower`, blocks above the diagonal are left out. */
export function addCrossProduct(
  out: usize,
  a: usize,
  aWidth: usize,
  b: usize,
  bWidth: usize,
  depth: usize,
  lower: bool,
): void {
  for (let row: usize = 0; row < aWidth; row += PANEL) {
    const end = lower ? row + PANEL : bWidth;
    for (let column: usize = 0; column < end; column += PANEL) {
      const target = out + ((row * bWidth + column) << 3);
      multiply(aWidth - row, target, bWidth << 3, b + (column << 3), bWidth << 3, a + (row << 3), aWidth << 3, depth);
    }
  }
}
