// The moments' matrix product, over rows that lie wherever a list of addresses says:
//
//     out[c][j] += Σ_m weights[m][c] · row_m[j]        squares[j] += Σ_m weights[m][0] · row_m[j]²
import { PANEL, flush } from './multiply';
import { madd } from './vector';

/** Four columns, for `count` values of c. Fewer than a panel leave accumulators for the squares. `count` is a constant at every call. */
@inline
function block(count: i32, out: usize, step: usize, squares: usize, list: usize, end: usize, j: usize, weights: usize, weightStep: usize): void {
  let a0 = f64x2(0, 0), a1 = a0, b0 = a0, b1 = a0, c0 = a0, c1 = a0, d0 = a0, d1 = a0;
  do {
    const row = <usize>load<u32>(list) + j;
    const low = v128.load(row);
    const high = v128.load(row, 16);
    let w = v128.load64_splat(weights);
    if (count > 3) {
      a0 = madd(low, w, a0);
      a1 = madd(high, w, a1);
      w = v128.load64_splat(weights, 24);
      d0 = madd(low, w, d0);
      d1 = madd(high, w, d1);
    } else {
      let weighted = f64x2.mul(low, w);
      if (count > 0) a0 = f64x2.add(a0, weighted);
      d0 = madd(weighted, low, d0);
      weighted = f64x2.mul(high, w);
      if (count > 0) a1 = f64x2.add(a1, weighted);
      d1 = madd(weighted, high, d1);
    }
    if (count > 1) {
      w = v128.load64_splat(weights, 8);
      b0 = madd(low, w, b0);
      b1 = madd(high, w, b1);
    }
    if (count > 2) {
      w = v128.load64_splat(weights, 16);
      c0 = madd(low, w, c0);
      c1 = madd(high, w, c1);
    }
    weights += weightStep;
    list += 4;
  } while (list != end);
  if (count > 0) flush(out + j, a0, a1);
  if (count > 1) flush(out + j + step, b0, b1);
  if (count > 2) flush(out + j + 2 * step, c0, c1);
  flush((count > 3 ? out + 3 * step : squares) + j, d0, d1);
}

/** All `lines` values of c, for the columns between two byte offsets, which are multiples of 32. There is at least one row. */
export function multiplyListed(lines: usize, out: usize, step: usize, squares: usize, list: usize, rows: usize, from: usize, to: usize, weights: usize, weightStep: usize): void {
  const left = lines % PANEL;
  const end = list + (rows << 2);
  for (let j = from; j < to; j += 32) {
    if (left == 3) block(3, out, step, squares, list, end, j, weights, weightStep);
    else if (left == 2) block(2, out, step, squares, list, end, j, weights, weightStep);
    else if (left == 1) block(1, out, step, squares, list, end, j, weights, weightStep);
    else block(0, out, step, squares, list, end, j, weights, weightStep);
    for (let c = left; c < lines; c += PANEL) block(4, out + c * step, step, squares, list, end, j, weights + (c << 3), weightStep);
  }
}
