/** The body of a report, which the browser page shows too. */
import type { ReportContent } from '../content.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { certainty } from './certainty.js';
import { comparisons } from './comparisons.js';
import { groups } from './groups.js';
import { loadings, parameters } from './parameters.js';
import { regression } from './regression.js';
import { outliers, rows } from './rows.js';
import { model, run } from './search.js';

export function reportBody(content: ReportContent, canvas: Canvas): Html {
  const { findings } = content;
  return html`${[
    groups(content, canvas),
    rows(content, canvas),
    comparisons(findings, canvas),
    regression({ ...content, sample: { ...content.sample, ...content.sample.byGroup } }, canvas),
    outliers(content),
    certainty(findings, canvas),
    model(findings, canvas),
    loadings(findings, canvas),
    parameters(findings),
    run(findings, canvas),
  ]}`;
}
