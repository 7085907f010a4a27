/** The folder of `--out`. Its files appear whole or not at all. */
import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import type { BigIntStats } from 'node:fs';
import { dirname, join } from 'node:path';
import { CwtfaError } from '../errors.js';
import { causeOf, codeOf } from '../files/node-source.js';
import type { SavedModel } from '../model/saved/format.js';

const NAMES = [
  'model.json',
  'candidates.csv',
  'criteria.csv',
  'criteria.md',
  'coefficients.csv',
  'parameters.csv',
  'parameters.md',
  'markers.csv',
  'shares.csv',
  'conditions.csv',
  'rows.csv',
  'rows.parquet',
  'report.html',
] as const;
export type OutputName = (typeof NAMES)[number] | `figure-${string}.svg`;

const FIGURE = /^figure-\d+-[\p{L}\d-]*\.svg$/u;

export const earlierFigures = (folder: string): string[] =>
  existsSync(folder) ? readdirSync(folder).filter((name) => FIGURE.test(name)) : [];

const temporary = (folder: string, name: string): string => join(folder, `.${name}.${process.pid}.tmp`);

/** File numbers on Windows have 64 bits, more than a double holds. */
function statOf(path: string): BigIntStats | undefined {
  try {
    return path === '-' ? fstatSync(0, { bigint: true }) : statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

function isSameFile(first: string, second: string): boolean {
  const [a, b] = [statOf(first), statOf(second)];
  if (!a || !b) return false;
  // Some network drives number every file 0.
  if (a.ino !== 0n) return a.dev === b.dev && a.ino === b.ino;
  return second !== '-' && realpathSync(first) === realpathSync(second);
}

/** On Windows, a file that a spreadsheet program has open cannot be replaced. */
function isLocked(path: string): boolean {
  try {
    closeSync(openSync(path, 'r+'));
    return false;
  } catch (error) {
    return codeOf(error) === 'EBUSY';
  }
}

/** `mkdir` with `recursive` never returns for some paths, such as one under /proc. */
function makeFolder(folder: string): void {
  if (existsSync(folder)) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder));
  mkdirSync(folder);
}

/** Fails now if writing would fail after the fit, or would replace an input. */
export function checkOutputFolder(folder: string, inputs: string[]): void {
  const refuse = (problem: string, remedy = 'Choose'): never => {
    throw new CwtfaError(
      'invalid-option',
      `Cannot write to ${JSON.stringify(folder)}: ${problem}. ${remedy} another folder for --out.`,
    );
  };
  for (const name of NAMES) {
    const target = join(folder, name);
    if (statOf(target)?.isDirectory()) refuse(`${name} there is a folder`);
    if (inputs.some((input) => isSameFile(target, input))) refuse(`${name} there is an input of this run`);
    if (isLocked(target)) refuse(`${name} there is open in another program`, 'Close it, or choose');
  }
  try {
    makeFolder(folder);
    writeFileSync(temporary(folder, 'check'), 'check');
  } catch (error) {
    refuse(causeOf(error));
  } finally {
    if (existsSync(temporary(folder, 'check'))) rmSync(temporary(folder, 'check'));
  }
}

/** Whatever is there counts as finished, unless its model says otherwise. */
function holdsFinishedRun(folder: string): boolean {
  try {
    return (JSON.parse(readFileSync(join(folder, 'model.json'), 'utf8')) as SavedModel).partial !== true;
  } catch {
    return NAMES.some((name) => existsSync(join(folder, name)));
  }
}

/** A partial result never replaces a finished run, but goes to a new folder beside its files. */
export function folderForPartial(folder: string): string {
  if (!holdsFinishedRun(folder)) return folder;
  let beside = join(folder, 'partial');
  for (let number = 2; existsSync(beside); number++) beside = join(folder, `partial-${number}`);
  return beside;
}

function writeWhole(path: string, pieces: Iterable<string | Uint8Array>): void {
  const descriptor = openSync(path, 'w');
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Whether to write a file that only some runs have. One that an earlier run left is written too, since it would describe another model. */
export const needs = (folder: string, name: OutputName, isWanted: boolean): boolean =>
  isWanted || existsSync(join(folder, name));

/** No earlier file is replaced until all the new ones are on disk. Returns their names, and those of the replaced ones. An earlier report's figures go with it. */
export function writeOutputs(
  folder: string,
  contents: Partial<Record<OutputName, Iterable<string | Uint8Array>>>,
): Record<'written' | 'replaced', string[]> {
  const names = Object.keys(contents) as OutputName[];
  const outdated =
    'report.html' in contents ? earlierFigures(folder).filter((name) => !(name in contents)) : [];
  const replaced = [...names.filter((name) => existsSync(join(folder, name))), ...outdated];
  try {
    makeFolder(folder);
    for (const name of names) writeWhole(temporary(folder, name), contents[name] ?? []);
  } catch (error) {
    for (const name of names) rmSync(temporary(folder, name), { force: true });
    throw new CwtfaError(
      'output-failed',
      `Cannot write to ${JSON.stringify(folder)}: ${causeOf(error)}. Free some space, or choose another folder for --out.`,
      { cause: error },
    );
  }
  const problems = names.flatMap((name) => {
    try {
      renameSync(temporary(folder, name), join(folder, name));
      return [];
    } catch (error) {
      return `Cannot replace ${name} (${causeOf(error)}); the new one is ${JSON.stringify(temporary(folder, name))}.`;
    }
  });
  if (problems.length > 0)
    throw new CwtfaError(
      'output-failed',
      `${problems.join(' ')} Close any program that has the old file open, and rename the new one.`,
    );
  for (const name of outdated) rmSync(join(folder, name), { force: true });
  return { written: names, replaced };
}
