/** How sure the result is, and the notes on it. */
import { searchedFit } from '../findings.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { describeBootstrap, percent, span } from '../uncertainty.js';
import { describeCertainty, describeMargin, groupGrid } from '../words.js';
import type { Grid } from '../text.js';
import type { Note } from '../../notes.js';

/** The table of groups, with each proportion's interval beside it. */
function withIntervals(findings: Findings): Grid {
  const { intervals } = findings.summary;
  const grid = groupGrid(findings);
  if (!intervals || intervals.components.length === 1) return grid;
  const added = [
    `${percent(intervals.level)} interval`,
    ...intervals.components.map(({ proportion }) => span(proportion)),
  ];
  const after = grid.rows[0].indexOf('proportion') + 1;
  return {
    ...grid,
    rows: grid.rows.map((row, at) => [...row.slice(0, after), added[at], ...row.slice(after)]),
  };
}

/** On the page, an item carries its remedy for the button that applies it. */
export const listOfNotes = (notes: Note[], isOnPage: boolean): Html =>
  html`<ul>${notes.map(({ text, remedy }) => html`<li${isOnPage && remedy !== null && html` data-remedy="${JSON.stringify(remedy)}"`}>${text}</li>`)}</ul>`;

export function certainty(findings: Findings, { isOnPage }: Canvas): Html {
  const { summary, notes } = findings;
  const { intervals, model } = summary;
  const remarks = [
    model.components.length > 1 && describeCertainty(summary),
    model.tails !== 'gaussian' &&
      'ν is the degrees of freedom: under 5 is very heavy-tailed, and 200 is Gaussian.',
    intervals ? describeBootstrap(intervals) : 'A bootstrap would show how stable each group is.',
  ];
  return html`<section>
    <h2>How sure this is</h2>
    <p class="lead">${describeMargin(searchedFit(findings))}</p>
    ${notes.length > 0 && html`<div class="notice" id="notes"><h3>Notes</h3>${listOfNotes(notes, isOnPage)}</div>`}
    ${tableOf(withIntervals(findings), 'The groups')}
    <p class="small">${remarks.filter(Boolean).join(' ')}</p>
  </section>`;
}
