/** Whether a table's columns are in unlike units, or are counts. */
import { dot, zeros } from '../../model/numerics/matrix.js';

/** Columns in one unit have ranges within this factor of each other; pixels and principal components do. */
const UNLIKE = 10;
/** In counts, a column's spread follows its mean at least this closely, on a log scale. */
const COUNT_CORRELATION = 0.9;
/** Fewer columns may follow that pattern by their units alone. */
const LEAST_COUNT_COLUMNS = 51;

export type Visit = (row: Float64Array, at: number) => void;

type Columns = Record<'mean' | 'deviation' | 'least' | 'extent', Float64Array>;

export function describeColumns(width: number, rows: number, each: (visit: Visit) => void): Columns {
  const [mean, squares, least, most] = zeros(4, width);
  least.fill(Infinity);
  most.fill(-Infinity);
  each((row, i) => {
    for (let j = 0, share = 1 / (i + 1); j < width; j++) {
      const step = row[j] - mean[j];
      mean[j] += step * share;
      squares[j] += step * (row[j] - mean[j]);
      if (row[j] < least[j]) least[j] = row[j];
      if (row[j] > most[j]) most[j] = row[j];
    }
  });
  return {
    mean,
    least,
    deviation: squares.map((sum) => Math.sqrt(sum / rows)),
    extent: most.map((value, j) => value - least[j]),
  };
}

export function areUnlike(sizes: Float64Array): boolean {
  const sorted = sizes.filter((size) => size > 0).sort();
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))];
  return at(0.9) > UNLIKE * at(0.1) || at(1) > UNLIKE * at(0.5);
}

/** Many columns with no negative value, whose spreads differ widely and follow their means. */
export function areCounts({ mean, deviation, least, extent }: Columns): boolean {
  if (mean.length < LEAST_COUNT_COLUMNS || least.some((value) => value < -1e-9) || !areUnlike(extent))
    return false;
  const [a, b] = [mean, deviation].map((sizes) => {
    const logs = sizes.filter((_, j) => extent[j] > 0 && mean[j] > 0).map(Math.log);
    const centre = logs.reduce((sum, value) => sum + value, 0) / logs.length;
    return logs.map((value) => value - centre);
  });
  return dot(a, b) > COUNT_CORRELATION * Math.sqrt(dot(a, a) * dot(b, b));
}
