/** What the folds show of a regression: its error beside one ridge regression's, and what a saved model keeps of that. */
import { scanRows, REACH, workingRows } from '../data/working.js';
import { modelTail } from '../model/calibration.js';
import { addRows, dot, sum } from '../model/numerics/matrix.js';
import type { Vector } from '../model/numerics/matrix.js';
import type { Model } from '../model/parameters.js';
import type { Validation } from '../model/saved/format.js';
import { columnsFor, termsOf } from '../model/variables.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { USUAL_LEVEL } from '../results/rows/score.js';
import type { HeldOut } from '../results/types.js';
import type { Cases } from './cases.js';
import { overFolds } from './folds.js';
import type { HeldRows } from './folds.js';
import { calibrateIntervals, shareUpTo } from './intervals.js';
import { spreadOver } from './ridge.js';
import type { Line } from './ridge.js';
import type { Design } from './shrink.js';

/** So many held-out rows give R² to about 0.02, so a large table needs fewer than all its folds. */
export const ENOUGH_ROWS = 2000;
/** A plot shows its shape with so many points. */
const PLOTTED_ROWS = 400;
/** A loss that is lower by under this share is no reason to prefer a model: it is a hundredth of R² at an R² of one half. */
export const LEAST_GAIN = 0.02;
/** Intervals that miss this share more than they should have met the limit of their calibration. */
const SHORTFALL = 0.05;

/**
 * Whether the first predictions lose clearly less than the second: by LEAST_GAIN, and by a standard error of the paired difference.
 * One wild prediction gives just one standard error however large it is, so the rule asks for a little less.
 */
export function isClearlyBetter(first: Vector, second: Vector): boolean {
  const gains = second.map((loss, i) => loss - first[i]);
  const gain = sum(gains);
  const error = Math.sqrt(Math.max(0, dot(gains, gains) - gain ** 2 / gains.length));
  return gain > LEAST_GAIN * sum(second) && gain > 0.9 * error;
}

/** The ridge regression on the model's scale, about the predictors' means. */
function savedBaseline(design: Design, line: Line): Validation['baseline'] {
  const { cells, weights, prepared } = design.cases;
  const { centre, scale } = prepared.frame;
  const { intercept, slopes } = design.inWorkingUnits(line);
  const [means, y, terms] = [new Float64Array(centre.length), slopes.length, termsOf(prepared.variables)];
  addRows(means, 1 / sum(weights), weights, cells);
  const { exposure } = prepared.layout;
  return {
    level:
      centre[y] +
      scale[y] * (intercept + dot(slopes, means)) -
      (exposure === undefined ? 0 : centre[exposure]),
    means: terms.map(({ column }) => centre[column] + scale[column] * means[column] + 0),
    slopes: terms.map(({ column }) => (slopes[column] * scale[y]) / scale[column] + 0),
  };
}

/** The least and the largest value of each numeric column, over all rows. */
function rangesOf({ prepared }: Cases): Validation['ranges'] {
  const { centre, scale } = prepared.frame;
  const { length } = columnsFor(prepared.variables).numeric;
  const [least, most] = [Infinity, -Infinity].map((start) => new Float64Array(length).fill(start));
  scanRows(workingRows(prepared, REACH.float64), (values, at) => {
    for (let j = 0; j < length; j++) {
      if (values[at + j] < least[j]) least[j] = values[at + j];
      if (values[at + j] > most[j]) most[j] = values[at + j];
    }
  });
  return Array.from(least, (low, j) => [centre[j] + scale[j] * low + 0, centre[j] + scale[j] * most[j] + 0]);
}

export interface Trial {
  /** A model for each fold, and their predictions for the rows that they did not see. */
  readonly models: Model[];
  readonly predicted: number[];
}

/** `baseline` has the ridge regression's predictions for the same rows, and its fit to all. */
export async function summariseFolds(
  design: Design,
  held: HeldRows,
  { models, predicted }: Trial,
  baseline: { predicted: number[]; line: Line },
): Promise<{ heldOut: HeldOut; validation: Validation; notes: Note[] }> {
  const { cases } = design;
  const { family } = cases.prepared.variables;
  const { folds, weights, observed } = held;
  const probabilities =
    family === 'binomial' ? undefined : await overFolds(cases, folds, models, (row) => row.tailProbability());
  const intervals = probabilities && calibrateIntervals(probabilities, weights, family === 'poisson');
  const coverage =
    probabilities && 1 - shareUpTo(probabilities, weights, modelTail(intervals, 1 - USUAL_LEVEL));
  const plotted = spreadOver(observed.length, PLOTTED_ROWS);
  const isShort = coverage !== undefined && intervals !== undefined && coverage < USUAL_LEVEL - SHORTFALL;
  return {
    heldOut: {
      rows: observed.length,
      folds: folds.length,
      ...held.errorsOf(predicted),
      coverage: coverage ?? null,
      level: USUAL_LEVEL,
      baseline: held.errorsOf(baseline.predicted),
      sample: { observed: plotted.map((i) => observed[i]), predicted: plotted.map((i) => predicted[i]) },
    },
    validation: {
      baseline: savedBaseline(design, baseline.line),
      ranges: rangesOf(cases),
      ...(intervals && { intervals }),
    },
    notes: isShort
      ? [
          note(
            'held-out',
            `Even when widened, the 90% prediction intervals cover only ${(100 * coverage).toFixed(0)}% of the rows held out, so do not rely on them. ${family ? 'Fit the family gaussian, with the response transformed by log1p' : 'Set slopes to shrunk'}.`,
            family ? null : { slopes: 'shrunk' },
          ),
        ]
      : [],
  };
}

export function notesOnSample({ isSample, rows }: Cases, what: string): Note[] {
  if (!isSample) return [];
  return [
    note(
      'held-out',
      `${what} on a random sample of ${rows.length.toLocaleString('en-US')} rows, since all of them would take too much time and memory. Fewer columns leave room for more rows.`,
    ),
  ];
}
