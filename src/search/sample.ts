/** Chooses the rows on which starts are compared, and the model that stands in there. */
import { sampleRows } from '../data/profile.js';
import { ALWAYS_EXACT } from '../estimate/full-slopes.js';
import { predictorsOf, withFactorSlopes } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import type { Random } from '../numerics/random.js';

/** Enough rows to tell a group's factors from its noise. */
const ROWS_PER_GROUP = 140;
/** Narrow rows are cheap, so the sample takes this many values, within these numbers of rows. */
const VALUES = 140_000;
const LEAST_ROWS = 700;
const MOST_ROWS = 4000;

export interface SampleRequest {
  readonly rows: number;
  readonly weights?: Float64Array | undefined;
  readonly width: number;
  readonly groups: number;
  /** Known groups (−1 for none), each of which must be in the sample `perStratum` times. */
  readonly strata: Int32Array | undefined;
  readonly perStratum: number;
}

export const sampleSize = (groups: number, width: number): number =>
  Math.max(LEAST_ROWS, ROWS_PER_GROUP * groups, Math.min(MOST_ROWS, Math.round(VALUES / width)));

/** A sample that would not even halve the work is not worth its imprecision. */
export const hasSample = (rows: number, groups: number, width: number): boolean =>
  rows >= 2 * sampleSize(groups, width);

/** Undefined when all rows serve. */
export function chooseSample(request: SampleRequest, random: Random): Int32Array | undefined {
  const { rows, width, groups, strata, perStratum } = request;
  if (!hasSample(rows, groups, width)) return undefined;
  const chosen = new Set(sampleRows(request, sampleSize(groups, width), random));
  const members: number[][] = [];
  strata?.forEach((group, row) => {
    if (group >= 0) (members[group] ??= []).push(row);
  });
  members.forEach((list) =>
    random.subset(list.length, perStratum).forEach((index) => chosen.add(list[index])),
  );
  return chosen.size === rows ? undefined : Int32Array.from(chosen).sort();
}

/** With fewer rows than this for each of a group's slopes, its regression mostly fits noise. */
export const ROWS_PER_SLOPE = 4;

/** On a sample, many full slopes are costly and badly estimated, so slopes on the factors stand in. */
export const standIn = (spec: Spec): Spec =>
  spec.slopes === 'full' && predictorsOf(spec) > ALWAYS_EXACT ? withFactorSlopes(spec) : spec;
