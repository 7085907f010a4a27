/** With separate tails, y given an incomplete x has no closed form, because the missing cells and y have different weights. */
import { REACH, scanRows, workingRows } from './working.js';
import type { View } from './working.js';
import { CwtfaError } from '../errors.js';
import type { Outline } from '../model/spec.js';

export function checkSeparateTails(
  { tails, covariates }: Pick<Outline, 'tails' | 'covariates'>,
  view: View,
  remedy: string,
): void {
  if (tails !== 'separate' || !view.incomplete) return;
  const width = view.columns.length;
  scanRows(workingRows(view, REACH.float64), (values, at, row) => {
    if (Number.isNaN(values[at + width - 1]) || !values.subarray(at, at + covariates).includes(NaN)) return;
    throw new CwtfaError(
      'invalid-option',
      `Separate tails have no form for a row that has its response but lacks a covariate, as row ${row + 1} does. ${remedy}`,
    );
  });
}
