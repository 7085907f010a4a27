import { readFile, stat } from 'node:fs/promises';
import { unreadable } from '../files/node-source.js';
import { LIMITS, checkLimit } from '../limits.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';

export async function readModel(path: string): Promise<SavedModel> {
  const fail = (error: unknown): never => unreadable(path, error);
  checkLimit(
    'Bytes in the model file',
    (await stat(path).catch(fail)).size,
    LIMITS.modelFileBytes,
    'This is probably not a model.',
  );
  const bytes = await readFile(path).catch(fail);
  // Windows PowerShell redirects text as UTF-16.
  return parseModel(bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8'));
}
