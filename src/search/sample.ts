/** Chooses the rows on which starts are compared. */
import { sampleRows } from '../data/profile.js';
import type { Random } from '../numerics/random.js';

const LEAST_ROWS = 700;
const MOST_ROWS = 4000;
const CELLS = 140_000;
const ROWS_PER_GROUP = 140;

export interface SampleRequest {
  readonly rows: number;
  readonly weights?: Float64Array | undefined;
  readonly width: number;
  readonly groups: number;
  /** Known groups (−1 for none), each of which must be in the sample `perStratum` times. */
  readonly strata: Int32Array | undefined;
  readonly perStratum: number;
}

/** Undefined when a sample would save too little: then all rows serve. */
export function chooseSample(request: SampleRequest, random: Random): Int32Array | undefined {
  const { rows, width, groups, strata, perStratum } = request;
  const count = Math.max(LEAST_ROWS, ROWS_PER_GROUP * groups, Math.min(MOST_ROWS, Math.round(CELLS / width)));
  if (rows < 2 * count) return undefined;
  const chosen = new Set(sampleRows(request, count, random));
  const members: number[][] = [];
  strata?.forEach((group, row) => {
    if (group >= 0) (members[group] ??= []).push(row);
  });
  members.forEach((list) =>
    random.subset(list.length, perStratum).forEach((index) => chosen.add(list[index])),
  );
  return chosen.size === rows ? undefined : Int32Array.from(chosen).sort();
}
