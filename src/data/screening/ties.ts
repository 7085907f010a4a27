/** Finds the clusters that are little more than one value of a rounded column. */
import type { SavedModel } from '../../model/saved/format.js';
import { range } from '../../model/numerics/dense.js';
import { zeros } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { columnsOf, scan } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { sampleOf } from '../profile.js';

/** A cluster sits on a value that this share of its rows have, which leaves room for a few strays. */
const WITHIN = 0.95;
/** That says something only if the value is less common among the other rows: at most this share of them. */
const ELSEWHERE = 0.75;

/** A large table is judged on so many values, and on rows enough to know a group's share to a few hundredths. */
const JUDGED = { values: 1e6, rowsPerGroup: 100 };

export interface TiedColumn {
  readonly name: string;
  /** The clusters that sit on one of its values, and those values. */
  readonly groups: number[];
  readonly values: number[];
}

export function findTies(
  whole: Dataset,
  { covariates, rounding = {}, components }: SavedModel,
  ofAllRows: Uint8Array,
): TiedColumn[] {
  const columns = covariates.flatMap((name, j) =>
    Object.hasOwn(rounding, name) ? [{ name, j, source: whole.names.indexOf(name) }] : [],
  );
  if (columns.length === 0 || components.length === 1) return [];
  const wanted = Math.max(JUDGED.rowsPerGroup * components.length, JUDGED.values / columnsOf(whole));
  const { data, rows } = sampleOf(whole, Math.ceil(wanted), new Random('ties'));
  const clusters = rows?.map((row) => ofAllRows[row]) ?? ofAllRows;
  const sources = Int32Array.from(columns, ({ source }) => source);
  const means = components.map(({ mean }) => Float64Array.from(columns, ({ j }) => mean[j]));
  // For each cluster and column: the value nearest to the group's mean, and weights of rows.
  const [nearest, observed, within] = range(3).map(() => zeros(components.length, columns.length));
  for (const values of nearest) values.fill(Infinity);
  scan(data, (cells, at, row) => {
    const [mean, best] = [means[clusters[row]], nearest[clusters[row]]];
    for (let k = 0; k < sources.length; k++) {
      const value = cells[at + sources[k]];
      if (Math.abs(value - mean[k]) < Math.abs(best[k] - mean[k])) best[k] = value;
    }
  });
  // For each column: those values, each once, and the weight of all rows that have them.
  const tied = columns.map((_, k) => Float64Array.from(new Set(nearest.map((values) => values[k]))));
  const overall = tied.map(({ length }) => new Float64Array(length));
  scan(data, (cells, at, row) => {
    const [g, weight] = [clusters[row], data.weights?.[row] ?? 1];
    for (let k = 0; k < sources.length; k++) {
      const value = cells[at + sources[k]];
      if (Number.isNaN(value)) continue;
      observed[g][k] += weight;
      if (value === nearest[g][k]) within[g][k] += weight;
      for (let t = 0; t < tied[k].length; t++) if (value === tied[k][t]) overall[k][t] += weight;
    }
  });
  return columns.flatMap(({ name }, k) => {
    const total = observed.reduce((sum, weights) => sum + weights[k], 0);
    const groups = range(components.length).filter(
      (g) =>
        within[g][k] > WITHIN * observed[g][k] &&
        overall[k][tied[k].indexOf(nearest[g][k])] - within[g][k] <= ELSEWHERE * (total - observed[g][k]),
    );
    const values = [...new Set(groups.map((g) => nearest[g][k] + 0))].sort((a, b) => a - b);
    return groups.length > 0 ? [{ name, groups, values }] : [];
  });
}
