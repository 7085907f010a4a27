/** Readers of a saved model's fields. Each checks a value, and names its path if it is wrong. */
import { CwtfaError, show } from '../../errors.js';

export type Fields = Record<string, unknown>;
export type Read<Value> = (value: unknown, path: string) => Value;

/** Squares and products of a model's numbers must stay finite. */
const LARGEST = 1e150;

export function damaged(problem: string): never {
  throw new CwtfaError(
    'invalid-model',
    `The saved model is damaged: ${problem}. Use an unedited model.json, or fit again.`,
  );
}

export const expected = (path: string, what: string, value: unknown): never =>
  damaged(`${path} should be ${what}, but is ${value === undefined ? 'missing' : show(value)}`);

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const fields: Read<Fields> = (value, path) =>
  isFields(value) ? value : expected(path, 'an object', value);
export const text: Read<string> = (value, path) =>
  typeof value === 'string' ? value : expected(path, 'text', value);
export const finite: Read<number> = (value, path) =>
  typeof value === 'number' && Math.abs(value) <= LARGEST ? value : expected(path, 'a finite number', value);
export const positive: Read<number> = (value, path) =>
  finite(value, path) >= 1 / LARGEST ? (value as number) : expected(path, 'positive', value);
export const degrees: Read<number> = (value, path) =>
  positive(value, path) >= 0.1 && (value as number) <= 1e6
    ? (value as number)
    : expected(path, 'between 0.1 and 1e6', value);
export const absent: Read<null> = (value, path) =>
  value === null || value === undefined ? null : expected(path, 'null in this model', value);

export const oneOf =
  <Choice>(choices: readonly Choice[]): Read<Choice> =>
  (value, path) =>
    choices.includes(value as Choice)
      ? (value as Choice)
      : expected(path, `one of ${choices.join(', ')}`, value);

export const list =
  <Item>(item: Read<Item>, length?: number): Read<Item[]> =>
  (value, path) => {
    if (!Array.isArray(value)) return expected(path, 'a list', value);
    if (length !== undefined && value.length !== length)
      damaged(`${path} should have ${length} entries, but has ${value.length}`);
    return Array.from(value, (entry, index) => item(entry, `${path}[${index}]`));
  };
