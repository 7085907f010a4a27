/** Checks the fields that version 2 of the saved model adds. */
import { show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import type { CategoricalVariable, Predictor } from './format.js';
import { damaged, fields, finite, list, positive, text } from './readers.js';
import type { Fields, Read } from './readers.js';
import type { Variables } from '../variables.js';

function checkDistinct(names: string[], path: string): string[] {
  if (new Set(names).size < names.length) damaged(`${path} has the same name twice`);
  return names;
}

const levels: Read<string[]> = (value, path) => {
  const names = checkDistinct(list(text)(value, path), path);
  checkLimit(`Levels in ${path}`, names.length, LIMITS.levels, 'The file is probably damaged.');
  return names.length > 1 ? names : damaged(`${path} should have at least 2 entries`);
};

const probabilities =
  (length: number): Read<number[]> =>
  (value, path) => {
    const values = list(positive, length)(value, path);
    const total = values.reduce((sum, probability) => sum + probability, 0);
    return Math.abs(total - 1) <= 1e-6 ? values : damaged(`${path} adds up to ${total}, not 1`);
  };

export const levelProbabilities =
  (variables: CategoricalVariable[]): Read<number[][]> =>
  (value, path) =>
    list((entry) => entry, variables.length)(value, path).map((entry, at) =>
      probabilities(variables[at].levels.length)(entry, `${path}[${at}]`),
    );

const categoricalVariable: Read<CategoricalVariable> = (value, path) => {
  const source = fields(value, path);
  return { name: text(source.name, `${path}.name`), levels: levels(source.levels, `${path}.levels`) };
};

function readPredictors(
  value: unknown,
  covariates: string[],
  categorical: CategoricalVariable[],
): Predictor[] {
  const isCovariate = new Set(covariates);
  const predictor: Read<Predictor> = (entry, path) => {
    const source = fields(entry, path);
    const name = text(source.name, `${path}.name`);
    if (isCovariate.has(name)) return { name };
    const clustered = categorical.find((variable) => variable.name === name);
    if (!clustered && source.levels === undefined)
      return {
        name,
        mean: finite(source.mean, `${path}.mean`),
        deviation: positive(source.deviation, `${path}.deviation`),
      };
    const own = levels(source.levels, `${path}.levels`);
    if (!clustered)
      return { name, levels: own, shares: probabilities(own.length)(source.shares, `${path}.shares`) };
    if (JSON.stringify(own) !== JSON.stringify(clustered.levels))
      damaged(`${show(name)} has two different lists of levels`);
    return { name, levels: own };
  };
  const predictors = list(predictor)(value, 'predictors');
  checkDistinct(
    predictors.map(({ name }) => name),
    'predictors',
  );
  return predictors;
}

function readRounding(value: unknown, roundable: Set<string | null>): Record<string, number> {
  const steps = Object.entries(fields(value, 'rounding')).map(([name, step]) => {
    if (!roundable.has(name)) damaged(`rounding names ${show(name)}, which is no covariate or response`);
    return [name, positive(step, `rounding.${name}`)] as const;
  });
  return Object.fromEntries(steps);
}

export function readVariables(
  source: Fields,
  covariates: string[],
  response: string | null,
): Partial<Variables> {
  const categorical =
    source.categorical === undefined ? [] : list(categoricalVariable)(source.categorical, 'categorical');
  checkDistinct([...covariates, ...categorical.map(({ name }) => name)], 'categorical, with covariates,');
  if (source.predictors !== undefined && response === null) damaged('it has predictors but no response');
  return {
    ...(categorical.length > 0 && { categorical }),
    ...(source.predictors !== undefined && {
      predictors: readPredictors(source.predictors, covariates, categorical),
    }),
    ...(source.rounding !== undefined && {
      rounding: readRounding(source.rounding, new Set([...covariates, response])),
    }),
  };
}
