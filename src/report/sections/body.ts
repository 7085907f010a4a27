/** The body of a report, which the browser page shows too. */
import { counted } from '../../errors.js';
import type { SavedModel } from '../../model/format.js';
import { termsOf } from '../../model/variables.js';
import { range } from '../../numerics/dense.js';
import { nameOfCriterion } from '../../search/criteria.js';
import { colourOf, symbolOf } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import type { Findings } from '../findings.js';
import type { Scatter } from '../scatter.js';
import {
  MOST_COVARIATES,
  MOST_FACTORS,
  MOST_PANELS,
  clusterPlot,
  loadingPlot,
  responsePlots,
  slopePlot,
  strongest,
} from '../plots/groups.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { candidateMap, criterionPlot, plottedFactors, tracePlot } from '../plots/search.js';
import { count, figure, shorten } from '../text.js';
import { describeColumns, describeInputs, effectsOf, levelGrid } from '../variables.js';
import {
  agreementGrid,
  candidateGrid,
  describeCertainty,
  describeMargin,
  describeModel,
  describeSearch,
  factorsOf,
  groupGrid,
  groupName,
  headline,
  isShown,
  rankDistinct,
} from '../words.js';

const GLYPHS = { circle: '●', square: '■', triangle: '▲', diamond: '◆', star: '★', wye: 'Y', cross: '✚' };
const TABLE_COVARIATES = 40;
const PHONE_WIDTH = 380;

const legend = (names: string[], extra?: Html): Html =>
  html`<p class="legend">${names.map((name, at) => html`<span><b style="color:${colourOf(at)}" aria-hidden="true">${GLYPHS[symbolOf(at)]}</b> ${name}</span>`)}${extra}</p>`;

/** A saved report cannot draw again, so it carries a wide plot in a phone's width too. */
function fitted(canvas: Canvas, plot: (on: Canvas) => Html): Html {
  if (canvas.interactive) return plot(canvas);
  return html`<div class="wide">${plot(canvas)}</div><div class="narrow">${plot({ ...canvas, width: PHONE_WIDTH })}</div>`;
}

const groupNames = ({ components }: SavedModel, most: number): string[] =>
  components.slice(0, most).map((component, g) => `Group ${groupName(component, g)}`);

const firstGroups = ({ components }: SavedModel): string | false =>
  components.length > MOST_PANELS &&
  ` Only the ${MOST_PANELS} largest of ${components.length} groups are shown.`;

const someOf = (total: number, noun: string, most: number): string | false =>
  total > most && ` Only the ${most} strongest of ${counted(total, noun)} are shown; model.json has all.`;

function opening(findings: Findings): Html {
  const { summary, rows, sizes, agreement, warnings, outliers } = findings;
  const { response } = summary.model;
  const flagged = outliers.reduce((sum, value) => sum + value);
  const facts = [
    ['Log-likelihood', summary.logLik.toFixed(2)],
    [nameOfCriterion(summary.criterion), summary[summary.criterion].toFixed(1)],
    ['Parameters', count(summary.parameters)],
    ['Outliers', count(flagged)],
    ...(agreement ? [['Agreement (ARI)', agreement.ari.toFixed(2)]] : []),
  ];
  return html`<section>
    <h2 class="headline">${summary.partial && 'Partial result: '}${counted(sizes.length, 'group')} in ${counted(rows, 'row')}</h2>
    <p class="lead">The model is <strong>${headline(summary)}</strong>, on ${describeColumns(summary.model)}${response !== null && `, with the response ${shorten(response, 60)}`}. ${describeModel(summary)}</p>
    <p class="lead">${describeInputs(findings)}</p>
    <p class="lead">${describeMargin(summary)}</p>
    <dl class="facts">${facts.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
    ${warnings.length > 0 && html`<div class="notice"><h3>Warnings and notices</h3><ul>${warnings.map((warning) => html`<li>${warning}</li>`)}</ul></div>`}
  </section>`;
}

function comparison({ summary }: Findings, canvas: Canvas): Html | false {
  if (summary.candidates.length === 1) return false;
  const leaders = rankDistinct(summary).slice(0, 8);
  if (leaders.length === 1)
    return html`<section><h2>How the candidates compare</h2><p>${describeSearch(summary)}. Only this one was fitted to the end; candidates.csv gives the reason for each of the others.</p></section>`;
  const button = (cell: string, row: number): Html =>
    html`<button type="button" class="link" data-candidate="${leaders[row].index}" aria-pressed="${String(isShown(leaders[row], summary))}">${cell}</button>`;
  const [map, cut] = candidateMap(summary, canvas);
  const grid = candidateGrid(leaders, summary);
  const brief = { rows: grid.rows.map((row) => [...row.slice(0, 3), ...row.slice(5, 7)]), text: [0] };
  const unsettled = leaders.filter(({ converged }) => !converged).length;
  return html`<section>
    <h2>How the candidates compare</h2>
    <p>${describeSearch(summary)}. A smaller ${nameOfCriterion(summary.criterion)} is better.${unsettled > 0 && ` Of the ${leaders.length} best, ${unsettled} did not converge.`}${canvas.interactive && ' Click a candidate to see its fit.'}</p>
    <div class="pair">
      <figure>${legend(plottedFactors(summary).map((factors) => counted(factors, 'factor')))}${criterionPlot(summary, canvas)}<figcaption>The best model for each number of groups and factors.</figcaption></figure>
      ${tableOf(brief, 'The best candidates', canvas.interactive ? button : undefined)}
    </div>
    <figure><div class="scroll" tabindex="0">${map}</div><figcaption>Points behind the best; darker is better, and the outline marks this fit. × is degenerate and – was dropped or not tried; candidates.csv gives the reasons.${cut && ' Only the best numbers of groups and factors are shown.'}</figcaption></figure>
  </section>`;
}

const SPACES = {
  factors: 'The first two common factors, which all groups share.',
  components:
    'The first two principal components of the robustly scaled covariates, not factor scores. Groups that overlap here may be apart in other directions.',
  columns: 'The data as they are.',
  levels:
    'The first two principal components of the levels. Rows with the same levels are moved slightly apart.',
};

function clusters(findings: Findings, scatter: Scatter, canvas: Canvas): Html {
  const { summary, rows, agreement } = findings;
  const sampled =
    scatter.points.length < rows &&
    ` This is a random sample of ${count(scatter.points.length)} of the ${count(rows)} rows, among those that can be drawn, with extra rows from small groups.`;
  return html`<section>
    <h2>The groups</h2>
    <figure>${legend(groupNames(summary.model, 16), html`<span><b aria-hidden="true">◯</b> Outlier</span>`)}${fitted(canvas, (on) => clusterPlot(scatter, on))}<figcaption>${SPACES[scatter.space]}${scatter.filled && " A missing cell is drawn at its group's mean."}${sampled} Far-off rows are drawn at the edge.</figcaption></figure>
    <div>
      <div><h3>Sizes and tails</h3>${tableOf(groupGrid(findings), 'The groups')}${summary.membership.length > 1 && html`<p class="small">${describeCertainty(summary)}</p>`}${summary.model.tails !== 'gaussian' && html`<p class="small">ν is the degrees of freedom: under 5 is very heavy-tailed, and 200 is Gaussian.</p>`}</div>
      ${agreement && html`<div><h3>Against the known classes</h3>${tableOf(agreementGrid(agreement), 'Known classes by group')}<p class="small">The adjusted Rand index is ${agreement.ari.toFixed(3)}: 1 is perfect, and 0 is chance.</p></div>`}
    </div>
  </section>`;
}

function categories({ summary: { model } }: Findings): Html | false {
  if (!model.categorical) return false;
  const grid = levelGrid(model, MOST_PANELS, TABLE_COVARIATES);
  return html`<section><h2>The categories</h2><p>Each level's share of a group.${grid.others > 0 && ` The ${count(grid.others)} levels that differ least are left out; model.json has all.`}${firstGroups(model)}</p>${tableOf(grid, 'The levels in each group')}</section>`;
}

function regression({ summary: { model }, rows }: Findings, scatter: Scatter, canvas: Canvas): Html | false {
  if (model.response === null) return false;
  const terms = termsOf(model).length;
  const levels =
    model.predictors?.some((predictor) => predictor.levels) === true &&
    " A level's slope is its difference from the first level.";
  return html`<section>
    <h2>The regression of ${shorten(model.response, 60)}</h2>
    <figure><div class="panels">${responsePlots(scatter, model, canvas)}</div><figcaption>Fitted values come from the other columns alone.${scatter.points.length < rows && ' The rows are the same sample.'}${firstGroups(model)}</figcaption></figure>
    ${terms > 0 && html`<figure>${legend(groupNames(model, MOST_PANELS))}${fitted(canvas, (on) => slopePlot(model, on))}<figcaption>Each slope times its predictor's spread.${levels}${someOf(terms, 'slope', MOST_COVARIATES)}${firstGroups(model)}</figcaption></figure>`}
  </section>`;
}

function loadings({ summary }: Findings, canvas: Canvas): Html | false {
  const { model } = summary;
  const factors = factorsOf(summary);
  if (factors === 0) return false;
  const separate =
    model.model[1] === 'U' &&
    model.components.length > 1 &&
    ' Each group has its own factors, so factor 1 of one group is not factor 1 of another.';
  return html`<section>
    <h2>The factors</h2>
    <figure><div class="scroll" tabindex="0">${loadingPlot(model, canvas)}</div><figcaption>Loadings, as each covariate's correlation with the factor within the group.${separate}${someOf(model.covariates.length, 'covariate', MOST_COVARIATES)}${firstGroups(model)}${factors > MOST_FACTORS && ` Only the first ${MOST_FACTORS} factors are shown.`}</figcaption></figure>
  </section>`;
}

function parameters({ summary: { model } }: Findings): Html | false {
  const shown = model.components.slice(0, MOST_PANELS);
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
  const chosen = strongest(strengths, TABLE_COVARIATES).map((at) => lines[at]);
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
  return html`<section><h2>The parameters</h2><p>In the data's own units.${someOf(lines.length, 'column', TABLE_COVARIATES)}${firstGroups(model)}</p>${tables}</section>`;
}

/** A line may break only before a flag. */
const commandBlock = (command: string): Html =>
  html`<pre><code>${command.split(/ (?=--)/).map((words) => html`<span>${words}</span> `)}</code></pre>`;

function run({ summary, command, nextCommand }: Findings, canvas: Canvas): Html {
  return html`<section>
    <h2>The run</h2>
    <div class="pair">
      <figure>${tracePlot(summary, canvas)}<figcaption>The fit ${summary.converged ? 'converged' : 'did not converge'} in ${count(summary.passes)} passes over the rows.</figcaption></figure>
      <div><h3>Device</h3><p>${summary.backend}: ${summary.device}</p><h3>To repeat it</h3>${commandBlock(command)}${nextCommand !== undefined && html`<h3>To search further</h3>${commandBlock(nextCommand)}`}</div>
    </div>
  </section>`;
}

export function reportBody(findings: Findings, scatter: Scatter, canvas: Canvas): Html {
  return html`${opening(findings)}${comparison(findings, canvas)}${clusters(findings, scatter, canvas)}${categories(findings)}${regression(findings, scatter, canvas)}${loadings(findings, canvas)}${parameters(findings)}${run(findings, canvas)}`;
}
