/** The factors, and every group's parameters. */
import { termsOf } from '../../model/variables.js';
import { range } from '../../numerics/dense.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { MOST_GROUPS } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { MOST_COVARIATES, MOST_FACTORS, loadingPlots } from '../plots/loadings.js';
import { figure, shorten } from '../text.js';
import { effectsOf, strongest } from '../variables.js';
import { factorsOf, groupName } from '../words.js';
import { MOST_LINES, firstGroups, someOf } from './omissions.js';

export function loadings({ summary }: Findings, canvas: Canvas): Html | false {
  const { model } = summary;
  const factors = factorsOf(summary);
  if (factors === 0) return false;
  const separate =
    model.model[1] === 'U' &&
    model.components.length > 1 &&
    ' Each group has its own factors, so factor 1 of one group is not factor 1 of another.';
  return html`<section>
    <h2>The factors</h2>
    <figure><div class="panels">${loadingPlots(model, canvas)}</div><figcaption>Loadings, as each covariate's correlation with the factor within the group.${separate}${someOf(model.covariates.length, 'covariate', MOST_COVARIATES)}${firstGroups(model)}${factors > MOST_FACTORS && ` Only the first ${MOST_FACTORS} factors are shown.`}</figcaption></figure>
  </section>`;
}

export function parameters({ summary: { model } }: Findings): Html | false {
  const shown = model.components.slice(0, MOST_GROUPS);
  const terms = termsOf(model);
  const p = model.covariates.length;
  // A line for each covariate, and then for each other term of the regression.
  const slopeOf = new Map(terms.map(({ column }, at) => [column, at]));
  const lines = [
    ...model.covariates.map((name, column) => ({ name, column })),
    ...terms.filter(({ column }) => column >= p),
  ];
  if (lines.length === 0 && model.response === null) return false;
  const strengths = shown.map((component) => {
    const effects = effectsOf(model, component);
    return lines.map(
      ({ column }) =>
        (model.response === null
          ? component.loadings[column].at(0)
          : effects.at(slopeOf.get(column) ?? effects.length)) ?? 0,
    );
  });
  const chosen = strongest(strengths, MOST_LINES).map((at) => lines[at]);
  const tables = shown.map((component, g) => {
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
      shorten(name, 40),
      ...columns
        .map(([, valueOf]) => valueOf(column))
        .map((value) => (value === undefined ? '' : figure(value, 4))),
    ]);
    const header = ['column', ...columns.map(([title]) => title)];
    return html`<details><summary>Group ${groupName(component, g)}${intercept !== null && `, intercept ${figure(intercept, 4)}`}</summary>${tableOf({ rows: [header, ...rows], text: [0] }, `Parameters of group ${g + 1}`)}</details>`;
  });
  return html`<section><h2>The parameters</h2><p>In the data's own units.${someOf(lines.length, 'column', MOST_LINES)}${firstGroups(model)}</p>${tables}</section>`;
}
