/** What every format's reader is given, and the helpers that several share. */
import { LIMITS, checkLimit } from '../../limits.js';
import { CwtfaError, listOf, show, suggest } from '../../errors.js';
import { concatenate } from '../source.js';
import type { Bytes, FormatOptions, Source } from '../source.js';
import type { Table, TableRequest } from '../table.js';

export interface Input {
  /** The content, unpacked if it was gzipped. */
  readonly bytes: Bytes;
  /** It has no random access if the content was unpacked. */
  readonly source: Omit<Source, 'chunks'>;
  readonly options: FormatOptions;
  readonly request: TableRequest;
}

export type Reader = (input: Input) => Promise<Table>;

export async function gather(bytes: AsyncIterable<Uint8Array>): Promise<Uint8Array<ArrayBuffer>> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of bytes) {
    checkLimit(
      'Bytes in a file that cannot be streamed',
      (size += chunk.length),
      LIMITS.wholeFileBytes,
      'Give an unpacked file by its path, or split it.',
    );
    parts.push(chunk);
  }
  return concatenate(parts);
}

export type Seekable = Required<Pick<Source, 'size' | 'slice' | 'readAt'>>;

/** The file itself where it has random access, and otherwise its bytes in memory. */
export async function seekable({ bytes, source: { size, slice, readAt } }: Input): Promise<Seekable> {
  if (size !== undefined && slice && readAt) return { size, slice, readAt };
  return inMemory(await gather(bytes));
}

export function inMemory(whole: Uint8Array<ArrayBuffer>): Seekable {
  return {
    size: whole.length,
    slice: (start, end) => Promise.resolve(whole.buffer.slice(start, end)),
    readAt: (target, position) => target.set(whole.subarray(position, position + target.length)),
  };
}

/** The matrix that `--matrix` names, by its whole path or its last part; or else `usual`. */
export function chooseMatrix(wanted: string | undefined, names: string[], usual: string | undefined): string {
  const endings = names.filter((name) => name.endsWith(`/${wanted ?? ''}`));
  const chosen =
    wanted === undefined
      ? usual
      : (names.find((name) => name === wanted) ?? (endings.length === 1 ? endings[0] : undefined));
  if (chosen !== undefined) return chosen;
  if (names.length === 0)
    throw new CwtfaError(
      'invalid-file',
      'The file holds no matrix of numbers. Save one with a row for each observation.',
    );
  const listed = listOf(names.map(show), 20);
  throw wanted === undefined
    ? new CwtfaError(
        'ambiguous-file',
        `The file holds several matrices: ${listed}. Choose one with --matrix.`,
      )
    : new CwtfaError(
        'invalid-option',
        `There is no single matrix ${show(wanted)}.${suggest(wanted, names)} The file has ${listed}.`,
      );
}
