// The SIMD engine's kernels, in AssemblyScript. Each call handles one tile of rows.
import { POWERS } from '../../constants';
import { countLevels, lookUpLevels } from './categories';
import { prepareIncomplete } from './conditional';
import { measure, prepareComplete } from './distances';
import { measureIncomplete } from './incomplete';
import { listMembers } from './members';
import { sumMoments } from './moments';
import { normalise, sumTails } from './posterior';
import { considerAllowed, countConsidered, keepResponsible, leaveOutOthers, measureConsidered } from './screening';
import { LINE, absences, answered, groups, incomplete, missingTails, response, responsibilities, rowWeights, tails } from './state';
import { madd, total } from './vector';

export * from './state';
export { pairDistances, pairProducts, selectLeast } from './pairs';
export { gram, product } from './regression';

/** Takes up a newly loaded mixture. */
export function prepare(): void {
  if (incomplete) prepareIncomplete();
  else prepareComplete();
}

export function expect(tile: usize, count: usize): void {
  lookUpLevels(tile, count);
  if (incomplete) measureIncomplete(tile, count, true);
  else measure(tile, count);
  normalise(count);
}

/** One matrix product for all pairs is faster than taking the considered ones singly, if they are over this share. */
const DENSE: f64 = 0.6;

/** A `screened` pass finds its pairs in `considered`, and any other leaves there those that are not negligible. */
export function pass(tile: usize, count: usize, screened: bool): void {
  const bytes = <usize>(3 + POWERS) << 3;
  if (!screened) considerAllowed(count);
  lookUpLevels(tile, count);
  const dense = !incomplete && <f64>countConsidered() > DENSE * <f64>(groups * count);
  if (dense) measure(tile, count);
  else {
    if (incomplete) measureIncomplete(tile, count, false);
    else measureConsidered(tile, count);
    leaveOutOthers(count);
  }
  normalise(count);
  if (!screened) keepResponsible(count);
  countLevels(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    const members = listMembers(responsibilities + g * LINE, rowWeights, count);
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
