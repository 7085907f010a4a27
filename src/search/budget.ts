/** How much a search may do, and on how many rows. */
import type { Size } from '../../kernels/engine.js';
import { countParameters } from '../model/count.js';
import type { Spec } from '../model/spec.js';
import type { FitSettings } from '../options/settings.js';
import { LIKELY_PASSES, iterationWork, passWork } from '../model/work.js';
import {
  BASE_WORK,
  FIRST_SHARE,
  LARGE_DATA,
  MOST_STARTS,
  ROWS_PER_GROUP,
  SAMPLE,
  TOLERANCE,
  WORK_OF_ONE_START,
} from '../tuning.js';

export const sampleSize = (groups: number, width: number): number =>
  Math.max(
    SAMPLE.leastRows,
    ROWS_PER_GROUP * groups,
    Math.min(SAMPLE.mostRows, Math.round(SAMPLE.values / width)),
  );

/**
 * Whether starts are compared on a sample. They are not if it would hold over half the rows, since it then saves too
 * little for its imprecision.
 */
export const hasSample = (rows: number, groups: number, width: number): boolean =>
  rows >= 2 * sampleSize(groups, width);

/**
 * For the forecast of its work, a walk is taken to compare this many candidates, with on average half the groups and
 * factors of `WALK_CAPACITY`.
 */
const WALK_CANDIDATES = 200;

/** The work of comparing the candidates of a `grid`, or those of a walk, and of the final runs at the largest `sizes`. */
export function likelyWork(
  grid: Spec[] | undefined,
  sizes: Size,
  rows: number,
  { budget, bootstrap = 0 }: FitSettings,
): number {
  const { groups, factors, width } = sizes;
  const sample = hasSample(rows, groups, width) ? sampleSize(groups, width) : rows;
  const ofOnePass =
    grid?.reduce((sum, spec) => sum + passWork(spec, sample), 0) ??
    WALK_CANDIDATES * iterationWork({ groups: groups / 2, factors: factors / 2, width }, sample);
  const comparing = Math.min(
    LIKELY_PASSES.compare * ofOnePass,
    grid ? Infinity : new Budget(rows, width, budget).total,
  );
  return comparing + (1 + bootstrap) * LIKELY_PASSES.final * iterationWork(sizes, rows);
}

/** How closely a final run of this model converges. */
export function finalTolerance({ tolerance, scalesTolerance }: FitSettings, spec: Spec): number {
  const count = scalesTolerance ? countParameters(spec) : 0;
  return Math.max(tolerance, Math.min(tolerance * (count / TOLERANCE.from) ** 3, TOLERANCE.most * count));
}

export class Budget {
  readonly total: number;
  private spent = 0;
  private inShares = 0;

  /** `scale` is the user's `budget` option. */
  constructor(
    rows: number,
    width: number,
    private readonly scale: number,
  ) {
    this.total = scale * (BASE_WORK + LARGE_DATA.passes * iterationWork({ ...LARGE_DATA, width }, rows));
  }

  get left(): number {
    return Math.max(0, this.total - this.spent);
  }

  /** Whether the search should pause. It does after `FIRST_SHARE` of work, and again each time that its work has doubled. */
  endsShare(): boolean {
    if (this.spent < Math.max(this.scale * FIRST_SHARE, 2 * this.inShares)) return false;
    this.inShares = this.spent;
    return true;
  }

  spend(work: number): void {
    this.spent += work;
  }

  /**
   * How many starts to give each candidate, when one pass for all of them is `work`. Four times the
   * work halves the starts, so a costly search is neither starved nor as lavish as a cheap one.
   */
  effort(work: number): number {
    return Math.min(MOST_STARTS, Math.ceil(Math.sqrt((this.scale * WORK_OF_ONE_START) / work)));
  }
}
