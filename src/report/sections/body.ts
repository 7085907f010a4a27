/** The body of a report, which the browser page shows too. */
import type { ReportContent } from '../content.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { certainty } from './certainty.js';
import { comparisons } from './comparisons.js';
import { cutOf } from '../populations/cut.js';
import { colouredBy } from '../rows/coloured.js';
import { differences, marks, opening } from './groups.js';
import { heldOut, predictionBody } from './held-out.js';
import { loadings, parameters } from './parameters.js';
import { regression } from './regression.js';
import { agreement, outliers, rows } from './rows.js';
import { model, run } from './search.js';

export function reportBody(content: ReportContent, canvas: Canvas): Html {
  const { findings } = content;
  if (!content.sample) return predictionBody(findings, canvas);
  const cut = cutOf(content.profiles);
  const sample = colouredBy(content.sample, cut);
  return html`${[
    opening(findings, cut),
    html`<div><div id="cutter" hidden></div>${[marks(content, cut, canvas), rows(findings, sample, canvas), differences(content, cut)]}</div>`,
    agreement(findings, cut.unit),
    comparisons(findings, canvas),
    heldOut(findings, canvas),
    regression(findings, sample, canvas),
    outliers(content),
    certainty(findings, canvas),
    model(findings, canvas),
    loadings(findings, canvas),
    parameters(findings),
    run(findings, canvas),
  ]}`;
}
