/** From a file's bytes to runs of whole lines, and from those to text. */
import { CwtfaError, show } from '../../../errors.js';
import { LIMITS, checkLimit } from '../../../limits.js';
import { badFile, concatenate } from '../../source.js';
import type { Bytes } from '../../source.js';

export const [TAB, LF, CR] = [9, 10, 13];

function decoderFor(label: string): TextDecoder {
  try {
    return new TextDecoder(label, { fatal: true });
  } catch {
    throw new CwtfaError(
      'invalid-option',
      `The encoding ${show(label)} is not known. Use a label such as utf-8, utf-16le, windows-1250 or shift_jis.`,
    );
  }
}

/** By the byte-order mark, or else by which of the bytes are zero. */
function detectUtf16(start: Uint8Array): string | undefined {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  const zeros = [0, 1].map((parity) => start.filter((byte, at) => byte === 0 && at % 2 === parity).length);
  if (Math.max(...zeros) < Math.max(2, start.length / 4) || Math.min(...zeros) > start.length / 16)
    return undefined;
  return zeros[1] > zeros[0] ? 'utf-16le' : 'utf-16be';
}

/** Text may hold a stray NUL, or a run of them. About a tenth of random bytes are control codes. */
function isBinary(start: Uint8Array): boolean {
  const controls = start.filter(
    (byte, at) => (byte < TAB || (byte > CR && byte < 32)) && byte !== start[at - 1],
  );
  return start.includes(0) && controls.length > Math.max(2, start.length / 50);
}

async function* transcode(
  chunks: AsyncIterable<Uint8Array>,
  decoder: TextDecoder,
): AsyncIterable<Uint8Array> {
  const encoder = new TextEncoder();
  const convert = (chunk?: Uint8Array): Uint8Array => {
    try {
      return encoder.encode(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      return badFile(
        `The file is not valid ${decoder.encoding}. Name its encoding with --encoding, or save it as UTF-8.`,
      );
    }
  };
  for await (const chunk of chunks) yield convert(chunk);
  yield convert();
}

/** Where the last whole line ends. A final CR may be half of a CR LF, so it waits. */
function lastLineEnd(chunk: Uint8Array): number {
  let end = chunk.length - Number(chunk.at(-1) === CR);
  while (end > 0 && chunk[end - 1] !== LF && chunk[end - 1] !== CR) end--;
  return end;
}

/** Runs of whole lines, in an encoding in which ASCII is itself. Each ends with a line break. */
export async function* wholeLines(
  bytes: Bytes,
  encoding: string | undefined,
  longest = LIMITS.lineBytes,
): AsyncIterable<Uint8Array> {
  const start = (await bytes.peek(1024)).subarray(0, 1024);
  const label = encoding ?? detectUtf16(start);
  if (!label && isBinary(start))
    badFile(
      'The file is not text, nor gzip, xlsx, Parquet, Arrow, .npy, .npz, FCS or HDF5. Save it in one of those formats.',
    );
  if (!label && start[0] === 0xef && start[1] === 0xbb && start[2] === 0xbf) await bytes.take(3);
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  for await (const chunk of label ? transcode(bytes, decoderFor(label)) : bytes) {
    const end = lastLineEnd(chunk);
    if (end > 0) {
      yield concatenate([...held, chunk.subarray(0, end)]);
      [held, heldBytes] = [[], 0];
    }
    held.push(chunk.subarray(end));
    checkLimit(
      'Bytes in one line',
      (heldBytes += chunk.length - end),
      longest,
      'Check that this is a table with a row on each line.',
    );
  }
  // DOS programs end a file with Ctrl-Z.
  const rest = concatenate(held).filter((byte) => byte !== 26);
  if (rest.length > 0) yield concatenate([rest, Uint8Array.of(LF)]);
}

/** UTF-8, or Windows-1252 from the first bytes that are not. */
export class Decoder {
  legacy = false;
  private readonly utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  private readonly windows = new TextDecoder('windows-1252');

  decode(bytes: Uint8Array): string {
    try {
      if (!this.legacy) return this.utf8.decode(bytes);
    } catch {
      this.legacy = true;
    }
    // Without `stream`, Node 20 decodes Latin-1 instead, and loses € and the dashes.
    return this.windows.decode(bytes, { stream: true });
  }
}
