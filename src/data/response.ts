/** The response's family, and its values as that family takes them: 0 and 1, or counts. */
import { CwtfaError, listOf, show } from '../errors.js';
import type { Family } from '../model/families.js';
import type { Label, SavedModel } from '../model/saved/format.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { Random } from '../model/numerics/random.js';
import { blockRows, columnsOf, placeOf, scan, someRows } from './dataset.js';
import type { Dataset } from './dataset.js';
import { sampleRows } from './profile.js';

export interface FamilyRequest {
  /** As it was named, or as the starting model has it. */
  readonly family: Family | undefined;
  /** It implies counts. */
  readonly exposure?: string | undefined;
  /** Whether a call that names no family keeps the Gaussian one, whatever its response. */
  readonly keepsGaussian: boolean;
  /** An option that only a Gaussian response can have, in words. */
  readonly onlyGaussian: string | undefined;
}

/** So many rows show a skew. */
const JUDGED_ROWS = 2000;
/** That of a Poisson mean of 4. Larger counts are nearly normal. */
const SKEWED = 0.5;
/** Float64 holds every whole number up to nine times this. */
const LARGEST_COUNT = 1e15;

const isCount = (value: number): boolean => Number.isInteger(value) && value >= 0 && value <= LARGEST_COUNT;

/** The first three values of the response, in rising order. */
function someValues(data: Dataset): number[] {
  const [columns, values] = [columnsOf(data), new Set<number>()];
  const step = blockRows(columns);
  const block = new Float64Array(step * columns);
  for (let start = 0; start < data.rows && values.size < 3; start += step) {
    const count = Math.min(step, data.rows - start);
    data.read(start, count, block);
    for (let i = 1; i <= count && values.size < 3; i++)
      if (Number.isFinite(block[i * columns - 1])) values.add(block[i * columns - 1]);
  }
  return [...values].sort((a, b) => a - b);
}

/** The same rows, with `map` applied to each response that is there. */
function mapResponse(data: Dataset, map: (value: number, row: number) => number): Dataset {
  const columns = columnsOf(data);
  return {
    ...data,
    read(start, count, target) {
      data.read(start, count, target);
      for (let i = 0, at = columns - 1; i < count; i++, at += columns)
        if (Number.isFinite(target[at])) target[at] = map(target[at], start + i);
    },
  };
}

function refuse(data: Dataset, row: number, value: Label, expected: string): never {
  throw new CwtfaError(
    'invalid-data',
    `${placeOf(data, row, data.names.length)} is ${show(value)}, but ${expected}`,
  );
}

function asCounts(data: Dataset): Dataset {
  const expected =
    'a Poisson response must be a whole number from 0. Correct it, or fit with the family gaussian.';
  return {
    ...mapResponse(data, (value, row) => (isCount(value) ? value : refuse(data, row, value, expected))),
    family: 'poisson',
  };
}

function asYesOrNo(data: Dataset, levels: readonly Label[]): Dataset {
  const expected = `the response is ${levels.map(show).join(' or ')}. Correct it, or leave it empty.`;
  const [no, yes] = levels.map(String);
  const code = (value: number, row: number): number => {
    const label = data.responseLevels?.[value] ?? value;
    if (label === levels[0] || label === levels[1]) return Number(label === levels[1]);
    return [no, yes].includes(String(label))
      ? Number(String(label) === yes)
      : refuse(data, row, label, expected);
  };
  return { ...mapResponse(data, code), family: 'binomial', responseLevels: levels };
}

/** Whether most rows that have the response lack a cell, and so could not serve a regression with a link. */
function isMostlyIncomplete(data: Dataset): boolean {
  if (!data.incomplete) return false;
  const columns = columnsOf(data);
  let excess = 0;
  scan(data, (values, at) => {
    if (!Number.isNaN(values[at + columns - 1]))
      excess += values.subarray(at, at + columns).includes(NaN) ? 1 : -1;
  });
  return excess > 0;
}

function looksLikeCounts(data: Dataset): boolean {
  const [last, values] = [data.names.length, [] as number[]];
  scan(someRows(data, sampleRows(data, JUDGED_ROWS, new Random('counts'))), (cells, at) => {
    if (!Number.isNaN(cells[at + last])) values.push(cells[at + last]);
  });
  if (!values.includes(0) || !values.every(isCount)) return false;
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  const moment = (power: number): number =>
    values.reduce((sum, value) => sum + (value - mean) ** power, 0) / values.length;
  return moment(3) > SKEWED * moment(2) ** 1.5;
}

const withNote = (data: Dataset, one: Note): Dataset => ({ ...data, notes: [...(data.notes ?? []), one] });

/** For a call that names no family, and a response of numbers. */
function byDefault(data: Dataset, values: number[], { keepsGaussian, onlyGaussian }: FamilyRequest): Dataset {
  const name = show(data.response);
  if (values.length !== 2) {
    const text = `The response ${name} looks like counts, and a Gaussian regression can give it negative fitted values and extra groups. For a log-linear one, use --family poisson.`;
    return !onlyGaussian && looksLikeCounts(data)
      ? withNote(data, note('family', text, { family: 'poisson' }))
      : data;
  }
  const cause = onlyGaussian
    ? `of ${onlyGaussian}`
    : keepsGaussian
      ? 'the model was named'
      : isMostlyIncomplete(data) && 'most rows lack a cell';
  if (!cause) return asYesOrNo(data, values);
  const text = `The response ${name} has two values, but because ${cause} its regression is Gaussian, and groups may form on each value. For a logistic one, use --family binomial.`;
  return withNote(data, note('family', text, onlyGaussian ? null : { family: 'binomial' }));
}

/** The data for a fit. Without `family` in the result, the response is Gaussian. */
export function withFamily(data: Dataset, request: FamilyRequest): Dataset {
  const { responseLevels: words } = data;
  const family = request.family ?? (request.exposure === undefined ? words && 'binomial' : 'poisson');
  const conflict = (message: string): never => {
    throw new CwtfaError('invalid-option', message);
  };
  if (request.exposure !== undefined && (family !== 'poisson' || data.response === null))
    conflict(
      'An exposure multiplies the mean of a count, so it needs a response of the family poisson. Name one, or leave out exposure.',
    );
  if (data.family || (family === 'gaussian' && !words)) return data;
  if (data.response === null)
    return family
      ? conflict(`family is ${family}, but there is no response. Name one, or leave it out.`)
      : data;
  const name = show(data.response);
  if (!family) return byDefault(data, someValues(data), request);
  if (words && family !== 'binomial')
    conflict(`The response ${name} holds ${listOf(words.map(show))}, so its family can only be binomial.`);
  if (request.onlyGaussian)
    conflict(
      `A ${family} response has no form with ${request.onlyGaussian}. Leave that out, or use the family gaussian.`,
    );
  if (family === 'poisson') return asCounts(data);
  const levels = words ?? someValues(data);
  if (levels.length > 2)
    throw new CwtfaError(
      'invalid-data',
      `A binomial response has two values, but ${name} has ${levels.slice(0, 3).map(show).join(', ')} and perhaps more. Merge them into two, or name one as a missing cell. Successes out of trials go in two rows, with weights.`,
    );
  return asYesOrNo(data, levels);
}

/** New data, with the response as the model's family takes it. */
export function withFamilyOf({ response, family, responseLevels }: SavedModel, data: Dataset): Dataset {
  if (data.response === null || response === null) return data;
  if (responseLevels) return asYesOrNo(data, responseLevels);
  if (data.responseLevels)
    throw new CwtfaError(
      'invalid-data',
      `The response ${show(data.response)} holds words, but the model's is a number. Correct it, or leave it out.`,
    );
  return family ? asCounts(data) : data;
}
