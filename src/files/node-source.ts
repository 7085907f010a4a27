/** Files on disk, and standard input. */
import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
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
async function fileSource(path: string): Promise<Source> {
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
  function readAt(target: Uint8Array, position: number): void {
    const descriptor = openSync(path, 'r');
    try {
      readSync(descriptor, target, 0, target.length, position);
    } finally {
      closeSync(descriptor);
    }
  }
  return { name: path, chunks, size, slice, readAt };
}

/** A folder's files at any depth, in the order of their names and numbers. Hidden ones are left out, as are Spark's, which begin with _. */
async function filesIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) =>
    unreadable(folder, error),
  );
  const paths: string[] = [];
  const padded = ({ name }: { name: string }): string =>
    name.replace(/\d+/g, (digits) => digits.padStart(20, '0'));
  for (const entry of entries
    .filter(({ name }) => !/^[._]/.test(name))
    .sort((a, b) => (padded(a) < padded(b) ? -1 : 1)))
    paths.push(
      ...(entry.isDirectory() ? await filesIn(join(folder, entry.name)) : [join(folder, entry.name)]),
    );
  return paths;
}

/** Each path is a file or a folder of them. */
export async function fileSources(paths: readonly string[]): Promise<Source[]> {
  if (paths.length === 0)
    throw new CwtfaError('invalid-option', 'The list of files is empty. Give at least one path.');
  const sources: Source[] = [];
  for (const path of paths) {
    const isFolder = await stat(path).then(
      (info) => info.isDirectory(),
      () => false,
    );
    const files = isFolder ? await filesIn(path) : [path];
    if (files.length === 0) unreadable(path, 'it is a folder with no files');
    for (const file of files) sources.push(await fileSource(file));
  }
  return sources;
}
