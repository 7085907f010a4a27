/** The two forms of per-row results. Each is built a block at a time, so only one is ever in memory. */
import { NumberRows } from '../../data/number-rows.js';
import { copy } from '../../model/numerics/dense.js';
import type { AcrossPopulations, Prediction } from '../types.js';
import type { Noted } from '../../notes.js';

export interface RowShape {
  readonly rows: number;
  readonly groups: number;
  readonly factors: number;
  readonly hasResponse: boolean;
  /** Whether it has prediction intervals, and each group's own fitted value. */
  readonly hasIntervals: boolean;
  readonly hasCurves: boolean;
}

/** The results of a run of rows. */
export interface RowBatch extends RowShape {
  readonly clusters: Uint8Array;
  /** [n, G] */
  readonly responsibilities: Float64Array;
  readonly tailWeights: Float64Array;
  /** [n, q] */
  readonly scores: Float64Array;
  readonly outliers: Uint8Array;
  readonly fitted: Float64Array | null;
  /** [n, 2] */
  readonly bounds: Float64Array | null;
  /** [n, G] */
  readonly curves: Float64Array | null;
  readonly logDensity: Float64Array;
}

export function createRowBatch({
  rows,
  groups,
  factors,
  hasResponse,
  hasIntervals,
  hasCurves,
}: RowShape): RowBatch {
  return {
    rows,
    groups,
    factors,
    hasResponse,
    hasIntervals,
    hasCurves,
    curves: hasCurves ? new Float64Array(rows * groups) : null,
    bounds: hasIntervals ? new Float64Array(2 * rows) : null,
    clusters: new Uint8Array(rows),
    responsibilities: new Float64Array(rows * groups),
    tailWeights: new Float64Array(rows),
    scores: new Float64Array(rows * factors),
    outliers: new Uint8Array(rows),
    fitted: hasResponse ? new Float64Array(rows) : null,
    logDensity: new Float64Array(rows),
  };
}

export interface RowSink<Rows> {
  create(shape: RowShape): Rows;
  /** Copies the first `count` rows of `block` to rows `start` onwards. */
  write(rows: Rows, start: number, count: number, block: RowBatch): void;
}

/** For a caller who wants only what is summed over the rows. */
export const noRows: RowSink<undefined> = { create: () => undefined, write: () => undefined };

/** The front ends' form. */
export interface RowTable extends RowShape {
  readonly clusters: Uint8Array;
  readonly outliers: Uint8Array;
  /** Each row's G responsibilities, tail weight, fitted value, q scores, any two bounds and any G fitted values. */
  readonly numbers: NumberRows;
  /** Only in a prediction. */
  readonly extrapolated?: Uint8Array;
}

export const columnsIn = ({
  groups,
  factors,
  hasIntervals,
}: RowShape): Record<'tailWeight' | 'fitted' | 'scores' | 'bounds' | 'curves', number> => ({
  tailWeight: groups,
  fitted: groups + 1,
  scores: groups + 2,
  bounds: groups + 2 + factors,
  curves: groups + 2 + factors + (hasIntervals ? 2 : 0),
});

/** With `spill`, the numbers go to a temporary file. */
export const compactRows = (spill: boolean): RowSink<RowTable> => ({
  create: (shape) => ({
    ...shape,
    clusters: new Uint8Array(shape.rows),
    outliers: new Uint8Array(shape.rows),
    numbers: new NumberRows(columnsIn(shape).curves + (shape.hasCurves ? shape.groups : 0), spill),
  }),
  write({ clusters, outliers, numbers, rows }, start, count, batch) {
    const { groups, factors } = batch;
    const { tailWeight, fitted, scores, bounds, curves } = columnsIn(batch);
    clusters.set(batch.clusters.subarray(0, count), start);
    outliers.set(batch.outliers.subarray(0, count), start);
    // After a device has failed, the rows arrive again from the first.
    for (let i = numbers.rows - start; i < count; i++) {
      const { open: block, at } = numbers;
      copy(block, at, batch.responsibilities, i * groups, groups);
      block[at + tailWeight] = batch.tailWeights[i];
      block[at + fitted] = batch.fitted?.[i] ?? 0;
      copy(block, at + scores, batch.scores, i * factors, factors);
      if (batch.bounds) copy(block, at + bounds, batch.bounds, 2 * i, 2);
      if (batch.curves) copy(block, at + curves, batch.curves, i * groups, groups);
      numbers.endRow();
    }
    if (start + count === rows) numbers.seal();
  },
});

/** `Array.from` goes through an iterator, which takes several times as long. */
export function plainList(values: ArrayLike<number>, start: number, length: number): number[] {
  const list = new Array<number>(length);
  for (let k = 0; k < length; k++) list[k] = values[start + k];
  return list;
}

/** V8 would copy a list that began without a fraction, once it got one. */
const listOfFractions = (length: number): number[] => Object.assign([0.5], { length });

function copyNumbers(list: number[], start: number, values: Float64Array, count: number): void {
  for (let i = 0; i < count; i++) list[start + i] = values[i];
}

function copyLists(
  lists: number[][],
  start: number,
  values: Float64Array,
  length: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) lists[start + i] = plainList(values, i * length, length);
}

/** What follows from the rest and the model. */
type Derived = keyof (Noted & AcrossPopulations) | `population${string}` | 'extrapolated' | 'score';
type FittedRows = Omit<Prediction, Derived | 'logDensity' | 'lower' | 'upper' | 'fittedByGroup'>;

/** The library's form, for a fit. */
export const fittedRows: RowSink<FittedRows> = {
  create: ({ rows, hasResponse }) => ({
    clusters: new Array<number>(rows),
    responsibilities: new Array<number[]>(rows),
    tailWeights: listOfFractions(rows),
    scores: new Array<number[]>(rows),
    outliers: new Array<boolean>(rows),
    fitted: hasResponse ? listOfFractions(rows) : null,
  }),
  write(lists, start, count, block) {
    for (let i = 0; i < count; i++) {
      lists.clusters[start + i] = block.clusters[i];
      lists.outliers[start + i] = block.outliers[i] === 1;
    }
    copyLists(lists.responsibilities, start, block.responsibilities, block.groups, count);
    copyLists(lists.scores, start, block.scores, block.factors, count);
    copyNumbers(lists.tailWeights, start, block.tailWeights, count);
    if (lists.fitted && block.fitted) copyNumbers(lists.fitted, start, block.fitted, count);
  },
};

/** The same for a prediction. */
export const predictedRows: RowSink<Omit<Prediction, Derived>> = {
  create: (shape) => ({
    ...fittedRows.create(shape),
    logDensity: listOfFractions(shape.rows),
    ...(shape.hasIntervals && { lower: listOfFractions(shape.rows), upper: listOfFractions(shape.rows) }),
    ...(shape.hasCurves && { fittedByGroup: new Array<number[]>(shape.rows) }),
  }),
  write(lists, start, count, block) {
    fittedRows.write(lists, start, count, block);
    copyNumbers(lists.logDensity, start, block.logDensity, count);
    const { lower, upper, fittedByGroup } = lists;
    if (fittedByGroup && block.curves) copyLists(fittedByGroup, start, block.curves, block.groups, count);
    for (let i = 0; lower && upper && block.bounds && i < count; i++)
      [lower[start + i], upper[start + i]] = block.bounds.subarray(2 * i);
  },
};
