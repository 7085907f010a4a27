/** How the model was chosen, and how the run went. */
import { counted } from '../../errors.js';
import { nameOfCriterion } from '../../estimate/criteria.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { legend } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { criterionPlot, plottedFactors, sizeMap, tracePlot } from '../plots/search.js';
import { count } from '../text.js';
import {
  LETTER_GRID,
  LETTER_NOTE,
  bestByGroups,
  candidateGrid,
  describeModel,
  describeSearch,
  headline,
  isShown,
  rankDistinct,
} from '../words.js';

const LEADERS = 8;
/** Curves of the criterion need so many numbers of groups, and a grid: a walk leaves gaps in them. */
const CURVE_POINTS = 3;

function comparison({ summary }: Findings, canvas: Canvas): Html | false {
  if (summary.candidates.length === 1 || summary.search.route !== 'columns') return false;
  const ranked = rankDistinct(summary);
  const leaders = ranked.slice(0, LEADERS);
  const criterion = nameOfCriterion(summary.criterion);
  const button = (cell: string, row: number): Html =>
    html`<button type="button" class="link" data-candidate="${leaders[row].index}" aria-pressed="${String(isShown(leaders[row], summary))}">${cell}</button>`;
  const [map, cut] = sizeMap(summary, canvas);
  const grid = candidateGrid(leaders, summary);
  const brief = { rows: grid.rows.map((row) => [...row.slice(0, 3), ...row.slice(5, 7)]), text: [0] };
  const unsettled = leaders.filter(({ converged }) => !converged).length;
  const method =
    summary.search.method === 'walk'
      ? 'The search moved from size to size while the fit improved, and finished only the promising candidates'
      : 'The search covered a grid of sizes and models';
  return html`<h3>How it was chosen</h3>
    <p class="lead">${method}: ${describeSearch(summary)}. A smaller ${criterion} is better.${unsettled > 0 && ` Of the ${leaders.length} best, ${unsettled} did not converge.`}${canvas.interactive && ' Click a candidate to see its fit.'}</p>
    <div class="pair">
      ${tableOf(brief, 'The best candidates', canvas.interactive ? button : undefined)}
      <figure>${map}<figcaption>${criterion} points behind the best, for the best model of each size; the outline marks this fit's size. ≈ marks an estimate from a run that was dropped early, – was not tried and × is degenerate; candidates.csv gives the reasons.${cut && ' Sizes far from the best are left out.'}</figcaption></figure>
      ${summary.search.method === 'grid' && bestByGroups(ranked).length >= CURVE_POINTS && html`<figure>${legend(plottedFactors(summary).map((factors) => counted(factors, 'factor')))}${criterionPlot(summary, canvas)}<figcaption>The same, by the number of groups.</figcaption></figure>`}
    </div>`;
}

export function model(findings: Findings, canvas: Canvas): Html {
  const { summary } = findings;
  const facts = [
    ['Log-likelihood', summary.logLik.toFixed(2)],
    [nameOfCriterion(summary.criterion), summary[summary.criterion].toFixed(1)],
    ['Parameters', count(summary.parameters)],
  ];
  return html`<section id="model">
    <h2>The model</h2>
    <p class="lead">The model is <strong>${headline(summary)}</strong>. ${describeModel(summary)}</p>
    <dl class="facts">${facts.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>
    <details><summary>What the four letters mean</summary>${tableOf(LETTER_GRID, 'The letters of a model')}<p class="small">${LETTER_NOTE}</p></details>
    ${comparison(findings, canvas)}
  </section>`;
}

/** A line may break only before a flag. */
const commandBlock = (command: string): Html =>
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
