/** Held-out predictions against the truth, and how much each column matters. */
import * as Plot from '@observablehq/plot';
import type { FitSummary, HeldOut } from '../../results/types.js';
import type { Html } from '../html.js';
import { shorten, shortenAmong } from '../text.js';
import { atBothWidths, bulk, colourOf, draw, halfWidth, labelAxis, longestLabel } from './canvas.js';
import type { Canvas } from './canvas.js';
import { clampedAxis } from './points.js';
import { calibration } from './regression.js';

export function heldOutPlot({ sample }: HeldOut, { model }: FitSummary, canvas: Canvas): Html {
  const points = sample.predicted.map((x, row) => ({ row, x, y: sample.observed[row] }));
  const isYesOrNo = model.responseLevels !== undefined;
  const domain: [number, number] = isYesOrNo ? [0, 1] : bulk(points.flatMap(({ x, y }) => [x, y]));
  const name = shorten(model.response ?? '', 24);
  return atBothWidths(canvas, (on) => {
    const width = Math.min(420, halfWidth(on));
    return draw(on, 'Observed against predicted response, on rows held out', {
      width,
      height: width,
      marginLeft: 56,
      inset: 6,
      x: {
        ...clampedAxis(`Predicted ${isYesOrNo ? 'probability' : name}`, domain, 4),
        labelAnchor: 'center',
      },
      y: clampedAxis(`Observed ${isYesOrNo ? 'share' : name}`, domain, 5),
      marks: [
        Plot.frame({ stroke: '#ddd' }),
        Plot.line(
          domain.map((value) => [value, value]),
          { stroke: '#888', strokeDasharray: '4 3' },
        ),
        ...(isYesOrNo
          ? calibration(points, 0)
          : [Plot.dot(points, { x: 'x', y: 'y', r: 2.6, fill: colourOf(0), fillOpacity: 0.55 })]),
      ],
    });
  });
}

export function importancePlot(importance: NonNullable<FitSummary['importance']>, canvas: Canvas): Html {
  const names = importance.map(({ column }) => column);
  const bars = importance.map(({ share }, y) => ({ x: 100 * share, y }));
  return atBothWidths(canvas, (on) =>
    draw(on, 'How much each column matters', {
      ...labelAxis(
        importance.map(({ column }) => shortenAmong(names, column, longestLabel(on))),
        22,
      ),
      width: Math.min(640, on.width),
      marginTop: 4,
      marginRight: 44,
      x: { label: 'Share, %', labelAnchor: 'center', labelArrow: 'none', ticks: 5 },
      marks: [
        Plot.barX(bars, { x: 'x', y: 'y', fill: colourOf(0) }),
        Plot.text(bars, {
          x: 'x',
          y: 'y',
          text: bars.map(({ x }) => x.toFixed(1)),
          textAnchor: 'start',
          dx: 4,
        }),
      ],
    }),
  );
}
