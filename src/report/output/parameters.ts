/** The chosen model's estimates: all of them as CSV, and as tables for a paper. */
import { linkOf, ratioOf } from '../../model/families.js';
import type { Interval } from '../../model/intervals.js';
import { range } from '../../model/numerics/dense.js';
import { isEstimated, termsOf } from '../../model/variables.js';
import type { FitSummary } from '../../results/types.js';
import { onScale } from '../columns.js';
import { withoutZeroGroupSlopes } from '../findings.js';
import { titleOfGroup } from '../populations/titles.js';
import { NOT_ESTIMATED, capitalised, figure } from '../text.js';
import { percent, ratiosOf } from '../uncertainty.js';
import { headline } from '../words.js';
import { linesCsv, markdownTable } from './text-files.js';

/** A table for a paper has the first so many terms of each parameter. */
const MOST_TERMS = 50;

interface Estimate {
  readonly parameter: string;
  readonly term: string;
  /** Null for a slope that was not estimated. */
  readonly estimate: number | null;
  readonly interval: Interval | null | undefined;
}

/** Every group has the same parameters and terms, in the same order. */
function estimatesOf({ model, intervals, stability, rSquared }: FitSummary, g: number): Estimate[] {
  const [component, own] = [model.components[g], intervals?.components[g]];
  const { mean, slopes, loadings, factorMean, factorCovariance, levelProbabilities = [] } = component;
  const columns = model.covariates.map((name) => onScale(model, name));
  const terms = termsOf(model).map(({ name }) => onScale(model, name));
  const ratio = linkOf(model)?.words.ratio.replace(' ', '_');
  const single = (
    parameter: string,
    estimate: number | null | undefined,
    interval?: Interval | null,
  ): Estimate[] =>
    estimate === null || estimate === undefined ? [] : [{ parameter, term: '', estimate, interval }];
  const listed = (
    parameter: string,
    names: string[],
    values: (number | null)[],
    bounds?: Interval[] | null,
  ): Estimate[] =>
    values.map((estimate, at) => ({
      parameter,
      term: names[at],
      estimate,
      interval: estimate === null ? null : bounds?.[at],
    }));
  const estimated = (slopes ?? []).map((slope) => (isEstimated(slope) ? slope : null));
  const factors = range(factorMean.length).map((k) => `factor ${k + 1}`);
  return [
    single('proportion', component.proportion, own?.proportion),
    listed('mean', columns, mean, own?.mean),
    single('intercept', component.intercept, own?.intercept),
    listed('slope', terms, estimated, own?.slopes),
    ratio
      ? listed(
          ratio,
          terms,
          estimated.map((slope) => slope && ratioOf(slope)),
          own?.slopes?.map(ratiosOf),
        )
      : [],
    single('residual_variance', component.residualVariance, own?.residualVariance),
    single('r_squared', rSquared?.[g]),
    single('stability', stability?.[g]),
    single('df', component.df),
    single('response_df', component.responseDf),
    ...factors.map((_, k) =>
      listed(
        `loading_${k + 1}`,
        columns,
        loadings.map((row) => row[k]),
      ),
    ),
    listed('noise', columns, component.noise),
    ...(model.model[1] === 'F'
      ? [
          listed('factor_mean', factors, factorMean),
          ...factorCovariance.map((row, k) => listed(`factor_covariance_${k + 1}`, factors, row)),
        ]
      : []),
    ...(model.categorical ?? []).map(({ name, levels }, at) =>
      listed(
        'level_probability',
        levels.map((level) => `${name}=${level}`),
        levelProbabilities[at],
      ),
    ),
  ].flat();
}

function estimatesByGroup(summary: FitSummary): Estimate[][] {
  const shown = withoutZeroGroupSlopes(summary);
  return shown.model.components.map((_, g) => estimatesOf(shown, g));
}

/** A line for each parameter of each group. The last four columns are empty where there is no interval. */
export function* parametersCsv(summary: FitSummary): Iterable<string> {
  const lines = estimatesByGroup(summary).flatMap((estimates, g) =>
    estimates.map(({ parameter, term, estimate, interval }) => [
      g + 1,
      parameter,
      term,
      estimate,
      interval?.se,
      interval?.lower,
      interval?.upper,
      interval && summary.intervals?.refits,
    ]),
  );
  yield* linesCsv(['group', 'parameter', 'term', 'estimate', 'se', 'lower', 'upper', 'refits'], lines);
}

/** The same with a column for each group. */
export function* parametersMarkdown(summary: FitSummary): Iterable<string> {
  const { model, intervals } = summary;
  const groups = estimatesByGroup(summary);
  const cell = ({ estimate, interval }: Estimate): string =>
    estimate === null
      ? NOT_ESTIMATED
      : `${figure(estimate)}${interval ? ` (${figure(interval.lower)} to ${figure(interval.upper)})` : ''}`;
  const lines = groups[0].flatMap(({ parameter, term }, at) =>
    at >= MOST_TERMS && groups[0][at - MOST_TERMS].parameter === parameter
      ? []
      : [
          [
            capitalised(parameter.replaceAll('_', ' ')).replace(/\bdf/i, 'ν').replace('R squared', 'R²'),
            term,
            ...groups.map((own) => cell(own[at])),
          ],
        ],
  );
  const header = ['Parameter', 'Term', ...groups.map((_, g) => `Group ${titleOfGroup(model, g)}`)];
  const remarks = [
    `The estimates of ${headline(summary)}${model.response === null ? '' : `, with the response ${onScale(model, model.response)}`}. Noise is a variance.`,
    summary.search.route !== 'columns' &&
      'The fit was stopped early on purpose, so these are no maximum-likelihood estimates.',
    summary.slopes === 'shrunk' && 'The slopes are shrunk towards one ridge regression.',
    intervals &&
      `The ${percent(intervals.level)} intervals in brackets rest on ${intervals.refits} bootstrap refits.`,
    lines.length < groups[0].length &&
      `Each parameter has its first ${MOST_TERMS} terms here; parameters.csv has all.`,
  ];
  yield markdownTable({ rows: [header, ...lines], text: [0, 1] }, remarks.filter(Boolean).join(' '));
}
