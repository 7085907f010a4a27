/** Each column's centre and spread. */
import type { Frame } from '../model/frame.js';
import { Random } from '../numerics/random.js';
import { medianAndSpread } from '../numerics/robust.js';
import { badValue, columnsOf, scan } from './dataset.js';
import type { Dataset } from './dataset.js';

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

/** Throws at the first value that is not finite. */
export function checkRow(data: Dataset, values: Float64Array, at: number, row: number): void {
  for (let j = 0, columns = columnsOf(data); j < columns; j++) {
    if (!Number.isFinite(values[at + j])) throw badValue(data, row, j, values[at + j]);
  }
}

/** Weighted means and sample standard deviations, summed about `near` so that nothing cancels. */
export function meansAndDeviations(data: Dataset, near: Float64Array): Frame {
  const [sums, squares] = [new Float64Array(near.length), new Float64Array(near.length)];
  let size = 0;
  scan(data, (values, at, row) => {
    const weight = data.weights?.[row] ?? 1;
    checkRow(data, values, at, row);
    size += weight;
    for (let j = 0; j < near.length; j++) {
      const deviation = values[at + j] - near[j];
      sums[j] += weight * deviation;
      squares[j] += weight * deviation * deviation;
    }
  });
  return {
    centre: near.map((value, j) => value + sums[j] / size),
    scale: squares.map((sum, j) => Math.sqrt(Math.max(0, sum - sums[j] ** 2 / size) / (size - 1))),
  };
}

/** Medians, and MADs or, where a MAD is 0, standard deviations. A constant column has scale 0. */
export function robustFrame(data: Dataset): Frame {
  const columns = columnsOf(data);
  const rows = sampleRows(data, PROFILE_ROWS, new Random('profile'));
  const row = new Float64Array(columns);
  const table = new Float64Array(columns * rows.length);
  rows.forEach((index, i) => {
    data.read(index, 1, row);
    checkRow(data, row, 0, index);
    for (let j = 0; j < columns; j++) table[j * rows.length + i] = row[j];
  });
  const frame = { centre: new Float64Array(columns), scale: new Float64Array(columns) };
  for (let j = 0; j < columns; j++) {
    [frame.centre[j], frame.scale[j]] = medianAndSpread(
      table.subarray(j * rows.length, (j + 1) * rows.length),
    );
    // Values that differ only by rounding, such as 0.1 + 0.2 and 0.3, are ties.
    if (frame.scale[j] <= 4 * Number.EPSILON * Math.abs(frame.centre[j])) frame.scale[j] = 0;
  }
  if (!frame.scale.includes(0)) return frame;
  const deviations = meansAndDeviations(data, frame.centre).scale;
  const spread = (j: number): number =>
    deviations[j] > 4 * Number.EPSILON * Math.abs(frame.centre[j]) ? deviations[j] : 0;
  return { centre: frame.centre, scale: frame.scale.map((scale, j) => scale || spread(j)) };
}
