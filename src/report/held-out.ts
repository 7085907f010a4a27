/** The error on rows that the fit has not seen, in words and a small table. */
import { shortName } from './columns.js';
import { counted } from '../errors.js';
import type { Errors } from '../results/rows/errors.js';
import type { FitSummary, HeldOut, Score } from '../results/types.js';
import { figure, figuresTo } from './text.js';
import type { Grid } from './text.js';

export const isForPrediction = ({ search }: FitSummary): boolean => search.method === 'prediction';

const asPercent = (share: number): string => `${Number((100 * share).toFixed(0))}%`;

export function errorGrid(score: Score): Grid {
  const line = (name: string, { rSquared, rmse, deviance }: Errors): string[] => [
    name,
    rSquared < -99 ? figure(rSquared) : figuresTo(0.1)(rSquared),
    figure(rmse),
    ...(deviance === undefined ? [] : [figure(deviance)]),
  ];
  return {
    rows: [
      ['predicted by', 'R²', 'RMSE', ...(score.deviance === undefined ? [] : ['deviance'])],
      line('this model', score),
      ...(score.baseline ? [line('one ridge regression', score.baseline)] : []),
    ],
    text: [0],
  };
}

export const describeCoverage = ({ coverage, level }: Score): string =>
  coverage === null
    ? ''
    : `The ${Number((100 * level).toPrecision(6))}% prediction intervals cover ${asPercent(coverage)} of them.`;

export function describeFolds(heldOut: HeldOut, { model }: FitSummary): string {
  const adjusted = model.validation?.intervals ? ', once they are adjusted on those rows.' : '.';
  return `Each of ${counted(heldOut.rows, 'row')} was predicted by a refit without its fold. ${describeCoverage(heldOut).replace(/\.$/, adjusted)}`.trim();
}

/** In one line, for rows that `predict` was given. */
export function describeScore(score: Score): string {
  const [header, ...lines] = errorGrid(score).rows;
  const [own, ofRidge] = lines.map((cells) =>
    cells
      .slice(1)
      .map((cell, at) => `${header[at + 1]} ${cell}`)
      .join(', '),
  );
  return `On the ${counted(score.rows, 'row')} with the response: ${own}${score.baseline ? `; one ridge regression has ${ofRidge}` : ''}. ${describeCoverage(score)}`.trim();
}

export const describePredictiveModel = ({ model: { components } }: FitSummary): string =>
  components.length === 1
    ? 'No mixture predicted better than one ridge regression, so the model is that regression.'
    : `The model blends ${components.length} local regressions, and was chosen by its error. Its groups overlap, and are no populations.`;

export const ON_IMPORTANCE =
  "A column's share is of how far the predictions move when that column is shuffled. Columns that go together split their share, and none is shown to be a cause.";

export function importanceGrid({ importance = [], model }: FitSummary, most: number): Grid {
  const lines = importance
    .slice(0, most)
    .map(({ column, share }) => [shortName(model, column, 40), `${(100 * share).toFixed(1)}%`]);
  const rest = importance.slice(most).reduce((total, { share }) => total + share, 0);
  const others =
    importance.length > most
      ? [[counted(importance.length - most, 'other'), `${(100 * rest).toFixed(1)}%`]]
      : [];
  return { rows: [['column', 'share'], ...lines, ...others], text: [0] };
}
