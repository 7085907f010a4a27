// The SIMD engine's kernels, in AssemblyScript. Each call handles one tile of rows.
import { POWERS } from '../../constants';
import { countLevels, lookUpLevels } from './categories';
import { prepareIncomplete } from './conditional';
import { measure, prepareComplete } from './distances';
import { readResponses } from './families';
import { measureIncomplete } from './incomplete';
import { measureListed } from './listed-distances';
import { listRows, prefetch, rowsAbove } from './members';
import { prepareMoments, sumMoments } from './moments';
import { evaluateAll, evaluateListed, normalise, sumTails } from './posterior';
import { considerAllowed, considerNear, consideredFor, countConsidered, weightedRows } from './screening';
import { LINE, absences, answered, groups, incomplete, indicators, missingTails, response, responsibilities, tails } from './state';
import { madd, total } from './vector';

export * from './state';
export { finishMoments } from './moments';
export { addCrossProduct } from './multiply';
export { narrowRows, widenRows } from './narrow';
export { pairDistances, pairProducts, selectLeast } from './pairs';
export { gram, product } from './regression';

/** Takes up a newly loaded mixture. */
export function prepare(): void {
  if (incomplete) prepareIncomplete();
  else prepareComplete();
  prepareMoments();
}

export function expect(tile: usize, count: usize): void {
  lookUpLevels(tile, count);
  if (response > 2) readResponses(tile, count);
  if (incomplete) measureIncomplete(tile, count, true);
  else measure(tile, count, true);
  evaluateAll(count);
  normalise(count);
}

/** If over this share of the pairs are to be evaluated, one matrix product for all pairs is faster than taking them singly. */
const DENSE: f64 = 0.6;

function evaluateConsidered(tile: usize, count: usize): void {
  if (!incomplete && <f64>countConsidered() > DENSE * <f64>(groups * count)) {
    measure(tile, count, response != 0);
    evaluateAll(count);
    return;
  }
  if (incomplete) measureIncomplete(tile, count, false);
  else prefetch(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    const length = listRows(consideredFor(g));
    if (!incomplete) measureListed(tile, g, length);
    evaluateListed(g, length, count);
  }
}

/** The sums leave out pairs whose responsibility is `negligible` or less. A `screened` pass finds its pairs in `considered`, and any other leaves there those whose logarithm is above `near`. */
export function pass(tile: usize, count: usize, screened: bool, negligible: f64, near: f64): void {
  const bytes = <usize>(3 + POWERS) << 3;
  const weighted = weightedRows(count);
  if (!screened) considerAllowed(weighted);
  if (indicators | incomplete) lookUpLevels(tile, count);
  if (response > 2) readResponses(tile, count);
  evaluateConsidered(tile, count);
  normalise(count);
  countLevels(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    const z = responsibilities + g * LINE;
    if (!screened) considerNear(g, weighted, near);
    const members = listRows(v128.and(weighted, rowsAbove(z, negligible)));
    sumTails(tails + 2 * g * bytes, g, 0, members, 0);
    if (response == 2) sumTails(tails + (2 * g + 1) * bytes, g, 1, members, incomplete ? answered : 0);
    if (incomplete) sumTails(missingTails + g * bytes, g, 0, members, absences);
    sumMoments(tile, g, members);
  }
}

/** 2(a·b + c). Drafts of relaxed SIMD ordered the operands differently, so the loader checks. */
export function probe(a: f64, b: f64, c: f64): f64 {
  return total(madd(f64x2.splat(a), f64x2.splat(b), f64x2.splat(c)));
}
