/** Rows as points in a plane. */
import * as Plot from '@observablehq/plot';
import { range } from '../../model/numerics/dense.js';
import { Random } from '../../model/numerics/random.js';
import type { Axis, Sample } from '../rows/sample.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import { colourOf, legendEntry, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';

/** Values that come in steps are moved by up to this much of a step, so that equal ones do not hide each other. */
const JITTER = 0.3;
/** With more points than this, they are drawn smaller. */
const CROWD = 1000;

export interface Point {
  /** Its place in the sample. */
  readonly row: number;
  readonly x: number;
  readonly y: number;
}

/** Those that have both values. */
export function pointsOf(across: Axis, up: Axis): Point[] {
  const random = new Random('jitter');
  const place = ({ values, step = 0 }: Axis, row: number): number =>
    (values[row] ?? NaN) + step * JITTER * (2 * random.uniform() - 1);
  return range(across.values.length)
    .map((row) => ({ row, x: place(across, row), y: place(up, row) }))
    .filter(({ x, y }) => !Number.isNaN(x + y));
}

export const radiusFor = ({ ids }: Sample): number => (ids.length > CROWD ? 2.2 : 3.4);

/** The points of each kind that occurs, in the order of the kinds. */
export function byKind(points: Point[], kinds: (number | null)[]): [number, Point[]][] {
  return [...new Set(points.flatMap(({ row }) => kinds[row] ?? []))]
    .sort((a, b) => a - b)
    .map((kind) => [kind, points.filter(({ row }) => kinds[row] === kind)]);
}

/** With each kind's colour and symbol. */
export const kindDots = (points: Point[], kinds: (number | null)[], r: number): Plot.Markish[] =>
  byKind(points, kinds).map(([kind, own]) =>
    Plot.dot(own, { x: 'x', y: 'y', r, fill: colourOf(kind), symbol: symbolOf(kind), fillOpacity: 0.75 }),
  );

export const outlierRings = (points: Point[], sample: Sample, { hidesRings }: Canvas): Plot.Markish =>
  Plot.dot(
    points.filter(({ row }) => sample.outliers[row] && !hidesRings),
    {
      x: 'x',
      y: 'y',
      r: radiusFor(sample) + 2.5,
      stroke: 'black',
      strokeWidth: sample.ids.length > CROWD ? 0.35 : 1,
    },
  );

/** The legend's entry for those rings, if any are drawn. */
export const ringEntry = ({ outliers }: Sample, { hidesRings }: Canvas): Html[] =>
  outliers.includes(true) && !hidesRings
    ? [legendEntry('Outlier', html`<circle cx="6" cy="6" r="5.4" fill="none" stroke="black"></circle>`)]
    : [];

/** Points beyond the domain are drawn at its edge. */
export const clampedAxis = (label: string, domain: [number, number], ticks: number): Plot.ScaleOptions => ({
  label,
  domain,
  ticks,
  clamp: true,
  labelArrow: 'none',
});
