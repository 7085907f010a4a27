/** What sets each population apart: the columns in which it lies furthest from all the others. */
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { positionsIn } from '../data/preprocess/scale.js';
import { repeatedRows } from '../data/profile.js';
import { membersOf as rowsOf } from '../estimate/starts/clustering.js';
import { zeros } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { median } from '../model/numerics/robust.js';
import { membersOf, numbersOf, spanOfNumbers } from '../model/populations.js';
import { averageOf, contrastsOf, pooled, scaled, traitsOf } from './traits.js';
import type { FitSummary, Marker } from './types.js';

/** For each population. It is all the channels of a cytometer, and the head of a list of genes. */
const MOST_MARKERS = 50;
/** A larger population's medians come from so many of its rows, which puts them within about a hundredth of a standard deviation. */
const MEDIAN_ROWS = 10_000;

/** Of the observed values, which it reorders; the mean of the middle two where their number is even. */
function medianOf(cells: Float64Array): number | null {
  const values = cells.includes(NaN) ? cells.filter((value) => !Number.isNaN(value)) : cells;
  if (values.length === 0) return null;
  const upper = median(values);
  if (values.length % 2 === 1) return upper;
  let lower = -Infinity;
  for (let at = 0; at < values.length / 2; at++) lower = Math.max(lower, values[at]);
  return lower / 2 + upper / 2;
}

/** The medians of these columns of the data, in some of its rows. A column of −1 has none. */
function mediansIn(
  data: Dataset,
  weights: Dataset['weights'],
  rows: Int32Array,
  columns: Int32Array,
): (number | null)[] {
  const own = weights && new Float64Array(rows).map((row) => weights[row]);
  const drawn = repeatedRows({ rows: rows.length, weights: own }, MEDIAN_ROWS, new Random('medians'));
  const [table, cells] = [zeros(columns.length, drawn.length), new Float64Array(columnsOf(data))];
  drawn.forEach((at, i) => {
    data.read(rows[at], 1, cells);
    for (let k = 0; k < columns.length; k++) table[k][i] = columns[k] < 0 ? NaN : cells[columns[k]];
  });
  return table.map(medianOf);
}

/** `populations` has each row's. There are no markers with only one population. */
export function markersOf(
  fit: Pick<FitSummary, 'model' | 'rSquared'>,
  { weights, ...data }: Dataset,
  populations: ArrayLike<number>,
): Marker[] {
  const { model } = fit;
  const [numbers, members] = [numbersOf(model), membersOf(model)];
  if (numbers.length === 1) return [];
  const ofGroups = model.components.map(({ proportion }) => proportion);
  const proportions = members.map((groups) => groups.reduce((sum, g) => sum + ofGroups[g], 0));
  const traits = traitsOf(fit).map((trait) => scaled(pooled(trait, ofGroups, members), proportions));
  const recorded = data.preprocessed?.recorded ?? data;
  const names = [...recorded.names, ...(recorded.response === null ? [] : [model.response ?? ''])];
  const rows = rowsOf(populations, spanOfNumbers(model));
  return numbers.flatMap((population, k) => {
    const others = [...numbers.keys()].filter((other) => other !== k);
    const contrasts = contrastsOf(traits, k, (means) => averageOf(means, proportions, others)).slice(
      0,
      MOST_MARKERS,
    );
    const columns = contrasts.map(({ trait: { name, level } }) =>
      level === undefined ? name : `${name}=${level}`,
    );
    const medians = mediansIn(recorded, weights, rows[population], positionsIn(names, columns));
    return contrasts.map(({ effect }, at) => ({
      population,
      column: columns[at],
      median: medians[at],
      effect,
      rank: at + 1,
    }));
  });
}
