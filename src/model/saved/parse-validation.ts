/** Checks the field that version 5 of the saved model adds. */
import { columnsFor, termsOf } from '../variables.js';
import type { Variables } from '../variables.js';
import type { Validation } from './format.js';
import { damaged, fields, finite, list, positive, read } from './readers.js';

function readPairs(value: unknown, path: string, length?: number): [number, number][] {
  return read(list(list(finite, 2), length), value, path).map(([first, second]) => [first, second]);
}

function readIntervals(value: unknown): Validation['intervals'] {
  const pairs = readPairs(value, 'validation.intervals');
  const fall = pairs.every(([nominal, own], at) => {
    const [before, ownBefore] = at > 0 ? pairs[at - 1] : [1, 1];
    return nominal > 0 && nominal < before && own > 0 && own <= ownBefore && own < 1;
  });
  return fall && pairs.length > 0 ? pairs : damaged('validation.intervals are not falling probabilities');
}

function readBaseline(value: unknown, terms: number): Validation['baseline'] {
  const { level, means, slopes } = read(fields, value, 'validation.baseline');
  return {
    level: read(finite, level, 'validation.baseline.level'),
    means: read(list(finite, terms), means, 'validation.baseline.means'),
    slopes: read(list(finite, terms), slopes, 'validation.baseline.slopes'),
  };
}

function readOutliers(value: unknown, groups: number): Validation['outliers'] {
  const { df, scales } = read(fields, value, 'validation.outliers');
  return {
    df: read(positive, df, 'validation.outliers.df'),
    scales: read(list(positive, groups), scales, 'validation.outliers.scales'),
  };
}

export function readValidation(value: unknown, variables: Variables, groups: number): Validation {
  const { baseline, ranges, intervals, outliers } = read(fields, value, 'validation');
  return {
    ...(baseline !== undefined && { baseline: readBaseline(baseline, termsOf(variables).length) }),
    ...(ranges !== undefined && {
      ranges: readPairs(ranges, 'validation.ranges', columnsFor(variables).numeric.length),
    }),
    ...(intervals !== undefined && { intervals: readIntervals(intervals) }),
    ...(outliers !== undefined && { outliers: readOutliers(outliers, groups) }),
  };
}
