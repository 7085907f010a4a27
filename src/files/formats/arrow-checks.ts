/** Flechette trusts the length of each list in a file's metadata, so a damaged one could fill the memory. They are checked first. */
import { ByteBuffer } from 'flatbuffers';

/** By their places in the tables of Arrow's File.fbs, Message.fbs and Schema.fbs: the lists, and the tables that hold more. */
const LAYOUT: Record<string, { lists: number[]; fields?: number; inner?: [place: number, table: string] }> = {
  footer: { lists: [8, 10, 12], inner: [6, 'schema'] },
  message: { lists: [12] },
  schema: { lists: [6, 8], fields: 6 },
  field: { lists: [14, 16], fields: 14 },
  union: { lists: [6] },
  dictionary: { lists: [], inner: [6, 'batch'] },
  batch: { lists: [6, 8, 12] },
};
const HEADERS = ['', 'schema', 'dictionary', 'batch'];
const PLACE = { headerType: 6, header: 8, bodyLength: 10, typeType: 8, type: 10, blocks: [8, 10] };
const [UNION, BLOCK_BYTES] = [14, 24];

export function checkMetadata(bytes: Uint8Array): void {
  const buffer = new ByteBuffer(bytes);
  // Each item takes at least four bytes, so this also ends a circle of references.
  let left = bytes.length / 4;
  const slot = (table: number, place: number): number[] =>
    buffer.__offset(table, place) !== 0 ? [table + buffer.__offset(table, place)] : [];
  const byteAt = (table: number, place: number): number =>
    slot(table, place)
      .map((at) => buffer.readUint8(at))
      .at(0) ?? 0;
  function items(table: number, place: number, size: number): number[] {
    return slot(table, place).flatMap((at) => {
      const length = buffer.__vector_len(at);
      if (!(length >= 0 && (left -= length) >= 0)) throw new Error('its metadata claim more than it holds');
      return Array.from({ length }, (_, k) => buffer.__vector(at) + size * k);
    });
  }
  function check(table: number, kind: string): void {
    const { lists, fields, inner } = LAYOUT[kind];
    const within = (place: number, name: string): void =>
      slot(table, place).forEach((at) => check(buffer.__indirect(at), name));
    for (const place of lists)
      for (const at of items(table, place, 4)) if (place === fields) check(buffer.__indirect(at), 'field');
    if (inner) within(...inner);
    if (kind === 'field' && byteAt(table, PLACE.typeType) === UNION) within(PLACE.type, 'union');
    if (kind === 'message' && HEADERS[byteAt(table, PLACE.headerType)])
      within(PLACE.header, HEADERS[byteAt(table, PLACE.headerType)]);
  }
  /** A message has a marker, the length of its metadata, those, and a body. Returns where the next begins. */
  function checkMessage(start: number): number {
    const at = buffer.readInt32(start) === -1 ? start + 4 : start;
    const length = buffer.readInt32(at);
    if (length === 0) return Infinity;
    const table = buffer.__indirect(at + 4);
    check(table, 'message');
    const body = Number(
      slot(table, PLACE.bodyLength)
        .map((place) => buffer.readInt64(place))
        .at(0) ?? 0,
    );
    if (!(length > 0 && body >= 0 && at + 4 + length + body <= bytes.length))
      throw new Error('it ends within a message');
    return at + 4 + length + body;
  }
  if (bytes[0] === 0xff) {
    for (let at = 0; at < bytes.length;) at = checkMessage(at);
    return;
  }
  // A file ends with its footer, the footer's length and its signature.
  if (String.fromCharCode(...bytes.subarray(-6)) !== 'ARROW1') throw new Error('it ends before its footer');
  const footer = buffer.__indirect(bytes.length - 10 - buffer.readInt32(bytes.length - 10));
  check(footer, 'footer');
  for (const place of PLACE.blocks)
    for (const block of items(footer, place, BLOCK_BYTES)) checkMessage(Number(buffer.readInt64(block)));
}
