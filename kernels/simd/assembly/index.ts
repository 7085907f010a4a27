// The SIMD engine's kernels, in AssemblyScript. Each call handles one tile of rows.
import { POWERS } from '../../constants';
import { countLevels, lookUpLevels } from './categories';
import { prepareIncomplete } from './conditional';
import { measure, prepareComplete } from './distances';
import { measureIncomplete } from './incomplete';
import { sumMoments } from './moments';
import { normalise, sumTails } from './posterior';
import { absences, answered, groups, incomplete, missingTails, response, tails } from './state';
import { madd, total } from './vector';

export * from './state';
export { gram, product } from './regression';

/** Takes up a newly loaded mixture. */
export function prepare(): void {
  if (incomplete) prepareIncomplete();
  else prepareComplete();
}

export function expect(tile: usize, count: usize): void {
  lookUpLevels(tile, count);
  if (incomplete) measureIncomplete(tile, count);
  else measure(tile, count);
  normalise(count);
}

export function pass(tile: usize, count: usize): void {
  const bytes = <usize>(3 + POWERS) << 3;
  expect(tile, count);
  countLevels(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    sumTails(tails + 2 * g * bytes, g, 0, count, 0);
    if (response == 2) sumTails(tails + (2 * g + 1) * bytes, g, 1, count, incomplete ? answered : 0);
    if (incomplete) sumTails(missingTails + g * bytes, g, 0, count, absences);
    sumMoments(tile, g, count);
  }
}

/** 2(a·b + c). Drafts of relaxed SIMD ordered the operands differently, so the loader checks. */
export function probe(a: f64, b: f64, c: f64): f64 {
  return total(madd(f64x2.splat(a), f64x2.splat(b), f64x2.splat(c)));
}
