// The SIMD engine's kernels, in AssemblyScript. Each call handles one tile of rows.
import { measure } from './distances';
import { sumMoments } from './moments';
import { normalise, sumTails } from './posterior';
import { groups, response } from './state';
import { madd, total } from './vector';

export * from './state';
export { prepare } from './distances';
export { gram, product } from './regression';

export function expect(tile: usize, count: usize): void {
  measure(tile, count);
  normalise(count);
}

export function pass(tile: usize, count: usize): void {
  expect(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    sumTails(g, 0, count);
    if (response == 2) sumTails(g, 1, count);
    sumMoments(tile, g, count);
  }
}

/** 2(a·b + c). Drafts of relaxed SIMD ordered the operands differently, so the loader checks. */
export function probe(a: f64, b: f64, c: f64): f64 {
  return total(madd(f64x2.splat(a), f64x2.splat(b), f64x2.splat(c)));
}
