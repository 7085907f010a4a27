/** Plots of the search and of its convergence. */
import * as Plot from '@observablehq/plot';
import type { CandidateSummary, FitSummary } from '../../results/types.js';
import { nameOfCriterion } from '../../estimate/criteria.js';
import { PHONE_WIDTH, colourOf, draw, halfWidth, symbolOf } from './canvas.js';
import type { Canvas } from './canvas.js';
import type { Html } from '../html.js';
import { figure } from '../text.js';
import { bestByGroups, factorsOf, nameOf, rank } from '../words.js';
import type { Ranked } from '../words.js';

/** The map of sizes fits a phone with this many. */
const MOST_GROUPS = 12;
const MOST_FACTORS = 6;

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

/** The best candidate of each size near the best. Also returns whether any sizes were left out for space. */
export function sizeMap(summary: FitSummary, canvas: Canvas): [Html, boolean] {
  const ranked = rank(summary);
  const [groups, factors] = (['groups', 'factors'] as const).map((field) => {
    const gap = (one: CandidateSummary): number => Math.abs(one[field] - ranked[0][field]);
    const nearest = [...summary.candidates].sort((a, b) => gap(a) - gap(b));
    return leading([...ranked, ...nearest], field, field === 'groups' ? MOST_GROUPS : MOST_FACTORS);
  });
  const within = (one: CandidateSummary): boolean =>
    groups.includes(one.groups) && factors.includes(one.factors);
  const sizeOf = (one: CandidateSummary): string => `${one.groups} ${one.factors}`;
  const best = new Map(
    [...ranked]
      .reverse()
      .filter(within)
      .map((one) => [sizeOf(one), one]),
  );
  const least = ranked[0][summary.criterion] ?? 0;
  // The most promising of each size comes last, and so is the one that is drawn.
  const unfinished = summary.candidates
    .filter((one) => within(one) && !best.has(sizeOf(one)))
    .sort((a, b) => (b.approximateCriterion ?? Infinity) - (a.approximateCriterion ?? Infinity) || 0);
  const cells = [...best.values()];
  const position = { x: 'factors', y: 'groups' };
  const worst = Math.max(20, ...cells.map(({ behind }) => behind));
  const shade = ({ behind }: Ranked): number => 1 - Math.log1p(behind / 2) / Math.log1p(worst / 2);
  const plot = draw(canvas, 'Distance of each size from the best', {
    width: Math.min(PHONE_WIDTH, 60 + 80 * factors.length),
    height: 52 + 26 * groups.length,
    marginLeft: 48,
    marginTop: 10,
    marginRight: 4,
    padding: 0.06,
    x: { label: 'Factors', domain: factors, tickSize: 0 },
    y: { label: 'Groups', domain: groups, tickSize: 0 },
    color: { type: 'linear', domain: [0, 1], range: ['#e9eef3', '#005a8f'] },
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
            pointerEvents: 'none',
          },
        ),
      ),
      Plot.text([...new Map(unfinished.map((one) => [sizeOf(one), one])).values()], {
        ...position,
        text: ({ status, approximateCriterion: near }: CandidateSummary) =>
          near !== null ? `≈${compact(near - least)}` : status === 'skipped' ? '–' : '×',
        fill: '#666',
        title: (one: CandidateSummary) => one.reason,
      }),
      Plot.cell(
        cells.filter(
          (one) => one.groups === summary.model.components.length && one.factors === factorsOf(summary),
        ),
        { ...position, stroke: '#e69f00', strokeWidth: 3, pointerEvents: 'none' },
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
