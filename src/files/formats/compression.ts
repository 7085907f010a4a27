/** LZ4 and Zstandard frames, held to the lengths and checksums that they carry. The libraries that unpack them check neither. */
import { Decompress } from 'fzstd';
import { createXXHash32, createXXHash64 } from 'hash-wasm';
import type { IHasher } from 'hash-wasm';
import { decompressBlock } from 'lz4js';

/** `size` is the length that the container declares for the content. */
export type Unpack = (packed: Uint8Array, size: number) => Uint8Array;

const viewOf = ({ buffer, byteOffset, length }: Uint8Array): DataView =>
  new DataView(buffer, byteOffset, length);

/** The lowest 32 bits of a hash. */
export const checksumOf = (hasher: IHasher, bytes: Uint8Array): number =>
  parseInt(hasher.init().update(bytes).digest('hex').slice(-8), 16);

function requireEqual(found: number, declared: number, what: 'checksum' | 'length'): void {
  if (found !== declared) throw new Error(`its compressed data do not have the ${what} that they declare`);
}

/** The magic number and the flags of the LZ4 frame format, version 1.6. */
const LZ4 = { magic: 0x184d2204, blockChecksums: 16, contentSize: 8, contentChecksum: 4 };
/** In a block's length: set if the block is not compressed. */
const STORED = 2 ** 31;

function unpackLz4(hasher: IHasher, packed: Uint8Array, size: number): Uint8Array {
  const [view, content] = [viewOf(packed), new Uint8Array(size)];
  let [at, filled] = [0, 0];
  const nextWord = (): number => view.getUint32((at += 4) - 4, true);
  if (nextWord() !== LZ4.magic) throw new Error('its compressed data are no LZ4 frame');
  const flags = view.getUint8(at);
  const descriptor = packed.subarray(at, (at += flags & LZ4.contentSize ? 10 : 2));
  requireEqual((checksumOf(hasher, descriptor) >>> 8) & 0xff, view.getUint8(at++), 'checksum');
  for (let length; (length = nextWord()) > 0;) {
    const block = packed.subarray(at, (at += length % STORED));
    if (flags & LZ4.blockChecksums) requireEqual(checksumOf(hasher, block), nextWord(), 'checksum');
    if (length >= STORED) content.set(block, (filled += block.length) - block.length);
    else filled = decompressBlock(block, content, 0, block.length, filled);
    if (!(filled <= size)) break;
  }
  requireEqual(filled, size, 'length');
  if (flags & LZ4.contentChecksum) requireEqual(checksumOf(hasher, content), nextWord(), 'checksum');
  return content;
}

/** In the byte after a Zstandard frame's magic number (RFC 8878): set if the frame ends with a checksum. */
const ZSTD_CHECKSUM = 4;

function unpackZstd(hasher: IHasher, packed: Uint8Array, size: number): Uint8Array {
  const content = new Uint8Array(size);
  let filled = 0;
  new Decompress((piece) => {
    requireEqual(Math.max(size, (filled += piece.length)), size, 'length');
    content.set(piece, filled - piece.length);
  }).push(packed, true);
  requireEqual(filled, size, 'length');
  if (packed[4] & ZSTD_CHECKSUM)
    requireEqual(checksumOf(hasher, content), viewOf(packed).getUint32(packed.length - 4, true), 'checksum');
  return content;
}

export async function loadUnpackers(): Promise<Record<'lz4' | 'zstd', Unpack>> {
  const [short, long] = await Promise.all([createXXHash32(), createXXHash64()]);
  return {
    lz4: (packed, size) => unpackLz4(short, packed, size),
    zstd: (packed, size) => unpackZstd(long, packed, size),
  };
}
