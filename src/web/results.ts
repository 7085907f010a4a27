/** Shows a fit, a test or a prediction. */
import Papa from 'papaparse';
import type { GroupTests } from '../results/types.js';
import { counted } from '../errors.js';
import type { ReportContent } from '../report/content.js';
import { describeScore } from '../report/held-out.js';
import { numbersOf } from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';
import { enliven } from '../report/live/live.js';
import type { LiveReport } from '../report/live/live.js';
import { offerFigures } from '../report/live/saving.js';
import { watchWidth } from '../report/live/width.js';
import type { Canvas } from '../report/plots/canvas.js';
import { fullTitleOf } from '../report/populations/titles.js';
import { comparisons } from '../report/sections/comparisons.js';
import { shares } from '../report/sections/shares.js';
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

/** The report that is shown, if it is of a fit with groups. */
let live: LiveReport | undefined;

export const editedContent = (content: ReportContent): ReportContent => live?.content() ?? content;

export const editedModel = (): SavedModel | undefined => live?.model();

/** A hidden window has no width. */
const canvasOf = ({ clientWidth }: Element): Canvas => ({
  document,
  width: clientWidth || PHONE_WIDTH,
  isLive: true,
  isOnPage: true,
});

/** For a result that has no controls of its own, and so can be drawn anew as a whole. */
function showAtAnyWidth(draw: (canvas: Canvas) => Html): void {
  const body = document.createElement('div');
  part('report').replaceChildren(body);
  watchWidth(body, () => {
    fill(body, draw(canvasOf(body)));
    linkNotices(body);
    offerFigures(body);
  });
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
  if (content.sample) {
    show('report', reportBody(content, canvasOf(part('report'))));
    live = enliven(part('report'), content, { onDraw: linkNotices });
  } else {
    live = undefined;
    showAtAnyWidth((canvas) => reportBody(content, canvas));
  }
}

export function showPrediction(
  { model, sizes, across, head, score, notes }: Predicted,
  modelName: string,
): void {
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
  const total = sizes.reduce((sum, size) => sum + size);
  live = undefined;
  showAtAnyWidth(
    (canvas) => html`<h2 class="headline">Predictions for ${counted(total, 'row')}</h2>
      <p class="lead">From the model in ${modelName}. The first rows are below, and the download has all of them.</p>
      <dl class="facts">${numbersOf(model).map((number) => html`<div><dt>${fullTitleOf(model, number)}</dt><dd>${count(sizes[number])}</dd></div>`)}</dl>
      ${score && html`<p class="lead">${describeScore(score)}</p>`}
      ${noticeOf(notes)}
      ${tableOf({ rows: [header, ...rows], text: [0] }, 'The first predictions')}
      ${shares(across, model, canvas)}${comparisons(across, model, canvas)}`,
  );
}
