/** The opening: the populations, and what sets them apart. */
import { counted } from '../../errors.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Cut } from '../populations/cut.js';
import { byPopulation, describeRoute } from '../populations/summary.js';
import { count } from '../text.js';
import { describeInputs, levelGrid } from '../variables.js';
import { MOST_LINES } from './omissions.js';
import { headersOf, unitOf } from '../populations/titles.js';

/** The notes come later, but no reader should get to the groups without knowing of them. */
function pointer({ summary: { doubts }, notes }: Findings): Html | false {
  if (notes.length === 0) return false;
  const link = html`<a href="#notes">${notes.length === 1 ? 'note' : `${notes.length} notes`}</a>`;
  return doubts.length > 0
    ? html`<p class="notice">There ${doubts.length > 1 ? `are ${doubts.length} reasons` : 'is a reason'} to doubt this result. Read the ${link} before you rely on it.</p>`
    : html`<p class="small">See also the ${link} on the data and the fit.</p>`;
}

export function categories({ summary }: Findings): Html | false {
  const [{ model }, unit] = [byPopulation(summary), unitOf(summary.model)];
  if (!model.categorical) return false;
  const grid = levelGrid(model, headersOf(summary.model), MOST_LINES);
  return html`<h3>The categories</h3>${tableOf(grid, `The levels in each ${unit}`)}<p class="small">Each level's share of a ${unit}.${grid.others > 0 && ` The ${count(grid.others)} levels that differ least are left out; model.json has all.`}</p>`;
}

export function opening(findings: Findings, cut: Cut): Html {
  const { summary, rows } = findings;
  return html`<section>
    <h2 class="headline">${summary.partial && 'Partial result: '}${counted(cut.numbers.length, cut.unit)} in ${counted(rows, 'row')}</h2>
    <p class="lead">${describeRoute(findings)} ${describeInputs(findings)}</p>
    ${pointer(findings)}
  </section>`;
}
