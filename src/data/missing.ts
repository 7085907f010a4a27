/** Counts what is missing, in the rows as an engine will see them. */
import type { Rows } from '../../kernels/engine.js';
import { columnsOf, scan } from './dataset.js';
import type { Dataset } from './dataset.js';
import { scanRows } from './working.js';

export interface Census {
  /** For each working column, the weight of the rows that have it. */
  readonly observed: Float64Array;
  /** Whether any cell is missing. */
  readonly incomplete: boolean;
  /** Rows of positive weight without one value that has a density. */
  readonly empty: number[];
}

/** Empty rows are listed if `modelled` gives the columns with a density. A categorical one has no indicator set where it is missing. */
export function takeCensus(rows: Rows, modelled?: { numeric: number[]; indicators: number[] }): Census {
  const { width } = rows;
  const observed = new Float64Array(width);
  const empty: number[] = [];
  let incomplete = false;
  // Rows of weight 0 go to the engine too.
  scanRows({ ...rows, weights: undefined }, (values, at, row) => {
    const weight = rows.weights?.[row] ?? 1;
    for (let j = 0; j < width; j++) {
      if (Number.isNaN(values[at + j])) incomplete = true;
      else observed[j] += weight;
    }
    if (weight === 0 || !modelled) return;
    const hasNumber = modelled.numeric.some((j) => !Number.isNaN(values[at + j]));
    if (!hasNumber && !modelled.indicators.some((j) => values[at + j] === 1)) empty.push(row);
  });
  return { observed, incomplete, empty };
}

/** The rows of positive weight that lack any of the dataset's cells. */
export function incompleteRows(data: Dataset): number[] {
  const [columns, rows] = [columnsOf(data), [] as number[]];
  scan(data, (values, at, row) => {
    const lacksLevel = data.categorical?.some(({ codes }) => codes[row] < 0) ?? false;
    if (lacksLevel || values.subarray(at, at + columns).includes(NaN)) rows.push(row);
  });
  return rows;
}

/** The same data, in which these rows count for nothing. */
export function withoutRows(data: Dataset, rows: number[]): Dataset {
  if (rows.length === 0) return data;
  const weights = data.weights?.slice() ?? new Float64Array(data.rows).fill(1);
  for (const row of rows) weights[row] = 0;
  return { ...data, weights };
}
