/** Checks the options of reading a file. */
import { badOption, checkKeys, choice, whole } from '../options/checks.js';
import type { Roles } from './selection.js';
import type { FormatOptions } from './source.js';

export interface ReadOptions extends Roles, FormatOptions {}

const NAMES = ['response', 'id', 'weights', 'labels', 'truth', 'encoding'] as const;
const LISTS = ['covariates', 'categorical', 'predictors', 'ignore'] as const;
export const READ_KEYS = [
  ...NAMES,
  ...LISTS,
  'missing',
  'distinct',
  'delimiter',
  'decimal',
  'header',
  'skip',
  'sheet',
  'na',
] satisfies (keyof ReadOptions)[];

export function checkReadOptions(options: ReadOptions): void {
  checkKeys(options, READ_KEYS);
  const given = options as Record<string, unknown>;
  const { delimiter, decimal, skip, sheet, na = [] } = given;
  for (const key of NAMES)
    if (given[key] !== undefined && typeof given[key] !== 'string') badOption(key, given[key], 'a name');
  for (const key of LISTS) {
    const list = given[key] ?? [];
    if (!Array.isArray(list) || !list.every((name) => typeof name === 'string'))
      badOption(key, list, 'a list of column names');
  }
  if (
    delimiter !== undefined &&
    (typeof delimiter !== 'string' || !/^[\t !#-*,/:-@\\^-`|~]$/.test(delimiter))
  )
    badOption('delimiter', delimiter, 'one punctuation mark, a tab or a space');
  if (!Array.isArray(na) || !na.every((code) => typeof code === 'string' || Number.isFinite(code)))
    badOption('na', na, 'a list of numbers or words');
  if (given.missing !== undefined) choice('missing', given.missing, ['drop', 'fit']);
  if (decimal !== undefined) choice('decimal', decimal, ['.', ',']);
  for (const key of ['header', 'distinct'])
    if (given[key] !== undefined && typeof given[key] !== 'boolean')
      badOption(key, given[key], 'true or false');
  if (skip !== undefined) whole('skip', skip, 0);
  if (sheet !== undefined && typeof sheet !== 'string') whole('sheet', sheet, 1);
}
