/** The kinds of value that only one or two options take. */
import * as z from 'zod/mini';
import { isList } from '../data/grid.js';
import type { Rounding } from '../data/rounding.js';
import { LIMITS } from '../limits.js';
import { MODEL_CODES } from '../model/codes.js';
import type { ModelCode } from '../model/codes.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { DF_RANGE } from '../model/spec.js';
import type { Outline } from '../model/spec.js';
import { badOption, between, choice, parseNames, parseNumber, several, whole } from './checks.js';
import type { Kind } from './checks.js';
import { modelHint } from './other-names.js';
import { parseAddress } from './queue-address.js';
import { parseRounding, parseSizes } from './typed-options.js';
import type { Populations, Progress } from './types.js';

export function sizes(name: 'groups' | 'factors', least: number): Kind<number[]> {
  const kind = several(whole(least, LIMITS[name]));
  const schema = z.pipe(
    kind.schema,
    z.transform((list) => list.sort((a, b) => a - b)),
  );
  return { ...kind, schema, parse: (text) => parseSizes(name, text) };
}

const CODES = several(choice(MODEL_CODES, modelHint));
export const MODELS: Kind<ModelCode[]> = {
  ...CODES,
  schema: z.pipe(
    z.transform((given) => (given === 'all' ? MODEL_CODES : given)),
    CODES.schema,
  ),
  expected: `${CODES.expected}, or all`,
  parse: (text) => (text.toLowerCase() === 'all' ? 'all' : parseNames(text.toUpperCase())),
};

export const DF: Kind<Outline['df']> = {
  schema: z.union([z.enum(['free', 'equal']), between(...DF_RANGE).schema]),
  expected: `free, equal, or a number from ${DF_RANGE.join(' to ')}`,
  hint: (df) => (df === Infinity ? ' For no heavy tails, set tails to gaussian.' : ''),
  parse: (text, name) => (/^[\d.]/.test(text) ? parseNumber(text, name) : text),
};

export const POPULATIONS: Kind<Populations> = {
  schema: z.union([z.enum(['auto', 'none']), whole(1, LIMITS.groups).schema]),
  expected: `auto, none, or a whole number from 1 to ${LIMITS.groups}`,
  parse: DF.parse,
};

export const POPULATION: Kind<number | string> = {
  schema: z.union([z.string(), whole(0).schema]),
  expected: "a population's number or name",
  parse: (text) => (/^\d+$/.test(text) ? Number(text) : text),
};

/** A step has the range of a column's spread. */
const STEP = between(0, 1e60).schema;
export const ROUNDING: Kind<Rounding> = {
  schema: z.union([z.enum(['auto', 'none']), STEP, z.record(z.string(), STEP)]),
  expected: 'auto, none, a step from 0 to 1e60, or such steps by column name',
  parse: parseRounding,
};

export const LEVEL: Kind<number> = {
  schema: z.number().check(z.gt(0), z.lt(1)),
  expected: 'a probability between 0 and 1, such as 0.95',
  hint: (level) =>
    typeof level === 'number' && level > 1 && level < 100 ? ` For ${level}%, write ${level / 100}.` : '',
  parse: parseNumber,
};

/** Typed as 500M, 2G or 2GiB; a bare number is bytes. */
export const bytes = (least: number): Kind<number> => ({
  ...between(least),
  expected: least > 0 ? `at least ${least / 1e6}e6 bytes (${least / 1e6} MB)` : 'a number of bytes',
  parse(text, name) {
    const match = /^(\d+(?:\.\d+)?(?:e\d+)?)\s*(?:([kmgt])(i?))?b?$/i.exec(text.trim());
    if (!match) badOption(name, text, 'a size such as 500MB or 2GB');
    const power = match.at(2) ? 'kmgt'.indexOf(match[2].toLowerCase()) + 1 : 0;
    return Number(match[1]) * (match[3] ? 1024 : 1000) ** power;
  },
});

export const INIT: Kind<{ model?: SavedModel; partition?: ArrayLike<unknown> }> = {
  schema: z.transform((given) => (isList(given) ? { partition: given } : { model: parseModel(given) })),
  expected: 'a group for each row, or a saved model',
};

export const SIGNAL: Kind<AbortSignal> = {
  schema: z.custom<AbortSignal>((value) => typeof (value as Partial<AbortSignal>).aborted === 'boolean'),
  expected: 'an AbortSignal',
};

export const LISTENER: Kind<(progress: Progress) => void> = {
  schema: z.custom<(progress: Progress) => void>((value) => typeof value === 'function'),
  expected: 'a function',
};

const MARKS = { tab: '\t', '\\t': '\t', space: ' ', comma: ',', semicolon: ';', point: '.', dot: '.' };
const parseMark = (text: string): string => new Map(Object.entries(MARKS)).get(text.toLowerCase()) ?? text;

export const DELIMITER: Kind<string> = {
  schema: z.string().check(z.regex(/^[\t !#-*,/:-@\\^-`|~]$/)),
  expected: 'one punctuation mark, a tab or a space',
  parse: parseMark,
};
export const DECIMAL: Kind<'.' | ','> = { ...choice(['.', ',']), parse: parseMark };

export const SHEET: Kind<string | number> = {
  schema: z.union([z.string(), whole(1).schema]),
  expected: 'a name, or a whole number of at least 1',
};

export const MISSING_CODES: Kind<(string | number)[]> = {
  schema: z.array(z.union([z.string(), z.number()])),
  expected: 'a list of numbers or words',
  parse: parseNames,
};

/** Its own parser checks it, so that no error repeats a password. */
export const ADDRESS: Kind<string> = {
  schema: z.transform((given) => (parseAddress(given), given as string)),
  expected: 'an address',
};

export const FOLDER: Kind<string> = { schema: z.string().check(z.minLength(1)), expected: "a folder's path" };

/** One or two digits are a CUDA card's number, and 4090 a part of a name. */
export const CARD: Kind<number | string> = {
  schema: z.union([z.int().check(z.gte(0)), z.string().check(z.minLength(1))]),
  expected: "a card's number from 0, or a part of its name",
  parse: (text) => (/^\d\d?$/.test(text) ? Number(text) : text),
};
