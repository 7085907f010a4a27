/** Checks the fields that version 2 of the saved model adds. */
import { show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import type { CategoricalVariable, Predictor } from './format.js';
import { damaged, fields, finite, list, positive, read, text } from './readers.js';
import type { Fields } from './readers.js';
import type { Variables } from '../variables.js';

export function checkDistinct(names: string[], path: string): string[] {
  if (new Set(names).size < names.length) damaged(`${path} has the same name twice`);
  return names;
}

function readLevels(value: unknown, path: string): string[] {
  const names = checkDistinct(read(list(text), value, path), path);
  checkLimit(`Levels in ${path}`, names.length, LIMITS.levels, 'The file is probably damaged.');
  return names.length > 1 ? names : damaged(`${path} should have at least 2 entries`);
}

export function readProbabilities(value: unknown, path: string, length: number): number[] {
  const values = read(list(positive, length), value, path);
  const total = values.reduce((sum, probability) => sum + probability, 0);
  return Math.abs(total - 1) <= 1e-6 ? values : damaged(`${path} adds up to ${total}, not 1`);
}

export const readLevelProbabilities = (
  value: unknown,
  path: string,
  variables: CategoricalVariable[],
): number[][] =>
  read(list(list(finite), variables.length), value, path).map((entry, at) =>
    readProbabilities(entry, `${path}[${at}]`, variables[at].levels.length),
  );

const readCategorical = (value: unknown): CategoricalVariable[] =>
  read(list(fields), value, 'categorical').map(({ name, levels }, at) => ({
    name: read(text, name, `categorical[${at}].name`),
    levels: readLevels(levels, `categorical[${at}].levels`),
  }));

function readPredictors(
  value: unknown,
  covariates: string[],
  categorical: CategoricalVariable[],
): Predictor[] {
  const isCovariate = new Set(covariates);
  const predictors = read(list(fields), value, 'predictors').map((source, at): Predictor => {
    const path = `predictors[${at}]`;
    const name = read(text, source.name, `${path}.name`);
    if (isCovariate.has(name)) return { name };
    const clustered = categorical.find((variable) => variable.name === name);
    if (!clustered && source.levels === undefined)
      return {
        name,
        mean: read(finite, source.mean, `${path}.mean`),
        deviation: read(positive, source.deviation, `${path}.deviation`),
        ...(source.exposure === true && { exposure: true }),
      };
    const own = readLevels(source.levels, `${path}.levels`);
    if (!clustered)
      return { name, levels: own, shares: readProbabilities(source.shares, `${path}.shares`, own.length) };
    if (JSON.stringify(own) !== JSON.stringify(clustered.levels))
      damaged(`${show(name)} has two different lists of levels`);
    return { name, levels: own };
  });
  checkDistinct(
    predictors.map(({ name }) => name),
    'predictors',
  );
  if (predictors.filter(({ exposure }) => exposure).length > 1) damaged('it has more than one exposure');
  return predictors;
}

function readRounding(value: unknown, roundable: Set<string | null>): Record<string, number> {
  const steps = Object.entries(read(fields, value, 'rounding')).map(([name, step]) => {
    if (!roundable.has(name)) damaged(`rounding names ${show(name)}, which is no covariate or response`);
    return [name, read(positive, step, `rounding.${name}`)] as const;
  });
  return Object.fromEntries(steps);
}

export function readVariables(
  source: Fields,
  covariates: string[],
  response: string | null,
): Partial<Variables> {
  const categorical = source.categorical === undefined ? [] : readCategorical(source.categorical);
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
