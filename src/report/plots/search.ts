/** Plots of the search and of its convergence. */
import * as Plot from '@observablehq/plot';
import { nameOfCriterion } from '../../estimate/criteria.js';
import type { FitSummary } from '../../results/types.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { bestByGroups, isApproximate, rankDistinct } from '../ranking.js';
import type { Ranked } from '../ranking.js';
import { figure } from '../text.js';
import { isShown, nameOf } from '../words.js';
import { atBothWidths, colourOf, draw, halfWidth, legend, legendEntry, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';

/** More curves than this cannot be followed. The other models are grey points. */
const MOST_MODELS = 5;
/** The scale is linear up to a clear lead, and logarithmic beyond. */
const LINEAR = 10;
const GREY = '#aab4be';

/** In pixels: the height of the plot, and what two ticks need between them. */
const [HEIGHT, TICK_GAP] = [340, 18];

/** Powers of ten on both sides of 0, and a few small values, as far as the values reach and there is room. */
function ticksFor(values: number[]): number[] {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const placeOf = (value: number): number => Math.sign(value) * Math.log1p(Math.abs(value) / LINEAR);
  // The margins and insets take about a hundred pixels.
  const gap = (TICK_GAP * (placeOf(most) - placeOf(least))) / (HEIGHT - 100);
  const powers = [1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((power) => [10 ** power, -(10 ** power)]);
  const ticks: number[] = [];
  for (const tick of [0, ...powers, ...(most - least < 3 * LINEAR ? [5, 2, 20] : [])])
    if (
      tick >= least &&
      tick <= most &&
      ticks.every((other) => Math.abs(placeOf(tick) - placeOf(other)) >= gap)
    )
      ticks.push(tick);
  return ticks;
}

/** A curve for each of the best models, through its best fit with each number of groups. */
export function criterionPlot(summary: FitSummary, canvas: Canvas): Html {
  const ranked = rankDistinct(summary);
  const codes = [...new Set(ranked.map(({ model }) => model))];
  const curves = codes.map((code) => bestByGroups(ranked.filter(({ model }) => model === code)));
  const groups = [...new Set(ranked.map((one) => one.groups))];
  const [criterion, place] = [nameOfCriterion(summary.criterion), { x: 'groups', y: 'behind' }];
  const title = (one: Ranked): string =>
    `${nameOf(one)}: ${isApproximate(one) ? '≈' : ''}${one.behind.toFixed(1)}`;
  const marksOf = (): Plot.Markish[] =>
    curves.map((curve, at) => {
      const [stroke, symbol, r] =
        at < MOST_MODELS ? [colourOf(at), symbolOf(at), 4] : [GREY, 'circle' as const, 2];
      const link = canvas.isOnPage ? { href: ({ index }: Ranked) => `#candidate-${index}` } : {};
      return [
        at < MOST_MODELS ? Plot.line(curve, { ...place, stroke, strokeWidth: 1.2 }) : undefined,
        Plot.dot(curve.filter(isApproximate), { ...place, stroke, fill: 'white', symbol, r, title }),
        Plot.dot(
          curve.filter((one) => !isApproximate(one)),
          { ...place, stroke, fill: stroke, symbol, r, title, ...link },
        ),
      ];
    });
  const plot = (on: Canvas): Html =>
    draw(on, `${criterion} by the number of groups`, {
      width: halfWidth(on),
      height: HEIGHT,
      marginLeft: 50,
      inset: 14,
      x: {
        label: 'Groups',
        ticks: Math.max(...groups) - Math.min(...groups) <= 12 ? groups : 6,
        tickFormat: 'd',
        labelAnchor: 'center',
        labelArrow: 'none',
      },
      y: {
        type: 'symlog',
        constant: LINEAR,
        label: `${criterion}, less the chosen fit's`,
        ticks: ticksFor(curves.flat().map(({ behind }) => behind)),
        tickFormat: (tick: number) => tick.toLocaleString('en-US', { notation: 'compact' }).replace('-', '−'),
        grid: true,
        labelArrow: 'none',
      },
      marks: [
        ...marksOf().reverse(),
        Plot.dot(
          ranked.filter((one) => isShown(one, summary)),
          { ...place, r: 9, stroke: 'black', pointerEvents: 'none' },
        ),
      ],
    });
  const others =
    codes.length > MOST_MODELS &&
    legendEntry('others', html`<circle cx="6" cy="6" r="3" fill="${GREY}"></circle>`);
  return html`${legend(codes.slice(0, MOST_MODELS), others)}${atBothWidths(canvas, plot)}`;
}

export function tracePlot({ trace }: FitSummary, canvas: Canvas): Html {
  const step = Math.ceil(trace.length / 500);
  const points = trace
    .map((logLik, iteration) => ({ logLik, iteration }))
    .filter(({ iteration }) => iteration % step === 0 || iteration === trace.length - 1);
  return draw(canvas, 'Log-likelihood by iteration', {
    width: halfWidth(canvas),
    height: 300,
    marginLeft: 20 + 7 * (figure(trace[0], 7).length + 2),
    inset: 8,
    x: {
      label: 'Iteration',
      ticks: Math.min(6, trace.length - 1),
      tickFormat: 'd',
      labelAnchor: 'center',
      labelArrow: 'none',
    },
    y: { label: 'Log-likelihood', grid: true, ticks: 5, labelArrow: 'none' },
    marks: [
      Plot.line(points, { x: 'iteration', y: 'logLik', stroke: colourOf(0) }),
      Plot.dot(points, { x: 'iteration', y: 'logLik', fill: colourOf(0), r: 2 }),
    ],
  });
}
