/** The kinds of value that options take: each with its constraint, that constraint in words, and how it is typed. */
import * as z from 'zod/mini';
import { CwtfaError, isPromise, show, suggest } from '../errors.js';

export interface Kind<Value = unknown> {
  readonly schema: z.ZodMiniType<Value>;
  /** Ends the sentence "… but must be". */
  readonly expected: string;
  /** What to add to the error about a wrong value. */
  readonly hint?: ((value: unknown) => string | undefined) | undefined;
  /** Set if the schema's upper bound is a limit of the program, and not of the option's meaning. */
  readonly limit?: number | undefined;
  /** From the text of a flag or a field, which is called `name` in errors. Without it the text is the value. */
  readonly parse?: ((text: string, name: string) => unknown) | undefined;
}

export function badOption(name: string, value: unknown, expected: string, hint = ''): never {
  throw new CwtfaError('invalid-option', `${name} is ${show(value)}, but must be ${expected}.${hint}`);
}

/** The error shows the very entry of a list that is wrong. */
export function check<Value>(
  name: string,
  { schema, expected, hint, limit }: Kind<Value>,
  given: unknown,
): Value {
  const result = schema.safeParse(given, { reportInput: true });
  if (result.success) return result.data;
  const [{ code, input: value = given }] = result.error.issues;
  if (code === 'too_big' && limit !== undefined)
    throw new CwtfaError(
      'limit-exceeded',
      `${name} is ${show(value)}, above the limit of ${limit.toLocaleString('en-US')}. Choose a smaller value.`,
    );
  return badOption(name, value, expected, hint?.(value));
}

export function checkKeys(options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options) || isPromise(options))
    badOption('The options argument', options, 'an object');
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new CwtfaError(
      'invalid-option',
      `There is no option ${show(unknown)}.${suggest(unknown, known)} The options are ${known.join(', ')}.`,
    );
}

export const parseNumber = (text: string, name: string): number =>
  text.trim() !== '' && !Number.isNaN(Number(text)) ? Number(text) : badOption(name, text, 'a number');

/** Commas separate names. `\,` is a comma within a name. */
export const parseNames = (text: string): string[] =>
  text
    .split(/(?<!\\),/)
    .map((name) => name.replaceAll('\\,', ',').trim())
    .filter(Boolean);

export const choice = <const Choice extends string>(
  choices: readonly Choice[],
  hintFor?: (typed: string) => string | undefined,
): Kind<Choice> => ({
  schema: z.enum(choices),
  expected: `one of ${choices.join(', ')}`,
  hint: (value) => (typeof value === 'string' ? (hintFor?.(value) ?? suggest(value, choices)) : ''),
});

export const whole = (least: number, limit = Number.MAX_SAFE_INTEGER): Kind<number> => ({
  schema: z.number().check(z.refine(Number.isInteger), z.gte(least), z.lte(limit)),
  expected: `a whole number of at least ${least}`,
  limit,
  parse: parseNumber,
});

/** With no upper bound, it may be infinite. */
export const between = (least: number, most = Infinity): Kind<number> => ({
  schema: z.union([z.number().check(z.gte(least), z.lte(most)), z.literal(most)]),
  expected: most === Infinity ? `a number of at least ${least}` : `a number from ${least} to ${most}`,
  parse: parseNumber,
});

/** One value or a list of them, without repeats. */
export const several = <Item>(item: Kind<Item>): Kind<Item[]> => ({
  ...item,
  schema: z.pipe(
    z.transform((given): unknown[] => (Array.isArray(given) ? [...new Set(given)] : [given])),
    z.array(item.schema).check(z.minLength(1)),
  ),
  expected: `${item.expected}, or a list of such`,
});

export const YES_OR_NO: Kind<boolean> = {
  schema: z.boolean(),
  expected: 'true or false',
  parse: (text) => text === 'yes',
};
export const NAME: Kind<string> = { schema: z.string(), expected: 'a name' };
export const NAMES: Kind<readonly string[]> = {
  schema: z.array(z.string()),
  expected: 'a list of column names',
  parse: parseNames,
};
