/** Finds the clusters that are little more than one value of a rounded column. */
import type { SavedModel } from '../model/format.js';
import { range } from '../numerics/dense.js';
import { zeros } from '../numerics/matrix.js';
import { scan } from './dataset.js';
import type { Dataset } from './dataset.js';

/** A cluster sits on a value that this share of its rows have, which leaves room for a few strays. */
const WITHIN = 0.95;
/** That says something only if the value is less common among the other rows: at most this share of them. */
const ELSEWHERE = 0.75;

export interface TiedColumn {
  readonly name: string;
  /** The clusters that sit on one of its values, and those values. */
  readonly groups: number[];
  readonly values: number[];
}

export function findTies(
  data: Dataset,
  { covariates, rounding = {}, components }: SavedModel,
  clusters: Uint8Array,
): TiedColumn[] {
  const columns = covariates.flatMap((name, j) =>
    Object.hasOwn(rounding, name) ? [{ name, j, source: data.names.indexOf(name) }] : [],
  );
  if (columns.length === 0 || components.length === 1) return [];
  // For each column and cluster: the value nearest to the group's mean, and weights of rows.
  const [nearest, observed, within, overall] = range(4).map(() => zeros(columns.length, components.length));
  for (const values of nearest) values.fill(Infinity);
  scan(data, (cells, at, row) => {
    const g = clusters[row];
    columns.forEach(({ j, source }, k) => {
      const [value, mean] = [cells[at + source], components[g].mean[j]];
      if (Math.abs(value - mean) < Math.abs(nearest[k][g] - mean)) nearest[k][g] = value;
    });
  });
  scan(data, (cells, at, row) => {
    const [g, weight] = [clusters[row], data.weights?.[row] ?? 1];
    columns.forEach(({ source }, k) => {
      const value = cells[at + source];
      if (Number.isNaN(value)) return;
      observed[k][g] += weight;
      if (value === nearest[k][g]) within[k][g] += weight;
      for (let h = 0; h < components.length; h++) if (value === nearest[k][h]) overall[k][h] += weight;
    });
  });
  return columns.flatMap(({ name }, k) => {
    const total = observed[k].reduce((sum, weight) => sum + weight);
    const groups = range(components.length).filter(
      (g) =>
        within[k][g] > WITHIN * observed[k][g] &&
        overall[k][g] - within[k][g] <= ELSEWHERE * (total - observed[k][g]),
    );
    const values = [...new Set(groups.map((g) => nearest[k][g] + 0))].sort((a, b) => a - b);
    return groups.length > 0 ? [{ name, groups, values }] : [];
  });
}
