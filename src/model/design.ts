/** Random models, for simulations. */
import { constraintsOf } from './codes.js';
import type { ModelCode } from './codes.js';
import { range } from './numerics/dense.js';
import type { Random } from './numerics/random.js';
import { FORMAT } from './saved/format.js';
import type { Component, SavedModel } from './saved/format.js';

export interface Design {
  covariates: number;
  groups: number;
  factors: number;
  /** Infinity gives Gaussian tails. */
  df: number;
  /** Without it the model is UUUU, in which the residual variances happen to be equal. */
  model?: ModelCode | undefined;
  /** The Euclidean distance between the two nearest means. */
  separation?: number | undefined;
}

const RESIDUAL_VARIANCE = 0.25;
/** The squared length of an F model's factor mean. Two such means lie about 5.7 standard deviations apart. */
const FACTOR_MEAN_SQUARE = 16;

const productOf = (matrix: number[][], vector: number[]): number[] =>
  matrix.map((row) => row.reduce((sum, value, k) => sum + value * vector[k], 0));

/** What the code shares, the groups take from the first. What it leaves free differs between them. */
function constrained(components: Component[], code: ModelCode, random: Random): Component[] {
  const { sharedResidual, loadings: kind, sharedNoise, isotropic } = constraintsOf(code);
  const [first] = components;
  return components.map((own) => {
    const { noise } = sharedNoise ? first : own;
    const { loadings } = kind === 'group' ? own : first;
    const q = own.factorMean.length;
    const factorMean = range(q).map(() => Math.sqrt(FACTOR_MEAN_SQUARE / q) * random.normal());
    const variances = range(q).map(() => 0.5 + random.uniform());
    const residualVariance = RESIDUAL_VARIANCE * (0.5 + random.uniform());
    return {
      ...own,
      loadings,
      noise: isotropic ? noise.map(() => noise[0]) : noise,
      ...(!sharedResidual && { residualVariance }),
      ...(kind === 'common' && {
        mean: productOf(loadings, factorMean),
        factorMean,
        factorCovariance: variances.map((variance, k) => range(q).map((l) => (k === l ? variance : 0))),
      }),
    };
  });
}

/** Scales all means by one factor. */
function separated(components: Component[], separation: number): Component[] {
  const distances = components.flatMap(({ mean }, g) =>
    components
      .slice(0, g)
      .map((other) => Math.sqrt(mean.reduce((sum, value, j) => sum + (value - other.mean[j]) ** 2, 0))),
  );
  const factor = distances.length > 0 ? separation / Math.min(...distances) : 1;
  // Adding 0 turns −0 into 0.
  const scaled = (values: number[]): number[] => values.map((value) => factor * value + 0);
  return components.map((own) => ({ ...own, mean: scaled(own.mean), factorMean: scaled(own.factorMean) }));
}

/** Equal groups, with means N(0, 100/p), loadings N(0, 1), noise variances U(0.5, 1.5), slopes N(0, 1/p) and σ = 0.5. */
export function drawModel(
  { covariates, groups, factors, df, model, separation }: Design,
  random: Random,
): SavedModel {
  const columns = range(covariates);
  const normals = (count: number, variance: number): number[] =>
    range(count).map(() => Math.sqrt(variance) * random.normal());
  const free = range(groups).map(() => ({
    proportion: 1 / groups,
    mean: normals(covariates, 100 / covariates),
    loadings: columns.map(() => normals(factors, 1)),
    noise: columns.map(() => 0.5 + random.uniform()),
    factorMean: range(factors).map(() => 0),
    factorCovariance: range(factors).map((k) => range(factors).map((l) => Number(k === l))),
    intercept: random.normal(),
    slopes: normals(covariates, 1 / covariates),
    residualVariance: RESIDUAL_VARIANCE,
    df: df === Infinity ? null : df,
    responseDf: null,
  }));
  const components = model ? constrained(free, model, random) : free;
  return {
    format: FORMAT,
    version: 1,
    model: model ?? 'UUUU',
    tails: df === Infinity ? 'gaussian' : 'joint',
    response: 'y',
    covariates: columns.map((j) => `x${j + 1}`),
    components: separation === undefined ? components : separated(components, separation),
  };
}
