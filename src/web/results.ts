/** Shows a fit or a prediction. */
import Papa from 'papaparse';
import { counted } from '../errors.js';
import { html, tableOf } from '../report/html.js';
import { reportBody } from '../report/sections/body.js';
import { count, figure, shorten } from '../report/text.js';
import { isShown, nameOf, rank } from '../report/words.js';
import { element, fill, part } from './dom.js';
import type { Predicted, Shown } from './protocol.js';

const PREVIEW_LINES = 10;

export const chooser = element('candidate', HTMLSelectElement);

function reveal(fitted: boolean): void {
  part('result').hidden = false;
  part('chooser').hidden = !fitted;
  for (const button of document.querySelectorAll<HTMLElement>('[data-download]'))
    button.hidden = !fitted && button.dataset.download !== 'rows.csv';
}

export function showFit({ findings, scatter }: Shown): void {
  const { summary } = findings;
  reveal(true);
  chooser.replaceChildren(
    ...rank(summary).map((one) => new Option(nameOf(one), String(one.index), false, isShown(one, summary))),
  );
  fill(
    part('report'),
    reportBody(findings, scatter, { document, width: part('report').clientWidth, interactive: true }),
  );
}

export function showPrediction({ sizes, head, notices }: Predicted, modelName: string): void {
  reveal(false);
  const [header, ...lines] = Papa.parse<string[]>(head, {
    delimiter: ',',
    preview: PREVIEW_LINES + 1,
    skipEmptyLines: true,
  }).data;
  const rows = lines.map((cells) =>
    cells.map((cell, column) =>
      column > 0 && cell !== '' && Number.isFinite(Number(cell)) ? figure(Number(cell), 4) : shorten(cell),
    ),
  );
  fill(
    part('report'),
    html`<h2 class="headline">Predictions for ${counted(
      sizes.reduce((sum, size) => sum + size),
      'row',
    )}</h2>
      <p class="lead">From the model in ${modelName}. The first rows are below, and the download has all of them.</p>
      <dl class="facts">${sizes.map((size, g) => html`<div><dt>Group ${g + 1}</dt><dd>${count(size)}</dd></div>`)}</dl>
      ${notices.length > 0 && html`<div class="notice"><ul>${notices.map((notice) => html`<li>${notice}</li>`)}</ul></div>`}
      ${tableOf({ rows: [header, ...rows], text: [0] }, 'The first predictions')}`,
  );
}
