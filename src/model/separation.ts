/** Which columns tell a saved model's groups apart. */
import { argmax, range } from './numerics/dense.js';
import type { Component, SavedModel } from './saved/format.js';

/** A Bhattacharyya distance of this much is that of equal normals two standard deviations apart. */
const APART = 0.5;
/** A column separates two groups alone if it has this share of the distances of all columns. */
const ALONE = 0.9;
/** Only the pairs among this many of the largest groups are compared. */
const MOST_GROUPS = 16;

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
