/** Recognises a file by its content, and reads it into a table. */
import { platform } from '#platform';
import { CwtfaError, messageOf } from '../errors.js';
import { LIMITS, checkLimit } from '../limits.js';
import { readDelimited } from './formats/delimited.js';
import { readNpy } from './formats/npy.js';
import { Bytes, badFile, concatenate } from './source.js';
import type { FormatOptions, Source } from './source.js';
import type { Table, TableRequest } from './table.js';

const SIGNATURES = {
  gzip: '\x1f\x8b',
  xlsx: 'PK\x03\x04',
  Parquet: 'PAR1\x15',
  '.npy': '\x93NUMPY',
  xls: '\xd0\xcf\x11\xe0',
};
type Format = keyof typeof SIGNATURES | 'text';

async function formatOf(bytes: Bytes): Promise<Format> {
  const start = String.fromCharCode(...(await bytes.peek(8)).subarray(0, 8));
  return (
    (Object.keys(SIGNATURES) as (keyof typeof SIGNATURES)[]).find((format) =>
      start.startsWith(SIGNATURES[format]),
    ) ?? 'text'
  );
}

async function* gunzip(bytes: Bytes): AsyncIterable<Uint8Array> {
  let [packed, unpacked] = [0, 0];
  async function* counted(): AsyncIterable<Uint8Array> {
    for await (const chunk of bytes) {
      packed += chunk.length;
      yield chunk;
    }
  }
  try {
    for await (const chunk of platform.gunzip(counted())) {
      checkLimit(
        'Unpacked bytes',
        (unpacked += chunk.length),
        2 ** 26 + LIMITS.gzipRatio * packed,
        'If the file really packs this tightly, unpack it first.',
      );
      yield chunk;
    }
  } catch (error) {
    throw error instanceof CwtfaError
      ? error
      : badFile(`The gzip file is damaged (${messageOf(error)}). Pack or copy it again.`);
  }
}

async function gather(bytes: Bytes): Promise<Uint8Array<ArrayBuffer>> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    checkLimit(
      'Bytes in a file that cannot be streamed',
      (size += chunk.length),
      LIMITS.wholeFileBytes,
      'Use CSV, or give a Parquet file by its path.',
    );
    parts.push(chunk);
  }
  return concatenate(parts);
}

async function readAs(
  format: Format,
  bytes: Bytes,
  { size, slice }: Partial<Source>,
  options: FormatOptions,
  request: TableRequest,
): Promise<Table> {
  if (options.sheet !== undefined && format !== 'xlsx')
    throw new CwtfaError(
      'invalid-option',
      'A sheet was named, but the file is not an .xlsx workbook. Leave out --sheet.',
    );
  if (format === 'text') return readDelimited(bytes, options, request);
  if (format === '.npy') return readNpy(bytes, request);
  if (format === 'xlsx')
    return (await import('./formats/workbook.js')).readSheet(await gather(bytes), options, request);
  if (format === 'xls')
    badFile(
      'The file is an old .xls workbook, or a workbook with a password. Save it as plain .xlsx or as CSV.',
    );
  if (format === 'gzip') badFile('The file is gzipped twice. Unpack it once.');
  const file =
    size !== undefined && slice
      ? { byteLength: size, slice: (start: number, end = size) => slice(start, end) }
      : (await gather(bytes)).buffer;
  return (await import('./formats/parquet.js')).readParquet(file, request);
}

export async function readTable(
  source: Source,
  options: FormatOptions,
  request: TableRequest,
): Promise<Table> {
  const stored = new Bytes(source.chunks());
  let bytes = stored;
  let format: Format = 'text';
  try {
    if ((await formatOf(stored)) === 'gzip') bytes = new Bytes(gunzip(stored));
    format = await formatOf(bytes);
    return await readAs(format, bytes, bytes === stored ? source : {}, options, {
      ...request,
      na: options.na,
    });
  } catch (error) {
    if (error instanceof CwtfaError || format === 'text') throw error;
    throw new CwtfaError(
      'invalid-file',
      `The ${format} file is damaged (${messageOf(error).split('\n')[0].slice(0, 200)}). Save or copy it again.`,
      { cause: error },
    );
  } finally {
    await bytes.close();
    await stored.close();
  }
}
