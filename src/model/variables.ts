/**
 * From a model's variables, by name, to its working columns: the covariates, the other numeric
 * predictors, an indicator for each level of each categorical variable, and the response.
 */
import { range } from './numerics/dense.js';
import type { Component, Predictor, SavedModel } from './saved/format.js';
import { dot, matrixOf } from './numerics/matrix.js';
import type { Frame } from './frame.js';
import type { Layout } from './spec.js';

export type Variables = Pick<
  SavedModel,
  'covariates' | 'response' | 'family' | 'responseLevels' | 'categorical' | 'predictors' | 'rounding'
>;

export interface CategoricalColumns {
  readonly name: string;
  readonly levels: readonly string[];
  /** The column of its first level. */
  readonly first: number;
  readonly isPredictor: boolean;
}

export interface Columns {
  readonly numeric: string[];
  /** Those that are only predictors come before those that are clustered on. */
  readonly categorical: CategoricalColumns[];
  readonly width: number;
}

/** The predictors that are not clustered on. They have no density, so the model only records how they were spread. */
export const outsidePredictors = ({ predictors = [] }: Variables): Predictor[] =>
  predictors.filter(({ mean, shares }) => mean !== undefined || shares !== undefined);

export function columnsFor(variables: Variables): Columns {
  const { covariates, response, predictors = [], categorical: clustered = [] } = variables;
  const outside = outsidePredictors(variables);
  const numeric = [...covariates, ...outside.filter(({ levels }) => !levels).map(({ name }) => name)];
  let width = numeric.length;
  const categorical = [...outside, ...clustered].flatMap(({ name, levels }) => {
    if (!levels) return [];
    const first = width;
    width += levels.length;
    return [{ name, levels, first, isPredictor: predictors.some((predictor) => predictor.name === name) }];
  });
  return { numeric, categorical, width: width + Number(response !== null) };
}

export const exposureOf = ({ predictors }: Pick<Variables, 'predictors'>): string | undefined =>
  predictors?.find(({ exposure }) => exposure)?.name;

/** The working column that holds the logarithm of the exposure, if there is one. */
export function exposureColumn(variables: Variables): number | undefined {
  const name = exposureOf(variables);
  return name === undefined ? undefined : columnsFor(variables).numeric.indexOf(name);
}

/** One for each slope. A categorical predictor has one for each level after its first. */
export interface Term {
  readonly name: string;
  readonly column: number;
}

export function termsOf(variables: Variables): Term[] {
  if (variables.response === null) return [];
  if (!variables.predictors) return variables.covariates.map((name, column) => ({ name, column }));
  const { numeric, categorical } = columnsFor(variables);
  const positions = new Map(numeric.map((name, column) => [name, column]));
  return variables.predictors.flatMap(({ name, exposure }) => {
    if (exposure) return [];
    const { levels, first } = categorical.find((one) => one.name === name) ?? {};
    if (!levels || first === undefined) return [{ name, column: positions.get(name) ?? 0 }];
    return levels.slice(1).map((level, at) => ({ name: `${name}=${level}`, column: first + 1 + at }));
  });
}

/** A slope that no fit could estimate, or that its model does not have, stays exactly 0. No estimate does. */
export const isEstimated = (slope: number | undefined): slope is number => slope !== undefined && slope !== 0;

/** The rounding step of each working column, and 0 for an exact one. */
export function stepsOf(variables: Variables): number[] {
  const { covariates, response, rounding = {} } = variables;
  const { width } = columnsFor(variables);
  const steps = new Map(Object.entries(rounding));
  const nameOf = (j: number): string | undefined =>
    response !== null && j === width - 1 ? response : covariates.at(j);
  return range(width).map((j) => {
    const name = nameOf(j);
    return name === undefined ? 0 : (steps.get(name) ?? 0);
  });
}

export function layoutOf(variables: Variables, { scale }: Frame, incomplete: boolean): Layout {
  const levels = (variables.categorical ?? []).map((one) => one.levels.length);
  const clustered = levels.reduce((sum, count) => sum + count, variables.covariates.length);
  const exposure = exposureColumn(variables);
  return {
    others: scale.length - Number(variables.response !== null) - clustered,
    levels,
    predictors: variables.predictors && Int32Array.from(termsOf(variables), ({ column }) => column),
    // An error that is uniform over a step of Δ has variance Δ²/12.
    rounding:
      variables.rounding && Float64Array.from(stepsOf(variables), (step, j) => (step / scale[j]) ** 2 / 12),
    ...(variables.family && { family: variables.family }),
    ...(exposure !== undefined && { exposure }),
    incomplete,
  };
}

/**
 * A whole frame, from that of the covariates and the response. An outside predictor is centred
 * on its mean, which so stands in where a row lacks it. Other indicators stay 0 and 1, an exposure keeps its slope of 1, and a response with a link stays as it is.
 */
export function wholeFrame(variables: Variables, measured: Frame): Frame {
  const { numeric, categorical, width } = columnsFor(variables);
  const frame = { centre: new Float64Array(width), scale: new Float64Array(width).fill(1) };
  const p = variables.covariates.length;
  for (const field of ['centre', 'scale'] as const) {
    frame[field].set(measured[field].subarray(0, p));
    if (variables.response !== null && !variables.family) frame[field][width - 1] = measured[field][p];
  }
  for (const { name, mean = 0, deviation = 1, shares, exposure } of outsidePredictors(variables)) {
    if (shares) frame.centre.set(shares, categorical.find((one) => one.name === name)?.first);
    else {
      frame.centre[numeric.indexOf(name, p)] = mean;
      frame.scale[numeric.indexOf(name, p)] = exposure ? 1 : deviation;
    }
  }
  return frame;
}

/** Each covariate's scale within a group: the root of Σ's diagonal. */
export function spreadsOf({ loadings, noise, factorCovariance }: Component): number[] {
  const omega = matrixOf(factorCovariance);
  return matrixOf(loadings).map((row, j) =>
    Math.sqrt(row.reduce((sum, loading, k) => sum + loading * dot(omega[k], row), noise[j])),
  );
}
