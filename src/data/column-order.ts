/** An order of the covariates that rests on their values alone. Random numbers go to them in it, so their order in the table changes no answer. */
import { Random } from '../model/numerics/random.js';
import { repeatedRows } from './profile.js';
import { REACH, scanRows, workingRows } from './working.js';
import type { View } from './working.js';

/** Two columns that agree in so many rows, and in their centres and spreads, are as good as equal. */
const COMPARED_ROWS = 100;

/** By one random projection of each column. */
export function canonicalOrder(view: View, covariates: number): Int32Array {
  const random = new Random('columns');
  const rows = workingRows(view, REACH.float64, repeatedRows(view.data, COMPARED_ROWS, random));
  const projections = new Float64Array(covariates);
  scanRows(rows, (values, at) => {
    const weight = random.normal();
    for (let j = 0; j < covariates; j++) projections[j] += weight * (values[at + j] || 0);
  });
  const { centre, scale } = view.frame;
  return Int32Array.from(projections.keys()).sort(
    (a, b) => projections[a] - projections[b] || scale[a] - scale[b] || centre[a] - centre[b],
  );
}
