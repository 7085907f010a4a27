/** Checks the options of reading a file. */
import { checkOptions, namesFor } from '../options/table.js';
import type { Roles } from './selection/selection.js';
import type { FormatOptions } from './source.js';

export interface ReadOptions extends Roles, FormatOptions {}

export const READ_KEYS = namesFor('read') as (keyof ReadOptions)[];

/** Returns those that are set. */
export function checkReadOptions(options: ReadOptions): ReadOptions {
  const checked = checkOptions(options, READ_KEYS);
  return Object.fromEntries(
    READ_KEYS.flatMap((key) => (checked[key] === undefined ? [] : [[key, checked[key]]])),
  );
}
