/** The members of a zip file, each as a stream, so that one of gigabytes is never held whole. The fields are those of PKWARE's APPNOTE, section 4.3. */
import { createCRC32 } from 'hash-wasm';
import { platform } from '#platform';
import { LIMITS, checkLimit } from '../../limits.js';
import { Bytes } from '../source.js';
import type { Seekable } from './reader.js';

const SIGNATURE = { end: 0x06054b50, locator: 0x07064b50, entry: 0x02014b50 };
/** A field of all ones has its value in a zip64 record. */
const IN_ZIP64 = 0xffffffff;
const [STORED, DEFLATED] = [0, 8];
const CHUNK_BYTES = 2 ** 20;

export interface Member {
  readonly name: string;
  /** Unpacked, as it is declared. */
  readonly size: number;
  open(): Bytes;
}

const viewOf = async (file: Seekable, start: number, length: number): Promise<DataView> =>
  new DataView(await file.slice(start, start + length));

async function directoryOf(file: Seekable): Promise<DataView> {
  // The last record has 22 bytes, and a comment of up to 65,535.
  const length = Math.min(file.size, 22 + 0xffff + 20);
  const tail = await viewOf(file, file.size - length, length);
  let at = length - 22;
  while (at >= 0 && tail.getUint32(at, true) !== SIGNATURE.end) at--;
  if (at < 0) throw new Error('it ends before its list of members');
  let [size, start] = [tail.getUint32(at + 12, true), tail.getUint32(at + 16, true)];
  if (at >= 20 && tail.getUint32(at - 20, true) === SIGNATURE.locator) {
    const record = await viewOf(file, Number(tail.getBigUint64(at - 12, true)), 56);
    [size, start] = [40, 48].map((field) => Number(record.getBigUint64(field, true)));
  }
  return viewOf(file, start, size);
}

interface Place {
  readonly method: number;
  readonly crc: number;
  readonly size: number;
  readonly packed: number;
  readonly header: number;
}

/** A deflated member is wrapped as gzip, whose reader then checks its CRC and its length. A stored one is checked here. */
async function* contentOf(
  file: Seekable,
  { method, crc, size, packed, header }: Place,
): AsyncIterable<Uint8Array> {
  if (method !== STORED && method !== DEFLATED)
    throw new Error('it is packed by another method than deflate');
  checkLimit(
    'Unpacked bytes',
    size,
    2 ** 26 + LIMITS.gzipRatio * packed,
    'If the file really packs this tightly, save it without compression.',
  );
  const local = await viewOf(file, header, 30);
  const start = header + 30 + local.getUint16(26, true) + local.getUint16(28, true);
  async function* stored(): AsyncIterable<Uint8Array> {
    if (method === DEFLATED) yield Uint8Array.of(0x1f, 0x8b, DEFLATED, 0, 0, 0, 0, 0, 0, 0);
    for (let at = 0; at < packed; at += CHUNK_BYTES)
      yield new Uint8Array(await file.slice(start + at, start + Math.min(packed, at + CHUNK_BYTES)));
    if (method === DEFLATED) yield new Uint8Array(Uint32Array.of(crc, size).buffer);
  }
  const hasher = method === STORED ? await createCRC32() : undefined;
  let unpacked = 0;
  for await (const chunk of method === DEFLATED ? platform.gunzip(stored()) : stored()) {
    if ((unpacked += chunk.length) > size) throw new Error('a member is longer than it declares');
    hasher?.update(chunk);
    yield chunk;
  }
  if (hasher && parseInt(hasher.digest('hex'), 16) !== crc)
    throw new Error('a member does not have the checksum that it declares');
}

export async function membersOf(file: Seekable): Promise<Member[]> {
  const view = await directoryOf(file);
  const members: Member[] = [];
  for (let at = 0; at < view.byteLength;) {
    if (view.getUint32(at, true) !== SIGNATURE.entry) throw new Error('its list of members is broken');
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map((field) =>
      view.getUint16(at + field, true),
    );
    let extra = at + 46 + nameLength;
    const end = extra + extraLength;
    while (extra < end && view.getUint16(extra, true) !== 1) extra += 4 + view.getUint16(extra + 2, true);
    extra -= 4;
    const [size, packed, header] = [24, 20, 42]
      .map((field) => view.getUint32(at + field, true))
      .map((value) => (value === IN_ZIP64 ? Number(view.getBigUint64((extra += 8), true)) : value));
    const place = {
      method: view.getUint16(at + 10, true),
      crc: view.getUint32(at + 16, true),
      size,
      packed,
      header,
    };
    members.push({
      name: new TextDecoder().decode(new Uint8Array(view.buffer, at + 46, nameLength)),
      size,
      open: () => new Bytes(contentOf(file, place)),
    });
    at = end + commentLength;
  }
  return members;
}
