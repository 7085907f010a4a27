/** The rows in two dimensions, with a legend and a caption. */
import * as Plot from '@observablehq/plot';
import { range } from '../../numerics/dense.js';
import { median } from '../../numerics/robust.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import type { Axis, Sample, View } from '../rows/sample.js';
import { shorten } from '../text.js';
import { LETTER_WIDTH, MOST_GROUPS, bulk, colourOf, legend, plotElement, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import { ELLIPSE_SHARE, ellipseAround } from './ellipse.js';
import { byKind, clampedAxis, kindDots, outlierRings, pointsOf, radiusFor } from './points.js';
import type { Point } from './points.js';

/** A tip gives the row's values in the two plotted columns and in so many others. */
const TIP_COLUMNS = 6;
/** From a certain row to one that is as likely to be in another group. */
const UNCERTAIN = ['#c6d3de', '#b3261e'];
const EVEN_ODDS = 0.5;
/** An ellipse may widen an axis by this much on each side. */
const ROOM = 0.25;
const MOST_LEVEL_TICKS = 12;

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
  return { title: 'Two columns', caption: `The data as they are.${moved}${lost}`, x, y };
}

/** The response goes up, as in a regression's plot. */
export function firstColumns(sample: Sample): [Axis, Axis] {
  const [a, b] = axesOf(sample);
  return a.name === sample.response?.observed.name && sample.columns.length > 1 ? [b, a] : [a, b];
}

export const firstLook = (sample: Sample): Look => ({
  view: sample.views.at(0) ?? columnView(...firstColumns(sample)),
  colour: 'cluster',
  ellipses: true,
});

export function legendFor({ groupNames, classes, outliers, unit }: Sample, { colour }: Look): Html {
  const ring = outliers.includes(true) && html`<span><b aria-hidden="true">◯</b> Outlier</span>`;
  if (colour === 'cluster') return legend(groupNames.slice(0, MOST_GROUPS), ring);
  if (colour === 'class') return legend(classes?.levels ?? [], ring);
  const ramp = html`<span>Chance of another ${unit}: 0% <span class="ramp" style="background:linear-gradient(to right,${UNCERTAIN.join()})"></span> 50%</span>`;
  return legend([], html`${ramp}${ring}`);
}

export const captionFor = ({ view, ellipses }: Look): string =>
  `${view.caption}${ellipses ? ` An ellipse holds ${100 * ELLIPSE_SHARE}% of its own points.` : ''} Far-off rows are drawn at the edge.`;

function tipFor(sample: Sample, { x, y }: View, row: number): string {
  const { ids, idName, groupNames, clusters, certainty, outliers, classes, columns } = sample;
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
    `${groupNames[clusters[row]]}, with probability ${certainty[row].toFixed(2)}`,
    ...[...listed].map((axis) => `${axis.name}: ${valueOf(axis)}`),
  ].join('\n');
}

function dots(points: Point[], sample: Sample, { colour }: Look): Plot.Markish[] {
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
function domainOf(values: number[], centres: number[], outlines: number[]): [number, number] {
  const [low, high] = values.length > 0 ? bulk(values) : [0, 1];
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
    domain: [-0.5, levels.length - 0.5],
    ticks: range(levels.length),
    tickFormat: (level: number) => shorten(levels[level], 10),
  };
}

/** `tips` work only in a live document. */
export function scatterPlot(sample: Sample, look: Look, canvas: Canvas, tips: boolean): Element {
  const { view } = look;
  const points = pointsOf(view.x, view.y);
  const groups = byKind(points, sample.clusters).map(([g, own]) => ({
    g,
    x: median(Float64Array.from(own, ({ x }) => x)),
    y: median(Float64Array.from(own, ({ y }) => y)),
    outline: look.ellipses ? ellipseAround(own) : [],
  }));
  const [across, up] = (['x', 'y'] as const).map((field, k) =>
    domainOf(
      points.map((point) => point[field]),
      groups.map((group) => group[field]),
      groups.flatMap(({ outline }) => outline.map((corner) => corner[k])),
    ),
  );
  const isInside = ([x, y]: number[]): boolean =>
    x >= across[0] && x <= across[1] && y >= up[0] && y <= up[1];
  return plotElement(canvas, `The rows, by ${view.x.name} and ${view.y.name}`, {
    width: canvas.width,
    marginTop: 36,
    height: Math.min(500, canvas.width),
    marginLeft: view.y.levels ? 12 * LETTER_WIDTH : 50,
    grid: true,
    inset: 10,
    x: { ...scaleOf(view.x, across, Math.max(4, canvas.width / 90)), labelAnchor: 'center' },
    y: scaleOf(view.y, up, 6),
    color: { type: 'linear', domain: [0, EVEN_ODDS], range: UNCERTAIN, clamp: true },
    marks: [
      ...dots(points, sample, look),
      outlierRings(points, sample),
      ...groups.map(({ g, outline }) =>
        Plot.line(
          outline.map((corner) => (isInside(corner) ? corner : [NaN, NaN])),
          { stroke: look.colour === 'cluster' ? colourOf(g) : '#55616e', strokeWidth: 1.2 },
        ),
      ),
      Plot.text(groups, {
        x: 'x',
        y: 'y',
        text: groups.map(({ g }) => String(g + 1)),
        fontSize: 17,
        fontWeight: 700,
        fill: 'black',
        stroke: 'white',
        strokeWidth: 4,
      }),
      tips
        ? Plot.tip(
            points,
            Plot.pointer({
              x: 'x',
              y: 'y',
              title: ({ row }: Point) => tipFor(sample, view, row),
              lineWidth: 28,
              lineHeight: 1.25,
            }),
          )
        : undefined,
    ],
  });
}
