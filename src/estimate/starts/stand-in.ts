/** The one rule for when slopes on the factors stand in for full slopes, on some of the rows. */
import { SMALL_GRAM } from '../../../kernels/engine.js';
import { predictorsOf, withFactorSlopes } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import { ROWS_PER_SLOPE } from '../../tuning.js';

export const areRowsFew = (spec: Spec, rowsPerGroup: number): boolean =>
  rowsPerGroup < ROWS_PER_SLOPE * (predictorsOf(spec) + 1);

/** They do where full slopes would be costly, or badly estimated from so many rows. */
export const standIn = (spec: Spec, rowsPerGroup = Infinity): Spec =>
  spec.slopes === 'full' && (predictorsOf(spec) > SMALL_GRAM || areRowsFew(spec, rowsPerGroup))
    ? withFactorSlopes(spec)
    : spec;
