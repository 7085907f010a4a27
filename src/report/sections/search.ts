/** How the model was chosen, and how the run went. */
import { nameOfCriterion } from '../../estimate/criteria.js';
import type { FitSummary } from '../../results/types.js';
import { searchedFit } from '../findings.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { criterionPlot, tracePlot } from '../plots/search.js';
import { bestByGroups, isApproximate, rank, rankDistinct } from '../ranking.js';
import { count } from '../text.js';
import {
  LETTER_GRID,
  LETTER_NOTE,
  candidateGrid,
  describeModel,
  describeSearch,
  headline,
  isShown,
} from '../words.js';

const LEADERS = 8;

function comparison(summary: FitSummary, canvas: Canvas): Html | false {
  const ranked = rankDistinct(summary);
  if (ranked.length === 1) return false;
  const leaders = ranked.slice(0, LEADERS);
  const criterion = nameOfCriterion(summary.criterion);
  const button = (cell: string, row: number): Html =>
    isApproximate(leaders[row])
      ? html`${cell}`
      : html`<button type="button" class="link" data-candidate="${leaders[row].index}" aria-pressed="${String(isShown(leaders[row], summary))}">${cell}</button>`;
  const grid = candidateGrid(leaders, summary);
  const brief = { rows: grid.rows.map((row) => [...row.slice(0, 3), ...row.slice(5, 7)]), text: [0] };
  const isSearched = summary.search.route === 'columns';
  const unsettled = isSearched ? leaders.filter((one) => !one.converged && !isApproximate(one)).length : 0;
  const method = !isSearched
    ? 'The criterion did not choose this fit. The others are those of the search, which was stopped once the populations were found'
    : summary.search.method === 'walk'
      ? 'The search moved from size to size while the fit improved, and finished only the promising candidates'
      : 'The search covered a grid of sizes and models';
  const dropped =
    ranked.some(isApproximate) &&
    ' Hollow points, and ≈ in the table, are estimates from runs that were dropped early.';
  return html`<h3>How it was chosen</h3>
    <p class="lead">${method}: ${describeSearch(summary)}. A smaller ${criterion} is better.${unsettled > 0 && ` Of the ${leaders.length} best, ${unsettled} did not converge.`}${canvas.isOnPage && rank(summary).length > 1 && ' Click a finished candidate to see its fit.'}</p>
    <div class="pair">
      ${bestByGroups(ranked).length > 1 && html`<figure>${criterionPlot(summary, canvas)}<figcaption>Each model at its best number of factors. The ring marks this fit, and the scale is logarithmic beyond 10.${dropped}</figcaption></figure>`}
      ${tableOf(brief, 'The best candidates', canvas.isOnPage ? button : undefined)}
    </div>`;
}

export function model(findings: Findings, canvas: Canvas): Html {
  const { refinement } = findings;
  const summary = searchedFit(findings);
  const facts = [
    ['Log-likelihood', summary.logLik.toFixed(2)],
    [nameOfCriterion(summary.criterion), summary[summary.criterion].toFixed(1)],
    ['Parameters', count(summary.parameters)],
  ];
  return html`<section id="model">
    <h2>The model</h2>
    <p class="lead">${refinement ? `The model of the rows of population ${refinement.parts[0] + 1}` : 'The model'} is <strong>${headline(summary)}</strong>. ${describeModel(summary)}</p>
    <dl class="facts">${facts.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
    <details><summary>What the four letters mean</summary>${tableOf(LETTER_GRID, 'The letters of a model')}<p class="small">${LETTER_NOTE}</p></details>
    ${comparison(summary, { ...canvas, isOnPage: canvas.isOnPage && !refinement })}
  </section>`;
}

/** A line may break only before a flag. */
export const commandBlock = (command: string): Html =>
  html`<pre><code>${command.split(/ (?=--)/).map((words) => html`<span>${words}</span> `)}</code></pre>`;

export function run({ summary, command, nextCommand }: Findings, canvas: Canvas): Html {
  return html`<section>
    <h2>The run</h2>
    <div class="pair">
      <figure>${tracePlot(summary, canvas)}<figcaption>The fit ${summary.converged ? 'converged in' : summary.search.route !== 'columns' ? 'was stopped on purpose after' : 'did not converge in'} ${count(summary.passes)} passes over the rows.</figcaption></figure>
      <div><h3>Device</h3><p>${summary.backend}: ${summary.device}</p>${command !== undefined && html`<h3>To repeat it</h3>${commandBlock(command)}`}${nextCommand !== undefined && html`<h3>To search further</h3>${commandBlock(nextCommand)}`}</div>
    </div>
  </section>`;
}
