/** The opening: the populations, and what sets them apart. */
import { counted } from '../../errors.js';
import type { GroupContent } from '../content.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import type { Cut } from '../populations/cut.js';
import { byPopulation, describeRoute } from '../populations/summary.js';
import { count } from '../text.js';
import { describeInputs, levelGrid } from '../variables.js';
import { MOST_LINES } from './omissions.js';
import { cards, markers } from './populations.js';

/** The notes come later, but no reader should get to the groups without knowing of them. */
function pointer({ summary: { doubts }, notes }: Findings): Html | false {
  if (notes.length === 0) return false;
  const link = html`<a href="#notes">${notes.length === 1 ? 'note' : `${notes.length} notes`}</a>`;
  return doubts.length > 0
    ? html`<p class="notice">There ${doubts.length > 1 ? `are ${doubts.length} reasons` : 'is a reason'} to doubt this result. Read the ${link} before you rely on it.</p>`
    : html`<p class="small">See also the ${link} on the data and the fit.</p>`;
}

function categories({ summary }: Findings, unit: string): Html | false {
  const { model } = byPopulation(summary);
  if (!model.categorical) return false;
  const grid = levelGrid(model, Infinity, MOST_LINES, unit);
  return html`<h3>The categories</h3>${tableOf(grid, `The levels in each ${unit}`)}<p class="small">Each level's share of a ${unit}.${grid.others > 0 && ` The ${count(grid.others)} levels that differ least are left out; model.json has all.`}</p>`;
}

export function opening(findings: Findings, cut: Cut): Html {
  const { summary, rows } = findings;
  return html`<section>
    <h2 class="headline">${summary.partial && 'Partial result: '}${counted(cut.names.length, cut.unit)} in ${counted(rows, 'row')}</h2>
    <p class="lead">${describeRoute(summary)} ${describeInputs(findings)}</p>
    ${pointer(findings)}
  </section>`;
}

export const marks = ({ profiles }: GroupContent, cut: Cut, canvas: Canvas): Html =>
  html`<div id="markers">${profiles.map.length > 1 && markers(profiles, cut, canvas)}</div>`;

export const differences = ({ findings }: GroupContent, cut: Cut): Html =>
  html`<section><h2>What sets them apart</h2><div id="cards">${cards(cut)}</div>${categories(findings, cut.unit)}</section>`;
