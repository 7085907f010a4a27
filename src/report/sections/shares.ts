/** Each population's share of each sample. */
import type { SavedModel } from '../../model/saved/format.js';
import type { AcrossPopulations } from '../../results/types.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import type { Canvas } from '../plots/canvas.js';
import { conditionDots, shareBars } from '../plots/shares.js';
import { unitOf } from '../populations/titles.js';
import { conditionGrid, describeConditionTest, describeShares, sampleShares, shareGrid } from '../shares.js';
import { shorten } from '../text.js';

export function shares(across: AcrossPopulations, model: SavedModel, canvas: Canvas): Html {
  const { conditionTests = [] } = across;
  const sections = sampleShares(across).map((one) => {
    const tests = conditionTests
      .filter(({ column }) => column === one.column)
      .map(
        (test) => html`<h3>By ${shorten(test.by, 60)}</h3>
          <figure>${conditionDots(test, one, model, canvas)}<figcaption>Each point is one sample. The scale is that of the square root.</figcaption></figure>
          ${tableOf(conditionGrid(test, model), `Shares by ${test.by}`)}<p class="small">${describeConditionTest(test, model)}</p>`,
      );
    return html`<section class="shares"><h2>Each ${unitOf(model)}'s share of each ${shorten(one.column, 60)}</h2>
      <figure>${shareBars(one, model, canvas)}</figure>
      ${tableOf(shareGrid(one, model), `Shares of each ${one.column}`)}<p class="small">${describeShares(one)}</p>${tests}</section>`;
  });
  return html`${sections}`;
}
