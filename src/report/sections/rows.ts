/** The rows in a plane, and the outliers among them. */
import { counted } from '../../errors.js';
import type { GroupContent } from '../content.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { atBothWidths, markupOf } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { captionFor, firstLook, legendFor, scatterPlot } from '../plots/scatter.js';
import { count, figure, figuresTo, shorten } from '../text.js';
import type { UnusualCell } from '../rows/unusual.js';
import type { Findings } from '../findings.js';
import type { Coloured } from '../rows/coloured.js';
import { populationsOf } from '../../model/populations.js';
import { titleOf, unitOf } from '../populations/titles.js';
import { classGrid, heavyGroups } from '../words.js';

/** Where scripts run, `explore` takes over the figure. */
export function rows(findings: Findings, sample: Coloured, canvas: Canvas): Html {
  const look = firstLook(sample);
  const sampled =
    sample.ids.length < findings.rows &&
    ` This is a random sample of ${count(sample.ids.length)} of the ${count(findings.rows)} rows, with some of every small ${sample.unit} and with the outliers that are listed below.`;
  const plot =
    !canvas.isLive && atBothWidths(canvas, (on) => markupOf(scatterPlot(sample, look, on).element));
  return html`<section>
    <h2>The rows</h2>
    <figure id="explorer"><div class="controls" hidden></div><div class="stage">${legendFor(sample, look, canvas)}${plot}</div><figcaption><span class="view">${captionFor(look)}</span>${sampled}</figcaption></figure>
  </section>`;
}

export const knownClasses = ({ populations: { classTable }, summary: { model } }: Findings): Html | false =>
  classTable !== undefined &&
  html`<section><h2>Against the known classes</h2>${tableOf(classGrid(classTable, model), `Known classes by ${unitOf(model)}`)}<p class="small">The adjusted Rand index is ${classTable.ari.toFixed(2)}: 1 is perfect agreement, and 0 is chance.</p></section>`;

function describeCell({ name, value, expected, z }: UnusualCell): Html {
  const written = figuresTo(Math.abs(value - expected));
  return html`<span><strong>${name}</strong> ${written(value)} for ${written(expected)} (${z > 0 ? '+' : '−'}${figure(Math.abs(z), 2)}&nbsp;σ)</span> `;
}

export function outliers({ findings, sample, unusual }: GroupContent, { isLive }: Canvas): Html {
  const { model } = findings.summary;
  const [map, unit] = [populationsOf(model), unitOf(model)];
  const flagged = findings.outliers.reduce((sum, value) => sum + value);
  if (flagged === 0)
    return html`<section><h2>The outliers</h2><p>No row is an outlier in its group.</p></section>`;
  const lines = unusual.map(
    ({ row, id, nearest, cells }) =>
      html`<tr><th scope="row" class="text">${isLive ? html`<button type="button" class="link" data-row="${row}" title="Show it among the rows">${shorten(id, 40)}</button>` : shorten(id, 40)}</th><td class="text nearest">${titleOf(model, map[nearest])}</td><td class="text cells">${cells.map(describeCell)}</td></tr>`,
  );
  return html`<section>
    <h2>The outliers</h2>
    <p class="lead">${counted(flagged, 'row')} of ${count(findings.rows)} ${flagged === 1 ? 'lies' : 'lie'} unusually far from ${flagged === 1 ? 'its' : 'their'} group.${flagged > unusual.length && ` These are the worst ${unusual.length}; rows.csv flags all.`}${heavyGroups(model) > 0 && ' Heavy tails give such rows less weight in the fit.'}</p>
    <table id="outliers"><thead><tr><th scope="col" class="text">${sample.idName}</th><th scope="col" class="text">nearest ${unit}</th><th scope="col" class="text">unusual values, for what is expected</th></tr></thead><tbody>${lines}</tbody></table>
    <p class="small">The expected value is the mean of the nearest group, or what the row's other cells imply, whichever is further off. A row can also be an outlier by being somewhat off in many columns.</p>
  </section>`;
}
