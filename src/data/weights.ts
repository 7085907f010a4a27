/** Rows' weights: counts of rows, or the sampling weights of a survey. */
import type { Dataset } from './dataset.js';

export const WEIGHT_KINDS = ['counts', 'sampling'] as const;
export type WeightKind = (typeof WEIGHT_KINDS)[number];

/** A table of counts nearly always has some small ones. */
const LEAST_COUNT = 10;
/** Fractional weights whose mean is within this factor of 1 have been scaled to the sample already. */
const NEAR_ONE = 1.5;

export interface WeightTotals {
  readonly sum: number;
  /** Those of positive weight; the others are not in the sample. */
  readonly rows: number;
}

export const totalsOf = (weights: Float64Array): WeightTotals => ({
  sum: weights.reduce((sum, weight) => sum + weight, 0),
  rows: weights.reduce((rows, weight) => rows + Number(weight > 0), 0),
});

/** The same data, with weights that add up to the number of rows. */
export function asSampleWeights(data: Dataset): Dataset {
  if (!data.weights) return data;
  const { sum, rows } = totalsOf(data.weights);
  return sum > 0 ? { ...data, weights: data.weights.map((weight) => (weight * rows) / sum) } : data;
}

/** The totals of weights that look like sampling weights, and that would misstate the sample's size as counts. */
export function unlikeCounts(weights: Float64Array | undefined): WeightTotals | undefined {
  if (!weights) return undefined;
  const totals = totalsOf(weights);
  const mean = totals.sum / totals.rows;
  const suspect = weights.every(Number.isInteger)
    ? weights.every((weight) => weight === 0 || weight >= LEAST_COUNT)
    : mean > NEAR_ONE || mean < 1 / NEAR_ONE;
  return suspect ? totals : undefined;
}
