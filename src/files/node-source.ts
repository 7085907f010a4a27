/** Files on disk, and standard input. */
import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { CwtfaError, messageOf, show } from '../errors.js';
import type { Source } from './source.js';

const CHUNK_BYTES = 2 ** 18;

const CAUSES = new Map([
  ['ENOENT', 'there is no such file or folder'],
  ['EISDIR', 'it is a folder'],
  ['ENOTDIR', 'a part of the path is not a folder'],
  ['EEXIST', 'a file is in the way'],
  ['EACCES', 'permission is denied'],
  ['EPERM', 'permission is denied'],
  ['EADDRINUSE', 'it is in use'],
  ['EBUSY', 'another program has it open'],
  ['EROFS', 'the disk is read-only'],
  ['ENOSPC', 'the disk is full'],
  ['EDQUOT', 'the disk quota is used up'],
]);

export const codeOf = (error: unknown): string => (error as { code?: string }).code ?? '';

/** A system error in plain words. */
export const causeOf = (error: unknown): string => CAUSES.get(codeOf(error)) ?? messageOf(error);

export function unreadable(path: string, error: unknown): never {
  throw new CwtfaError(
    'invalid-file',
    `Cannot read ${JSON.stringify(path)}: ${causeOf(error)}. Check the path.`,
    { cause: error },
  );
}

/** `-` is standard input. */
export async function fileSource(path: string): Promise<Source> {
  if (typeof path !== 'string')
    throw new CwtfaError('invalid-option', `The path is ${show(path)}, but must be a string or a file URL.`);
  async function* chunks(): AsyncIterable<Uint8Array> {
    try {
      yield* path === '-' ? process.stdin : createReadStream(path, { highWaterMark: CHUNK_BYTES });
    } catch (error) {
      unreadable(path, error);
    }
  }
  const info = path === '-' ? undefined : await stat(path).catch((error: unknown) => unreadable(path, error));
  if (!info?.isFile()) return { name: path === '-' ? 'standard input' : path, chunks };
  const { size } = info;
  async function slice(start: number, end: number): Promise<ArrayBuffer> {
    if (!(start >= 0 && start <= end && end <= size)) throw new RangeError('it points outside itself');
    const file = await open(path);
    try {
      return (await file.read(new Uint8Array(end - start), 0, end - start, start)).buffer.buffer;
    } finally {
      await file.close();
    }
  }
  return { name: path, chunks, size, slice };
}
