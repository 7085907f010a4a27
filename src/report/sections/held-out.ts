/** How well the model predicts new rows. With the goal `prediction`, that is the whole report. */
import { counted } from '../../errors.js';
import type { Findings } from '../findings.js';
import { ON_IMPORTANCE, describeFolds, describePredictiveModel, errorGrid } from '../held-out.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { heldOutPlot, importancePlot } from '../plots/held-out.js';
import { shorten } from '../text.js';
import { describePreprocessing } from '../preprocessing.js';
import { describeColumns } from '../variables.js';
import { listOfNotes } from './certainty.js';
import { someOf } from './omissions.js';
import { commandBlock } from './search.js';

/** A plot of so many bars fits a page. */
const MOST_COLUMNS = 20;

export function heldOut({ summary }: Findings, canvas: Canvas): Html | false {
  const { heldOut: errors, model } = summary;
  if (!errors) return false;
  const caption = model.responseLevels
    ? 'Each point is the share among held-out rows of like predicted probability, with its 95% interval.'
    : `${errors.sample.observed.length < errors.rows ? `A sample of ${errors.sample.observed.length}` : 'The'} rows held out. On the dashed line a prediction is right.`;
  return html`<section id="held-out">
    <h2>How well it predicts new rows</h2>
    <div class="pair">
      <div>${tableOf(errorGrid(errors), 'The error on rows held out')}<p>${describeFolds(errors, summary)}</p><p class="small">R² is 1 for perfect predictions, and 0 for those no better than the mean. RMSE is the root of the mean squared error. A ridge regression is a single ${model.family ? 'generalised ' : ''}linear one, with its slopes shrunk towards 0.</p></div>
      <figure>${heldOutPlot(errors, summary, canvas)}<figcaption>${caption}</figcaption></figure>
    </div>
  </section>`;
}

export function predictionBody(findings: Findings, canvas: Canvas): Html {
  const { summary, rows, notes, command } = findings;
  const { model, importance = [] } = summary;
  return html`<section>
      <h2 class="headline">A model that predicts ${shorten(model.response ?? '', 60)}</h2>
      <p class="lead">It was fitted to ${counted(rows, 'row')} and ${describeColumns(model)}. ${describePredictiveModel(summary)} ${describePreprocessing(model)}</p>
      ${notes.length > 0 && html`<div class="notice" id="notes"><h3>Notes</h3>${listOfNotes(notes, canvas.isOnPage)}</div>`}
    </section>
    ${heldOut(findings, canvas)}
    ${importance.length > 0 && html`<section><h2>How much each column matters</h2><figure>${importancePlot(importance.slice(0, MOST_COLUMNS), canvas)}<figcaption>${ON_IMPORTANCE}${someOf(importance.length, 'column', MOST_COLUMNS)}</figcaption></figure></section>`}
    ${command !== undefined && html`<section><h2>To repeat it</h2>${commandBlock(command)}</section>`}`;
}
