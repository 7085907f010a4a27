/** The groups' slopes: as points with their intervals, or for many groups as a heat map. */
import * as Plot from '@observablehq/plot';
import { linkOf, ratioOf } from '../../model/families.js';
import type { SavedModel } from '../../model/saved/format.js';
import { isEstimated, termsOf } from '../../model/variables.js';
import { hasOwnPopulations, populationsOf } from '../../model/populations.js';
import { shortName } from '../columns.js';
import { titleOf, titleOfGroup } from '../populations/titles.js';
import type { FitSummary } from '../../results/types.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { capitalised, figure, shorten } from '../text.js';
import { effectsOf, strongest, termSpreadsOf } from '../variables.js';
import {
  LETTER_WIDTH,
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
import { colourScale } from './heat-map.js';

/** More groups than there are symbols cannot be followed as points. */
export const MOST_DOTTED = 7;
/** Each of those has a line for each slope, and so many lines fill a page. */
const MOST_LINES = 60;
const MOST_SLOPES = 15;
/** In pixels: between the groups' lines for one slope, and of a cell that has its figure. */
const [LINE, CELL] = [8, 48];

/** The strongest slopes that there is room for, by their places among all. */
export function plottedTerms(model: SavedModel): number[] {
  const effects = model.components.map((component) => effectsOf(model, component));
  return strongest(
    effects,
    Math.min(MOST_SLOPES, effects.length > MOST_DOTTED ? Infinity : Math.floor(MOST_LINES / effects.length)),
  );
}

function slopePlot({ model, intervals }: FitSummary, canvas: Canvas): Html {
  const [{ components }, map] = [model, populationsOf(model)];
  const [terms, plotted, link] = [termsOf(model), plottedTerms(model), linkOf(model)];
  const change = link
    ? capitalised(link.words.ratio)
    : `Change in ${shorten(model.response ?? '', longestLabel(canvas) - 4)}`;
  const shown = link ? ratioOf : Number;
  const axis = labelAxis(
    plotted.map((at) => shortName(model, terms[at].name, longestLabel(canvas))),
    LINE * components.length + 14,
  );
  return draw(canvas, 'Slopes of each group', {
    ...axis,
    y: { ...axis.y, type: 'band', padding: 0 },
    width: canvas.width,
    marginTop: 10,
    x: {
      ...(link && { type: 'log', tickFormat: '~g' }),
      label: `${change} per ${canvas.width < 500 ? 's.d.' : 'standard deviation'}`,
      inset: 10,
      ticks: Math.max(3, canvas.width / 110),
      labelAnchor: 'center',
      labelArrow: 'none',
    },
    marks: [
      Plot.cellY(
        plotted.map((_, y) => y).filter((y) => y % 2 === 0),
        { y: (y: number) => y, fill: '#f3f6f9' },
      ),
      Plot.ruleX([shown(0)], { stroke: '#888' }),
      ...components.flatMap((component, g) => {
        const spreads = termSpreadsOf(model, component);
        const lines = plotted.flatMap((at, y) => {
          if (!isEstimated(component.slopes?.[at])) return [];
          const { lower = NaN, upper = NaN } = intervals?.components[g].slopes?.[at] ?? {};
          const [x, x1, x2] = [component.slopes[at], lower, upper].map((value) => shown(value * spreads[at]));
          return { y, x, x1, x2 };
        });
        const dy = LINE * (g - (components.length - 1) / 2);
        return [
          Plot.ruleY(intervals ? lines : [], {
            y: 'y',
            x1: 'x1',
            x2: 'x2',
            dy,
            stroke: colourOf(map[g]),
            strokeWidth: 1.5,
          }),
          Plot.dot(lines, { x: 'x', y: 'y', dy, fill: colourOf(map[g]), symbol: symbolOf(g), r: 3.8 }),
        ];
      }),
    ],
  });
}

function slopeMap({ model }: FitSummary, groups: number[], canvas: Canvas): Html {
  const [terms, map, shown] = [termsOf(model), populationsOf(model), linkOf(model) ? ratioOf : Number];
  const short = (title: string): string => shorten(title, longestLabel(canvas) / 2);
  const axis = labelAxis(
    groups.map((g) =>
      hasOwnPopulations(model)
        ? `Pop. ${short(titleOf(model, map[g]))}, group ${g + 1}`
        : `Group ${short(titleOf(model, g))}`,
    ),
    17,
  );
  const effects = groups.map((g) => effectsOf(model, model.components[g]));
  const left = axis.marginLeft ?? 0;
  const plotted = strongest(
    effects,
    Math.min(plottedTerms(model).length, Math.floor((canvas.width - left - CELL) / CELL)),
  );
  const names = plotted.map((at) => shortName(model, terms[at].name, 12));
  const cells = effects.flatMap((own, y) => plotted.map((at, x) => ({ x, y, value: own[at] })));
  // The strongest slope has only two thirds of the full colour, on which black figures still read.
  const full = 1.5 * Math.max(...cells.map(({ value }) => Math.abs(value))) || 1;
  const top = 16 + 0.75 * LETTER_WIDTH * Math.max(...names.map(({ length }) => length));
  return draw(canvas, 'Slopes of each group', {
    ...axis,
    width: left + CELL * (plotted.length + 1),
    height: top + 17 * groups.length,
    marginTop: top,
    marginRight: CELL,
    marginBottom: 0,
    padding: 0.04,
    x: { axis: 'top', label: null, tickSize: 0, tickRotate: -45, tickFormat: (at: number) => names[at] },
    color: colourScale(full),
    marks: [
      Plot.cell(cells, { x: 'x', y: 'y', fill: 'value' }),
      Plot.text(cells, {
        x: 'x',
        y: 'y',
        text: cells.map(({ value }) =>
          !isEstimated(value)
            ? ''
            : Math.abs(value) < full / 100
              ? '·'
              : figure(shown(value), 2).replace('-', '−'),
        ),
        fill: 'black',
        fontSize: 11,
      }),
    ],
  });
}

/** A group has its population's colour, and a symbol of its own. */
export function slopeFigure(summary: FitSummary, groups: number[], canvas: Canvas): Html {
  if (groups.length > MOST_DOTTED) return atBothWidths(canvas, (on) => slopeMap(summary, groups, on));
  const { model } = summary;
  const entries = populationsOf(model).map((k, g) =>
    legendEntry(
      `Group ${titleOfGroup(model, g)}${hasOwnPopulations(model) ? ` in population ${titleOf(model, k)}` : ''}`,
      markOf(k, g),
    ),
  );
  return html`${legend([], entries)}${atBothWidths(canvas, (on) => slopePlot(summary, on))}`;
}
