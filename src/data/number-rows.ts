/** Rows of numbers that are written once, in order, to blocks in memory or to a temporary file. */
import { platform } from '#platform';
import type { ScratchFile } from '../platform/platform.js';
import { copy } from '../numerics/dense.js';
import { columnsOf } from './dataset.js';
import type { Dataset } from './dataset.js';

const BLOCK_VALUES = 2 ** 15;

export class NumberRows {
  rows = 0;
  /** The row being written is block[at … at + width). */
  block: Float64Array;
  at = 0;
  private readonly blockRows: number;
  private readonly blocks: Float64Array[] = [];
  private readonly file: ScratchFile | undefined;
  private cached = -1;

  constructor(
    readonly width: number,
    readonly spilled: boolean,
  ) {
    this.blockRows = Math.max(1, Math.floor(BLOCK_VALUES / width));
    this.block = new Float64Array(this.blockRows * width);
    this.file = spilled ? platform.scratchFile?.() : undefined;
  }

  endRow(): void {
    this.rows++;
    if ((this.at += this.width) < this.block.length) return;
    this.seal();
    this.at = 0;
    if (!this.file) this.block = new Float64Array(this.block.length);
  }

  /** Stores the current block. Call it once after the last row. */
  seal(): this {
    if (this.file) this.file.append(this.block);
    else this.blocks.push(this.block);
    return this;
  }

  /** Makes `block` the one that holds a row, and returns where the row starts in it. */
  locate(row: number): number {
    const index = Math.floor(row / this.blockRows);
    if (!this.file) this.block = this.blocks[index];
    else if (index !== this.cached) this.file.read(this.block, (this.cached = index) * this.block.byteLength);
    return (row - index * this.blockRows) * this.width;
  }

  value(row: number, column: number): number {
    const at = this.locate(row);
    return this.block[at + column];
  }

  dispose(): void {
    this.file?.close();
  }
}

/** The same data, read once and kept. */
export function stored(source: Dataset, spill: boolean): { data: Dataset; dispose: () => void } {
  const width = columnsOf(source);
  const rows = new NumberRows(Math.max(1, width), spill);
  const dispose = (): void => rows.dispose();
  try {
    for (let row = 0; row < source.rows; row++) {
      source.read(row, 1, rows.block.subarray(rows.at));
      rows.endRow();
    }
  } catch (error) {
    dispose();
    throw error;
  }
  rows.seal();
  const read: Dataset['read'] = (start, count, target) => {
    for (let i = 0; i < count; i++) {
      const at = rows.locate(start + i);
      copy(target, i * width, rows.block, at, width);
    }
  };
  return { data: { ...source, read }, dispose };
}
