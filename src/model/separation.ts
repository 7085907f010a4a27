/** Which columns tell a saved model's groups apart. */
import { argmax, range } from '../numerics/dense.js';
import type { Component, SavedModel } from './format.js';

/** A Bhattacharyya distance of this much is that of equal normals two standard deviations apart. */
const APART = 0.5;
/** A column separates two groups alone if it has this share of the distances of all columns. */
const ALONE = 0.9;
/** Only the pairs among this many of the largest groups are compared. */
const MOST_GROUPS = 16;
/** Rounding alone gives a variance of step²/12. This much more leaves room for 2% of the rows at the next value. */
const TIED = 1.25;

const innerProduct = (a: readonly number[], b: readonly number[]): number =>
  a.reduce((sum, value, k) => sum + value * b[k], 0);

/** The diagonal of ΛΩΛ' + Ψ. */
const variancesOf = ({ loadings, factorCovariance, noise }: Component): number[] =>
  loadings.map(
    (row, j) =>
      noise[j] +
      innerProduct(
        row,
        factorCovariance.map((line) => innerProduct(line, row)),
      ),
  );

/** Bhattacharyya's distance between two normals. */
const distance = (gap: number, first: number, second: number): number =>
  gap ** 2 / (4 * (first + second)) + Math.log((first + second) / (2 * Math.sqrt(first * second))) / 2;

/** The same between two regressions, midway between the groups. Slopes on other columns than the covariates are left aside. */
function betweenRegressions({ predictors }: SavedModel, a: Component, b: Component): number {
  if (!a.slopes || !b.slopes) return 0;
  const midway = predictors ? [] : a.mean.map((value, j) => (value + b.mean[j]) / 2);
  const level = ({ intercept, slopes }: Component): number =>
    (intercept ?? 0) + innerProduct(midway, slopes ?? []);
  return distance(level(a) - level(b), a.residualVariance ?? 1, b.residualVariance ?? 1);
}

/** The same for each categorical variable. */
const betweenLevels = (a: Component, b: Component): number[] =>
  (a.levelProbabilities ?? []).map(
    (shares, v) =>
      -Math.log(innerProduct(shares.map(Math.sqrt), b.levelProbabilities?.[v].map(Math.sqrt) ?? [])),
  );

/** The column, if there is one, in which alone most groups differ from some other group; and those pairs. */
export function findSoleColumn(model: SavedModel): { name: string; pairs: [number, number][] } | undefined {
  const names = [...model.covariates, ...(model.categorical ?? []).map(({ name }) => name)];
  if (names.length < 2) return undefined;
  const groups = model.components.slice(0, MOST_GROUPS);
  const variances = groups.map(variancesOf);
  const pairs = names.map((): [number, number][] => []);
  groups.forEach((a, g) => {
    for (const h of range(groups.length).slice(g + 1)) {
      const b = groups[h];
      const numeric = a.mean.map((mean, j) => distance(mean - b.mean[j], variances[g][j], variances[h][j]));
      const distances = [...numeric, ...betweenLevels(a, b)];
      const total = distances.reduce((sum, value) => sum + value, betweenRegressions(model, a, b));
      const largest = argmax(distances);
      if (distances[largest] > Math.max(APART, ALONE * total)) pairs[largest].push([g, h]);
    }
  });
  const reach = pairs.map((list) => new Set(list.flat()).size);
  const column = argmax(reach);
  return 2 * reach[column] > groups.length ? { name: names[column], pairs: pairs[column] } : undefined;
}

interface TiedColumn {
  readonly name: string;
  /** The groups that sit on one of its values, and those values. */
  readonly groups: number[];
  readonly values: number[];
}

/** The rounded covariates in which some group has hardly more spread than the rounding gives. */
export function findTiedColumns({ covariates, rounding, components }: SavedModel): TiedColumn[] {
  if (!rounding || components.length === 1) return [];
  const variances = components.map(variancesOf);
  return covariates.flatMap((name, j) => {
    const step = Object.hasOwn(rounding, name) ? rounding[name] : 0;
    const groups = range(components.length).filter((g) => variances[g][j] < (TIED * step ** 2) / 12);
    const decimals = Math.min(
      20,
      (String(step).split('.').at(1) ?? '').length || Math.max(0, -Math.floor(Math.log10(step))),
    );
    const values = new Set(groups.map((g) => Number(components[g].mean[j].toFixed(decimals)) + 0));
    return groups.length > 0 ? [{ name, groups, values: [...values].sort((a, b) => a - b) }] : [];
  });
}
