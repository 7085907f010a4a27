/** Plots of the groups' regressions. */
import * as Plot from '@observablehq/plot';
import type { FitSummary } from '../../results/types.js';
import type { SavedModel } from '../../model/saved/format.js';
import { termsOf } from '../../model/variables.js';
import type { Html } from '../html.js';
import type { Sample } from '../rows/sample.js';
import { capitalised, shorten } from '../text.js';
import { effectsOf, strongest, termSpreadsOf } from '../variables.js';
import { MOST_GROUPS, bulk, colourOf, draw, labelAxis, longestLabel, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import { clampedAxis, kindDots, outlierRings, pointsOf, radiusFor } from './points.js';
import type { Point } from './points.js';
import { linkOf, ratioOf } from '../../model/families.js';
import { range } from '../../numerics/dense.js';

/** Every group has a line for each slope, and so many lines fill a page. */
const MOST_LINES = 60;
const MOST_SLOPES = 15;
/** In pixels, between the groups' lines for one slope. */
const LINE = 8;

/** Yes/no responses show a share only when they are pooled: in at most so many bins, of at least so many rows. */
const BINS = { most: 8, rows: 15 };
/** The normal quantile of a 95% interval. */
const Z = 1.96;

/** The share of yes among the rows of like fitted probability, with Wilson's interval. */
function calibration(points: Point[], g: number): Plot.Markish[] {
  const sorted = [...points].sort((a, b) => a.x - b.x);
  const count = Math.min(sorted.length, BINS.most, Math.ceil(sorted.length / BINS.rows));
  const bins = range(count).map((at) => {
    const own = sorted.slice(
      Math.floor((at * sorted.length) / count),
      Math.floor(((at + 1) * sorted.length) / count),
    );
    const [x, y] = (['x', 'y'] as const).map(
      (field) => own.reduce((sum, point) => sum + point[field], 0) / own.length,
    );
    const prior = Z ** 2 / own.length;
    const [centre, reach] = [y + prior / 2, Math.sqrt(prior * (y * (1 - y) + prior / 4))];
    return { x, y, y1: (centre - reach) / (1 + prior), y2: (centre + reach) / (1 + prior) };
  });
  return [
    Plot.ruleX(bins, { x: 'x', y1: 'y1', y2: 'y2', stroke: colourOf(g) }),
    Plot.dot(bins, { x: 'x', y: 'y', fill: colourOf(g), symbol: symbolOf(g), r: 4 }),
  ];
}

/** One panel for each group, on equal axes. */
export function responsePlots(sample: Sample, { rSquared, model }: FitSummary, canvas: Canvas): Html[] {
  if (!sample.response) return [];
  const { observed, fitted } = sample.response;
  const points = pointsOf(fitted, observed.levels ? { ...observed, step: 0 } : observed);
  const names = sample.groupNames.slice(0, MOST_GROUPS);
  const across = Math.max(
    1,
    Math.min(names.length > 4 && names.length < 7 ? 3 : 4, names.length, Math.floor(canvas.width / 210)),
  );
  const width = Math.min(330, Math.floor(canvas.width / across) - 8);
  const isYesOrNo = model.responseLevels !== undefined;
  const domain: [number, number] = isYesOrNo ? [0, 1] : bulk(points.flatMap(({ x, y }) => [x, y]));
  const name = shorten(observed.name, 16);
  return names.map((group, g) => {
    const own = points.filter(({ row }) => sample.clusters[row] === g);
    return draw(canvas, `Observed against fitted response in group ${g + 1}`, {
      width,
      height: width,
      marginLeft: 50,
      inset: 6,
      x: { ...clampedAxis(`Fitted ${isYesOrNo ? 'probability' : name}`, domain, 3), labelAnchor: 'center' },
      y: clampedAxis(`Observed ${isYesOrNo ? 'share' : name}`, domain, 4),
      marks: [
        Plot.frame({ stroke: '#ddd' }),
        Plot.line(
          domain.map((value) => [value, value]),
          { stroke: '#888', strokeDasharray: '4 3' },
        ),
        ...(isYesOrNo
          ? calibration(own, g)
          : [...kindDots(own, sample.clusters, radiusFor(sample)), outlierRings(own, sample)]),
        Plot.text([`${group}${rSquared ? `, R² ${rSquared[g].toFixed(2)}` : ''}`], {
          frameAnchor: 'top-left',
          dx: 2,
          dy: 2,
          fontWeight: 700,
          stroke: 'white',
          fill: 'black',
        }),
      ],
    });
  });
}

/** The strongest slopes that there is room for, by their places among all. */
export function plottedTerms(model: SavedModel): number[] {
  const effects = model.components.slice(0, MOST_GROUPS).map((component) => effectsOf(model, component));
  return strongest(effects, Math.min(MOST_SLOPES, Math.floor(MOST_LINES / effects.length)));
}

export function slopePlot({ model, intervals }: FitSummary, canvas: Canvas): Html {
  const components = model.components.slice(0, MOST_GROUPS);
  const [terms, plotted, link] = [termsOf(model), plottedTerms(model), linkOf(model)];
  const change = link
    ? capitalised(link.words.ratio)
    : `Change in ${shorten(model.response ?? '', longestLabel(canvas) - 4)}`;
  const shown = link ? ratioOf : Number;
  const axis = labelAxis(
    plotted.map((at) => shorten(terms[at].name, longestLabel(canvas))),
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
        const lines = plotted.map((at, y) => {
          const { lower = NaN, upper = NaN } = intervals?.components[g].slopes?.[at] ?? {};
          const [x, x1, x2] = [component.slopes?.[at] ?? 0, lower, upper].map((value) =>
            shown(value * spreads[at]),
          );
          return { y, x, x1, x2 };
        });
        const dy = LINE * (g - (components.length - 1) / 2);
        return [
          Plot.ruleY(intervals ? lines : [], {
            y: 'y',
            x1: 'x1',
            x2: 'x2',
            dy,
            stroke: colourOf(g),
            strokeWidth: 1.5,
          }),
          Plot.dot(lines, { x: 'x', y: 'y', dy, fill: colourOf(g), symbol: symbolOf(g), r: 3.8 }),
        ];
      }),
    ],
  });
}
