/** The response against its fitted values. */
import * as Plot from '@observablehq/plot';
import { range } from '../../model/numerics/dense.js';
import type { FitSummary } from '../../results/types.js';
import { html } from '../html.js';
import type { Html } from '../html.js';
import type { Coloured } from '../rows/coloured.js';
import { capitalised, shorten } from '../text.js';
import { bulk, colourOf, draw, legend, legendEntry, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import { clampedAxis, kindDots, outlierRings, pointsOf, radiusFor, ringEntry } from './points.js';
import type { Point } from './points.js';

/** Yes/no responses show a share only when they are pooled: in at most so many bins, of at least so many rows. */
const BINS = { most: 8, rows: 15 };
/** The normal quantile of a 95% interval. */
const Z = 1.96;

/** The share of yes among the rows of like fitted probability, with Wilson's interval. */
export function calibration(points: Point[], g: number): Plot.Markish[] {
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

export function responseLegend(sample: Coloured, { model }: FitSummary, canvas: Canvas): Html {
  const line = html`<path d="M0 6h24" stroke="#888" stroke-dasharray="4 3"></path>`;
  return legend(
    [],
    [
      legendEntry('Observed equals fitted', line, 24),
      ...(model.responseLevels ? [] : ringEntry(sample, canvas)),
    ],
  );
}

/** One panel for each population. */
export function responsePlots(sample: Coloured, { rSquared, model }: FitSummary, canvas: Canvas): Html[] {
  if (!sample.response) return [];
  const { observed, fitted } = sample.response;
  const points = pointsOf(fitted, observed.levels ? { ...observed, step: 0 } : observed);
  const { numbers, titles, unit } = sample;
  const across = Math.max(
    1,
    Math.min(
      numbers.length > 4 && numbers.length < 7 ? 3 : 4,
      numbers.length,
      Math.floor(canvas.width / 210),
    ),
  );
  const width = Math.min(330, Math.floor(canvas.width / across) - 8);
  const isYesOrNo = model.responseLevels !== undefined;
  const name = shorten(observed.name, 16);
  return numbers.map((g, k) => {
    const own = points.filter(({ row }) => sample.clusters[row] === g);
    const domain: [number, number] =
      isYesOrNo || own.length === 0 ? [0, 1] : bulk(own.flatMap(({ x, y }) => [x, y]));
    return draw(canvas, `Observed against fitted response in ${unit} ${g + 1}`, {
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
          : [...kindDots(own, sample.clusters, radiusFor(sample)), outlierRings(own, sample, canvas)]),
        Plot.text(
          [
            `${shorten(`${capitalised(unit)} ${titles[k]}`, Math.floor(width / 10))}${rSquared && unit === 'group' ? `, R² ${rSquared[g].toFixed(2)}` : ''}`,
          ],
          {
            frameAnchor: 'top-left',
            dx: 2,
            dy: 2,
            fontWeight: 700,
            stroke: 'white',
            fill: 'black',
          },
        ),
      ],
    });
  });
}
