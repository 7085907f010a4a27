/** The rows in two dimensions, with a legend and a caption. */
import * as Plot from '@observablehq/plot';
import { argmax, range } from '../../model/numerics/dense.js';
import { median } from '../../model/numerics/robust.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import type { Axis, Sample, View } from '../rows/sample.js';
import { capitalised, shorten, shortenAmong } from '../text.js';
import {
  LETTER_WIDTH,
  bulk,
  colourOf,
  legend,
  legendEntry,
  markOf,
  plotElement,
  symbolOf,
} from './canvas.js';
import type { Canvas } from './canvas.js';
import { ELLIPSE_SHARE, ellipseAround } from './ellipse.js';
import { byKind, clampedAxis, kindDots, outlierRings, pointsOf, radiusFor, ringEntry } from './points.js';
import type { Point } from './points.js';
import type { Coloured } from '../rows/coloured.js';
import { placeLabels } from './labels.js';
import type { Box } from './labels.js';

/** A tip gives the row's values in the two plotted columns and in so many others. */
const TIP_COLUMNS = 6;
/** From a certain row to one that is as likely to be in another group. */
const UNCERTAIN = ['#c6d3de', '#b3261e'];
const EVEN_ODDS = 0.5;
/** An ellipse may widen an axis by this much on each side. */
const ROOM = 0.25;
const MOST_LEVEL_TICKS = 12;
/** More ellipses than this hide the points, and more names than this are listed by their numbers alone. */
const [MOST_ELLIPSES, MOST_NAMES] = [8, 6];
/** A longer name would hide its population. */
const NAME_ON_MAP = 18;
/** In pixels, around the domains. */
const INSET = 10;

export interface Look {
  readonly view: View;
  readonly colour: 'cluster' | 'class' | 'uncertainty';
  readonly ellipses: boolean;
}

/** With a single column, the rows are spread by their order. */
export const axesOf = ({ columns, ids }: Sample): Axis[] =>
  columns.length > 1 ? columns : [...columns, { name: 'order of the rows', values: range(ids.length) }];

export function columnView(x: Axis, y: Axis): View {
  const moved = (x.step ?? y.step) ? ' Equal values are moved slightly apart.' : '';
  const lost = [x, y].some(({ values }) => values.includes(null))
    ? ' Rows that lack either are left out.'
    : '';
  return { title: 'Two columns', caption: `Two of the columns.${moved}${lost}`, x, y };
}

/** The response goes up, as in a regression's plot. */
export function firstColumns(sample: Sample): [Axis, Axis] {
  const [a, b] = axesOf(sample);
  return a.name === sample.response?.observed.name && sample.columns.length > 1 ? [b, a] : [a, b];
}

export const suitsEllipses = ({ names }: Coloured, view: View): boolean =>
  !view.isMap && names.length <= MOST_ELLIPSES;

export function firstLook(sample: Coloured): Look {
  const view = sample.views.at(0) ?? columnView(...firstColumns(sample));
  return { view, colour: 'cluster', ellipses: suitsEllipses(sample, view) };
}

export function legendFor(sample: Coloured, { colour }: Look, canvas: Canvas): Html {
  const { numbers, titles, classes, unit } = sample;
  const ring = ringEntry(sample, canvas);
  const entries = numbers.map((number, k) =>
    legendEntry(
      k === 0 || numbers.length <= MOST_NAMES ? `${capitalised(unit)} ${titles[k]}` : titles[k],
      markOf(number),
    ),
  );
  if (colour === 'cluster') return legend([], [...entries, ...ring]);
  if (colour === 'class') return legend(classes?.levels ?? [], ring);
  const ramp = html`<linearGradient id="ramp">${UNCERTAIN.map((shade, at) => html`<stop offset="${at}" stop-color="${shade}"></stop>`)}</linearGradient><rect width="70" height="12" fill="url(#ramp)"></rect>`;
  return legend([], [legendEntry(`Chance of another ${unit}, from 0 to 50%`, ramp, 70), ...ring]);
}

export const captionFor = ({ view, ellipses }: Look): string =>
  `${view.caption}${ellipses ? ` An ellipse holds ${100 * ELLIPSE_SHARE}% of its own points.` : ''}${view.isMap ? '' : ' Far-off rows are drawn at the edge.'}`;

/** The lines of a row's tip. */
export function tipFor(sample: Coloured, { x, y }: View, row: number): string[] {
  const { ids, idName, unit, numbers, titles, clusters, certainty, outliers, classes, columns } = sample;
  const listed = new Set([
    ...(classes ? [classes] : []),
    ...[x, y].filter((axis) => columns.includes(axis)),
    ...columns.slice(0, TIP_COLUMNS),
  ]);
  const valueOf = ({ values, levels }: Axis): string => {
    const value = values[row];
    return value === null ? 'missing' : (levels?.[value] ?? String(value));
  };
  return [
    `${idName} ${ids[row]}${outliers[row] ? ' (outlier)' : ''}`,
    `${capitalised(unit)} ${titles[numbers.indexOf(clusters[row])]}, with probability ${certainty[row].toFixed(2)}`,
    ...[...listed].map((axis) => `${axis.name}: ${valueOf(axis)}`),
  ];
}

function dots(points: Point[], sample: Coloured, { colour }: Look): Plot.Markish[] {
  const { clusters, certainty, classes } = sample;
  const r = radiusFor(sample);
  if (colour === 'cluster') return kindDots(points, clusters, r);
  const kinds = classes?.values ?? [];
  if (colour === 'class') {
    const unknown = points.filter(({ row }) => kinds[row] === null);
    return [Plot.dot(unknown, { x: 'x', y: 'y', r, fill: '#d5dbe1' }), ...kindDots(points, kinds, r)];
  }
  const doubt = ({ row }: Point): number => 1 - certainty[row];
  return [
    Plot.dot(
      [...points].sort((a, b) => doubt(a) - doubt(b)),
      { x: 'x', y: 'y', r, fill: doubt, symbol: ({ row }: Point) => symbolOf(clusters[row]) },
    ),
  ];
}

/** It holds the bulk of the points, every group's centre, and as much of the ellipses as there is room for. */
function domainOf([low, high]: number[], centres: number[], outlines: number[]): [number, number] {
  const [first, last] = [Math.min(low, ...centres), Math.max(high, ...centres)];
  const room = ROOM * (last - first);
  return [
    Math.max(first - room, Math.min(first, ...outlines)),
    Math.min(last + room, Math.max(last, ...outlines)),
  ];
}

function scaleOf({ name, levels }: Axis, domain: [number, number], ticks: number): Plot.ScaleOptions {
  const scale = clampedAxis(name, domain, ticks);
  if (!levels || levels.length > MOST_LEVEL_TICKS) return scale;
  return {
    ...scale,
    ticks: range(levels.length),
    tickFormat: (level: number) => shortenAmong(levels, levels[level], 10),
  };
}

/** The point of a cluster that is nearest to its median, since the median of two islands lies between them. */
function anchorOf(own: Point[], spans: number[]): Point {
  const [x, y] = (['x', 'y'] as const).map((field) =>
    median(Float64Array.from(own, (point) => point[field])),
  );
  return own[argmax(own.map((point) => -Math.hypot((point.x - x) / spans[0], (point.y - y) / spans[1])))];
}

/** The populations' numbers and names. One that had to move has a line to its place. `frame` is that of the domains, in pixels. */
function numbersOn(
  anchors: { text: string; x: number; y: number; own: Point[] }[],
  [across, up]: number[][],
  frame: Box,
): Plot.Markish[] {
  const [perX, perY] = [frame.width / (across[1] - across[0]), frame.height / (up[1] - up[0])];
  const size = anchors.length > MOST_ELLIPSES || anchors.some(({ text }) => text.includes(' ')) ? 13 : 17;
  const wanted = anchors.map(({ text, x, y, own }) => {
    // A number that would hide much of its cluster goes above it.
    const reach = median(
      Float64Array.from(own, (point) => Math.hypot((point.x - x) * perX, (point.y - y) * perY)),
    );
    const above = reach < size ? 1.5 * reach + 0.75 * size : 0;
    return {
      x: (x - across[0]) * perX,
      y: (y - up[0]) * perY + above,
      width: 0.7 * size * text.length + 4,
      height: size + 3,
    };
  });
  const labels = placeLabels(wanted, frame).map(({ x, y }, at) => ({
    ...anchors[at],
    x2: across[0] + x / perX,
    y2: up[0] + y / perY,
    moved: Math.hypot(x - wanted[at].x, y - wanted[at].y),
  }));
  return [
    Plot.link(
      labels.filter(({ moved }) => moved > size / 2),
      { x1: 'x', y1: 'y', x2: 'x2', y2: 'y2', stroke: 'black', strokeWidth: 0.7 },
    ),
    Plot.text(labels, {
      x: 'x2',
      y: 'y2',
      text: 'text',
      fontSize: size,
      fontWeight: 700,
      fill: 'black',
      stroke: 'white',
      strokeWidth: 3.5,
      ariaDescription: 'numbers',
    }),
  ];
}

/** With the points that it has drawn, in pixels from its corner. */
export function scatterPlot(
  sample: Coloured,
  look: Look,
  canvas: Canvas,
): { element: Element; points: Point[] } {
  const { view } = look;
  const points = pointsOf(view.x, view.y);
  const extents = (['x', 'y'] as const).map((field): [number, number] => {
    const values = points.map((point) => point[field]);
    return view.isMap
      ? [Math.min(...values), Math.max(...values)]
      : values.length > 0
        ? bulk(values)
        : [0, 1];
  });
  const groups = byKind(points, sample.clusters).map(([g, own]) => ({
    g,
    own,
    text: `${g + 1} ${shorten(sample.names[sample.numbers.indexOf(g)] ?? '', NAME_ON_MAP)}`.trim(),
    ...anchorOf(
      own,
      extents.map(([low, high]) => high - low),
    ),
    outline: look.ellipses ? ellipseAround(own) : [],
  }));
  const [across, up] = (['x', 'y'] as const).map((field, k): [number, number] => {
    const { levels } = view[field];
    if (levels) return [-0.5, levels.length - 0.5];
    return domainOf(
      extents[k],
      groups.map((group) => group[field]),
      groups.flatMap(({ outline }) => outline.map((corner) => corner[k])),
    );
  });
  const height = Math.min(sample.names.length > MOST_ELLIPSES ? 640 : 500, Math.max(380, canvas.width));
  const margins = {
    marginTop: 30,
    marginRight: 10,
    marginBottom: view.isMap ? 22 : 42,
    marginLeft: view.isMap ? 10 : view.y.levels ? 12 * LETTER_WIDTH : 50,
  };
  const [wide, high] = [
    canvas.width - margins.marginLeft - margins.marginRight - 2 * INSET,
    height - margins.marginTop - margins.marginBottom - 2 * INSET,
  ];
  const isInside = ([x, y]: number[]): boolean =>
    x >= across[0] && x <= across[1] && y >= up[0] && y <= up[1];
  const element = plotElement(canvas, `The rows, by ${view.x.name} and ${view.y.name}`, {
    width: canvas.width,
    height,
    ...margins,
    grid: true,
    inset: INSET,
    x: {
      ...scaleOf(view.x, across, Math.max(4, canvas.width / 90)),
      labelAnchor: 'center',
      ...(view.isMap && { ticks: [] }),
    },
    y: { ...scaleOf(view.y, up, 6), ...(view.isMap && { ticks: [] }) },
    color: { type: 'linear', domain: [0, EVEN_ODDS], range: UNCERTAIN, clamp: true },
    marks: [
      view.isMap ? Plot.frame({ stroke: '#ddd' }) : undefined,
      ...dots(points, sample, look),
      outlierRings(points, sample, canvas),
      ...groups.map(({ g, outline }) =>
        Plot.line(
          outline.map((corner) => (isInside(corner) ? corner : [NaN, NaN])),
          { stroke: look.colour === 'cluster' ? colourOf(g) : '#55616e', strokeWidth: 1.2 },
        ),
      ),
      // Beside the colours of known classes, the populations' numbers would be read as theirs.
      ...(look.colour === 'class'
        ? []
        : numbersOn(groups, [across, up], { x: wide / 2, y: high / 2, width: wide, height: high })),
    ],
  });
  const [toX, toY] = [element.scale('x'), element.scale('y')];
  return {
    element,
    points: points.map(({ row, x, y }) => ({ row, x: Number(toX?.apply(x)), y: Number(toY?.apply(y)) })),
  };
}
