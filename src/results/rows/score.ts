/** How well a saved model predicts new rows that have the response. */
import type { Rows } from '../../../kernels/engine.js';
import type { Dataset } from '../../data/dataset.js';
import { responseReader } from '../../data/working.js';
import { modelTail } from '../../model/calibration.js';
import { linkOf, meanOf } from '../../model/families.js';
import type { Frame } from '../../model/frame.js';
import type { SavedModel } from '../../model/saved/format.js';
import { exposureColumn, termsOf } from '../../model/variables.js';
import type { Score } from '../types.js';
import { ErrorSums } from './errors.js';
import { Responses, restorerOf } from './responses.js';
import type { RowWatcher } from './rows.js';

/** The level whose coverage is reported, unless another is named. */
export const USUAL_LEVEL = 0.9;
/** So many rows give a coverage to half a percent, and each costs a t distribution function for every group. */
const COVERAGE_ROWS = 4000;

/** A row's prediction by the saved ridge regression, in recorded units. A missing predictor stays at its training mean. */
function baselineFor(
  model: SavedModel,
  rows: Rows,
  { centre, scale }: Frame,
): ((row: number) => number) | undefined {
  const baseline = model.validation?.baseline;
  if (!baseline) return undefined;
  const [cells, terms, mean, restore] = [
    new Float64Array(rows.width),
    termsOf(model),
    meanOf(model),
    restorerOf(model),
  ];
  const exposure = exposureColumn(model);
  return (row) => {
    rows.fill(row, 1, cells);
    let eta = baseline.level + (exposure === undefined ? 0 : centre[exposure] + (cells[exposure] || 0));
    terms.forEach(({ column }, at) => {
      eta += baseline.slopes[at] * (centre[column] + scale[column] * cells[column] - baseline.means[at] || 0);
    });
    return restore(mean(eta));
  };
}

/** `data` are on the model's scale, and `rows` the same in working units. `score` is undefined if no row had the response. */
export function scoring(
  model: SavedModel,
  data: Dataset,
  rows: Rows,
  frame: Frame,
  level = USUAL_LEVEL,
): { watcher: RowWatcher; score: () => Score | undefined } {
  const [own, ofBaseline] = [0, 1].map(() => new ErrorSums(linkOf(model)));
  const [baseline, tail] = [
    baselineFor(model, rows, frame),
    modelTail(model.validation?.intervals, 1 - level),
  ];
  const step = Math.ceil(rows.rows / COVERAGE_ROWS);
  let [count, judged, covered] = [0, 0, 0];
  const watcher = new Responses(
    model,
    frame,
    responseReader({ data, frame }),
    ({ row, observed, fitted, tailProbability }) => {
      const weight = rows.weights?.[row] ?? 1;
      if (weight === 0) return;
      own.add(observed, fitted, weight);
      if (baseline) ofBaseline.add(observed, baseline(row), weight);
      if (count++ % step > 0 || model.responseLevels) return;
      judged += weight;
      covered += weight * Number(tailProbability() > tail);
    },
  );
  return {
    watcher,
    score: () =>
      count === 0
        ? undefined
        : {
            rows: count,
            ...own.errors,
            coverage: judged > 0 ? covered / judged : null,
            level,
            baseline: baseline ? ofBaseline.errors : null,
          },
  };
}
