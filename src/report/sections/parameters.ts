/** The factors, and every group's parameters. */
import { isEstimated, termsOf } from '../../model/variables.js';
import { range } from '../../model/numerics/dense.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { MOST_COVARIATES, MOST_FACTORS, loadingPlots } from '../plots/loadings.js';
import { NOT_ESTIMATED, figure } from '../text.js';
import { effectsOf, strongest } from '../variables.js';
import { shortName } from '../columns.js';
import { titleOfGroup } from '../populations/titles.js';
import { factorsOf } from '../words.js';
import { MOST_LINES, shownGroups, someGroups, someOf, withinPopulations } from './omissions.js';

export function loadings({ summary }: Findings, canvas: Canvas): Html | false {
  const { model } = summary;
  const factors = factorsOf(summary);
  if (factors === 0) return false;
  const separate =
    model.model[1] === 'U' &&
    model.components.length > 1 &&
    ' Each group has its own factors, so factor 1 of one group is not factor 1 of another.';
  const groups = shownGroups(summary);
  const [plotOf, isAlike] = loadingPlots(model, groups, canvas);
  const panels = (own: number[]): Html => html`<figure><div class="panels">${own.map(plotOf)}</div></figure>`;
  return html`<section>
    <h2>The factors</h2>
    <p class="small">Loadings, as each covariate's correlation with the factor within the group.${separate}${someOf(model.covariates.length, 'covariate', MOST_COVARIATES)}${!isAlike && someGroups(summary)}${factors > MOST_FACTORS && ` Only the first ${MOST_FACTORS} factors are shown.`}</p>
    ${isAlike ? panels([0]) : withinPopulations(summary, panels)}
  </section>`;
}

export function parameters({ summary }: Findings): Html | false {
  const { model } = summary;
  const terms = termsOf(model);
  const p = model.covariates.length;
  // A line for each covariate, and then for each other term of the regression.
  const slopeOf = new Map(terms.map(({ column }, at) => [column, at]));
  const lines = [
    ...model.covariates.map((name, column) => ({ name, column })),
    ...terms.filter(({ column }) => column >= p),
  ];
  if (lines.length === 0 && model.response === null) return false;
  const strengths = model.components.map((component) => {
    const effects = effectsOf(model, component);
    return lines.map(
      ({ column }) =>
        (model.response === null
          ? component.loadings[column].at(0)
          : effects.at(slopeOf.get(column) ?? effects.length)) ?? 0,
    );
  });
  const chosen = strongest(strengths, MOST_LINES).map((at) => lines[at]);
  function tableFor(g: number): Html {
    const component = model.components[g];
    const { mean, noise, slopes, intercept } = component;
    const columns: [string, (column: number) => number | undefined][] = [];
    if (p > 0)
      columns.push(
        ['mean', (j) => mean.at(j)],
        ['noise σ', (j) => (j < p ? Math.sqrt(noise[j]) : undefined)],
      );
    if (slopes) columns.push(['slope', (j) => slopes.at(slopeOf.get(j) ?? slopes.length)]);
    for (const k of range(Math.min(MOST_FACTORS, component.factorMean.length)))
      columns.push([`loading ${k + 1}`, (j) => component.loadings.at(j)?.[k]]);
    const rows = chosen.map(({ name, column }) => [
      shortName(model, name, 40),
      ...columns.map(([title, valueOf]) => {
        const value = valueOf(column);
        if (value === undefined) return '';
        return title === 'slope' && !isEstimated(value) ? NOT_ESTIMATED : figure(value, 4);
      }),
    ]);
    const header = ['column', ...columns.map(([title]) => title)];
    return html`<h3>Group ${titleOfGroup(model, g)}${intercept !== null && `, intercept ${figure(intercept, 4)}`}</h3>${tableOf({ rows: [header, ...rows], text: [0] }, `Parameters of group ${g + 1}`)}`;
  }
  return html`<section><h2>The parameters</h2><p class="small">${model.preprocessing ? 'On the scale of the preprocessed columns' : "In the data's own units"}.${someOf(lines.length, 'column', MOST_LINES)}${someGroups(summary)}</p>${withinPopulations(summary, (groups) => html`${groups.map(tableFor)}`, true)}</section>`;
}
