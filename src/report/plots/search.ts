/** Plots of the search and of its convergence. */
import * as Plot from '@observablehq/plot';
import type { CandidateSummary, FitSummary } from '../../api/types.js';
import { nameOfCriterion } from '../../search/criteria.js';
import { colourOf, draw, halfWidth, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import type { Html } from '../html.js';
import { figure } from '../text.js';
import { bestByGroups, isShown, nameOf, rank } from '../words.js';
import type { Ranked } from '../words.js';

const MOST_GROUPS = 10;
const MOST_FACTORS = 4;

/** The values that the best candidates have, in rising order. */
const leading = (candidates: CandidateSummary[], field: 'groups' | 'factors', most: number): number[] =>
  [...new Set(candidates.map((one) => one[field]))].slice(0, most).sort((a, b) => a - b);

export const plottedFactors = (summary: FitSummary): number[] => leading(rank(summary), 'factors', 7);

export function criterionPlot(summary: FitSummary, canvas: Canvas): Html {
  const ranked = rank(summary);
  const lines = plottedFactors(summary).map((factors) =>
    bestByGroups(ranked.filter((one) => one.factors === factors)),
  );
  const groups = leading(ranked, 'groups', Infinity);
  const criterion = nameOfCriterion(summary.criterion);
  return draw(canvas, `${criterion} by number of groups and factors`, {
    width: halfWidth(canvas),
    height: 300,
    marginLeft: 56,
    inset: 12,
    x: {
      label: 'Groups',
      ticks: groups.length <= 12 ? groups : 8,
      tickFormat: 'd',
      labelAnchor: 'center',
      labelArrow: 'none',
    },
    y: {
      label: `${criterion} behind the best`,
      grid: true,
      zero: true,
      labelArrow: 'none',
      tickFormat: '~s',
    },
    marks: lines.flatMap((line, at) => [
      Plot.line(line, { x: 'groups', y: 'behind', stroke: colourOf(at) }),
      Plot.dot(line, {
        x: 'groups',
        y: 'behind',
        fill: colourOf(at),
        symbol: symbolOf(at),
        r: 4.5,
        title: nameOf,
        ...linked(canvas),
      }),
    ]),
  });
}

const linked = ({ interactive }: Canvas): { href?: (one: Ranked) => string } =>
  interactive ? { href: ({ index }) => `#candidate-${index}` } : {};

const compact = (value: number): string =>
  value < 999.5
    ? value.toFixed(0)
    : value < 999500
      ? `${Number((value / 1e3).toPrecision(value < 99500 ? 2 : 3))}k`
      : `${Number((value / 1e6).toPrecision(2))}M`;

/** Also returns whether any candidates were left out for space. */
export function candidateMap(summary: FitSummary, canvas: Canvas): [Html, boolean] {
  const ranked = rank(summary);
  // A walk passes through many sizes of which it finishes none.
  const all = summary.search.method === 'walk' ? ranked : [...ranked, ...summary.candidates];
  const [groups, factors] = [leading(all, 'groups', MOST_GROUPS), leading(all, 'factors', MOST_FACTORS)];
  const within = (one: CandidateSummary): boolean =>
    groups.includes(one.groups) && factors.includes(one.factors);
  const cells = ranked.filter(within);
  const failed = summary.candidates.filter((one) => one.status !== 'ok' && within(one));
  const models = [...new Set(summary.candidates.map(({ model }) => model))];
  const position = { x: 'groups', y: 'model', fx: 'factors' };
  const shade = ({ behind }: Ranked): number =>
    1 - Math.log1p(behind / 2) / Math.log1p(Math.max(20, cells[cells.length - 1].behind) / 2);
  const columns = groups.length * factors.length;
  const plot = draw(canvas, 'Distance of every candidate from the best', {
    width: Math.max(80 + 38 * columns, Math.min(canvas.width, 80 + 90 * columns)),
    height: 76 + 21 * models.length,
    marginLeft: 64,
    marginTop: 30,
    padding: 0.04,
    x: { label: 'Groups', domain: groups, tickSize: 0 },
    y: { label: 'Model', domain: models, tickSize: 0 },
    fx: {
      label: null,
      domain: factors,
      padding: 0.04,
      tickFormat: (value: number) => `${value} factor${value === 1 ? '' : 's'}`,
    },
    color: { type: 'linear', domain: [0, 1], range: ['#f3f6f9', '#005a8f'] },
    marks: [
      Plot.cell(cells, {
        ...position,
        fill: shade,
        title: (one: Ranked) => `${nameOf(one)}: ${one.behind.toFixed(1)} behind`,
        ...linked(canvas),
      }),
      ...[true, false].map((dark) =>
        Plot.text(
          cells.filter((one) => shade(one) > 0.6 === dark),
          {
            ...position,
            text: (one: Ranked) => compact(one.behind),
            fill: dark ? 'white' : 'black',
            fontSize: 11,
            pointerEvents: 'none',
          },
        ),
      ),
      Plot.text(failed, {
        ...position,
        text: (one: CandidateSummary) => (one.status === 'skipped' ? '–' : '×'),
        fill: '#666',
        title: (one: CandidateSummary) => one.reason,
      }),
      Plot.cell(
        cells.filter((one) => isShown(one, summary)),
        { ...position, stroke: '#e69f00', strokeWidth: 3 },
      ),
    ],
  });
  return [plot, !summary.candidates.every(within)];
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
