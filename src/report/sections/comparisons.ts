/** The populations in columns that were not clustered on. */
import * as Plot from '@observablehq/plot';
import type { Comparison } from '../../results/types.js';
import { ON_COMPARISONS, comparisonGrid, describeComparison, seriesOf } from '../comparisons.js';
import type { Findings } from '../findings.js';
import { html, tableOf } from '../html.js';
import type { Html } from '../html.js';
import { colourOf, draw, labelAxis } from '../plots/canvas.js';
import type { Canvas } from '../plots/canvas.js';
import { unitOf } from '../populations/summary.js';
import { shorten } from '../text.js';

/** The standard errors on each side of a 95% interval. */
const REACH = 1.96;
/** Three plots fit side by side. */
const WIDTH = 310;
/** A report has room for so many. */
const MOST_COLUMNS = 12;

function plotsOf(comparison: Comparison, canvas: Canvas): Html[] {
  const bounded = (value: number): number =>
    comparison.kind === 'shares' ? Math.max(0, Math.min(100, value)) : value;
  return seriesOf(comparison).map(({ name, values }) => {
    const lines = values.flatMap((one, y) =>
      one
        ? {
            y,
            x: one.estimate,
            x1: bounded(one.estimate - REACH * one.error),
            x2: bounded(one.estimate + REACH * one.error),
          }
        : [],
    );
    const colour = ({ y }: { y: number }): string => colourOf(y);
    const axis = labelAxis(
      values.map((_, k) => String(k + 1)),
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

export function comparisons({ summary }: Findings, canvas: Canvas): Html | false {
  const [all, unit] = [summary.comparisons ?? [], unitOf(summary)];
  const parts = all.slice(0, MOST_COLUMNS).map(
    (one) => html`<h3>${shorten(one.column, 60)}</h3><p>${describeComparison(one)}</p>
      <figure class="beside">${tableOf(comparisonGrid(one, unit), `${one.column} by ${unit}`)}<div class="panels">${plotsOf(one, canvas)}</div></figure>`,
  );
  return (
    all.length > 0 &&
    html`<section><h2>Columns that were not clustered on</h2>
      <p class="small">${ON_COMPARISONS} The lines are 95% intervals.${all.length > MOST_COLUMNS && ` These are the first ${MOST_COLUMNS} of ${all.length}; --json has all.`}</p>${parts}</section>`
  );
}
