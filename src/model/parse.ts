/** Checks a saved model, field by field. */
import { CwtfaError, messageOf, show } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';
import { cholesky, dot, matrixOf } from '../numerics/matrix.js';
import { MODEL_CODES, TAILS } from './codes.js';
import { FORMAT, VERSION } from './format.js';
import type { Component, SavedModel } from './format.js';

type Fields = Record<string, unknown>;
type Read<Value> = (value: unknown, path: string) => Value;

/** Squares and products of a model's numbers must stay finite. */
const LARGEST = 1e150;

function damaged(problem: string): never {
  throw new CwtfaError(
    'invalid-model',
    `The saved model is damaged: ${problem}. Use an unedited model.json, or fit again.`,
  );
}

const expected = (path: string, what: string, value: unknown): never =>
  damaged(`${path} should be ${what}, but is ${value === undefined ? 'missing' : show(value)}`);

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
const fields: Read<Fields> = (value, path) => (isFields(value) ? value : expected(path, 'an object', value));
const text: Read<string> = (value, path) =>
  typeof value === 'string' ? value : expected(path, 'text', value);
const finite: Read<number> = (value, path) =>
  typeof value === 'number' && Math.abs(value) <= LARGEST ? value : expected(path, 'a finite number', value);
const positive: Read<number> = (value, path) =>
  finite(value, path) >= 1 / LARGEST ? (value as number) : expected(path, 'positive', value);
const degrees: Read<number> = (value, path) =>
  positive(value, path) >= 0.1 && (value as number) <= 1e6
    ? (value as number)
    : expected(path, 'between 0.1 and 1e6', value);
const absent: Read<null> = (value, path) =>
  value === null || value === undefined ? null : expected(path, 'null in this model', value);

const oneOf =
  <Choice>(choices: readonly Choice[]): Read<Choice> =>
  (value, path) =>
    choices.includes(value as Choice)
      ? (value as Choice)
      : expected(path, `one of ${choices.join(', ')}`, value);

const list =
  <Item>(item: Read<Item>, length?: number): Read<Item[]> =>
  (value, path) => {
    if (!Array.isArray(value)) return expected(path, 'a list', value);
    if (length !== undefined && value.length !== length)
      damaged(`${path} should have ${length} entries, but has ${value.length}`);
    return Array.from(value, (entry, index) => item(entry, `${path}[${index}]`));
  };

function checkCovariance(matrix: number[][], path: string): void {
  const root = matrixOf(matrix);
  cholesky(root);
  matrix.forEach((row, k) =>
    row.forEach((value, l) => {
      const sound = Math.abs(dot(root[k], root[l]) - value) <= 1e-6 * Math.sqrt(row[k] * matrix[l][l]);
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
  const source = fields(value, path);
  const p = head.covariates.length;
  const read = <Value>(name: string, reader: Read<Value>): Value => reader(source[name], `${path}.${name}`);
  const when = <Value>(present: boolean, name: string, reader: Read<Value>): Value | null =>
    present ? read(name, reader) : read(name, absent);
  const regress = head.response !== null;
  const component: Component = {
    ...(source.label !== undefined && {
      label: typeof source.label === 'number' ? read('label', finite) : read('label', text),
    }),
    proportion: read('proportion', positive),
    mean: read('mean', list(finite, p)),
    loadings: read('loadings', list(list(finite, q), p)),
    noise: read('noise', list(positive, p)),
    factorMean: read('factorMean', list(finite, q)),
    factorCovariance: read('factorCovariance', list(list(finite, q), q)),
    intercept: regress ? read('intercept', finite) : null,
    slopes: regress ? read('slopes', list(finite, p)) : null,
    residualVariance: regress ? read('residualVariance', positive) : null,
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

function readOmitted(value: unknown, covariates: number): NonNullable<SavedModel['omitted']> {
  const omitted = list(fields)(value, 'omitted').map(({ name, index }, at) => ({
    name: text(name, `omitted[${at}].name`),
    index: finite(index, `omitted[${at}].index`),
  }));
  const indexes = omitted.map(({ index }) => index);
  const valid = indexes.every(
    (index) => Number.isInteger(index) && index >= 0 && index < covariates + indexes.length,
  );
  if (!valid || new Set(indexes).size < indexes.length)
    damaged('omitted does not list distinct column positions');
  return omitted;
}

function readHead(source: unknown): Omit<SavedModel, 'components'> {
  if (!isFields(source) || source.format !== FORMAT) {
    throw new CwtfaError(
      'invalid-model',
      `This is not a cwtfa model: it has no "format": "${FORMAT}". Use the model.json that a fit wrote, or a result's \`model\`.`,
    );
  }
  if (typeof source.version === 'number' && source.version > VERSION) {
    throw new CwtfaError(
      'invalid-model',
      `The model was saved in format version ${source.version}, which is newer than this cwtfa reads (${VERSION}). Update cwtfa.`,
    );
  }
  const covariates = list(text)(source.covariates, 'covariates');
  if (covariates.length === 0) damaged('it has no covariates');
  if (new Set(covariates).size < covariates.length) damaged('two covariates have the same name');
  checkLimit('Covariates in the model', covariates.length, LIMITS.columns, 'The file is probably damaged.');
  return {
    format: FORMAT,
    version: oneOf([VERSION] as const)(source.version, 'version'),
    model: oneOf(MODEL_CODES)(source.model, 'model'),
    tails: oneOf(TAILS)(source.tails, 'tails'),
    response: source.response === null ? null : text(source.response, 'response'),
    covariates,
    ...(source.partial === true && { partial: true as const }),
    ...(source.omitted !== undefined && { omitted: readOmitted(source.omitted, covariates.length) }),
  };
}

function parseJson(json: string): unknown {
  checkLimit('Characters in the model', json.length, LIMITS.modelFileBytes, 'This is probably not a model.');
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
  const entries = list(fields)((source as Fields).components, 'components');
  if (entries.length === 0) damaged('it has no components');
  const factors = list(finite)(entries[0].factorMean, 'components[0].factorMean').length;
  checkLimit('Groups in the model', entries.length, LIMITS.groups, 'The file is probably damaged.');
  checkLimit('Factors in the model', factors, LIMITS.factors, 'The file is probably damaged.');
  const components = entries.map((entry, g) => readComponent(entry, `components[${g}]`, head, factors));
  const total = components.reduce((sum, { proportion }) => sum + proportion, 0);
  if (Math.abs(total - 1) > 1e-6) damaged(`the proportions add up to ${total}, not 1`);
  return { ...head, components };
}
