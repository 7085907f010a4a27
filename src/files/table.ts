/** A file's table: numbers in typed arrays or a temporary file, and a census of all other cells. */
import { NumberRows } from '../data/number-rows.js';
import { LIMITS, checkLimit } from '../limits.js';

import { isMissing, isSummaryLabel, readNumber, unitOf } from './cells.js';
import type { NumberStyle } from './cells.js';
import { codesByColumn } from './missing-codes.js';
import type { MissingCodes } from './missing-codes.js';
import { TextCodes } from './text-codes.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

export const PREVIEW_ROWS = 5;

/** The headers that programs give to a column of row names: none, or one of these. */
const ROW_NAMES =
  /^(|Unnamed: 0|\.\.\.1|_?index|row[._ ]?names?|(cell[._ ]?)?barcodes?|cell[._ ]?(id|name)|obs_names)$/i;

/** What a file's own types say that a column is, where that is not a measurement. */
export type Declared = 'text' | 'category' | 'time' | 'duration' | 'index';

export interface Column {
  readonly name: string;
  /** False if the file gave no name, and one was made up. */
  readonly named: boolean;
  declared?: Declared | undefined;
  missingCodes?: MissingCodes | undefined;
  missing: number;
  texts: number;
  /** Each currency or percent sign on its numbers, with the count and the first of those cells. */
  units?: Map<string, { cells: number; line: number; text: string }>;
  /** The first cell that is text or infinite. */
  stray: { line: number; text: string } | undefined;
  /** Every cell as it was written, if that was asked for. */
  written: string[] | undefined;
  /** Its text by row, if it may be the rows' names. */
  readonly rowNames: (string | undefined)[] | undefined;
  /** Its cells that are not bare numbers, in case it is used as a category. */
  readonly codes: TextCodes;
  /** The text in the first rows, where they had any. */
  readonly first: (string | undefined)[];
}

export interface TableRequest {
  /** Picks the columns whose text is needed. */
  readonly keepText: (names: string[]) => number[];
  /** Further codes for a missing cell. */
  readonly na?: readonly (string | number)[] | undefined;
  /** Holds the numbers in a temporary file. */
  readonly spill: boolean;
  /** Called between chunks. It may throw to stop the reading. */
  readonly check?: () => void;
}

function createColumns(given: string[], notes: Note[]): Column[] {
  const taken = new Set(given);
  const used = new Map<string, number>();
  return given.map((original, index) => {
    const base = original || `V${index + 1}`;
    let name = base;
    let copies = used.get(base) ?? 0;
    if (copies++ > 0 || (!original && taken.has(base)))
      while (taken.has((name = `${base}.${copies}`))) copies++;
    if (original && name !== base && notes.length < 20)
      notes.push(
        note(
          'file-layout',
          `Column ${index + 1} repeats the name ${JSON.stringify(base)}, and is called ${JSON.stringify(name)}.`,
        ),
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
      rowNames: ROW_NAMES.test(original) && (original !== '' || index === 0) ? [] : undefined,
      codes: new TextCodes(),
      first: [],
    };
  });
}

/** Missing cells and text are NaN. */
export class Table extends NumberRows {
  readonly columns: Column[];
  readonly names: string[];
  /** The first row with a cell such as "Total". */
  summary: { row: number; text: string } | undefined;
  /** Lets equal labels share one string. */
  private readonly known = new Map<string, string>();
  /** The columns in which some numbers stand for missing cells. */
  private readonly coded: number[];

  /** `unit` is what positions are called in messages. */
  constructor(
    names: string[],
    request: TableRequest,
    readonly notes: Note[],
    readonly unit: 'line' | 'row',
    readonly style: NumberStyle = { decimal: '.', grouped: false },
  ) {
    checkLimit(
      'Columns',
      names.length,
      LIMITS.columns,
      'Check the delimiter, and that the table is not transposed.',
    );
    const columns = createColumns(names, notes);
    for (const index of request.keepText(columns.map(({ name }) => name))) columns[index].written = [];
    const codes = codesByColumn(
      request.na ?? [],
      columns.map(({ name }) => name),
      style,
    );
    codes.forEach((own, index) => (columns[index].missingCodes = own));
    super(names.length, request.spill);
    this.columns = columns;
    this.names = columns.map(({ name }) => name);
    this.coded = codes.flatMap((own, index) => (own?.numbers.length ? [index] : []));
  }

  /** `text` is already trimmed. */
  setText(index: number, text: string, line: number): void {
    const column = this.columns[index];
    const value = this.read(column, text);
    this.block[this.at + index] = value ?? NaN;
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
    if (Number.isFinite(value)) {
      this.block[this.at + index] = value;
      this.columns[index].written?.push(String(value));
    } else this.setText(index, Number.isNaN(value) ? '' : String(value), line);
  }

  /** A cell as a category's level, or null if it is missing. Equal numbers are one level, however they were written. */
  level(row: number, index: number): string | null {
    const value = this.value(row, index);
    return this.columns[index].codes.at(row) ?? (Number.isNaN(value) ? null : String(value));
  }

  isMissing(row: number, index: number): boolean {
    return Number.isNaN(this.value(row, index)) && this.columns[index].codes.at(row) === undefined;
  }

  override endRow(): void {
    for (const index of this.coded) {
      const [column, at] = [this.columns[index], this.at + index];
      if (Number.isNaN(this.block[at]) || !column.missingCodes?.numbers.includes(this.block[at])) continue;
      this.block[at] = NaN;
      column.missing++;
    }
    super.endRow();
    if (this.at > 0) return;
    checkLimit('Rows', this.rows, LIMITS.rows, 'Split the file.');
    if (!this.spilled)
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
    return table.seal();
  } catch (error) {
    table.dispose();
    throw error;
  }
}
