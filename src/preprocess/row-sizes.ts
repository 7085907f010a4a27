/** What `normalize` learns from the training rows. */
import { scan } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { checkRow } from '../data/profile.js';
import { CwtfaError } from '../errors.js';
import type { Preprocessing } from '../model/saved/format.js';
import { sum } from '../numerics/matrix.js';
import { negativeCount, positionsIn, sizeOfRow } from './scale.js';

type Normalize = NonNullable<Preprocessing['normalize']>;

export function learnSizes(data: Dataset, columns: string[], kind: Normalize['kind']): Normalize {
  const sources = positionsIn(data.names, columns);
  const [totals, lacking] = [new Float64Array(columns.length), new Float64Array(columns.length)];
  const sizes: number[] = [];
  /** Returns each row's size. The first scan has no shares yet, which only incomplete rows need. */
  function measure(shares: number[], visit?: (cells: Float64Array, row: number) => void): void {
    sizes.length = 0;
    scan(data, (values, at, row) => {
      const cells = values.subarray(at);
      const size = sizeOfRow({ kind, shares }, cells, sources);
      if (!Number.isFinite(size)) checkRow(data, values, at, row);
      if (size < 0) negativeCount(data, row, cells, sources);
      sizes.push(size);
      visit?.(cells, row);
    });
  }
  measure(
    columns.map(() => 0),
    (cells) => {
      for (let k = 0; k < sources.length; k++) {
        const value = cells[sources[k]];
        if (value === 0) continue;
        if (Number.isNaN(value)) lacking[k]++;
        else totals[k] += kind === 'unit' ? value * value : value;
      }
    },
  );
  const means = totals.map((total, k) => total / (sizes.length - lacking[k]) || 0);
  const whole = sum(means);
  if (!(whole > 0))
    throw new CwtfaError('invalid-data', 'Every covariate is 0, so no row has a size. Leave normalize out.');
  const shares = Array.from(means, (mean) => mean / whole);
  if (kind === 'unit') return { kind, size: 1, columns, shares };
  if (lacking.some(Boolean)) measure(shares);
  const sorted = Float64Array.from(sizes.filter((size) => size > 0)).sort();
  const size = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
  return { kind, size, columns, shares };
}
