/** Values so far from their column that they can only be faults of recording. */
import { counted, listOf } from '../../errors.js';
import type { Frame } from '../../model/frame.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { placeOf, scan } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { withoutRows } from '../missing.js';

/** In robust standard deviations. Even Cauchy tails put only one value in two million beyond it. */
const FAR = 1e6;
/** More rows than this share are a part of the data, however far they lie. */
const RARE = 0.02;
const LISTED = 12;

/**
 * Heavy tails give such rows no weight in a group's estimates, but their distances still cost so much likelihood
 * that they buy a group of their own. So they count for nothing in the fit.
 */
export function withoutWildRows(data: Dataset, { centre, scale }: Frame, notes: Note[]): Dataset {
  const reach = scale.map((spread) => (spread > 0 ? FAR * spread : Infinity));
  const [rows, cells] = [new Set<number>(), [] as string[]];
  scan(data, (values, at, row) => {
    for (let j = 0; j < reach.length; j++) {
      if (!(Math.abs(values[at + j] - centre[j]) > reach[j]) || rows.size > RARE * data.rows) continue;
      rows.add(row);
      cells.push(`${placeOf(data, row, j)} is ${values[at + j].toExponential()}`);
    }
  });
  if (rows.size === 0 || rows.size > RARE * data.rows) return data;
  notes.push(
    note(
      'wild-values',
      `Left out ${counted(rows.size, 'row')} from the fit, for values over a million spreads from their columns: ${listOf(cells, LISTED, '; ')}. They are still assigned, as outliers. Correct those cells, or empty them and set missing to fit.`,
    ),
  );
  return withoutRows(data, [...rows]);
}
