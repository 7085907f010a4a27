/** A file's content, unpacked if it is gzipped. */
import { platform } from '#platform';
import { CwtfaError, messageOf } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { Bytes, badFile } from '../source.js';
import type { Source } from '../source.js';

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

export async function isGzip(bytes: Bytes): Promise<boolean> {
  const [first, second] = await bytes.peek(2);
  return first === 0x1f && second === 0x8b;
}

export async function unpacked(source: Source): Promise<Bytes> {
  const stored = new Bytes(source.chunks());
  return (await isGzip(stored)) ? new Bytes(gunzip(stored), stored) : stored;
}
