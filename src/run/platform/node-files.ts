/** Temporary binary files. */
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CwtfaError, messageOf } from '../../errors.js';
import { readFile } from './node-read.js';
import type { ScratchFile } from './platform.js';

function guarded<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new CwtfaError(
      'output-failed',
      `A temporary file in ${tmpdir()} could not be written (${messageOf(error)}). Free some space there, or point ${process.platform === 'win32' ? 'TEMP' : 'TMPDIR'} at another folder.`,
      { cause: error },
    );
  }
}

export function scratchFile(): ScratchFile {
  const descriptor = guarded(() => {
    // Windows lets an open file be unlinked, but not the folder that holds it. So it gets no folder of its own.
    const path = join(tmpdir(), `cwtfa-${randomUUID()}`);
    const opened = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return opened;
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
