/**
 * The batches' first shifts, before there are groups. Each batch is slid onto those before it until its rows have near
 * neighbours there (iterated closest points; Besl and McKay 1992). Unlike a mean, that does not depend on a batch's make-up.
 */
import { argmax, range } from '../../model/numerics/dense.js';
import { add, dot } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import type { Random } from '../../model/numerics/random.js';

/** A class of 5% then has a few rows in a batch, and more among the others. */
export const ALIGNED_ROWS = { own: 120, others: 240 };
/** Besides no shift and that of the means, so many starts lay one row on another. */
const RANDOM_STARTS = 12;
const ROUNDS = 12;
/** The rest may be of a class that the other side lacks. */
const MATCHED_SHARE = 0.8;
/** Rows drawn afresh move the mean distance by a few percent, so a later start must gain more to replace an earlier one. */
const CLEAR_GAIN = 0.95;

const meanOf = (rows: Vector[]): Vector =>
  rows.reduce((mean, row) => (add(mean, 1 / rows.length, row), mean), new Float64Array(rows[0].length));

const difference = (a: Vector, b: Vector): Vector => a.map((value, j) => value - b[j]);

/** What must be taken from `own` to lay them on `others`. No cell is missing. */
export function alignment(own: Vector[], others: Vector[], random: Random): Vector {
  const lengths = others.map((row) => dot(row, row));
  const squares = own.map((a) => {
    const length = dot(a, a);
    return Float64Array.from(others, (b, k) => length + lengths[k] - 2 * dot(a, b));
  });
  /** Each row of either side with its nearest on the other. ‖a − s − b‖² = ‖a − b‖² − 2s′a + 2s′b + s′s */
  function pairsAt(shift: Vector): { i: number; k: number; square: number }[] {
    const along = others.map((row) => 2 * dot(shift, row));
    const ofOthers = others.map((_, k) => ({ i: 0, k, square: Infinity }));
    const ofOwn = own.map((row, i) => {
      const [offset, line, best] = [
        dot(shift, shift) - 2 * dot(shift, row),
        squares[i],
        { i, k: 0, square: Infinity },
      ];
      for (let k = 0; k < line.length; k++) {
        const square = line[k] + offset + along[k];
        if (square < best.square) Object.assign(best, { k, square });
        if (square < ofOthers[k].square) Object.assign(ofOthers[k], { i, square });
      }
      return best;
    });
    return [...ofOwn, ...ofOthers].sort((a, b) => a.square - b.square);
  }
  function slide(start: Vector): { shift: Vector; distance: number } {
    let shift = start;
    for (let round = 0; round < ROUNDS; round++) {
      const pairs = pairsAt(shift).slice(0, Math.ceil(MATCHED_SHARE * (own.length + others.length)));
      shift = difference(meanOf(pairs.map(({ i }) => own[i])), meanOf(pairs.map(({ k }) => others[k])));
    }
    return {
      shift,
      distance: pairsAt(shift).reduce((total, { square }) => total + Math.sqrt(Math.max(0, square)), 0),
    };
  }
  const pick = (rows: Vector[]): Vector => rows[random.below(rows.length)];
  const plain = [new Float64Array(own[0].length), difference(meanOf(own), meanOf(others))].map(slide);
  const drawn = range(RANDOM_STARTS).map(() => slide(difference(pick(own), pick(others))));
  const ends = [...plain, drawn[argmax(drawn.map(({ distance }) => -distance))]];
  return ends.reduce((best, end) => (end.distance < CLEAR_GAIN * best.distance ? end : best)).shift;
}
