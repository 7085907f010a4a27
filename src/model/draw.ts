/** Random rows from a model. */
import { range } from './numerics/dense.js';
import { multiplyVector, cholesky, dot, matrixOf } from './numerics/matrix.js';
import type { Random } from './numerics/random.js';
import { linkOf } from './families.js';
import type { Component, SavedModel } from './saved/format.js';
import { columnsFor, exposureColumn, outsidePredictors, stepsOf, termsOf } from './variables.js';

/** Writes one row of working columns, in the user's units, and returns its group. With `given`, the row's outside predictors stay as they are, and so does its group unless that is −1. */
export type DrawRow = (row: Float64Array, given?: { group: number }) => number;

/** 1/√w */
const stretch = (nu: number | null, random: Random): number =>
  nu === null ? 1 : Math.sqrt(nu / 2 / random.gamma(nu / 2));

/** Draws the covariates, for a row of the given 1/√w. */
function covariateSampler(component: Component, random: Random): (row: Float64Array, scale: number) => void {
  const { mean } = component;
  const q = component.factorMean.length;
  const choleskyFactor = matrixOf(component.factorCovariance);
  cholesky(choleskyFactor);
  const loadings = matrixOf(component.loadings);
  const deviations = component.noise.map(Math.sqrt);
  const [unit, factors] = [new Float64Array(q), new Float64Array(q)];
  return (row, scale) => {
    for (let k = 0; k < q; k++) unit[k] = random.normal();
    multiplyVector(factors, choleskyFactor, unit);
    for (let j = 0; j < mean.length; j++)
      row[j] = mean[j] + scale * (dot(loadings[j], factors) + deviations[j] * random.normal());
  };
}

/** Draws the categories and the outside predictors. The model has no density for those, so each is drawn by itself as it was spread. */
function otherSampler(
  model: SavedModel,
  { levelProbabilities = [] }: Component,
  random: Random,
): (row: Float64Array, keepOutside: boolean) => void {
  const outside = outsidePredictors(model);
  const numeric = outside.filter(({ levels }) => !levels);
  const chances = [...outside.flatMap(({ shares }) => (shares ? [shares] : [])), ...levelProbabilities];
  const { categorical } = columnsFor(model);
  const firstClustered = categorical.length - levelProbabilities.length;
  return (row, keepOutside) => {
    (keepOutside ? [] : numeric).forEach(
      ({ mean = 0, deviation = 1 }, at) =>
        (row[model.covariates.length + at] = mean + deviation * random.normal()),
    );
    categorical.forEach(({ first, levels }, at) => {
      if (keepOutside && at < firstClustered) return;
      row.fill(0, first, first + levels.length);
      row[first + random.pick(chances[at])] = 1;
    });
  };
}

/** The nearest multiple of the step, without the binary fraction's stray digits. */
const roundTo = (value: number, step: number): number =>
  Number((Math.round(value / step) * step).toPrecision(15)) + 0;

/** `widening` is called once for each row, and multiplies its distance from its group's mean and from its regression. */
export function rowSampler(model: SavedModel, random: Random, widening = (): number => 1): DrawRow {
  const { components } = model;
  const [steps, terms] = [stepsOf(model), termsOf(model)];
  const [last, link, exposure] = [steps.length - 1, linkOf(model), exposureColumn(model)];
  const rounded = range(model.covariates.length).filter((j) => steps[j] > 0);
  const proportions = components.map(({ proportion }) => proportion);
  const drawCovariates = components.map((component) => covariateSampler(component, random));
  const drawOthers = components.map((component) => otherSampler(model, component, random));
  return (row, given) => {
    const group = given && given.group >= 0 ? given.group : random.pick(proportions);
    const { df, responseDf, intercept, slopes, residualVariance } = components[group];
    const wider = widening();
    const scale = wider * stretch(df, random);
    drawCovariates[group](row, scale);
    for (const j of rounded) row[j] = roundTo(row[j], steps[j]);
    drawOthers[group](row, given !== undefined);
    if (!slopes) return group;
    const error = link
      ? 0
      : (responseDf === null ? scale : wider * stretch(responseDf, random)) *
        Math.sqrt(residualVariance ?? 0) *
        random.normal();
    let y = (intercept ?? 0) + error;
    for (let at = 0; at < terms.length; at++) y += slopes[at] * row[terms[at].column];
    if (link) y = link.draw(link.mean(y + (exposure === undefined ? 0 : row[exposure])), random);
    row[last] = steps[last] > 0 ? roundTo(y, steps[last]) : y;
    return group;
  };
}
