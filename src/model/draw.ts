/** Random models, and random rows from a model. */
import { range } from '../numerics/dense.js';
import { assignImage, cholesky, dot, matrixOf } from '../numerics/matrix.js';
import type { Random } from '../numerics/random.js';
import { FORMAT, VERSION } from './format.js';
import type { Component, SavedModel } from './format.js';

export interface Design {
  covariates: number;
  groups: number;
  factors: number;
  /** Infinity gives Gaussian tails. */
  df: number;
}

/** `UUUU` with equal groups: means N(0, 100/p), loadings N(0, 1), noise U(0.5, 1.5), slopes N(0, 1/p), σ = 0.5. */
export function drawModel({ covariates, groups, factors, df }: Design, random: Random): SavedModel {
  const columns = range(covariates);
  const normals = (count: number, variance: number): number[] =>
    range(count).map(() => Math.sqrt(variance) * random.normal());
  const components = range(groups).map(() => ({
    proportion: 1 / groups,
    mean: normals(covariates, 100 / covariates),
    loadings: columns.map(() => normals(factors, 1)),
    noise: columns.map(() => 0.5 + random.uniform()),
    factorMean: range(factors).map(() => 0),
    factorCovariance: range(factors).map((k) => range(factors).map((l) => Number(k === l))),
    intercept: random.normal(),
    slopes: normals(covariates, 1 / covariates),
    residualVariance: 0.25,
    df: df === Infinity ? null : df,
    responseDf: null,
  }));
  const tails = df === Infinity ? 'gaussian' : 'joint';
  return {
    format: FORMAT,
    version: VERSION,
    model: 'UUUU',
    tails,
    response: 'y',
    covariates: columns.map((j) => `x${j + 1}`),
    components,
  };
}

/** Writes one row, x and then y, and returns its group. */
export type DrawRow = (row: Float64Array) => number;

function groupSampler(component: Component, random: Random): (row: Float64Array) => void {
  const { mean, slopes, df, responseDf } = component;
  const q = component.factorMean.length;
  const root = matrixOf(component.factorCovariance);
  cholesky(root);
  const loadings = matrixOf(component.loadings);
  const deviations = component.noise.map(Math.sqrt);
  const [unit, factors] = [new Float64Array(q), new Float64Array(q)];
  /** 1/√w */
  const stretch = (nu: number | null): number => (nu === null ? 1 : Math.sqrt(nu / 2 / random.gamma(nu / 2)));
  return (row) => {
    const scale = stretch(df);
    for (let k = 0; k < q; k++) unit[k] = random.normal();
    assignImage(factors, root, unit);
    for (let j = 0; j < mean.length; j++)
      row[j] = mean[j] + scale * (dot(loadings[j], factors) + deviations[j] * random.normal());
    if (!slopes) return;
    const error =
      (responseDf === null ? scale : stretch(responseDf)) *
      Math.sqrt(component.residualVariance ?? 0) *
      random.normal();
    let y = (component.intercept ?? 0) + error;
    for (let j = 0; j < mean.length; j++) y += slopes[j] * row[j];
    row[mean.length] = y;
  };
}

export function rowSampler({ components }: SavedModel, random: Random): DrawRow {
  const samplers = components.map((component) => groupSampler(component, random));
  const proportions = components.map(({ proportion }) => proportion);
  return (row) => {
    const group = random.pick(proportions);
    samplers[group](row);
    return group;
  };
}
