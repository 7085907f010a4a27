/** Chooses the rows on which starts are compared. */
import { sampleRows } from '../data/profile.js';
import type { Sample } from '../run/placed-data.js';
import { Random } from '../model/numerics/random.js';
import { ROWS_PER_GROUP, ROWS_PER_SLOPE } from '../tuning.js';
import { hasSample, sampleSize } from './budget.js';
import type { Search } from './context.js';

/**
 * Draws a sample large enough for so many groups. It has rows of each known class, or group of the user's partition,
 * however rare.
 */
export function sampleFor({ prepared, settings, placed, init }: Search, groups: number): Sample {
  const { data, labels } = prepared;
  const width = prepared.columns.length;
  if (!hasSample(data.rows, groups, width))
    return placed.whole.takesPartitions ? placed.whole : placed.open();
  const random = new Random(settings.seed, 'sample');
  const chosen = new Set(sampleRows(data, sampleSize(groups, width), random));
  const partition = init instanceof Int32Array ? init : undefined;
  const strata: number[][] = [];
  (partition ?? labels)?.forEach((group, row) => {
    if (group >= 0) (strata[group] ??= []).push(row);
  });
  const each = Math.max(ROWS_PER_GROUP, partition ? ROWS_PER_SLOPE * width : 0);
  strata.forEach((rows) => random.subset(rows.length, each).forEach((at) => chosen.add(rows[at])));
  return placed.open(chosen.size === data.rows ? undefined : Int32Array.from(chosen).sort());
}
