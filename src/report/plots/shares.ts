/** The populations' shares: a bar for each sample, and a point for each sample by its condition. */
import * as Plot from '@observablehq/plot';
import { numbersOf } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { ConditionTest } from '../../results/types.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { fullTitleOf, titleOf, unitOf } from '../populations/titles.js';
import { MOST_SAMPLES } from '../shares.js';
import type { SampleShares } from '../shares.js';
import { shorten, shortenAmong } from '../text.js';
import {
  atBothWidths,
  colourOf,
  draw,
  labelAxis,
  legend,
  legendEntry,
  longestLabel,
  markOf,
  symbolOf,
} from './canvas.js';
import type { Canvas } from './canvas.js';

/** In pixels: the width that a part of a bar needs for its number, and the gap between the lines of two conditions. */
const [NUMBERED, LINE] = [18, 10];
const CENTRED = { labelAnchor: 'center', labelArrow: 'none' } as const;

export function shareBars({ column, samples }: SampleShares, model: SavedModel, canvas: Canvas): Html {
  const shown = samples.slice(0, MOST_SAMPLES);
  const names = shown.map(({ name }) => name);
  const parts = shown.flatMap(({ shares }, y) => {
    let x2 = 0;
    return shares.map(({ population, share }) => ({ population, y, x1: x2, x2: (x2 += 100 * share) }));
  });
  type Part = (typeof parts)[number];
  function plot(on: Canvas): Html {
    const axis = labelAxis(
      names.map((name) => shortenAmong(names, name, longestLabel(on))),
      24,
    );
    const pixels = (on.width - (axis.marginLeft ?? 0)) / 100;
    return draw(on, `Shares of each ${column}`, {
      ...axis,
      width: on.width,
      marginTop: 4,
      x: { label: "Share of the sample's rows, %", domain: [0, 100], ticks: 5, ...CENTRED },
      color: { type: 'identity' },
      marks: [
        Plot.barX(parts, {
          x1: 'x1',
          x2: 'x2',
          y: 'y',
          fill: ({ population }: Part) => colourOf(population),
        }),
        Plot.text(
          parts.filter(({ x1, x2 }) => (x2 - x1) * pixels >= NUMBERED),
          {
            x: ({ x1, x2 }: Part) => (x1 + x2) / 2,
            y: 'y',
            text: ({ population }: Part) => String(population + 1),
            fill: 'black',
            stroke: 'white',
            strokeWidth: 2.5,
            fontSize: 11,
          },
        ),
      ],
    });
  }
  const entries = numbersOf(model).map((number, k) =>
    legendEntry((k === 0 ? fullTitleOf : titleOf)(model, number), markOf(number, 1)),
  );
  return html`${legend([], entries)}${atBothWidths(canvas, plot)}`;
}

/** The scale is that of the square root, on which rare and common populations vary about as much. */
export function conditionDots(
  { by, conditions, populations, samples: design }: ConditionTest,
  { samples }: SampleShares,
  model: SavedModel,
  canvas: Canvas,
): Html {
  const marksOf = (): Plot.Markish[] =>
    conditions.flatMap((name, at) => {
      const dy = LINE * (at - (conditions.length - 1) / 2);
      const points = samples
        .filter((own) => design.some(({ sample, condition }) => sample === own.name && condition === name))
        .flatMap(({ shares }) => shares.map(({ share }, y) => ({ x: 100 * share, y })));
      return Plot.dot(points, {
        x: 'x',
        y: 'y',
        dy,
        r: 3.6,
        fill: colourOf(at),
        symbol: symbolOf(at),
        fillOpacity: 0.8,
      });
    });
  function plot(on: Canvas): Html {
    const labels = populations.map(({ population }) => shorten(titleOf(model, population), longestLabel(on)));
    const axis = labelAxis(labels, LINE * conditions.length + 10);
    const stripes = [...labels.keys()].filter((y) => y % 2 === 0);
    return draw(on, `Shares of each ${unitOf(model)} by ${by}`, {
      ...axis,
      y: { ...axis.y, type: 'band', padding: 0 },
      width: Math.min(640, on.width),
      marginTop: 4,
      x: {
        type: 'sqrt',
        zero: true,
        inset: 8,
        label: "Share of the sample's rows, %",
        ticks: [0, 1, 5, 10, 25, 50, 100],
        ...CENTRED,
      },
      marks: [Plot.cellY(stripes, { y: (y: number) => y, fill: '#f3f6f9' }), ...marksOf()],
    });
  }
  return html`${legend(conditions.map((name) => shortenAmong(conditions, name)))}${atBothWidths(canvas, plot)}`;
}
