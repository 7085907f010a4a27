/**
 * How much a search may do. Work is counted from the sizes of the passes, never read from a clock,
 * so a seed gives one result on any machine and any number of threads.
 */
import type { Engine, Form, Size } from '../../kernels/engine.js';
import { formOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';

/**
 * The work of one iteration, in units of about one multiply-add. The added constants stand for the
 * M-step and the costs that do not grow with the sizes. They were fitted to timings of the SIMD
 * engine, and hold within a factor of two from 86 × 6 to 7,000 × 100 with 50 groups.
 */
const iterationWork = ({ groups, factors, width }: Size, rows: number): number =>
  (rows + 150 + 12 * factors) * (groups + 2) * (width + 40) * (factors + 3);

/** With missing cells a pass takes about this many times as long, and each pair inverts a q × q matrix besides. */
const INCOMPLETE = 2.5;

function workOf(form: Form, rows: number): number {
  const work = iterationWork(form, rows);
  return form.incomplete ? INCOMPLETE * work + rows * form.groups * form.factors ** 3 : work;
}

export const passWork = (spec: Spec, rows: number): number => workOf(formOf(spec), rows);

/** What any search may spend: about fifteen seconds of one core. */
const BASE_WORK = 5e10;
/** Large data add this many passes over all rows, of a model of these middling sizes. */
const LARGE_DATA = { passes: 100, groups: 10, factors: 5 };
/** One pass costing this much is given one start. */
const WORK_OF_ONE_START = 3e8;
/** More starts than this rarely find a better maximum. */
const MOST_STARTS = 24;

export class Budget {
  readonly total: number;
  private spent = 0;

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

/** The same engine, telling `count` the work of each call. */
export function countingWork(engine: Engine, rows: number, count: (work: number) => void): Engine {
  return {
    precision: engine.precision,
    followUps: engine.followUps,
    screens: engine.screens,
    pass(mixture, sums, screened) {
      count(workOf(mixture, rows));
      return engine.pass(mixture, sums, screened);
    },
    product(mixture, directions, out) {
      count(workOf({ ...mixture, groups: 1, factors: 0 }, rows));
      return engine.product(mixture, directions, out);
    },
    gram(mixture, out) {
      // The products for the rows, and then a Cholesky factor for each group.
      count(mixture.width ** 2 * (rows + mixture.groups * mixture.width));
      return engine.gram(mixture, out);
    },
    rows(mixture, visit) {
      count(workOf(mixture, rows));
      return engine.rows(mixture, visit);
    },
    dispose: () => engine.dispose(),
  };
}
