/** The schemas of a saved model's fields. Each message ends the sentence "… should". */
import * as z from 'zod/mini';
import { CwtfaError, show } from '../../errors.js';

export type Fields = Record<string, unknown>;
export type Schema<Value> = z.ZodMiniType<Value>;

/** Squares and products of a model's numbers must stay finite. */
const LARGEST = 1e150;

export function damaged(problem: string): never {
  throw new CwtfaError(
    'invalid-model',
    `The saved model is damaged: ${problem}. Use an unedited model.json, or fit again.`,
  );
}

/** Checks a value, and names the path of what is wrong in it. */
export function read<Value>(schema: Schema<Value>, value: unknown, path: string): Value {
  const result = schema.safeParse(value, { reportInput: true });
  if (result.success) return result.data;
  const [{ path: steps, message, input }] = result.error.issues;
  const place = steps.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`)).join('');
  const found =
    message.startsWith('have') && Array.isArray(input)
      ? `has ${input.length}`
      : `is ${input === undefined ? 'missing' : show(input)}`;
  return damaged(`${path}${place} should ${message}, but ${found}`);
}

const within = (least: number, most: number, message: string): Schema<number> =>
  z.number('be a finite number').check(z.gte(least, message), z.lte(most, message));

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const fields = z.custom<Fields>(isFields, 'be an object');
export const text = z.string('be text');
export const finite = within(-LARGEST, LARGEST, 'be a finite number');
export const positive = within(1 / LARGEST, LARGEST, 'be positive and finite');
export const share = within(0, 1, 'be from 0 to 1');
export const degrees = within(0.1, 1e6, 'be between 0.1 and 1e6');
export const wholeNumber = (least: number, most: number): Schema<number> => {
  const message = `be a whole number from ${least} to ${most}`;
  return z.int(message).check(z.gte(least, message), z.lte(most, message));
};
export const absent: Schema<null> = z._default(z.null('be null in this model'), null);

export const oneOf = <const Choice extends string | number>(choices: readonly Choice[]): Schema<Choice> =>
  z.literal(choices, `be one of ${choices.join(', ')}`);

export function list<Item>(item: Schema<Item>, length?: number): Schema<Item[]> {
  const any = z.array(item, 'be a list');
  return length === undefined ? any : any.check(z.length(length, `have ${length} entries`));
}
