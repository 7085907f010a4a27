/** What a table knows of one column beside its numbers. */
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import type { MissingCodes } from './missing-codes.js';
import { TextCodes } from './text-codes.js';
import type { Field, Vector } from './vectors.js';

/** The headers that programs give to a column of row names: none, or one of these. */
const ROW_NAMES =
  /^(|Unnamed: 0|\.\.\.1|_?index|row[._ ]?names?|(cell[._ ]?)?barcodes?|cell[._ ]?(id|name)|obs_names)$/i;

/** What a file's own types say that a column is. */
export type Declared =
  'text' | 'category' | 'time' | 'duration' | 'index' | 'instrument' | 'barcode' | 'measurement';

export interface Column {
  readonly name: string;
  /** False if the file gave no name, and one was made up. */
  readonly named: boolean;
  /** The vector or matrix that it is a part of. */
  readonly vector: Vector | undefined;
  declared?: Declared | undefined;
  missingCodes?: MissingCodes | undefined;
  missing: number;
  texts: number;
  /** Each currency or percent sign on its numbers, with the count and the first of those cells. */
  units?: Map<string, { cells: number; line: number; text: string }>;
  /** The first cell that is text or infinite. */
  stray: { line: number; text: string; file?: string } | undefined;
  /** Every cell as it was written, if that was asked for. */
  written: string[] | undefined;
  /** Its text by row, if it may be the rows' names. */
  rowNames: (string | undefined)[] | undefined;
  /** Its cells that are not bare numbers, in case it is used as a category. */
  readonly codes: TextCodes;
  /** The text in the first rows, where they had any. */
  readonly first: (string | undefined)[];
}

export function createColumns(fields: Field[], notes: Note[]): Column[] {
  const given = fields.flatMap((field) => (typeof field === 'string' ? field : field.names));
  const vectors = fields.flatMap((field) =>
    typeof field === 'string' ? undefined : field.names.map(() => field),
  );
  const firstOf = vectors.findIndex((vector) => vector?.isMain);
  const taken = new Set(given);
  const used = new Map<string, number>();
  return given.map((original, index) => {
    const base = original || `V${index + 1 - (vectors[index]?.isMain ? firstOf : 0)}`;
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
      vector: vectors[index],
      missing: 0,
      texts: 0,
      stray: undefined,
      written: undefined,
      rowNames:
        !vectors[index] && ROW_NAMES.test(original) && (original !== '' || index === 0) ? [] : undefined,
      codes: new TextCodes(),
      first: [],
    };
  });
}

/** Adds the census of the same column in another file. */
export function mergeCensus(column: Column, other: Column, file: string): void {
  column.missing += other.missing;
  column.texts += other.texts;
  column.stray ??= other.stray && { ...other.stray, file };
  column.codes.overflowed ||= other.codes.overflowed;
  if (column.first.length === 0) column.first.push(...other.first);
  for (const [unit, seen] of other.units ?? []) {
    column.units ??= new Map();
    const known = column.units.get(unit);
    column.units.set(unit, known ? { ...known, cells: known.cells + seen.cells } : seen);
  }
}
