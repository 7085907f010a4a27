/** The opening: the populations, and what sets them apart. */
import { counted } from '../../errors.js';
import type { ReportContent } from '../content.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { MOST_GROUPS, atBothWidths, colourOf, legend } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { MOST_FEATURES, MOST_LINES as MOST_PROFILES, profilePlot } from '../plots/profile.js';
import { describeGroups, featuresOf } from '../populations/traits.js';
import { count } from '../text.js';
import { describeInputs, levelGrid } from '../variables.js';
import { shareOf } from '../words.js';
import { MOST_LINES, firstGroups } from './omissions.js';
import { byPopulation, describeRoute, unitOf } from '../populations/summary.js';

/** The notes come later, but no reader should get to the groups without knowing of them. */
function pointer({ summary: { doubts }, notes }: Findings): Html | false {
  if (notes.length === 0) return false;
  const link = html`<a href="#notes">${notes.length === 1 ? 'note' : `${notes.length} notes`}</a>`;
  return doubts.length > 0
    ? html`<p class="notice">There ${doubts.length > 1 ? `are ${doubts.length} reasons` : 'is a reason'} to doubt this result. Read the ${link} before you rely on it.</p>`
    : html`<p class="small">See also the ${link} on the data and the fit.</p>`;
}

function categories({ summary }: Findings): Html | false {
  const [{ model }, unit] = [byPopulation(summary), unitOf(summary)];
  if (!model.categorical) return false;
  const grid = levelGrid(model, MOST_GROUPS, MOST_LINES, unit);
  return html`<h3>The categories</h3>${tableOf(grid, `The levels in each ${unit}`)}<p class="small">Each level's share of a ${unit}.${grid.others > 0 && ` The ${count(grid.others)} levels that differ least are left out; model.json has all.`}${firstGroups(model, unit)}</p>`;
}

function differences({ findings, sample }: ReportContent, canvas: Canvas): Html {
  const {
    rows,
    populations: { sizes },
  } = findings;
  const [summary, { unit }] = [byPopulation(findings.summary), sample];
  const features = featuresOf(summary);
  const cards = describeGroups(summary, features, MOST_GROUPS).map(
    (sentence, g) =>
      html`<li><div><strong>${sample.groupNames[g]}</strong> <span class="small">${counted(sizes[g], 'row')}, ${shareOf({ sizes, rows }, g)}</span><span class="bar" aria-hidden="true"><span style="width:${((100 * sizes[g]) / rows).toFixed(1)}%;background:${colourOf(g)}"></span></span></div><p>${sentence}</p></li>`,
  );
  const isTransformed = summary.model.preprocessing?.transform !== undefined;
  const isHeatMap = sizes.length > MOST_PROFILES;
  const which =
    features.length > MOST_FEATURES && ` These ${MOST_FEATURES} of ${count(features.length)} differ most.`;
  return html`<ol class="groups">${cards}</ol>
    <p class="small">In brackets, the ${unit} stands against all the others together${isTransformed && ', by their means transformed back to the recorded units'}.${firstGroups(summary.model, unit)}</p>
    <figure>${!isHeatMap && legend(sample.groupNames)}${atBothWidths(canvas, (on) => profilePlot(features, on))}<figcaption>Each ${unit}'s mean${isTransformed && ' on the transformed scale'}${summary.model.categorical && ', or its share of a level'}, in standard deviations from that of all rows${isHeatMap && ': blue is above, and orange below'}.${which}</figcaption></figure>`;
}

export function groups(content: ReportContent, canvas: Canvas): Html {
  const { findings } = content;
  const {
    summary,
    rows,
    populations: { sizes },
  } = findings;
  const unit = unitOf(summary);
  return html`<section>
    <h2 class="headline">${summary.partial && 'Partial result: '}${counted(sizes.length, unit)} in ${counted(rows, 'row')}</h2>
    <p class="lead">${describeRoute(summary)} ${describeInputs(findings)}${sizes.length === 1 && ` All rows are in one ${unit}, so there are no differences to show.`}</p>
    ${pointer(findings)}
    ${sizes.length > 1 && differences(content, canvas)}
    ${categories(findings)}
  </section>`;
}
