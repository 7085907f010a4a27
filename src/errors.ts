import { distance } from 'fastest-levenshtein';

export type ErrorCode =
  | 'invalid-option'
  | 'invalid-data'
  | 'invalid-model'
  | 'invalid-file'
  | 'ambiguous-file'
  | 'unknown-column'
  | 'limit-exceeded'
  | 'no-sound-fit'
  | 'backend-unavailable'
  | 'device-lost'
  | 'out-of-memory'
  | 'output-failed'
  | 'queue-unavailable'
  | 'aborted';

/** Every error that cwtfa raises on purpose. `code` is stable; the message gives cause and remedy. */
export class CwtfaError extends Error {
  override readonly name = 'CwtfaError';

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The same text, without the user and the password of any Redis address in it. */
export const withoutPasswords = (text: string): string => text.replace(/(rediss?:\/+)\S*@/gi, '$1…@');

export const isPromise = (value: unknown): boolean =>
  typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';

/** A user's value as it should appear in a message. */
export function show(value: unknown): string {
  if (typeof value === 'string') {
    const text = withoutPasswords(value);
    return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
  }
  if (Array.isArray(value)) return value.length === 0 ? 'an empty list' : 'a list';
  if (typeof value === 'function') return 'a function';
  if (isPromise(value)) return 'a promise that lacks its await';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

export function listOf(items: readonly string[], most = 8, separator = ', '): string {
  const rest = items.length > most ? ` and ${items.length - most} more` : '';
  return items.slice(0, most).join(separator) + rest;
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;

/** " Did you mean …?" for the closest choice, or nothing if none is close. */
export function suggest(word: string, choices: readonly string[]): string {
  const typed = word.slice(0, 100).toLowerCase();
  let best: string | undefined;
  // Two edits would turn a short word into any other.
  let least = (typed.length < 4 ? 1 : Math.max(2, typed.length / 3)) + 1;
  for (const choice of choices) {
    const edits = distance(typed, choice.slice(0, 100).toLowerCase());
    if (edits < least) [best, least] = [choice, edits];
  }
  return best === undefined ? '' : ` Did you mean ${show(best)}?`;
}
