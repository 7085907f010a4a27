/** Keeps a fit's rows where the workers can fetch them. */
import type { Rows } from '../../../kernels/engine.js';
import type { Line } from './line.js';
import { layoutOf, pieceOf, rowsInPiece } from './pieces.js';
import type { Manifest, PieceStore } from './pieces.js';
import { hashOf } from './redis.js';

export class Upload {
  readonly manifest: Manifest;

  constructor(
    private readonly rows: Rows,
    private readonly store: PieceStore,
    inFolder: boolean,
  ) {
    this.manifest = {
      rows: rows.rows,
      ...layoutOf(rows),
      incomplete: rows.incomplete ?? false,
      inFolder,
      pieces: [],
    };
  }

  get isComplete(): boolean {
    return this.manifest.pieces.length * rowsInPiece(this.manifest) >= this.rows.rows;
  }

  /** Starts the pieces' lifetimes anew, and tells which are still there. */
  renew(line: Line): Promise<boolean[]> {
    return line.await(Promise.all(this.manifest.pieces.map((hash) => this.store.renew(hash))));
  }

  /** Sends the pieces that are not `present`: at first all, and later any that Redis has lost. */
  async send(line: Line, present: boolean[] = []): Promise<void> {
    const { rows, store, manifest } = this;
    const { pieces } = manifest;
    for (let index = 0; index * rowsInPiece(manifest) < rows.rows; index++) {
      if (present[index]) continue;
      const piece = pieceOf(rows, index);
      pieces[index] = hashOf(piece);
      if (!(await line.await(store.renew(pieces[index])))) await line.await(store.put(pieces[index], piece));
    }
  }

  remove(): Promise<unknown> {
    return Promise.all(this.manifest.pieces.map((hash) => this.store.remove(hash)));
  }
}
