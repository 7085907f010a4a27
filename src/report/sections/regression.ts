/** Each group's regression, with its intervals. */
import type { FitSummary } from '../../results/types.js';
import type { Interval } from '../../model/intervals.js';
import { isEstimated, termsOf } from '../../model/variables.js';
import { range } from '../../model/numerics/dense.js';
import type { Findings } from '../findings.js';
import type { Coloured } from '../rows/coloured.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { responseLegend, responsePlots } from '../plots/regression.js';
import { MOST_DOTTED, plottedTerms, slopeFigure } from '../plots/slopes.js';
import { NOT_ESTIMATED, figure, figuresTo } from '../text.js';
import { linkOf, ratioOf } from '../../model/families.js';
import { nameOfRegression } from '../variables.js';
import { percent, ratiosOf } from '../uncertainty.js';
import { MOST_GROUPS, shownGroups, someGroups, someOf, withinPopulations } from './omissions.js';
import { onScale } from '../columns.js';
import { titleOfGroup } from '../populations/titles.js';

/** Groups side by side that fit a printed page. */
const ACROSS = { estimates: 6, intervals: 3 };

function coefficientTables({ model, intervals }: FitSummary, shown: number[]): Html[] {
  const across = intervals ? ACROSS.intervals : ACROSS.estimates;
  const [terms, link] = [termsOf(model), linkOf(model)];
  function cell(value: number | null | undefined, bounds: Interval | null | undefined): string {
    if (!bounds) return figure(link ? ratioOf(value ?? 0) : (value ?? 0));
    const { estimate, lower, upper } = link ? ratiosOf(bounds) : bounds;
    const written = link ? (ratio: number): string => figure(ratio) : figuresTo(upper - lower);
    return `${written(estimate)} (${written(lower)} to ${written(upper)})`.replace(/ (?!\()/g, '\u00a0');
  }
  return range(Math.ceil(shown.length / across)).map((part) => {
    const groups = shown.slice(part * across, (part + 1) * across);
    const own = groups.map((g) => ({ ...model.components[g], bounds: intervals?.components[g] }));
    const rows = [
      ['term', ...groups.map((g) => `group ${titleOfGroup(model, g)}`)],
      [
        link ? 'baseline' : 'intercept',
        ...own.map(({ intercept, bounds }) => cell(intercept, bounds?.intercept)),
      ],
      ...plottedTerms(model).map((at) => [
        onScale(model, terms[at].name, 22),
        ...own.map(({ slopes, bounds }) =>
          isEstimated(slopes?.[at]) ? cell(slopes[at], bounds?.slopes?.[at]) : NOT_ESTIMATED,
        ),
      ]),
      [
        'residual variance',
        ...own.map(({ residualVariance, bounds }) => cell(residualVariance, bounds?.residualVariance)),
      ],
    ];
    return tableOf(
      { rows: link ? rows.slice(0, -1) : rows, text: [0] },
      `Coefficients from group ${groups[0] + 1}`,
    );
  });
}

export function regression(findings: Findings, sample: Coloured, canvas: Canvas): Html | false {
  const { summary, rows } = findings;
  const { model, intervals } = summary;
  if (model.response === null) return false;
  const terms = termsOf(model).length;
  const levels =
    model.predictors?.some((predictor) => predictor.levels) === true &&
    ' A level stands against the first level.';
  const link = linkOf(model);
  const bounds = intervals && `${percent(intervals.level)} intervals`;
  return html`<section>
    <h2>The ${nameOfRegression(model)}</h2>
    <figure>${responseLegend(sample, summary, canvas)}<div class="panels">${responsePlots({ ...sample, numbers: sample.numbers.slice(0, MOST_GROUPS) }, summary, canvas)}</div><figcaption>${model.responseLevels && 'Each point is the share among rows of like fitted probability, with its 95% interval. '}Fitted values come from the other columns alone.${sample.unit === 'group' && " R² is the share of a group's variance that its regression explains, on the rows that it was fitted to."}${sample.ids.length < rows && ' The rows are the same sample.'}${sample.names.length > MOST_GROUPS && ` These are the ${MOST_GROUPS} largest.`}</figcaption></figure>
    ${terms > 0 && html`<figure>${slopeFigure(summary, shownGroups(summary), canvas)}<figcaption>${link ? `Each ${link.words.ratio} for one standard deviation of its predictor in the group` : "Each slope times its predictor's spread in the group"}${model.components.length <= MOST_DOTTED && bounds && `, with ${bounds}`}.${levels}${someOf(terms, 'slope', plottedTerms(model).length)}</figcaption></figure>`}
    <p class="small">${link ? `The ${link.words.ratio}s for one unit, and the baseline where all predictors are 0,` : 'The coefficients'} ${model.preprocessing?.transform ? 'on the transformed scale' : "in the data's own units"}${bounds ? `, with ${bounds}.` : '. For intervals, fit with a bootstrap.'}${summary.slopes === 'shrunk' && ' The slopes are shrunk towards one ridge regression.'}${someGroups(summary)}</p>
    ${withinPopulations(summary, (groups) => html`<div class="stack">${coefficientTables(summary, groups)}</div>`)}
  </section>`;
}
