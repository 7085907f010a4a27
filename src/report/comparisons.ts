/** The columns of `compare`, in words and small tables. */
import { numbersOf } from '../model/populations.js';
import type { SavedModel } from '../model/saved/format.js';
import { titleOf, unitOf } from './populations/titles.js';
import { range } from '../model/numerics/dense.js';
import type { Comparison } from '../results/types.js';
import { count, figure, figuresTo, shortenAmong } from './text.js';
import type { Grid } from './text.js';

/** A table fits a terminal or a phone with this many. */
const MOST_LEVELS = 4;

/** One estimate across the populations: the mean, or the share of a level. */
export interface Series {
  readonly name: string;
  readonly values: ({ estimate: number; error: number } | null)[];
}

/** Of many levels, those whose shares differ most. Of two, the second, since the first is the rest. */
export function seriesOf(comparison: Comparison): Series[] {
  if (comparison.kind === 'means') {
    const { means, standardErrors } = comparison;
    const values = means.map((estimate, k) =>
      estimate === null ? null : { estimate, error: standardErrors[k] ?? 0 },
    );
    return [{ name: 'mean', values }];
  }
  const { levels, shares, standardErrors } = comparison;
  const spanOf = (level: number): number => {
    const known = shares.flatMap((own) => own?.[level] ?? []);
    return Math.max(...known) - Math.min(...known);
  };
  return range(levels.length)
    .slice(Number(levels.length === 2))
    .sort((a, b) => spanOf(b) - spanOf(a))
    .slice(0, MOST_LEVELS)
    .sort((a, b) => a - b)
    .map((level) => ({
      name: `${shortenAmong(levels, levels[level], 14)}, %`,
      values: shares.map(
        (own, k) => own && { estimate: 100 * own[level], error: 100 * (standardErrors[k]?.[level] ?? 0) },
      ),
    }));
}

export function comparisonGrid(comparison: Comparison, model: SavedModel): Grid {
  const series = seriesOf(comparison);
  const cell = ({ values }: Series, k: number): string => {
    const written = figuresTo(Math.max(...values.map((one) => one?.error ?? 0)));
    const one = values[k];
    return one ? `${written(one.estimate)} ± ${written(one.error)}` : '–';
  };
  const lines = numbersOf(model).map((k) => [
    titleOf(model, k),
    comparison.rows[k] > 0 ? count(Math.round(comparison.rows[k])) : '–',
    ...series.map((one) => cell(one, k)),
  ]);
  return { rows: [[unitOf(model), 'rows', ...series.map(({ name }) => name)], ...lines], text: [0] };
}

export function describeComparison(comparison: Comparison): string {
  const { test, kind } = comparison;
  const levels = kind === 'shares' ? comparison.levels.length : 0;
  const cut = levels > MOST_LEVELS ? ` These ${MOST_LEVELS} of ${levels} levels differ most.` : '';
  if (!test) return `There is no test.${cut}`;
  const df = test.df.map((one) => figure(one)).join(' and ');
  const p = test.p < 1e-4 ? '< 0.0001' : `= ${figure(test.p, 2)}`;
  return `Equal ${kind}: ${kind === 'means' ? 'F' : 'χ²'} = ${figure(test.statistic)} on ${df} df, p ${p}.${cut}`;
}

export const ON_COMPARISONS =
  'Each estimate, ± its standard error, is corrected for uncertain membership. Rows are taken as independent, which cells of one donor are not.';
