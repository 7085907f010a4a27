/** Temporary binary files. */
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CwtfaError, messageOf } from '../errors.js';
import type { ScratchFile } from './platform.js';

export function readFile(descriptor: number, target: Float64Array, position: number): void {
  if (readSync(descriptor, target, 0, target.byteLength, position) < target.byteLength)
    throw new Error('A temporary file ended early.');
}

function guarded<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new CwtfaError(
      'output-failed',
      `A temporary file in ${tmpdir()} could not be written (${messageOf(error)}). Free some space there, or point TMPDIR at another folder.`,
      { cause: error },
    );
  }
}

export function scratchFile(): ScratchFile {
  const descriptor = guarded(() => {
    const folder = mkdtempSync(join(tmpdir(), 'cwtfa-'));
    try {
      return openSync(join(folder, 'rows'), 'w+');
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
  let end = 0;
  return {
    descriptor,
    append(values) {
      for (let done = 0; done < values.byteLength;)
        done += guarded(() => writeSync(descriptor, values, done, values.byteLength - done, end + done));
      end += values.byteLength;
    },
    read: (target, position) => readFile(descriptor, target, position),
    close: () => closeSync(descriptor),
  };
}
