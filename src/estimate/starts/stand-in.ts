/** When a run that compares starts fits slopes on the factors in the place of full slopes. Such a model is called a stand-in. */
import { SMALL_GRAM } from '../../../kernels/engine.js';
import { predictorsOf, withFactorSlopes } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import { ROWS_PER_SLOPE } from '../../tuning.js';

export const areRowsFew = (spec: Spec, rowsPerGroup: number): boolean =>
  rowsPerGroup < ROWS_PER_SLOPE * (predictorsOf(spec) + 1);

/**
 * The stand-in for a model whose full slopes would be costly, or badly estimated from so many rows. Any other model
 * is returned as it is.
 */
export const standIn = (spec: Spec, rowsPerGroup = Infinity): Spec =>
  spec.slopes === 'full' && (predictorsOf(spec) > SMALL_GRAM || areRowsFew(spec, rowsPerGroup))
    ? withFactorSlopes(spec)
    : spec;
