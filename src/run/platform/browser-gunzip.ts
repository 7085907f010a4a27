/** Unpacks gzip with pako, because browsers' own DecompressionStream refuses a file of several members. */

/** One push unpacks all that it is given, which may be a thousand times as much. */
const PUSH_BYTES = 2 ** 14;

export async function* gunzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const { Inflate } = await import('pako');
  const unpacked: Uint8Array[] = [];
  const begin = (): InstanceType<typeof Inflate> =>
    Object.assign(new Inflate(), { onData: (piece: Uint8Array) => void unpacked.push(piece) });
  let inflater = begin();
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; at += PUSH_BYTES) {
      // A member may end exactly between two pushes. Zeros after one are padding.
      if (inflater.ended && chunk[at] === 0) return;
      if (inflater.ended) inflater = begin();
      if (!inflater.push(chunk.subarray(at, at + PUSH_BYTES))) throw new Error(inflater.msg);
      yield* unpacked.splice(0);
    }
  }
  if (!inflater.ended) throw new Error('unexpected end of file');
}
