/** The folder of `--out`. Its files appear whole or not at all. */
import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import type { Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { CwtfaError } from '../errors.js';
import { causeOf } from '../files/node-source.js';

const NAMES = ['model.json', 'candidates.csv', 'rows.csv', 'report.html'] as const;
export type OutputName = (typeof NAMES)[number];

const temporary = (folder: string, name: string): string => join(folder, `.${name}.${process.pid}.tmp`);

function statOf(path: string): Stats | undefined {
  try {
    return path === '-' ? fstatSync(0) : statSync(path);
  } catch {
    return undefined;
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
  const refuse = (problem: string): never => {
    throw new CwtfaError(
      'invalid-option',
      `Cannot write to ${JSON.stringify(folder)}: ${problem}. Choose another folder for --out.`,
    );
  };
  for (const name of NAMES) {
    const target = statOf(join(folder, name));
    if (target?.isDirectory()) refuse(`${name} there is a folder`);
    if (target && inputs.map(statOf).some((input) => input?.dev === target.dev && input.ino === target.ino))
      refuse(`${name} there is an input of this run`);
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

function writeWhole(path: string, pieces: Iterable<string>): void {
  const descriptor = openSync(path, 'w');
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** No earlier file is replaced until all the new ones are on disk. */
export function writeOutputs(folder: string, contents: Record<OutputName, Iterable<string>>): void {
  try {
    for (const name of NAMES) writeWhole(temporary(folder, name), contents[name]);
    for (const name of NAMES) renameSync(temporary(folder, name), join(folder, name));
  } catch (error) {
    for (const name of NAMES) rmSync(temporary(folder, name), { force: true });
    throw new CwtfaError(
      'output-failed',
      `Cannot write to ${JSON.stringify(folder)}: ${causeOf(error)}. Free some space, or choose another folder for --out.`,
      { cause: error },
    );
  }
}
