/** What `normalize` learns from the training rows. */
import { scan } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { checkRow } from '../profile.js';
import { CwtfaError } from '../../errors.js';
import type { Preprocessing } from '../../model/saved/format.js';
import { sum } from '../../model/numerics/matrix.js';
import { negativeCount, positionsIn, sizeOfRow } from './scale.js';

type Normalize = NonNullable<Preprocessing['normalize']>;

/** Where the weights below and above are equal, it lies midway between two sizes. Rows without a size are left out. */
function medianSize(sizes: Float64Array, weights: Float64Array | undefined): number {
  const rows = new Int32Array(sizes.length).map((_, row) => row).filter((row) => sizes[row] > 0);
  rows.sort((a, b) => sizes[a] - sizes[b]);
  const half = rows.reduce((total, row) => total + (weights?.[row] ?? 1), 0) / 2;
  let reached = 0;
  const at = rows.findIndex((row) => (reached += weights?.[row] ?? 1) >= half);
  return (sizes[rows[at]] + sizes[rows[reached === half ? at + 1 : at]]) / 2;
}

export function learnSizes(data: Dataset, columns: string[], kind: Normalize['kind']): Normalize {
  const sources = positionsIn(data.names, columns);
  const [totals, lacking] = [new Float64Array(columns.length), new Float64Array(columns.length)];
  const sizes = new Float64Array(data.rows);
  /** Finds each row's size. The first scan has no shares yet, which only incomplete rows need. */
  function measure(shares: number[], visit?: (cells: Float64Array, weight: number) => void): void {
    scan(data, (values, at, row) => {
      const cells = values.subarray(at);
      sizes[row] = sizeOfRow({ kind, shares }, cells, sources);
      if (!Number.isFinite(sizes[row])) checkRow(data, values, at, row);
      if (sizes[row] < 0) negativeCount(data, row, cells, sources);
      visit?.(cells, data.weights?.[row] ?? 1);
    });
  }
  measure(
    columns.map(() => 0),
    (cells, weight) => {
      for (let k = 0; k < sources.length; k++) {
        const value = cells[sources[k]];
        if (value === 0) continue;
        if (Number.isNaN(value)) lacking[k] += weight;
        else totals[k] += weight * (kind === 'unit' ? value * value : value);
      }
    },
  );
  const rows = data.weights ? sum(data.weights) : data.rows;
  const means = totals.map((total, k) => total / (rows - lacking[k]) || 0);
  const whole = sum(means);
  if (!(whole > 0))
    throw new CwtfaError('invalid-data', 'Every covariate is 0, so no row has a size. Leave normalize out.');
  const shares = Array.from(means, (mean) => mean / whole);
  if (kind === 'unit') return { kind, size: 1, columns, shares };
  if (lacking.some(Boolean)) measure(shares);
  return { kind, size: medianSize(sizes, data.weights), columns, shares };
}
