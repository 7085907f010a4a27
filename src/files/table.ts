/** A file's table: numbers in typed arrays or a temporary file, and a census of all other cells. */
import { NumberRows } from '../data/number-rows.js';
import { LIMITS, checkLimit } from '../limits.js';

import { isMissing, isSummaryLabel, readNumber, textOf, unitOf } from './cells.js';
import type { NumberStyle } from './cells.js';
import { codesAmong, codesByColumn } from './missing-codes.js';
import { createColumns, mergeCensus } from './column.js';
import type { Column, Declared } from './column.js';
import { vectorIn } from './vectors.js';
import type { Field } from './vectors.js';
import type { Reading } from '../model/saved/format.js';
import type { Note } from '../notes.js';

export const PREVIEW_ROWS = 5;

export interface Cytometer {
  readonly isMass: boolean;
  /** The greatest value that most of its channels can record. */
  readonly range: number;
}

export interface TableRequest {
  /** Picks the columns whose text is needed. */
  readonly keepText: (names: string[]) => number[];
  /** Further codes for a missing cell. */
  readonly na?: readonly (string | number)[] | undefined;
  /** A saved model's options. Each is used if the file's format takes it, and may name columns that the file lacks. */
  readonly remembered?: Reading | undefined;
  /** Holds the numbers in a temporary file. */
  readonly spill: boolean;
  /** Set by a reader whose numbers are mostly 0. */
  readonly sparse?: boolean;
  /** Called between chunks. It may throw to stop the reading. */
  readonly check?: () => void;
}

/** Missing cells and text are NaN. */
export class Table extends NumberRows {
  readonly columns: Column[];
  readonly names: string[];
  /** Each file's last row, with its label, if it alone has one such as "Total". */
  readonly totals = new Map<number, string>();
  /** Each file's first row, where there are several. */
  readonly fileStarts = new Set<number>();
  /** Where the format is one of cytometry. */
  cytometer: Cytometer | undefined;
  /** The first row with a cell such as "Total". */
  private summary: { row: number; text: string } | undefined;
  /** The column that names each row's file, where there are several. */
  fileColumn: number | undefined;
  /** Each field's first column. */
  private readonly firsts: number[] = [];
  /** The columns whose text is kept. */
  private readonly kept: number[];
  /** Lets equal labels share one string. */
  private readonly known = new Map<string, string>();
  /** The columns in which some numbers stand for missing cells. */
  private readonly coded: number[];

  /** `unit` is what positions are called in messages. */
  constructor(
    readonly fields: Field[],
    request: TableRequest,
    readonly notes: Note[],
    readonly unit: 'line' | 'row',
    readonly style: NumberStyle = { decimal: '.', grouped: false },
  ) {
    const widths = fields.map((field) => (typeof field === 'string' ? 1 : field.names.length));
    checkLimit(
      'Columns',
      widths.reduce((sum, width) => sum + width, 0),
      LIMITS.columns,
      'Check the delimiter, and that the table is not transposed.',
    );
    const columns = createColumns(fields, notes);
    const names = columns.map(({ name }) => name);
    const kept = request.keepText(names);
    for (const index of kept) columns[index].written = [];
    const codes = codesByColumn(request.na ?? codesAmong(request.remembered?.na ?? [], names), names, style);
    codes.forEach((own, index) => (columns[index].missingCodes = own));
    super(names.length, request.spill, request.sparse);
    this.kept = kept;
    widths.reduce((first, width) => (this.firsts.push(first), first + width), 0);
    this.columns = columns;
    this.names = names;
    this.coded = codes.flatMap((own, index) => (own?.numbers.length ? [index] : []));
  }

  /** By field. */
  declare(kinds: (Declared | undefined)[]): void {
    kinds.forEach((declared, field) => {
      const column = this.columns[this.firsts[field]];
      column.declared = declared;
      if (declared === 'index') column.rowNames ??= [];
    });
  }

  /** A cell for each field, of any type. */
  addRow(cells: ArrayLike<unknown>, line: number): void {
    for (let field = 0; field < this.fields.length; field++) this.setCell(field, cells[field], line);
    this.endRow();
  }

  setCell(field: number, cell: unknown, line: number): void {
    const [first, own] = [this.firsts[field], this.fields[field]];
    if (typeof own === 'string')
      return typeof cell === 'number'
        ? this.setNumber(first, cell, line)
        : this.setText(first, textOf(cell), line);
    const [vector, { length }] = [vectorIn(cell), own.names];
    if (vector?.length === length) return this.setNumbers(first, length, vector, 0, 1, line);
    // A cell of another kind is an error only if the vector is used.
    const text =
      vector === null ? '' : vector ? `a list of ${vector.length} among lists of ${length}` : textOf(cell);
    for (let k = 0; k < length; k++) this.setText(first + k, k === 0 ? text : '', line);
  }

  /** Sets `count` columns from values that begin at `from` and lie `step` apart. */
  setNumbers(
    first: number,
    count: number,
    values: ArrayLike<number>,
    from = 0,
    step = 1,
    line = this.rows + 1,
  ): void {
    const [block, at] = [this.open, this.at + first];
    if (step === 1 && (values instanceof Float32Array || values instanceof Float64Array))
      block.set(values.subarray(from, from + count), at);
    else for (let k = 0; k < count; k++) block[at + k] = values[from + k * step];
    for (let k = 0; k < count; k++)
      if (block[at + k] - block[at + k] !== 0) this.setNumber(first + k, block[at + k], line);
  }

  /** Adds another file's rows. `places` has its column for each of these, but for the last, which names the file. */
  append(part: Table, places: number[], file: string): void {
    places.forEach((place, j) => mergeCensus(this.columns[j], part.columns[place], file));
    this.fileStarts.add(this.rows);
    for (const [row, label] of part.totals) this.totals.set(this.rows + row, label);
    const textual = [...places.keys()].filter((j) => {
      const { texts, units, written } = part.columns[places[j]];
      return texts > 0 || (units ?? written);
    });
    for (let row = 0; row < part.rows; row++) {
      const at = part.locate(row);
      for (let j = 0; j < places.length; j++) this.open[this.at + j] = part.block[at + places[j]];
      for (const j of textual) {
        const [own, { codes, written, rowNames }] = [this.columns[j], part.columns[places[j]]];
        const text = codes.at(row);
        if (text !== undefined) own.codes.set(this.rows, text);
        if (written) own.written?.push(written[row]);
        if (rowNames) (own.rowNames ??= [])[this.rows] = rowNames[row];
      }
      this.setText(places.length, file, row + 1);
      this.endRow();
    }
  }

  /** `text` is already trimmed. */
  setText(index: number, text: string, line: number): void {
    const column = this.columns[index];
    const value = this.read(column, text);
    this.open[this.at + index] = value ?? NaN;
    if (this.rows < PREVIEW_ROWS) column.first[this.rows] = text;
    if (value === undefined && isSummaryLabel(text)) this.summary ??= { row: this.rows, text };
    if (value === undefined) {
      column.texts++;
      column.codes.set(this.rows, text);
      if (column.rowNames) column.rowNames[this.rows] = text;
    } else if (Number.isNaN(value)) column.missing++;
    else this.noteUnit(column, text, line);
    if (value === undefined || Math.abs(value) === Infinity) column.stray ??= { line, text };
    if (column.written && this.known.size < 10_000 && !this.known.has(text)) this.known.set(text, text);
    column.written?.push(this.known.get(text) ?? text);
  }

  /** NaN for a missing cell, and undefined for text. */
  private read({ missingCodes }: Column, text: string): number | undefined {
    const value = readNumber(text, this.style);
    const isCode =
      value === undefined
        ? missingCodes?.words.includes(text.toLowerCase())
        : missingCodes?.numbers.includes(value);
    return isCode ? NaN : value;
  }

  private noteUnit(column: Column, text: string, line: number): void {
    const unit = unitOf(text);
    if (unit === undefined) return;
    column.units ??= new Map();
    const seen = column.units.get(unit) ?? { cells: 0, line, text };
    seen.cells++;
    column.units.set(unit, seen);
    column.codes.set(this.rows, text);
  }

  /** The cells of a column whose text was kept, with null for the missing ones. */
  classes(index: number): (string | null)[] {
    const column = this.columns[index];
    const lacks = (text: string): boolean =>
      column.missingCodes ? Number.isNaN(this.read(column, text)) : isMissing(text);
    return (column.written ?? []).map((text) => (lacks(text) ? null : text));
  }

  setNumber(index: number, value: number, line: number): void {
    if (Number.isFinite(value)) this.open[this.at + index] = value;
    else this.setText(index, Number.isNaN(value) ? '' : String(value), line);
  }

  /** A cell as a category's level, or null if it is missing. Equal numbers are one level, however they were written. */
  level(row: number, index: number): string | null {
    const value = this.value(row, index);
    return this.columns[index].codes.at(row) ?? (Number.isNaN(value) ? null : String(value));
  }

  isMissing(row: number, index: number): boolean {
    return Number.isNaN(this.value(row, index)) && this.columns[index].codes.at(row) === undefined;
  }

  /** Call it once after the last row. */
  finish(): this {
    const { summary, rows } = this;
    if (this.fileColumn === undefined && summary?.row === rows - 1 && rows >= 3)
      this.totals.set(summary.row, summary.text);
    return this.seal();
  }

  override endRow(): void {
    for (const index of this.kept) {
      const { written = [] } = this.columns[index];
      written[this.rows] ??= String(this.open[this.at + index]);
    }
    for (const index of this.coded) {
      const [column, at] = [this.columns[index], this.at + index];
      if (Number.isNaN(this.open[at]) || !column.missingCodes?.numbers.includes(this.open[at])) continue;
      this.open[at] = NaN;
      column.missing++;
    }
    super.endRow();
    if (this.at > 0) return;
    checkLimit('Rows', this.rows, LIMITS.rows, 'Split the file.');
    if (!this.spilled && !this.sparse)
      checkLimit(
        'Cells held in memory',
        this.rows * this.width,
        LIMITS.cells,
        'Set a memory limit, to work from disk.',
      );
  }
}

/** Fills a table, and frees it if that fails. */
export async function fillTable(table: Table, fill: () => Promise<void> | void): Promise<Table> {
  try {
    await fill();
    return table.finish();
  } catch (error) {
    table.dispose();
    throw error;
  }
}
