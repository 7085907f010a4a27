/** The populations in columns that were not clustered on. */
import * as Plot from '@observablehq/plot';
import type { AcrossPopulations, Comparison } from '../../results/types.js';
import { ON_COMPARISONS, comparisonGrid, describeComparison, seriesOf } from '../comparisons.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { colourOf, draw, labelAxis } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { numbersOf } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import { titleOf, unitOf } from '../populations/titles.js';
import { shownComparisons } from '../shares.js';
import { shorten } from '../text.js';

/** The standard errors on each side of a 95% interval. */
const REACH = 1.96;
/** Three plots fit side by side. */
const WIDTH = 310;
/** A report has room for so many. */
const MOST_COLUMNS = 12;

function plotsOf(comparison: Comparison, model: SavedModel, canvas: Canvas): Html[] {
  const numbers = numbersOf(model);
  const bounded = (value: number): number =>
    comparison.kind === 'shares' ? Math.max(0, Math.min(100, value)) : value;
  return seriesOf(comparison).map(({ name, values }) => {
    const lines = numbers
      .map((number) => values[number])
      .flatMap((one, y) =>
        one
          ? {
              y,
              x: one.estimate,
              x1: bounded(one.estimate - REACH * one.error),
              x2: bounded(one.estimate + REACH * one.error),
            }
          : [],
      );
    const colour = ({ y }: { y: number }): string => colourOf(numbers[y]);
    const axis = labelAxis(
      numbers.map((number) => shorten(titleOf(model, number), 14)),
      18,
    );
    return draw(canvas, `${comparison.column}: ${name}`, {
      ...axis,
      y: { ...axis.y, type: 'point', grid: true },
      width: Math.min(WIDTH, canvas.width),
      marginTop: 10,
      x: {
        label: `${shorten(comparison.column, 22)}: ${name}`,
        inset: 10,
        ticks: 4,
        labelAnchor: 'center',
        labelArrow: 'none',
      },
      marks: [
        Plot.ruleY(lines, { y: 'y', x1: 'x1', x2: 'x2', stroke: colour, strokeWidth: 2 }),
        Plot.dot(lines, { x: 'x', y: 'y', fill: colour, r: 4 }),
      ],
    });
  });
}

export function comparisons(
  across: AcrossPopulations,
  model: SavedModel,
  canvas: Canvas,
  isRecut = false,
): Html | false {
  const [all, unit] = [shownComparisons(across), unitOf(model)];
  const parts = all.slice(0, MOST_COLUMNS).map(
    (one) => html`<h3>${shorten(one.column, 60)}</h3><p>${describeComparison(one)}</p>
      <figure class="beside">${tableOf(comparisonGrid(one, model), `${one.column} by ${unit}`)}<div class="panels">${plotsOf(one, model, canvas)}</div></figure>`,
  );
  return (
    all.length > 0 &&
    html`<section><h2>Columns that were not clustered on</h2>
      <p class="small">${ON_COMPARISONS} The lines are 95% intervals.${isRecut && ' At this cut, only the populations that have not changed have estimates. For the others and for the tests, predict with the downloaded model and --compare.'}${all.length > MOST_COLUMNS && ` These are the first ${MOST_COLUMNS} of ${all.length}; --json has all.`}</p>${parts}</section>`
  );
}
