/** Fills the graph's missing cells from similar rows. A column's median would put them in a plane of their own, which looks like a population. */
import type { Points } from '../../kernels/products.js';
import type { Random } from '../model/numerics/random.js';

/**
 * The rows from which missing cells may be filled. With this many, a population of 1% has a few, and the work stays
 * linear in the rows.
 */
const DONORS = 400;

/** Each missing cell takes the value of the nearest donor that has it, by the columns that both rows have. */
export function fillFromDonors({ rows, width, values }: Points, random: Random): void {
  const donors = Array.from(random.subset(rows, DONORS), (row) =>
    values.slice(row * width, (row + 1) * width),
  );
  for (let row = 0; row < rows; row++) {
    const own = values.subarray(row * width, (row + 1) * width);
    if (!own.some(Number.isNaN)) continue;
    const distances = donors.map((donor) => {
      let [total, shared] = [0, 0];
      for (let j = 0; j < width; j++) {
        const square = (own[j] - donor[j]) ** 2;
        if (Number.isNaN(square)) continue;
        total += square;
        shared++;
      }
      return shared > 0 ? total / shared : Number.MAX_VALUE;
    });
    own.forEach((value, j) => {
      if (!Number.isNaN(value)) return;
      let nearest = -1;
      donors.forEach((donor, at) => {
        if (!Number.isNaN(donor[j]) && (nearest < 0 || distances[at] < distances[nearest])) nearest = at;
      });
      own[j] = nearest < 0 ? 0 : donors[nearest][j];
    });
  }
}
