/** Readers of single options, whose errors name the valid choices. */
import { CwtfaError, isPromise, show, suggest } from '../errors.js';

export function badOption(name: string, value: unknown, expected: string, hint = ''): never {
  throw new CwtfaError('invalid-option', `${name} is ${show(value)}, but must be ${expected}.${hint}`);
}

export function checkKeys(options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options) || isPromise(options))
    badOption('The options argument', options, 'an object');
  for (const key of Object.keys(options)) {
    if (!known.includes(key))
      throw new CwtfaError(
        'invalid-option',
        `There is no option ${show(key)}.${suggest(key, known)} The options are ${known.join(', ')}.`,
      );
  }
}

export function choice<Choice extends string>(
  name: string,
  value: unknown,
  choices: readonly Choice[],
  fallback?: Choice,
  hintFor?: (typed: string) => string | undefined,
): Choice {
  const chosen = value ?? fallback;
  if (choices.includes(chosen as Choice)) return chosen as Choice;
  return badOption(
    name,
    value,
    `one of ${choices.join(', ')}`,
    typeof value === 'string' ? (hintFor?.(value) ?? suggest(value, choices)) : '',
  );
}

export function whole(name: string, value: unknown, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < least)
    badOption(name, value, `a whole number of at least ${least}`);
  if (value > most)
    throw new CwtfaError(
      'limit-exceeded',
      `${name} is ${value}, above the limit of ${most.toLocaleString('en-US')}. Choose a smaller value.`,
    );
  return value;
}

export function between(name: string, value: unknown, least: number, most: number): number {
  if (typeof value === 'number' && value >= least && value <= most) return value;
  return badOption(
    name,
    value,
    most === Infinity ? `a number of at least ${least}` : `a number from ${least} to ${most}`,
  );
}

/** One value or a list of them, without repeats. */
export function several<Item>(name: string, value: unknown, read: (item: unknown) => Item): Item[] {
  const items: unknown[] = Array.isArray(value) ? value : [value];
  if (items.length === 0) badOption(name, value, 'one value or a list of at least one');
  return [...new Set(Array.from(items, read))];
}

export const ifGiven = <Value>(value: unknown, read: (given: unknown) => Value): Value | undefined =>
  value === undefined ? undefined : read(value);
