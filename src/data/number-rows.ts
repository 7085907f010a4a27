/** Rows of numbers that are written once, in order, to blocks in memory or to a temporary file. */
import { platform } from '#platform';
import { columnsOf } from './dataset.js';
import type { Dataset } from './dataset.js';

const BLOCK_VALUES = 2 ** 15;

/** A block's values that are not 0, and after them their positions as 32-bit integers. */
function pack(block: Float64Array): Float64Array {
  let count = 0;
  for (let k = 0; k < block.length; k++) if (block[k] !== 0) count++;
  const packed = new Float64Array(count + Math.ceil(count / 2));
  const positions = new Int32Array(packed.buffer, 8 * count);
  for (let k = 0, at = 0; at < count; k++) {
    if (block[k] === 0) continue;
    positions[at] = k;
    packed[at++] = block[k];
  }
  return packed;
}

function unpack(packed: Float64Array, block: Float64Array): void {
  const count = Math.floor((2 * packed.length) / 3);
  const positions = new Int32Array(packed.buffer, 8 * count);
  block.fill(0);
  for (let at = 0; at < count; at++) block[positions[at]] = packed[at];
}

type Block = Float64Array | Float32Array | Uint8Array;

/** Tables of so many blocks take 16 MB. Up to there they keep one type, which is read faster. */
const WIDE_BLOCKS = 64;

/** A copy in fewer bytes, if that changes no value. */
function narrowed(block: Block): Block | undefined {
  let areBytes = true;
  for (let k = 0; k < block.length; k++) {
    const value = block[k];
    if (areBytes && value === (value & 255)) continue;
    areBytes = false;
    if (Math.fround(value) !== value && !Number.isNaN(value)) return undefined;
  }
  return areBytes ? new Uint8Array(block) : new Float32Array(block);
}

export class NumberRows {
  rows = 0;
  /** The block that `locate` has found. */
  block: Block;
  /** The row being written is open[at … at + width). */
  at = 0;
  private readonly blockRows: number;
  private readonly blocks: Block[] = [];
  /** Rows are written to this, and unpacked into it. */
  open: Float64Array;
  private readonly file: ReturnType<NonNullable<typeof platform.scratchFile>> | undefined;
  /** Where each block begins in the file, in values. */
  private readonly starts = [0];
  private cached = -1;

  /** If it is `sparse`, zeros take no room, and each row begins as zeros. */
  constructor(
    readonly width: number,
    readonly spilled: boolean,
    readonly sparse = false,
  ) {
    this.blockRows = sparse ? 1 : Math.max(1, Math.floor(BLOCK_VALUES / width));
    this.block = this.open = new Float64Array(this.blockRows * width);
    this.file = spilled ? platform.scratchFile?.() : undefined;
  }

  endRow(): void {
    this.rows++;
    if ((this.at += this.width) < this.block.length) return;
    this.seal();
    this.at = 0;
    if (this.blocks.at(-1) === this.open) this.block = this.open = new Float64Array(this.open.length);
    else if (this.sparse || !this.file) this.open.fill(0);
  }

  /** Stores the current block. Call it once after the last row. */
  seal(): this {
    const stored = this.sparse ? pack(this.open) : this.open;
    const mayNarrow = !this.sparse && this.blocks.length >= WIDE_BLOCKS;
    if (this.file) this.file.append(stored);
    else this.blocks.push((mayNarrow ? narrowed(stored) : undefined) ?? stored);
    this.starts.push(this.starts[this.starts.length - 1] + stored.length);
    return this;
  }

  /** Makes `block` the one that holds a row, and returns where the row starts in it. */
  locate(row: number): number {
    const index = Math.floor(row / this.blockRows);
    if (!this.file && !this.sparse) this.block = this.blocks[index];
    else if (index !== this.cached) this.load((this.cached = index));
    return (row - index * this.blockRows) * this.width;
  }

  private load(index: number): void {
    const { file, starts } = this;
    const stored = !file
      ? (this.blocks[index] as Float64Array)
      : this.sparse
        ? new Float64Array(starts[index + 1] - starts[index])
        : this.open;
    file?.read(stored, 8 * starts[index]);
    if (this.sparse) unpack(stored, this.open);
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
  const rows = new NumberRows(Math.max(1, width), spill, source.sparse);
  const dispose = (): void => rows.dispose();
  try {
    for (let row = 0; row < source.rows; row++) {
      source.read(row, 1, rows.open.subarray(rows.at));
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
      const { block } = rows;
      for (let j = 0; j < width; j++) target[i * width + j] = block[at + j];
    }
  };
  return { data: { ...source, read }, dispose };
}
