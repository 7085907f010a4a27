/** The populations' shares of the samples, and their tests between conditions, in words and small tables. */
import { FILE_COLUMN, namesBatch } from '../data/outside.js';
import { counted } from '../errors.js';
import { range } from '../model/numerics/dense.js';
import type { SavedModel } from '../model/saved/format.js';
import type { AcrossPopulations, Comparison, ConditionTest, Share } from '../results/types.js';
import { headersOf, titleOf, unitOf } from './populations/titles.js';
import { count, figure, shorten, shortenAmong } from './text.js';
import type { Grid } from './text.js';

/** A table of so many samples fills a page. */
export const MOST_SAMPLES = 40;

export interface SampleShares {
  readonly column: string;
  /** In the order of their conditions, if they have any. */
  readonly samples: { name: string; condition: string | undefined; shares: Share[] }[];
}

const percent = (share: number): string => (100 * share).toFixed(1);

/** The columns whose levels are samples: the files, those of a test, and those that are named like samples or batches. */
export function sampleShares({ shares = [], conditionTests = [] }: AcrossPopulations): SampleShares[] {
  const columns = new Map<string, Map<string, Share[]>>();
  for (const one of shares) {
    const samples = columns.get(one.column) ?? new Map<string, Share[]>();
    columns.set(one.column, samples.set(one.sample, [...(samples.get(one.sample) ?? []), one]));
  }
  return [...columns].flatMap(([column, lists]) => {
    const test = conditionTests.find((one) => one.column === column);
    if (!test && !namesBatch(column)) return [];
    const conditions = new Map(test?.samples.map(({ sample, condition }) => [sample, condition]));
    const placeOf = ({ condition = '' }): number => (test?.conditions.indexOf(condition) ?? 0) >>> 0;
    const samples = Array.from(lists, ([name, own]) => ({
      name,
      condition: conditions.get(name),
      shares: own,
    }));
    return { column, samples: samples.sort((a, b) => placeOf(a) - placeOf(b)) };
  });
}

/** Without files, samples and their conditions. Each population's make-up by those is easily misread as their shares, and its test would take a sample's rows as independent. */
export const shownComparisons = ({
  comparisons = [],
  conditionTests = [],
}: AcrossPopulations): Comparison[] =>
  comparisons.filter(
    ({ column }) =>
      column !== FILE_COLUMN && !conditionTests.some((test) => [test.column, test.by].includes(column)),
  );

export function shareGrid({ column, samples }: SampleShares, model: SavedModel): Grid {
  const names = samples.map(({ name }) => name);
  const conditions = Number(samples.some(({ condition }) => condition !== undefined));
  const lines = samples
    .slice(0, MOST_SAMPLES)
    .map(({ name, condition = '', shares }) => [
      shortenAmong(names, name),
      ...[shorten(condition)].slice(0, conditions),
      count(Math.round(shares.reduce((sum, { rows }) => sum + rows, 0))),
      ...shares.map(({ share }) => percent(share)),
    ]);
  const header = [shorten(column), ...['condition'].slice(0, conditions), 'rows', ...headersOf(model)];
  return { rows: [header, ...lines], text: range(1 + conditions) };
}

export const describeShares = ({ samples }: SampleShares): string =>
  `The figures are percentages of a sample's rows, so each line adds up to 100.${samples.length > MOST_SAMPLES ? ` These are ${MOST_SAMPLES} of the ${samples.length} samples; shares.csv has all.` : ''}`;

export function conditionGrid({ conditions, samples, populations }: ConditionTest, model: SavedModel): Grid {
  const sizeOf = (name: string): number => samples.filter(({ condition }) => condition === name).length;
  const written = (p: number | null): string => (p === null ? '–' : p < 1e-4 ? '< 0.0001' : figure(p, 2));
  const header = conditions.map((name) => `${shortenAmong(conditions, name, 16)} (${sizeOf(name)}), %`);
  const lines = populations.map(({ population, meanShares, p, adjustedP }) => [
    titleOf(model, population),
    ...meanShares.map(percent),
    written(p),
    written(adjustedP),
  ]);
  return { rows: [[unitOf(model), ...header, 'p', 'adjusted p'], ...lines], text: [0] };
}

export const describeConditionTest = ({ samples, populations }: ConditionTest, model: SavedModel): string =>
  `Each figure is the mean share of a condition's samples, whose number is in brackets. ${
    populations.some(({ p }) => p !== null)
      ? `The test takes each of the ${counted(samples.length, 'sample')} as one observation, and as independent of the others. The adjusted p allows for testing every ${unitOf(model)}. Shares add up to 100%, so one that grows makes the others fall.`
      : 'There is no test, since no condition has two samples.'
  }`;
