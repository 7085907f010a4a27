/** The work of a pass. It is counted from the sizes and never read from a clock, so a seed gives one result on any machine. */
import { SMALL_GRAM } from '../../kernels/engine.js';
import type { Engine, Form, Size } from '../../kernels/engine.js';
import type { Advance } from '../../kernels/runs.js';
import { formOf } from './spec.js';
import type { Spec } from './spec.js';

/**
 * The work of one iteration, in units of about one multiply-add. The added constants stand for the
 * M-step and the costs that do not grow with the sizes. They were fitted to timings of the SIMD
 * engine, and hold within a factor of two from 86 × 6 to 7,000 × 100 with 50 groups.
 */
export const iterationWork = ({ groups, factors, width }: Size, rows: number): number =>
  (rows + 150 + 12 * factors) * (groups + 2) * (width + 40) * (factors + 3);

/** The passes of a candidate while starts are compared, and of a final run. They serve to guess at a search's work before it begins. */
export const LIKELY_PASSES = { compare: 15, final: 30 };

/** With missing cells a pass takes about this many times as long, and each pair inverts a q × q matrix besides. */
const INCOMPLETE = 2.5;

export function workOf(form: Form, rows: number): number {
  const work = iterationWork(form, rows);
  return form.incomplete ? INCOMPLETE * work + rows * form.groups * form.factors ** 3 : work;
}

export const passWork = (spec: Spec, rows: number): number => workOf(formOf(spec), rows);

/** The products for the rows, and then a Cholesky factor for each group. */
const gramWork = ({ groups, width }: Form, rows: number): number => width ** 2 * (rows + groups * width);
const productWork = (form: Form, rows: number): number => workOf({ ...form, groups: 1, factors: 0 }, rows);

/** That of a stretch of iterations on a device. Many full slopes take two products in each. */
function stretchWork({ model: { form, slopes }, passes, withGram }: Advance, rows: number): number {
  const ofPasses = passes * workOf(form, rows);
  if (slopes !== 'full') return ofPasses;
  const grams = form.width <= SMALL_GRAM + 1 ? passes : Number(withGram);
  return ofPasses + grams * gramWork(form, rows) + 2 * (passes - grams) * productWork(form, rows);
}

/** The same engine, telling `count` the work of each call. */
export function countingWork(engine: Engine, rows: number, count: (work: number) => void): Engine {
  const { runs } = engine;
  return {
    precision: engine.precision,
    followUps: engine.followUps,
    screens: engine.screens,
    runs: runs && {
      advance(request) {
        count(stretchWork(request, rows));
        return runs.advance(request);
      },
      take: (point) => runs.take(point),
    },
    pass(mixture, sums, shortcuts) {
      count(workOf(mixture, rows));
      return engine.pass(mixture, sums, shortcuts);
    },
    product(mixture, directions, out) {
      count(productWork(mixture, rows));
      return engine.product(mixture, directions, out);
    },
    gram(mixture, out) {
      count(gramWork(mixture, rows));
      return engine.gram(mixture, out);
    },
    rows(mixture, visit) {
      count(workOf(mixture, rows));
      return engine.rows(mixture, visit);
    },
    dispose: () => engine.dispose(),
  };
}
