/**
 * The outlier flag among many columns. There the model's limit on δ lies just beyond the typical δ, so a small error of scale,
 * as from fitting the loadings to the same rows, puts most new rows past it. The limit is then taken from rows that were held out.
 */
import type { Prepared } from '../data/prepare.js';
import { isDfAtBound } from '../estimate/df-bound.js';
import { argmax } from '../model/numerics/dense.js';
import { distanceQuantile, distanceTail } from '../model/numerics/special.js';
import type { Model } from '../model/parameters.js';
import type { Validation } from '../model/saved/format.js';
import { coefficientsPerColumn } from '../model/spec.js';
import type { Cases } from './cases.js';
import { watchRows } from './folds.js';
import type { Fold } from './folds.js';
import { quantileOf, shareUpTo } from './intervals.js';

/** With more columns than this, the Gaussian limit at 1% is under 1.7 times the median distance. */
const MANY_COLUMNS = 30;
/** With so many rows for each mean and loading of a column, new rows lie only 4% further out than fitted ones. */
const ROWS_PER_COEFFICIENT = 50;
/** So many rows show a share of several percent, and give a 90% quantile. */
export const JUDGED_ROWS = 250;
/** The flag is judged at its default level, and the model's limit stays unless it flags so many times that share. */
const [LEVEL, EXCESS] = [0.01, 3];
/** The distances' scale and tails come from their median and this quantile, which true outliers of a few percent move little. */
const UPPER = 0.9;
const DF_RANGE = [1, 1000];

export const isOverfitted = ({ spec }: Model, { size }: Prepared): boolean =>
  size < ROWS_PER_COEFFICIENT * coefficientsPerColumn(spec);

/** A maximum of the likelihood on many rows, with ν free to follow them, needs no check. */
export const needsOutlierCheck = (model: Model, prepared: Prepared, isBrief: boolean): boolean =>
  model.spec.covariates > MANY_COLUMNS &&
  (isBrief || isOverfitted(model, prepared) || isDfAtBound(model.spec, model.parameters, prepared.size));

interface Distance {
  readonly group: number;
  readonly dimension: number;
  readonly distance: number;
}

/** Each row's distance in its likeliest group. */
async function distancesOf(
  cases: Cases,
  model: Model,
  rows: number[],
  withResponse: boolean,
): Promise<Distance[]> {
  const found: Distance[] = [];
  await watchRows(cases, model, rows, {
    add({ groups, response }, { count, stride, distances, responseDistances }, { batch, patterns }) {
      for (let i = 0; i < count; i++) {
        const group = argmax(batch.responsibilities.subarray(i * groups, (i + 1) * groups));
        const joint = Number(withResponse && response === 'joint') * patterns.answered[i];
        const distance = distances[group * stride + i] + (joint ? responseDistances[group * stride + i] : 0);
        found.push({ group, dimension: Math.max(1, patterns.covariates[i] + joint), distance });
      }
    },
  });
  return found;
}

/** The ν for which F(k, ν) has this ratio of its upper quantile to its median. */
function dfWithRatio(ratio: number, dimension: number): number {
  let [low, high] = DF_RANGE;
  while (high > 1.01 * low) {
    const df = Math.sqrt(low * high);
    if (distanceQuantile(1 - UPPER, df, dimension) > ratio * distanceQuantile(1 / 2, df, dimension)) low = df;
    else high = df;
  }
  return low;
}

/**
 * δ/k is taken to be a scale times F(k, ν), with a scale for each group that follows its own rows' median. `refits` were fitted
 * without their folds. Undefined where the model's own limit holds.
 */
export async function calibrateOutliers(
  cases: Cases,
  model: Model,
  folds: Fold[],
  refits: Model[],
): Promise<Validation['outliers']> {
  const { spec, parameters } = model;
  const held: Distance[] = [];
  for (const [at, { rows }] of folds.entries())
    held.push(...(await distancesOf(cases, refits[at], rows, true)));
  const weights = folds.flatMap((fold) => fold.weights);
  const tails = held.map(({ group, dimension, distance }) =>
    distanceTail(distance, spec.tails === 'gaussian' ? Infinity : parameters.df[group], dimension),
  );
  const byChance = LEVEL + 3 * Math.sqrt(LEVEL / held.length);
  if (!(shareUpTo(tails, weights, LEVEL) > Math.max(byChance, EXCESS * LEVEL))) return undefined;
  const own = (await cases.members(model, cases.weights)).map(({ rows, distances, weights: shares }) => {
    const perColumn = distances.map((distance, at) => distance / Math.max(1, cases.covariates[rows[at]]));
    return (rows.length > 0 && quantileOf(perColumn, shares, 1 / 2)) || 1;
  });
  const ratios = held.map(({ group, dimension, distance }) => distance / dimension / own[group]);
  const [median, upper] = [1 / 2, UPPER].map((share) => quantileOf(ratios, weights, share));
  if (!(median > 0)) return undefined;
  const df = dfWithRatio(upper / median, spec.covariates);
  const factor = (median * spec.covariates) / distanceQuantile(1 / 2, df, spec.covariates);
  return { df, scales: own.map((scale) => factor * scale) };
}
