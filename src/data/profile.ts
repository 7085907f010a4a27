/** Each column's centre and spread. */
import type { Frame } from '../model/frame.js';
import { zeros } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { medianAndSpread } from '../model/numerics/robust.js';
import { badValue, columnsOf, scan, someRows } from './dataset.js';
import type { Dataset } from './dataset.js';
import { totalsOf } from './weights.js';

/** The frame only conditions the arithmetic, so medians of this many rows will do. */
const PROFILE_ROWS = 201;

/** Up to `count` rows of positive weight, at random. */
export function sampleRows(
  { rows, weights }: Pick<Dataset, 'rows' | 'weights'>,
  count: number,
  random: Random,
): Int32Array {
  if (!weights?.includes(0)) return random.subset(rows, count);
  const eligible = new Int32Array(rows).map((_, row) => row).filter((row) => weights[row] > 0);
  return random.subset(eligible.length, count).map((index) => eligible[index]);
}

/** So many rows at random, with their weights. If that would not halve them it is all the data, and `rows` is undefined. */
export function sampleOf(
  whole: Dataset,
  count: number,
  random: Random,
): { data: Dataset; rows?: Int32Array } {
  if (2 * count > whole.rows) return { data: whole };
  const [rows, { weights }] = [sampleRows(whole, count, random), whole];
  return {
    rows,
    data: { ...someRows(whole, rows), weights: weights && Float64Array.from(rows, (row) => weights[row]) },
  };
}

/** The most rows that weights can stand for, as they are numbered with 32 bits. */
const MOST_REPEATS = 2 ** 31 - 1;

/** Up to `count` rows at random from the table in which each row is repeated by its weight. Such a sample needs no weights. */
export function repeatedRows(
  { rows, weights }: Pick<Dataset, 'rows' | 'weights'>,
  count: number,
  random: Random,
): Int32Array {
  if (!weights) return random.subset(rows, count);
  const totals = totalsOf(weights);
  const repeats = Math.min(MOST_REPEATS, Math.max(totals.rows, Math.round(totals.sum)));
  let [row, reached] = [-1, 0];
  return random.subset(repeats, count).map((repeat) => {
    while (row < rows - 1 && reached <= ((repeat + 0.5) * totals.sum) / repeats) reached += weights[++row];
    return row;
  });
}

const isBad = ({ incomplete }: Dataset, value: number): boolean =>
  !Number.isFinite(value) && !(incomplete && Number.isNaN(value));

/** Throws at the first value that is neither finite nor an allowed missing cell. */
export function checkRow(data: Dataset, values: Float64Array, at: number, row: number): void {
  for (let j = 0, columns = columnsOf(data); j < columns; j++) {
    if (isBad(data, values[at + j])) throw badValue(data, row, j, values[at + j]);
  }
}

/**
 * Weighted means and sample standard deviations of the observed cells, summed about `near` so that
 * nothing cancels. Where that is NaN, the column's first value serves; an empty column's mean is NaN.
 */
export function meansAndDeviations(data: Dataset, near: Float64Array): Frame {
  const origin = near.slice();
  const [sizes, sums, squares] = zeros(3, near.length);
  scan(data, (values, at, row) => {
    const weight = data.weights?.[row] ?? 1;
    checkRow(data, values, at, row);
    for (let j = 0; j < origin.length; j++) {
      if (Number.isNaN(values[at + j])) continue;
      if (Number.isNaN(origin[j])) origin[j] = values[at + j];
      const deviation = values[at + j] - origin[j];
      sizes[j] += weight;
      sums[j] += weight * deviation;
      squares[j] += weight * deviation * deviation;
    }
  });
  return {
    centre: origin.map((value, j) => value + sums[j] / sizes[j]),
    scale: squares.map((sum, j) =>
      sizes[j] > 1 ? Math.sqrt(Math.max(0, sum - sums[j] ** 2 / sizes[j]) / (sizes[j] - 1)) : 0,
    ),
  };
}

/** Medians, and MADs or, where a MAD is 0, standard deviations. A constant column has scale 0, and an empty one the centre NaN too. */
export function robustFrame(data: Dataset): Frame {
  const columns = columnsOf(data);
  const rows = repeatedRows(data, PROFILE_ROWS, new Random('profile'));
  const row = new Float64Array(columns);
  const table = new Float64Array(columns * rows.length);
  rows.forEach((index, i) => {
    data.read(index, 1, row);
    // The error is to name the first bad cell, which the sample may have missed.
    if (row.some((value) => isBad(data, value))) scan(data, (values, at, i) => checkRow(data, values, at, i));
    for (let j = 0; j < columns; j++) table[j * rows.length + i] = row[j];
  });
  const frame = { centre: new Float64Array(columns), scale: new Float64Array(columns) };
  for (let j = 0; j < columns; j++) {
    const column = table.subarray(j * rows.length, (j + 1) * rows.length);
    const values = data.incomplete ? column.filter((value) => !Number.isNaN(value)) : column;
    [frame.centre[j], frame.scale[j]] = values.length > 0 ? medianAndSpread(values) : [NaN, 0];
    // Values that differ only by rounding, such as 0.1 + 0.2 and 0.3, are ties.
    if (frame.scale[j] <= 4 * Number.EPSILON * Math.abs(frame.centre[j])) frame.scale[j] = 0;
  }
  if (!frame.scale.includes(0)) return frame;
  const { centre: means, scale: deviations } = meansAndDeviations(data, frame.centre);
  const centre = frame.centre.map((value, j) => (Number.isNaN(value) ? means[j] : value));
  const spread = (j: number): number =>
    deviations[j] > 4 * Number.EPSILON * Math.abs(centre[j]) ? deviations[j] : 0;
  return { centre, scale: frame.scale.map((scale, j) => scale || spread(j)) };
}
