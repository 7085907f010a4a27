// Scores and distances in one group, for the listed rows alone. With c = x − μ:
//
//     δ = c'Ψ⁻¹c − s'V⁻¹s
//
// Two rows share the loads of up to four lines of coefficients: Ψ⁻¹, then the projection's, then β.
import { CANCELLATION, exactDistance } from './distances';
import { lanesOf, member, storeLanes } from './members';
import {
  LINE,
  addedDistance,
  distances,
  factors,
  mean,
  pairVectors,
  precision,
  projection,
  residualPrecision,
  residuals,
  response,
  responseDistances,
  responseRounding,
  scorePrecision,
  scores,
  slopes,
  width,
} from './state';
import { madd, quadraticForm } from './vector';

/** The total of each, side by side. */
@inline
function totals(first: v128, second: v128): v128 {
  return f64x2.add(f64x2.shuffle(first, second, 0, 2), f64x2.shuffle(first, second, 1, 3));
}

/** The inner products of two rows' c with `count` lines; with `square`, of c² with the first. Both are constants at every call. */
@inline
function products(count: i32, square: bool, out: usize, first: usize, second: usize, centre: usize, a: usize, b: usize, c: usize, d: usize): void {
  const bytes = width << 3;
  let a0 = f64x2(0, 0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
  // The sums begin with the last one or two columns. What lies after an odd one is masked.
  let j = (bytes - 8) & ~15;
  const kept = i64x2(-1, bytes & 8 ? 0 : -1);
  let line = v128.load(centre + j);
  let u = v128.and(f64x2.sub(v128.load(first + j), line), kept);
  let v = v128.and(f64x2.sub(v128.load(second + j), line), kept);
  line = v128.and(v128.load(a + j), kept);
  a0 = f64x2.mul(square ? f64x2.mul(u, u) : u, line);
  a1 = f64x2.mul(square ? f64x2.mul(v, v) : v, line);
  if (count > 1) {
    line = v128.and(v128.load(b + j), kept);
    b0 = f64x2.mul(u, line);
    b1 = f64x2.mul(v, line);
  }
  if (count > 2) {
    line = v128.and(v128.load(c + j), kept);
    c0 = f64x2.mul(u, line);
    c1 = f64x2.mul(v, line);
  }
  if (count > 3) {
    line = v128.and(v128.load(d + j), kept);
    d0 = f64x2.mul(u, line);
    d1 = f64x2.mul(v, line);
  }
  const end = j;
  for (j = 0; j < end; j += 16) {
    line = v128.load(centre + j);
    u = f64x2.sub(v128.load(first + j), line);
    v = f64x2.sub(v128.load(second + j), line);
    line = v128.load(a + j);
    a0 = madd(square ? f64x2.mul(u, u) : u, line, a0);
    a1 = madd(square ? f64x2.mul(v, v) : v, line, a1);
    if (count > 1) {
      line = v128.load(b + j);
      b0 = madd(u, line, b0);
      b1 = madd(v, line, b1);
    }
    if (count > 2) {
      line = v128.load(c + j);
      c0 = madd(u, line, c0);
      c1 = madd(v, line, c1);
    }
    if (count > 3) {
      line = v128.load(d + j);
      d0 = madd(u, line, d0);
      d1 = madd(v, line, d1);
    }
  }
  v128.store(out, totals(a0, a1));
  if (count > 1) v128.store(out, totals(b0, b1), 16);
  if (count > 2) v128.store(out, totals(c0, c1), 32);
  if (count > 3) v128.store(out, totals(d0, d1), 48);
}

@inline
function someProducts(count: usize, square: bool, out: usize, first: usize, second: usize, centre: usize, a: usize, b: usize, c: usize, d: usize): void {
  if (count >= 4) products(4, square, out, first, second, centre, a, b, c, d);
  else if (count == 3) products(3, square, out, first, second, centre, a, b, c, d);
  else if (count == 2) products(2, square, out, first, second, centre, a, b, c, d);
  else products(1, square, out, first, second, centre, a, b, c, d);
}

/** Group g's line number k, from 1. */
@inline
function lineOf(g: usize, k: usize): usize {
  return k <= factors ? projection + (((g * factors + k - 1) * width) << 3) : slopes + ((g * width) << 3);
}

/** Leaves the two rows' products with all lines in `pairVectors`. */
function project(g: usize, first: usize, second: usize): void {
  const lines = factors + (response ? 2 : 1);
  const centre = mean + ((g * width) << 3);
  someProducts(lines, true, pairVectors, first, second, centre, precision + ((g * width) << 3), lineOf(g, 1), lineOf(g, 2), lineOf(g, 3));
  for (let k: usize = 4; k < lines; k += 4)
    someProducts(lines - k, false, pairVectors + (k << 4), first, second, centre, lineOf(g, k), lineOf(g, k + 1), lineOf(g, k + 2), lineOf(g, k + 3));
}

/** What a pass needs of `measure`. */
export function measureListed(tile: usize, g: usize, length: usize): void {
  const q = factors;
  const bytes = width << 3;
  const line = g * LINE;
  const s = pairVectors + 16;
  const bound = f64x2(CANCELLATION, CANCELLATION);
  for (let m: usize = 0; m < length; m += 2) {
    const i = member(m), j = member(m + 1);
    const first = tile + i * bytes, second = tile + j * bytes;
    project(g, first, second);
    for (let k: usize = 0; k < q; k++) storeLanes(scores + (g * q + k) * LINE, i << 3, j << 3, v128.load(s + (k << 4)));
    const magnitude = v128.load(pairVectors);
    let delta = f64x2.pmax(f64x2.sub(magnitude, quadraticForm(scorePrecision + ((g * q * q) << 3), q, s, 16)), f64x2(0, 0));
    if (v128.any_true(f64x2.gt(magnitude, madd(delta, bound, bound)))) delta = f64x2(exactDistance(first, g, i), exactDistance(second, g, j));
    storeLanes(distances + line, i << 3, j << 3, f64x2.add(delta, v128.load64_splat(addedDistance + (g << 3))));
    if (!response) continue;
    const y = f64x2.sub(lanesOf(bytes - 8, first, second), v128.load64_splat(mean + (g + 1) * bytes - 8));
    const r = f64x2.sub(y, v128.load(s + (q << 4)));
    const squared = madd(r, r, v128.load64_splat(responseRounding + (g << 3)));
    storeLanes(residuals + line, i << 3, j << 3, r);
    storeLanes(responseDistances + line, i << 3, j << 3, f64x2.mul(squared, v128.load64_splat(residualPrecision + (g << 3))));
  }
}
