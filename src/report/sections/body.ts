/** The body of a report, which the browser page shows too. */
import type { GroupContent, ReportContent } from '../content.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { cutOf } from '../populations/cut.js';
import type { Cut } from '../populations/cut.js';
import { colouredBy } from '../rows/coloured.js';
import type { Coloured } from '../rows/coloured.js';
import { populationsAt } from '../rows/labels.js';
import { certainty } from './certainty.js';
import { comparisons } from './comparisons.js';
import { categories, opening } from './groups.js';
import { heldOut, predictionBody } from './held-out.js';
import { loadings, parameters } from './parameters.js';
import { cards, markers } from './populations.js';
import { regression } from './regression.js';
import { knownClasses, outliers, rows } from './rows.js';
import { model, run } from './search.js';
import { shares } from './shares.js';

/** What the sections share: the populations, each row's own, and the sample in their colours. */
export interface Shown extends GroupContent {
  readonly cut: Cut;
  readonly populations: Uint16Array;
  readonly coloured: Coloured;
}

export function shownOf(content: GroupContent): Shown {
  const { findings, profiles, labels, sample } = content;
  const [cut, populations] = [cutOf(findings, profiles), populationsAt(labels, findings.summary.model)];
  return { ...content, cut, populations, coloured: colouredBy(sample, cut, populations) };
}

/** Each is drawn into the element of its id, and drawn again where scripts run. The first four lie around the slider and the rows. */
export const PARTS = {
  opening: ({ findings, cut }) => opening(findings, cut),
  markers: ({ profiles, cut }, canvas) => markers(profiles, cut, canvas),
  cards: ({ findings, cut }, canvas) => cards(findings, cut, canvas),
  categories: ({ findings }) => categories(findings),
  shares: ({ findings: { summary } }, canvas) => shares(summary, summary.model, canvas),
  classes: ({ findings }) => knownClasses(findings),
  comparisons: ({ findings: { summary, isRecut } }, canvas) =>
    comparisons(summary, summary.model, canvas, isRecut),
  errors: ({ findings }, canvas) => heldOut(findings, canvas),
  regression: ({ findings, coloured }, canvas) => regression(findings, coloured, canvas),
  unusual: (shown, canvas) => outliers(shown, canvas),
  certainty: ({ findings }, canvas) => certainty(findings, canvas),
  search: ({ findings }, canvas) => model(findings, canvas),
  loadings: ({ findings }, canvas) => loadings(findings, canvas),
  parameters: ({ findings }) => parameters(findings),
  run: ({ findings }, canvas) => run(findings, canvas),
} satisfies Record<string, (shown: Shown, canvas: Canvas) => Html | false>;

/** On a live canvas the parts are left empty, since they are drawn at once. */
export function reportBody(content: ReportContent, canvas: Canvas): Html {
  if (!content.sample) return predictionBody(content.findings, canvas);
  const shown = shownOf(content);
  const [first, heatMap, list, levels, ...rest] = Object.entries(PARTS).map(
    ([id, draw]) => html`<div id="${id}">${!canvas.isLive && draw(shown, canvas)}</div>`,
  );
  return html`${first}<div><div id="cutter" hidden></div>${heatMap}${rows(shown.findings, shown.coloured, canvas)}<section><h2>What sets them apart</h2>${list}${levels}</section></div>${rest}`;
}
