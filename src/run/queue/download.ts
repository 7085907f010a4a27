/** Fetches a fit's rows to a worker's temporary file, from which its engines are filled. */
import type { View } from '../../data/working.js';
import type { Pause } from '../../estimate/steps.js';
import { range } from '../../model/numerics/dense.js';
import { scratchFile } from '../platform/node-files.js';
import { rowsInPiece, valuesInRow } from './pieces.js';
import type { Manifest, PieceStore } from './pieces.js';
import { hashOf, queueError } from './redis.js';

export interface Download {
  /** The rows are in working units already, so its frame changes nothing. */
  readonly view: View;
  close(): void;
}

/** Undefined if a piece is not there. */
export async function download(
  manifest: Manifest,
  store: PieceStore,
  pause: Pause,
): Promise<Download | undefined> {
  const { rows, width, incomplete, pieces } = manifest;
  const weights = manifest.weighted ? new Float64Array(rows) : undefined;
  const labels = manifest.labelled ? new Int32Array(rows) : undefined;
  const file = scratchFile();
  let complete = false;
  try {
    for (const [index, hash] of pieces.entries()) {
      const start = index * rowsInPiece(manifest);
      const count = Math.min(rowsInPiece(manifest), rows - start);
      const piece = await store.get(hash);
      if (!piece) return undefined;
      if (hashOf(piece) !== hash || piece.length !== 8 * count * valuesInRow(manifest))
        throw queueError('A piece of the rows is damaged. Run the command again.');
      const values = new Float64Array(new Uint8Array(piece).buffer);
      file.append(values.subarray(0, count * width));
      weights?.set(values.subarray(count * width, count * (width + 1)), start);
      labels?.set(values.subarray(-count), start);
      await pause();
    }
    complete = true;
  } finally {
    if (!complete) file.close();
  }
  const columns = range(width);
  const read = (start: number, count: number, target: Float64Array): void =>
    file.read(target.subarray(0, count * width), 8 * start * width);
  const data = { rows, names: columns.map((j) => String(j + 1)), response: null, incomplete, weights, read };
  const frame = { centre: new Float64Array(width), scale: new Float64Array(width).fill(1) };
  return {
    view: { data, columns, indicators: [], conditionedOn: [], incomplete, frame, labels },
    close: () => file.close(),
  };
}
