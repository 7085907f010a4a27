/** Checks a saved model, field by field. */
import { CwtfaError, isPromise, messageOf } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { cholesky, dot, matrixOf } from '../numerics/matrix.js';
import { MODEL_CODES, TAILS } from '../codes.js';
import { FORMAT, VERSION, versionOf } from './format.js';
import type { Component, Label, Replaced, SavedModel } from './format.js';
import { readLevelProbabilities, readVariables } from './parse-variables.js';
import {
  absent,
  damaged,
  degrees,
  fields,
  finite,
  isFields,
  list,
  oneOf,
  positive,
  read,
  text,
  wholeNumber,
} from './readers.js';
import type { Fields, Schema } from './readers.js';
import { columnsFor, exposureColumn, termsOf } from '../variables.js';
import { readValidation } from './parse-validation.js';
import { checkRefinements, readPopulations } from './parse-populations.js';
import { readPreprocessing, readReading } from './parse-preprocessing.js';

const REFINEMENT = wholeNumber(1, LIMITS.groups);

function checkCovariance(matrix: number[][], path: string): void {
  const choleskyFactor = matrixOf(matrix);
  cholesky(choleskyFactor);
  matrix.forEach((row, k) =>
    row.forEach((value, l) => {
      const sound =
        Math.abs(dot(choleskyFactor[k], choleskyFactor[l]) - value) <=
        1e-6 * Math.sqrt(row[k] * matrix[l][l]);
      if (!sound) damaged(`${path} is not symmetric and positive semi-definite`);
    }),
  );
}

function readComponent(
  value: unknown,
  path: string,
  head: Omit<SavedModel, 'components'>,
  q: number,
): Component {
  const source = read(fields, value, path);
  const p = head.covariates.length;
  const field = <Value>(name: string, schema: Schema<Value>): Value =>
    read(schema, source[name], `${path}.${name}`);
  const when = <Value>(present: boolean, name: string, schema: Schema<Value>): Value | null =>
    present ? field(name, schema) : field(name, absent);
  const regress = head.response !== null;
  const slopes = termsOf(head).length;
  const component: Component = {
    ...(source.label !== undefined && {
      label: typeof source.label === 'number' ? field('label', finite) : field('label', text),
    }),
    ...(source.refinement !== undefined && { refinement: field('refinement', REFINEMENT) }),
    proportion: field('proportion', positive),
    mean: field('mean', list(finite, p)),
    loadings: field('loadings', list(list(finite, q), p)),
    noise: field('noise', list(positive, p)),
    factorMean: field('factorMean', list(finite, q)),
    factorCovariance: field('factorCovariance', list(list(finite, q), q)),
    ...(head.categorical && {
      levelProbabilities: readLevelProbabilities(
        source.levelProbabilities,
        `${path}.levelProbabilities`,
        head.categorical,
      ),
    }),
    intercept: regress ? field('intercept', finite) : null,
    slopes: regress ? field('slopes', list(finite, slopes)) : null,
    residualVariance: regress ? when(!head.family, 'residualVariance', positive) : null,
    df: when(head.tails !== 'gaussian', 'df', degrees),
    responseDf: when(head.tails === 'separate' && regress, 'responseDf', degrees),
  };
  checkCovariance(component.factorCovariance, `${path}.factorCovariance`);
  const standard = component.factorCovariance.every(
    (row, k) => component.factorMean[k] === 0 && row.every((entry, l) => entry === Number(k === l)),
  );
  if (!standard && head.model[1] !== 'F')
    damaged(`${path} has a factor mean or covariance of its own, which only F models have`);
  return component;
}

function readReplaced(value: unknown, head: Omit<SavedModel, 'components'>, q: number): Replaced[] {
  const entries = value === undefined ? [] : read(list(fields), value, 'replaced');
  checkLimit('Replaced groups in the model', entries.length, LIMITS.groups, 'The file is probably damaged.');
  return entries.map((entry, at) => ({
    ...readComponent(entry, `replaced[${at}]`, head, q),
    replacedBy: read(REFINEMENT, entry.replacedBy, `replaced[${at}].replacedBy`),
  }));
}

function readOmitted(value: unknown, covariates: number): NonNullable<SavedModel['omitted']> {
  const omitted = read(list(fields), value, 'omitted').map(({ name, index }, at) => ({
    name: read(text, name, `omitted[${at}].name`),
    index: read(finite, index, `omitted[${at}].index`),
  }));
  const indexes = omitted.map(({ index }) => index);
  const valid = indexes.every(
    (index) => Number.isInteger(index) && index >= 0 && index < covariates + indexes.length,
  );
  if (!valid || new Set(indexes).size < indexes.length)
    damaged('omitted does not list distinct column positions');
  return omitted;
}

function readFamily(source: Fields): Pick<SavedModel, 'family' | 'responseLevels'> {
  const family = read(oneOf(['binomial', 'poisson'] as const), source.family, 'family');
  if (source.response === null || source.tails === 'separate')
    damaged(
      `it has the family ${family}, but ${source.response === null ? 'no response' : 'separate tails'}`,
    );
  if (family === 'poisson') return { family };
  const areNumbers = Array.isArray(source.responseLevels) && typeof source.responseLevels[0] === 'number';
  const responseLevels = read(
    list<Label>(areNumbers ? finite : text, 2),
    source.responseLevels,
    'responseLevels',
  );
  if (responseLevels[0] === responseLevels[1]) damaged('the two responseLevels are the same');
  return { family, responseLevels };
}

function remedyFor(source: unknown): string {
  if (isPromise(source)) return "It is a promise: await the call that gave it, and pass a result's `model`.";
  if (source === undefined)
    return "Use the model.json that a fit wrote, or a result's `model`, which is undefined if fit lacks its await.";
  return isFields(source) && 'x' in source
    ? 'It looks like data: pass the model first, and then the data.'
    : "Use the model.json that a fit wrote, or a result's `model`.";
}

function readHead(source: unknown): Omit<SavedModel, 'components'> {
  if (!isFields(source) || source.format !== FORMAT) {
    throw new CwtfaError(
      'invalid-model',
      `This is not a cwtfa model: it has no "format": "${FORMAT}". ${remedyFor(source)}`,
    );
  }
  if (typeof source.version === 'number' && source.version > VERSION) {
    throw new CwtfaError(
      'invalid-model',
      `The model was saved in format version ${source.version}, which is newer than this cwtfa reads (${VERSION}). Update cwtfa.`,
    );
  }
  const covariates = read(list(text), source.covariates, 'covariates');
  if (new Set(covariates).size < covariates.length) damaged('two covariates have the same name');
  checkLimit('Covariates in the model', covariates.length, LIMITS.columns, 'The file is probably damaged.');
  const version = read(oneOf([1, 2, 3, 4, 5] as const), source.version, 'version');
  const response = source.response === null ? null : read(text, source.response, 'response');
  const variables = {
    response,
    ...((version === 4 || (version > 4 && source.family !== undefined)) && readFamily(source)),
    covariates,
    ...(version > 1 && readVariables(source, covariates, response)),
  };
  if (exposureColumn(variables) !== undefined && (version < 5 || variables.family !== 'poisson'))
    damaged('it has an exposure, which only a model of counts in version 5 can have');
  if (versionOf(variables) > version || columnsFor(variables).width === 0) damaged('it has no covariates');
  return {
    format: FORMAT,
    version,
    model: read(oneOf(MODEL_CODES), source.model, 'model'),
    tails: read(oneOf(TAILS), source.tails, 'tails'),
    ...variables,
    ...(version > 2 &&
      source.preprocessing !== undefined && { preprocessing: readPreprocessing(source.preprocessing) }),
    ...(source.reading !== undefined && { reading: readReading(source.reading) }),
    ...(source.partial === true && { partial: true as const }),
    ...(source.omitted !== undefined && { omitted: readOmitted(source.omitted, covariates.length) }),
  };
}

function parseJson(json: string): unknown {
  checkLimit('Characters in the model', json.length, LIMITS.modelFileBytes, 'This is probably not a model.');
  // Text that does not even begin like a model is some other file, and not a damaged model.
  if (!/^\s*(\{|$)/.test(json)) return null;
  try {
    return JSON.parse(json.replace(/^\uFEFF/, ''));
  } catch (error) {
    return damaged(`it is not valid JSON (${messageOf(error)})`);
  }
}

/** Reads a saved model from its JSON text, or from the parsed object, and returns a checked copy. */
export function parseModel(saved: unknown): SavedModel {
  const source = typeof saved === 'string' ? parseJson(saved) : saved;
  const head = readHead(source);
  const entries = read(list(fields), (source as Fields).components, 'components');
  if (entries.length === 0) damaged('it has no components');
  const factors = read(list(finite), entries[0].factorMean, 'components[0].factorMean').length;
  checkLimit('Groups in the model', entries.length, LIMITS.groups, 'The file is probably damaged.');
  checkLimit('Factors in the model', factors, LIMITS.factors, 'The file is probably damaged.');
  const components = entries.map((entry, g) => readComponent(entry, `components[${g}]`, head, factors));
  const total = components.reduce((sum, { proportion }) => sum + proportion, 0);
  if (Math.abs(total - 1) > 1e-6) damaged(`the proportions add up to ${total}, not 1`);
  const { validation, populationNames } = source as Fields;
  const replaced = readReplaced((source as Fields).replaced, head, factors);
  checkRefinements(components, replaced);
  return {
    ...head,
    // Names may have been typed into a model of any version.
    ...(populationNames !== undefined && { version: VERSION }),
    ...(head.version > 4 &&
      validation !== undefined && { validation: readValidation(validation, head, entries.length) }),
    ...readPopulations(entries, source as Fields, components),
    ...(replaced.length > 0 && { replaced }),
  };
}
