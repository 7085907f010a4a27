/** A file's table: numbers in typed arrays or a temporary file, and a census of all other cells. */
import { platform } from '#platform';
import { LIMITS, checkLimit } from '../limits.js';
import type { ScratchFile } from '../platform/platform.js';
import { isSummaryLabel, readNumber } from './cells.js';
import type { NumberStyle } from './cells.js';

const BLOCK_VALUES = 2 ** 15;
export const PREVIEW_ROWS = 5;

export interface Column {
  readonly name: string;
  /** False if the file gave no name, and one was made up. */
  readonly named: boolean;
  missing: number;
  texts: number;
  /** The first cell that is text or infinite. */
  stray: { line: number; text: string } | undefined;
  /** Every cell as it was written, if that was asked for. */
  written: string[] | undefined;
  /** The text in the first rows, where they had any. */
  readonly first: (string | undefined)[];
}

export interface TableRequest {
  /** Picks the columns whose text is needed. */
  readonly keepText: (names: string[]) => number[];
  /** Holds the numbers in a temporary file. */
  readonly spill: boolean;
  /** Called between chunks. It may throw to stop the reading. */
  readonly check?: () => void;
}

function createColumns(given: string[], notices: string[]): Column[] {
  const taken = new Set(given);
  const used = new Map<string, number>();
  return given.map((original, index) => {
    const base = original || `V${index + 1}`;
    let name = base;
    let copies = used.get(base) ?? 0;
    if (copies++ > 0 || (!original && taken.has(base)))
      while (taken.has((name = `${base}.${copies}`))) copies++;
    if (original && name !== base && notices.length < 20)
      notices.push(
        `Column ${index + 1} repeats the name ${JSON.stringify(base)}, and is called ${JSON.stringify(name)}.`,
      );
    used.set(base, copies);
    taken.add(name);
    return {
      name,
      named: original !== '',
      missing: 0,
      texts: 0,
      stray: undefined,
      written: undefined,
      first: [],
    };
  });
}

export class Table {
  readonly columns: Column[];
  readonly width: number;
  rows = 0;
  /** The first row with a cell such as "Total". */
  summary: { row: number; text: string } | undefined;
  /** The row being written is block[at … at + width). Missing cells and text are NaN. */
  block: Float64Array;
  at = 0;
  private readonly blockRows: number;
  private readonly blocks: Float64Array[] = [];
  private readonly file: ScratchFile | undefined;
  private cached = -1;
  /** Lets equal labels share one string. */
  private readonly known = new Map<string, string>();

  /** `unit` is what positions are called in messages. */
  constructor(
    names: string[],
    request: TableRequest,
    readonly notices: string[],
    readonly unit: 'line' | 'row',
    readonly style: NumberStyle = { decimal: '.', grouped: false },
  ) {
    checkLimit(
      'Columns',
      names.length,
      LIMITS.columns,
      'Check the delimiter, and that the table is not transposed.',
    );
    this.columns = createColumns(names, notices);
    this.width = names.length;
    for (const index of request.keepText(this.columns.map(({ name }) => name)))
      this.columns[index].written = [];
    this.blockRows = Math.max(1, Math.floor(BLOCK_VALUES / this.width));
    this.block = new Float64Array(this.blockRows * this.width);
    this.file = request.spill ? platform.scratchFile?.() : undefined;
  }

  /** `text` is already trimmed. */
  setText(index: number, text: string, line: number): void {
    const column = this.columns[index];
    const value = readNumber(text, this.style);
    this.block[this.at + index] = value ?? NaN;
    if (this.rows < PREVIEW_ROWS) column.first[this.rows] = text;
    if (value === undefined && isSummaryLabel(text)) this.summary ??= { row: this.rows, text };
    if (value === undefined) column.texts++;
    else if (Number.isNaN(value)) column.missing++;
    if (value === undefined || Math.abs(value) === Infinity) column.stray ??= { line, text };
    if (column.written && this.known.size < 10_000 && !this.known.has(text)) this.known.set(text, text);
    column.written?.push(this.known.get(text) ?? text);
  }

  setNumber(index: number, value: number, line: number): void {
    if (Number.isFinite(value)) {
      this.block[this.at + index] = value;
      this.columns[index].written?.push(String(value));
    } else this.setText(index, Number.isNaN(value) ? '' : String(value), line);
  }

  endRow(): void {
    this.rows++;
    if ((this.at += this.width) < this.block.length) return;
    checkLimit('Rows', this.rows, LIMITS.rows, 'Split the file.');
    this.at = 0;
    if (this.file) return this.file.append(this.block);
    checkLimit(
      'Cells held in memory',
      this.rows * this.width,
      LIMITS.cells,
      'Set a memory limit, to work from disk.',
    );
    this.blocks.push(this.block);
    this.block = new Float64Array(this.block.length);
  }

  /** Ends the writing. */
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

/** Fills a table, and frees it if that fails. */
export async function fillTable(table: Table, fill: () => Promise<void> | void): Promise<Table> {
  try {
    await fill();
    return table.seal();
  } catch (error) {
    table.dispose();
    throw error;
  }
}
