/** Plots of the groups: their rows, regressions and loadings. */
import * as Plot from '@observablehq/plot';
import type { Component, SavedModel } from '../../model/format.js';
import { termsOf } from '../../model/variables.js';
import { range } from '../../numerics/dense.js';
import { median } from '../../numerics/robust.js';
import { bulk, colourOf, draw, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import type { Html } from '../html.js';
import type { Point, Scatter } from '../scatter.js';
import { shorten } from '../text.js';
import { effectsOf, spreadsOf } from '../variables.js';
import { groupName } from '../words.js';

/** Panels are drawn for this many groups, and rows for this many covariates. */
export const MOST_PANELS = 8;
export const MOST_COVARIATES = 20;
export const MOST_FACTORS = 5;

function dots(points: Point[], x: keyof Point, y: keyof Point, crowd: number): Plot.Markish[] {
  const r = crowd > 1000 ? 2 : 3.2;
  return [
    ...[...new Set(points.map(({ cluster }) => cluster))]
      .sort((a, b) => a - b)
      .map((g) =>
        Plot.dot(
          points.filter(({ cluster }) => cluster === g),
          { x, y, r, fill: colourOf(g), symbol: symbolOf(g), fillOpacity: 0.75 },
        ),
      ),
    Plot.dot(
      points.filter(({ outlier }) => outlier),
      { x, y, r: r + 3.5, stroke: 'black', strokeWidth: 1 },
    ),
  ];
}

const axis = (label: string, domain: [number, number], ticks: number): Plot.ScaleOptions => ({
  label,
  domain,
  ticks,
  clamp: true,
  labelArrow: 'none',
});

export function clusterPlot({ points, axes }: Scatter, canvas: Canvas): Html {
  const centres = [...new Set(points.map(({ cluster }) => cluster))].map((g) => {
    const middle = (field: 'x' | 'y'): number =>
      median(
        Float64Array.from(
          points.filter(({ cluster }) => cluster === g),
          (point) => point[field],
        ),
      );
    return { x: middle('x'), y: middle('y'), name: String(g + 1) };
  });
  return draw(canvas, 'The rows by cluster in two dimensions', {
    width: canvas.width,
    height: Math.min(440, Math.round(canvas.width * 0.9)),
    marginLeft: 50,
    grid: true,
    inset: 8,
    x: {
      ...axis(shorten(axes[0], 40), bulk(points.map(({ x }) => x)), canvas.width / 90),
      labelAnchor: 'center',
    },
    y: axis(shorten(axes[1], 40), bulk(points.map(({ y }) => y)), 6),
    marks: [
      ...dots(points, 'x', 'y', points.length),
      Plot.text(centres, {
        x: 'x',
        y: 'y',
        text: 'name',
        fontSize: 18,
        fontWeight: 700,
        fill: 'black',
        stroke: 'white',
        strokeWidth: 4,
      }),
    ],
  });
}

/** One panel for each group, on equal axes. */
export function responsePlots(
  scatter: Scatter,
  { components, response }: SavedModel,
  canvas: Canvas,
): Html[] {
  const points = scatter.points.filter(({ observed }) => !Number.isNaN(observed));
  const shown = components.slice(0, MOST_PANELS);
  const across = Math.max(
    1,
    Math.min(shown.length > 4 && shown.length < 7 ? 3 : 4, shown.length, Math.floor(canvas.width / 210)),
  );
  const width = Math.min(360, Math.floor(canvas.width / across) - 8);
  const domain = bulk(points.flatMap(({ observed, fitted }) => [observed, fitted]));
  const name = shorten(response ?? '', 16);
  return shown.map((component, g) =>
    draw(canvas, `Observed against fitted response in group ${g + 1}`, {
      width,
      height: width,
      marginLeft: 50,
      inset: 6,
      x: { ...axis(`Fitted ${name}`, domain, 3), labelAnchor: 'center' },
      y: axis(`Observed ${name}`, domain, 4),
      marks: [
        Plot.frame({ stroke: '#ddd' }),
        Plot.line(
          domain.map((value) => [value, value]),
          { stroke: '#888', strokeDasharray: '4 3' },
        ),
        ...dots(
          points.filter(({ cluster }) => cluster === g),
          'fitted',
          'observed',
          points.length,
        ),
        Plot.text([`Group ${groupName(component, g)}`], {
          frameAnchor: 'top-left',
          dx: 2,
          dy: 2,
          fontWeight: 700,
        }),
      ],
    }),
  );
}

/** The covariates with the largest values anywhere, in their own order. */
export function strongest(values: number[][], most: number): number[] {
  const sizes = values[0].map((_, j) =>
    values.reduce((largest, list) => Math.max(largest, Math.abs(list[j])), 0),
  );
  return range(sizes.length)
    .sort((a, b) => sizes[b] - sizes[a])
    .slice(0, most)
    .sort((a, b) => a - b);
}

function covariateAxis(
  columns: number[],
  names: string[],
  { width }: Canvas,
): Pick<Plot.PlotOptions, 'y' | 'marginLeft' | 'height'> {
  const label = (j: number): string => shorten(names[j], width < 500 ? 14 : 24);
  return {
    y: { label: null, domain: columns, tickFormat: label, tickSize: 0 },
    marginLeft: 16 + 7.6 * Math.max(...columns.map((j) => label(j).length)),
    height: 76 + 21 * columns.length,
  };
}

export function slopePlot(model: SavedModel, canvas: Canvas): Html {
  const effects = model.components.slice(0, MOST_PANELS).map((component) => effectsOf(model, component));
  const columns = strongest(effects, MOST_COVARIATES);
  const rows = covariateAxis(
    columns,
    termsOf(model).map(({ name }) => name),
    canvas,
  );
  return draw(canvas, 'Slopes of each group', {
    ...rows,
    y: { ...rows.y, grid: true },
    width: canvas.width,
    marginTop: 10,
    x: {
      label: `Change in ${shorten(model.response ?? '', 14)} per standard deviation`,
      inset: 10,
      ticks: canvas.width / 110,
      labelAnchor: 'center',
      labelArrow: 'none',
    },
    marks: [
      Plot.ruleX([0]),
      ...effects.map((effect, g) =>
        Plot.dot(columns, {
          x: (j: number) => effect[j],
          y: (j: number) => j,
          fill: colourOf(g),
          symbol: symbolOf(g),
          r: 4.5,
          fillOpacity: 0.85,
        }),
      ),
    ],
  });
}

/** Each loading as the correlation of its covariate with the factor, within a group. */
function correlationsOf(component: Component): number[][] {
  const spreads = spreadsOf(component);
  return component.factorCovariance
    .slice(0, MOST_FACTORS)
    .map((covariances, k) =>
      component.loadings.map(
        (row, j) =>
          row.reduce((sum, loading, l) => sum + loading * covariances[l], 0) /
          spreads[j] /
          (Math.sqrt(covariances[k]) || 1),
      ),
    );
}

export function loadingPlot(model: SavedModel, canvas: Canvas): Html {
  const groups = model.components.slice(0, MOST_PANELS).map(correlationsOf);
  const columns = strongest(groups.flat(), MOST_COVARIATES);
  const cells = groups.flatMap((factors, g) =>
    factors.flatMap((values, k) =>
      columns.map((j) => ({ group: g + 1, factor: k + 1, j, value: values[j] })),
    ),
  );
  const rows = covariateAxis(columns, model.covariates, canvas);
  const [left, across] = [(rows.marginLeft ?? 0) + 20, groups.length * groups[0].length];
  const position = { x: 'factor', y: 'j', fx: 'group' };
  return draw(canvas, 'Loadings of each group', {
    ...rows,
    width: Math.max(
      left + Math.max(38 * across, 60 * groups.length),
      Math.min(canvas.width, left + 90 * across),
    ),
    padding: 0.04,
    x: { label: 'Factor', tickSize: 0 },
    fx: { label: null, padding: 0.05, tickFormat: (group: number) => `Group ${group}` },
    color: { type: 'linear', domain: [-1, 0, 1], range: ['#e08214', '#f7f7f7', '#5aa6d6'] },
    marks: [
      Plot.cell(cells, { ...position, fill: 'value' }),
      Plot.text(cells, {
        ...position,
        text: ({ value }: { value: number }) => value.toFixed(2).replace('-0.00', '0.00').replace('-', '−'),
        fill: 'black',
        fontSize: 11,
      }),
    ],
  });
}
