/** The two forms of per-row results. Each is built a block at a time, so only one is ever in memory. */
import type { Prediction } from './types.js';

export interface RowShape {
  readonly rows: number;
  readonly groups: number;
  readonly factors: number;
  readonly hasResponse: boolean;
}

/** The compact form, for the front ends. */
export interface RowTable extends RowShape {
  readonly clusters: Uint8Array;
  /** [n, G] */
  readonly responsibilities: Float64Array;
  readonly tailWeights: Float64Array;
  /** [n, q] */
  readonly scores: Float64Array;
  readonly outliers: Uint8Array;
  readonly fitted: Float64Array | null;
  readonly logDensity: Float64Array;
}

export function createRowTable({ rows, groups, factors, hasResponse }: RowShape): RowTable {
  return {
    rows,
    groups,
    factors,
    hasResponse,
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
  write(rows: Rows, start: number, count: number, block: RowTable): void;
}

export const compactRows: RowSink<RowTable> = {
  create: createRowTable,
  write(table, start, count, block) {
    for (const field of [
      'clusters',
      'responsibilities',
      'tailWeights',
      'scores',
      'outliers',
      'fitted',
      'logDensity',
    ] as const) {
      const width = field === 'responsibilities' ? table.groups : field === 'scores' ? table.factors : 1;
      table[field]?.set(block[field]?.subarray(0, count * width) ?? [], start * width);
    }
  },
};

/** `Array.from` goes through an iterator, which takes several times as long. */
export function plainList(values: Float64Array, start: number, length: number): number[] {
  const list = new Array<number>(length);
  for (let k = 0; k < length; k++) list[k] = values[start + k];
  return list;
}

/** The library's form. */
export const plainRows: RowSink<Prediction> = {
  create: ({ rows, hasResponse }) => ({
    clusters: new Array<number>(rows),
    responsibilities: new Array<number[]>(rows),
    tailWeights: new Array<number>(rows),
    scores: new Array<number[]>(rows),
    outliers: new Array<boolean>(rows),
    fitted: hasResponse ? new Array<number>(rows) : null,
    logDensity: new Array<number>(rows),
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
    }
  },
};
