/** The two forms of per-row results. Each is built a block at a time, so only one is ever in memory. */
import { NumberRows } from '../data/number-rows.js';
import { copy } from '../numerics/dense.js';
import type { Prediction } from './types.js';

export interface RowShape {
  readonly rows: number;
  readonly groups: number;
  readonly factors: number;
  readonly hasResponse: boolean;
  /** Whether it has prediction intervals. */
  readonly hasIntervals: boolean;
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
  readonly logDensity: Float64Array;
}

export function createRowBatch({ rows, groups, factors, hasResponse, hasIntervals }: RowShape): RowBatch {
  return {
    rows,
    groups,
    factors,
    hasResponse,
    hasIntervals,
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

/** The front ends' form. */
export interface RowTable extends RowShape {
  readonly clusters: Uint8Array;
  readonly outliers: Uint8Array;
  /** Each row's G responsibilities, tail weight, fitted value, q scores and any two bounds. */
  readonly numbers: NumberRows;
}

export const columnsIn = ({
  groups,
  factors,
}: RowShape): Record<'tailWeight' | 'fitted' | 'scores' | 'bounds', number> => ({
  tailWeight: groups,
  fitted: groups + 1,
  scores: groups + 2,
  bounds: groups + 2 + factors,
});

/** With `spill`, the numbers go to a temporary file. */
export const compactRows = (spill: boolean): RowSink<RowTable> => ({
  create: (shape) => ({
    ...shape,
    clusters: new Uint8Array(shape.rows),
    outliers: new Uint8Array(shape.rows),
    numbers: new NumberRows(shape.groups + shape.factors + (shape.hasIntervals ? 4 : 2), spill),
  }),
  write({ clusters, outliers, numbers, rows }, start, count, batch) {
    const { groups, factors } = batch;
    const { tailWeight, fitted, scores, bounds } = columnsIn(batch);
    clusters.set(batch.clusters.subarray(0, count), start);
    outliers.set(batch.outliers.subarray(0, count), start);
    // After a device has failed, the rows arrive again from the first.
    for (let i = numbers.rows - start; i < count; i++) {
      const { block, at } = numbers;
      copy(block, at, batch.responsibilities, i * groups, groups);
      block[at + tailWeight] = batch.tailWeights[i];
      block[at + fitted] = batch.fitted?.[i] ?? 0;
      copy(block, at + scores, batch.scores, i * factors, factors);
      if (batch.bounds) copy(block, at + bounds, batch.bounds, 2 * i, 2);
      numbers.endRow();
    }
    if (start + count === rows) numbers.seal();
  },
});

/** `Array.from` goes through an iterator, which takes several times as long. */
export function plainList(values: Float64Array, start: number, length: number): number[] {
  const list = new Array<number>(length);
  for (let k = 0; k < length; k++) list[k] = values[start + k];
  return list;
}

/** The library's form. */
export const plainRows: RowSink<Omit<Prediction, 'warnings'>> = {
  create: ({ rows, hasResponse, hasIntervals }) => ({
    clusters: new Array<number>(rows),
    responsibilities: new Array<number[]>(rows),
    tailWeights: new Array<number>(rows),
    scores: new Array<number[]>(rows),
    outliers: new Array<boolean>(rows),
    fitted: hasResponse ? new Array<number>(rows) : null,
    logDensity: new Array<number>(rows),
    ...(hasIntervals && { lower: new Array<number>(rows), upper: new Array<number>(rows) }),
  }),
  write(lists, start, count, block) {
    const { groups, factors } = block;
    for (let i = 0, row = start; i < count; i++, row++) {
      lists.clusters[row] = block.clusters[i];
      lists.responsibilities[row] = plainList(block.responsibilities, i * groups, groups);
      lists.tailWeights[row] = block.tailWeights[i];
      lists.scores[row] = plainList(block.scores, i * factors, factors);
      lists.outliers[row] = block.outliers[i] === 1;
      lists.logDensity[row] = block.logDensity[i];
      if (lists.fitted && block.fitted) lists.fitted[row] = block.fitted[i];
      if (lists.lower && lists.upper && block.bounds)
        [lists.lower[row], lists.upper[row]] = block.bounds.subarray(2 * i);
    }
  },
};
