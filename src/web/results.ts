/** Shows a fit, a test or a prediction. */
import Papa from 'papaparse';
import type { GroupTests } from '../results/types.js';
import { counted } from '../errors.js';
import type { ReportContent } from '../report/content.js';
import { describeScore } from '../report/held-out.js';
import { enliven } from '../report/live/live.js';
import { html, tableOf } from '../report/html.js';
import type { Html } from '../report/html.js';
import { PHONE_WIDTH } from '../report/plots/canvas.js';
import { reportBody } from '../report/sections/body.js';
import { count, figure, shorten } from '../report/text.js';
import { describeTests, testGrid } from '../report/uncertainty.js';
import { rank } from '../report/ranking.js';
import { isShown, nameOf } from '../report/words.js';
import { element, fill, part } from './dom.js';
import type { Predicted } from './protocol.js';
import { noticeOf } from './notices.js';
import { linkNotices } from './remedies.js';

const PREVIEW_LINES = 10;

export const chooser = element('candidate', HTMLSelectElement);

export function show(id: string, content: Html): void {
  fill(part(id), content);
  linkNotices(part(id));
}

export function showTests(tests: GroupTests): void {
  const { heading, conclusion } = describeTests(tests);
  show(
    'tests',
    html`<h3>${heading}</h3>${tableOf(testGrid(tests), 'The tests')}<p>${conclusion}</p>${noticeOf(tests.notes)}`,
  );
}

export function showFit(content: ReportContent): void {
  const { summary } = content.findings;
  chooser.replaceChildren(
    ...rank(summary).map((one) => new Option(nameOf(one), String(one.index), isShown(one, summary))),
  );
  // A hidden window has no width.
  const width = part('report').clientWidth || PHONE_WIDTH;
  show('report', reportBody(content, { document, width, interactive: true }));
  enliven(part('report'), content);
}

export function showPrediction({ sizes, unit, head, score, notes }: Predicted, modelName: string): void {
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
  show(
    'report',
    html`<h2 class="headline">Predictions for ${counted(
      sizes.reduce((sum, size) => sum + size),
      'row',
    )}</h2>
      <p class="lead">From the model in ${modelName}. The first rows are below, and the download has all of them.</p>
      <dl class="facts">${sizes.map((size, g) => html`<div><dt>${unit} ${g + 1}</dt><dd>${count(size)}</dd></div>`)}</dl>
      ${score && html`<p class="lead">${describeScore(score)}</p>`}
      ${noticeOf(notes)}
      ${tableOf({ rows: [header, ...rows], text: [0] }, 'The first predictions')}`,
  );
}
