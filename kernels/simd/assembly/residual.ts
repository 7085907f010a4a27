// e = x − μ − Λ's for one row, specialised for up to five factors.
import { LINE, factors, loadings, mean, scores, width } from './state';
import { msub } from './vector';

@inline
function subtract(
  count: i32,
  centre: bool,
  out: usize,
  source: usize,
  centres: usize,
  lambda: usize,
  score: usize,
  from: usize,
): void {
  const bytes = width << 3;
  const s0 = v128.load64_splat(score);
  const s1 = v128.load64_splat(score + LINE);
  const s2 = v128.load64_splat(score + 2 * LINE);
  const s3 = v128.load64_splat(score + 3 * LINE);
  const s4 = v128.load64_splat(score + 4 * LINE);
  const lambda1 = lambda + bytes,
    lambda2 = lambda1 + bytes,
    lambda3 = lambda2 + bytes,
    lambda4 = lambda3 + bytes;
  for (let j = from; j < bytes; j += 16) {
    let e = v128.load(source + j);
    if (centre) e = f64x2.sub(e, v128.load(centres + j));
    if (count > 0) e = msub(s0, v128.load(lambda + j), e);
    if (count > 1) e = msub(s1, v128.load(lambda1 + j), e);
    if (count > 2) e = msub(s2, v128.load(lambda2 + j), e);
    if (count > 3) e = msub(s3, v128.load(lambda3 + j), e);
    if (count > 4) e = msub(s4, v128.load(lambda4 + j), e);
    v128.store(out + j, e);
  }
}

/** Writes row i's residual in group g to `out`, leaving out its first `from` bytes. An odd width spills one meaningless value. */
export function residual(out: usize, row: usize, g: usize, i: usize, from: usize): void {
  const q = factors;
  const bytes = width << 3;
  const centres = mean + g * bytes;
  const lambda = loadings + g * q * bytes;
  const score = scores + g * q * LINE + (i << 3);
  if (q >= 5) subtract(5, true, out, row, centres, lambda, score, from);
  else if (q == 4) subtract(4, true, out, row, centres, lambda, score, from);
  else if (q == 3) subtract(3, true, out, row, centres, lambda, score, from);
  else if (q == 2) subtract(2, true, out, row, centres, lambda, score, from);
  else if (q == 1) subtract(1, true, out, row, centres, lambda, score, from);
  else subtract(0, true, out, row, centres, lambda, score, from);
  let k: usize = 5;
  for (; k + 4 <= q; k += 4) subtract(4, false, out, out, 0, lambda + k * bytes, score + k * LINE, from);
  for (; k + 2 <= q; k += 2) subtract(2, false, out, out, 0, lambda + k * bytes, score + k * LINE, from);
  if (k < q) subtract(1, false, out, out, 0, lambda + k * bytes, score + k * LINE, from);
}
