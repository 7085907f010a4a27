/**
 * Fixes the rotation that the likelihood leaves free: Λ'Ψ⁻¹Λ is diagonal and falling, and each
 * factor's largest loading, in noise standard deviations, is positive. Shared loadings use the
 * pooled Ψ. Common factors are first given unit covariance over all groups together.
 */
import { argmax, eigenvectors } from './numerics/dense.js';
import {
  add,
  addMatrix,
  addOuter,
  addRows,
  multiplyVector,
  assignMatrix,
  cholesky,
  dot,
  matrixOf,
  multiplyUpper,
  multiplyUpperRows,
  multiply,
  multiplyTransposed,
  scale,
  solveLower,
  zeros,
} from './numerics/matrix.js';
import type { Matrix, Vector } from './numerics/matrix.js';
import { cloneParameters } from './parameters.js';
import type { Model, Parameters } from './parameters.js';
import type { Spec } from './spec.js';

/** A common factor with less than this share of its variance to itself does not vary, and keeps its scale. */
const CONSTANT_FACTOR = 1e-12;

/** Applies the linear `map`, which changes one vector of factors in place, to ξ and Ω of every group. */
function mapFactors({ factorMean, factorCholesky }: Parameters, map: (vector: Vector) => void): void {
  factorMean.forEach(map);
  for (const choleskyFactor of factorCholesky) {
    const columns = matrixOf(choleskyFactor.map((_, l) => choleskyFactor.map((row) => row[l])));
    columns.forEach(map);
    for (const row of choleskyFactor) row.fill(0);
    for (const column of columns) addOuter(choleskyFactor, 1, column, column);
    cholesky(choleskyFactor);
  }
}

function whitenCommonFactors({ factors: q }: Spec, parameters: Parameters): void {
  const { proportion, factorMean, factorCholesky } = parameters;
  const [centre, total, within] = [new Float64Array(q), zeros(q, q), zeros(q, q)];
  addRows(centre, 1, proportion, factorMean);
  proportion.forEach((share, g) => {
    const between = factorMean[g].slice();
    add(between, -1, centre);
    addOuter(total, share, between, between);
    multiplyTransposed(within, factorCholesky[g], factorCholesky[g]);
    addMatrix(total, share, within);
  });
  cholesky(total, CONSTANT_FACTOR);
  total.forEach((row, k) => (row[k] ||= 1));
  for (const loadings of parameters.loadings) multiplyUpperRows(total, loadings);
  for (const slopes of parameters.factorSlopes) multiplyUpper(total, slopes);
  mapFactors(parameters, (vector) => solveLower(total, vector));
}

/** Its rows are the new factors, in terms of the old. */
function rotationOf(spec: Spec, { loadings, noise, proportion }: Parameters, g: number): Matrix {
  const variances = new Float64Array(spec.covariates);
  if (spec.loadings === 'group') variances.set(noise[g]);
  else addRows(variances, 1, proportion, noise);
  const scaled = loadings[g].map((factor) => factor.map((value, j) => value / Math.sqrt(variances[j])));
  const rotation = eigenvectors(scaled.map((a) => scaled.map((b) => dot(a, b))));
  for (const direction of rotation) {
    const factor = new Float64Array(spec.covariates);
    addRows(factor, 1, direction, scaled);
    if (factor[argmax(factor.map(Math.abs))] < 0) scale(direction, -1);
  }
  return rotation;
}

export function orient(model: Model): Model {
  const { spec } = model;
  const parameters = cloneParameters(model);
  if (spec.loadings === 'common') whitenCommonFactors(spec, parameters);
  const first = rotationOf(spec, parameters, 0);
  const rotated = zeros(spec.factors, spec.covariates);
  parameters.loadings.forEach((loadings, g) => {
    const rotation = spec.loadings === 'group' && g > 0 ? rotationOf(spec, parameters, g) : first;
    multiply(rotated, rotation, loadings);
    assignMatrix(loadings, rotated);
    multiplyVector(parameters.factorSlopes[g], rotation, parameters.factorSlopes[g].slice());
  });
  if (spec.loadings === 'common')
    mapFactors(parameters, (vector) => multiplyVector(vector, first, vector.slice()));
  return { spec, parameters };
}
