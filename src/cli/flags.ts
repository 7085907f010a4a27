/** The flags, from the table of options. */
import type { Command } from 'commander';
import { CwtfaError } from '../errors.js';
import { check, choice, parseNames, parseNumber } from '../options/checks.js';
import { SECTIONS, defaultInWords, flagOf } from '../options/table.js';
import type { Option } from '../options/table.js';

export const MODEL_KEY = `
A model's four letters say what the groups share. C is constrained, and U unconstrained:
  1  the response's residual variance   U  each group's own   C  shared
  2  the factor loadings                U  each group's own   C  shared   F  one factor space
  3  the columns' noise variances       U  each group's own   C  shared
  4  the noise across the columns       U  differs by column  C  equal in all columns
UUUU is the most flexible. In an F model the groups differ only within their common factor
space, and the third letter is C. Without a response the first letter makes no difference.`;

export const number =
  (flag: string) =>
  (text: string): number =>
    parseNumber(text, flag);

/** The flags that say no, by their options. */
const NEGATIONS: Record<string, string | undefined> = {
  covariates: 'cluster on no numeric column: a mixture of regressions, or latent classes',
  compensate: 'leave the values as they were recorded',
  header: 'the first row holds data',
};

function addFlag(command: Command, name: string, option: Option, help: string | undefined): void {
  const { kind, argument } = option;
  const flag = flagOf(name);
  const usual = defaultInWords(option);
  const text = help ?? (usual === undefined ? option.help : `${option.help} (default: ${usual})`);
  // A list of names may be given in several flags.
  const parse = (typed: string, earlier: unknown): unknown =>
    kind.parse === parseNames
      ? [...(Array.isArray(earlier) ? (earlier as string[]) : []), ...parseNames(typed)]
      : (kind.parse?.(typed, flag) ?? typed);
  if (argument === undefined) command.option(flag, text);
  else if (name === 'queue') command.option(`${flag} [${argument}]`, `${text} (default: CWTFA_QUEUE)`);
  else command.option(`${flag} <${argument}>`, text, parse);
  if (NEGATIONS[name]) command.option(flag.replace('--', '--no-'), NEGATIONS[name]);
}

/** `help` replaces the table's, where the command gives an option a narrower meaning. */
export function addFlags(
  command: Command,
  names: readonly string[],
  help: Record<string, string> = {},
): Command {
  for (const [heading, section] of Object.entries(SECTIONS)) {
    command.optionsGroup(`${heading}:`);
    for (const [name, option] of Object.entries(section))
      if (names.includes(name)) addFlag(command, name, option, help[name]);
  }
  return command;
}

/** `--queue` without an address is true. */
export interface QueueFlag {
  queue?: string | true;
}

/** The address that the flag stands for. */
export function queueIn(flag: QueueFlag['queue']): string | undefined {
  if (flag !== true) return flag;
  if (process.env.CWTFA_QUEUE) return process.env.CWTFA_QUEUE;
  throw new CwtfaError(
    'invalid-option',
    'The queue has no address. Give one after --queue, or set CWTFA_QUEUE.',
  );
}

/** Separates the flags that are listed from the others. */
export function split<Flags extends object, Key extends string>(
  flags: Flags,
  keys: readonly Key[],
): [Pick<Flags, Key & keyof Flags>, Omit<Flags, Key>] {
  const part = (listed: boolean): object =>
    Object.fromEntries(Object.entries(flags).filter(([key]) => keys.includes(key as Key) === listed));
  return [part(true), part(false)] as [Pick<Flags, Key & keyof Flags>, Omit<Flags, Key>];
}

export const FILES_HELP =
  'CSV, xlsx, Parquet, Arrow, JSON Lines, .npy, .npz, FCS, .h5ad, 10x or Matrix Market; several or a folder as one table; - for standard input';

export interface RowsFlag {
  rowsFormat?: 'csv' | 'parquet';
}

export const addRowsFlag = (command: Command): Command =>
  command.option(
    '--rows-format <format>',
    'csv or parquet, for the results of each row (default: csv)',
    (text) => check('--rows-format', choice(['csv', 'parquet']), text.toLowerCase()),
  );
