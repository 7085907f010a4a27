/** What a saved group implies about its columns, in the data's units. */
import type { Component, SavedModel } from './format.js';
import { columnsFor, outsidePredictors, termsOf } from '../variables.js';
import { range } from '../numerics/dense.js';
import { cholesky, matrixOf, multiplyUpperRows } from '../numerics/matrix.js';
import type { Matrix, Vector } from '../numerics/matrix.js';

/** The group's mean of each working column. That of a level's indicator is the level's share. */
export function meansOf(model: SavedModel, component: Component): Vector {
  const { numeric, categorical, width } = columnsFor(model);
  const means = new Float64Array(width);
  const firstOf = (name: string): number | undefined => categorical.find((one) => one.name === name)?.first;
  means.set(component.mean);
  for (const { name, mean = 0, shares } of outsidePredictors(model)) {
    if (shares) means.set(shares, firstOf(name));
    else means[numeric.indexOf(name, model.covariates.length)] = mean;
  }
  model.categorical?.forEach(({ name }, k) =>
    means.set(component.levelProbabilities?.[k] ?? [], firstOf(name)),
  );
  const { slopes, intercept } = component;
  if (slopes)
    means[width - 1] = termsOf(model).reduce(
      (sum, { column }, at) => sum + slopes[at] * means[column],
      intercept ?? 0,
    );
  return means;
}

/** B, with q rows of p values, such that the covariates' scale matrix is B'B + Ψ. */
export function factorRowsOf({ loadings, factorCovariance }: Component): Matrix {
  const rows = range(factorCovariance.length).map((k) => Float64Array.from(loadings, (row) => row[k]));
  const choleskyFactor = matrixOf(factorCovariance);
  cholesky(choleskyFactor);
  multiplyUpperRows(choleskyFactor, rows);
  return rows;
}
