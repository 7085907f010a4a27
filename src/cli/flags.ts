/** The flags that several commands share, and readers of flags' values. */
import { Option } from 'commander';
import type { Command } from 'commander';
import { badOption } from '../options/checks.js';
import { BACKENDS } from '../backends/names.js';
import { CwtfaError } from '../errors.js';

export function number(flag: string): (text: string) => number {
  return (text) =>
    text.trim() !== '' && !Number.isNaN(Number(text)) ? Number(text) : badOption(flag, text, 'a number');
}

/** Commas separate names, and the flag may be repeated. `\,` is a comma within a name. */
export function names(text: string, earlier: string[] | false = []): string[] {
  return [
    ...(earlier || []),
    ...text
      .split(/(?<!\\),/)
      .map((name) => name.replaceAll('\\,', ',').trim())
      .filter(Boolean),
  ];
}

/** 500M, 2G or 2GiB; a bare number is bytes. */
function bytes(flag: string): (text: string) => number {
  return (text) => {
    const match = /^(\d+(?:\.\d+)?(?:e\d+)?)\s*(?:([kmgt])(i?))?b?$/i.exec(text.trim());
    if (!match) badOption(flag, text, 'a size such as 500MB or 2GB');
    return (
      Number(match[1]) *
      (match[3] ? 1024 : 1000) ** (match.at(2) ? 'kmgt'.indexOf(match[2].toLowerCase()) + 1 : 0)
    );
  };
}

const MARKS = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['space', ' '],
  ['comma', ','],
  ['semicolon', ';'],
  ['point', '.'],
  ['dot', '.'],
]);
const mark = (text: string): string => MARKS.get(text.toLowerCase()) ?? text;

export function addFileFlags(command: Command): Command {
  return command
    .optionsGroup('File format (detected unless given):')
    .option('--sheet <name>', "a workbook's sheet, by name or number")
    .option('--delimiter <mark>', 'comma, semicolon, tab, space or another character', mark)
    .option('--decimal <mark>', 'point or comma', mark)
    .option('--encoding <label>', 'such as windows-1250 or shift_jis')
    .option('--header', 'the first row holds the names')
    .option('--no-header', 'the first row holds data')
    .option('--skip <lines>', 'lines above the table', number('--skip'))
    .option('--na <codes>', 'further codes for a missing cell, such as -99,-999 or income=-1', names);
}

export function addMachineFlags(command: Command, streams = true): Command {
  command
    .optionsGroup('Machine:')
    .addOption(new Option('--backend <name>', `auto (default), ${BACKENDS.join(', ')}`));
  if (streams)
    command.option(
      '--memory-limit <size>',
      'stream the rows from disk to stay under this, such as 2GB',
      bytes('--memory-limit'),
    );
  return command.option(
    '--device-memory <size>',
    'rows to keep on a GPU (default 2GiB)',
    bytes('--device-memory'),
  );
}

/** `--queue` without an address is true. */
export interface QueueFlag {
  queue?: string | true;
}

export const addQueueFlags = (command: Command, verb = 'send the jobs to'): Command =>
  command
    .optionsGroup('Several machines:')
    .option('--queue [address]', `${verb} redis://host:6379 (default address: CWTFA_QUEUE)`)
    .option('--queue-folder <path>', 'a shared folder for the rows to go through, in the place of Redis')
    .option(
      '--queue-timeout <seconds>',
      'how long to wait for Redis or for a worker (default 120)',
      number('--queue-timeout'),
    );

/** The address that the flag stands for. */
export function queueIn(flag: QueueFlag['queue']): string | undefined {
  if (flag !== true) return flag;
  if (process.env.CWTFA_QUEUE) return process.env.CWTFA_QUEUE;
  throw new CwtfaError(
    'invalid-option',
    'The queue has no address. Give one after --queue, or set CWTFA_QUEUE.',
  );
}

export const OUTLIER_FLAG = [
  '--outlier-level <p>',
  'tail probability below which a row is an outlier (default 0.01)',
  number('--outlier-level'),
] as const;

export const MISSING_FLAG = [
  '--missing <way>',
  'drop rows with missing cells, or fit them by their other cells (default: drop, unless they are over half)',
] as const;

/** Separates the flags that are listed from the others. */
export function split<Flags extends object, Key extends string>(
  flags: Flags,
  keys: readonly Key[],
): [Pick<Flags, Key & keyof Flags>, Omit<Flags, Key>] {
  const part = (listed: boolean): object =>
    Object.fromEntries(Object.entries(flags).filter(([key]) => keys.includes(key as Key) === listed));
  return [part(true), part(false)] as [Pick<Flags, Key & keyof Flags>, Omit<Flags, Key>];
}
