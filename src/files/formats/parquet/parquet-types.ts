/** What a Parquet file declares about its columns: in its own schema, in Arrow's, and in pandas' notes. */
import { ByteBuffer } from 'flatbuffers';
import type { FileMetaData, SchemaElement } from 'hyparquet';
import type { Note } from '../../../notes.js';
import type { Declared } from '../../column.js';
import { declaredIn, inPandasNotes } from '../pandas.js';

const entryOf = ({ key_value_metadata: entries }: FileMetaData, key: string): string | undefined =>
  entries?.find((entry) => entry.key === key)?.value;

function inOwnSchema({
  type,
  logical_type: logical,
  converted_type: converted,
}: SchemaElement): Declared | undefined {
  const name = logical?.type ?? converted ?? (type === 'BYTE_ARRAY' ? 'STRING' : '');
  if (/^TIME(_|$)/.test(name)) return 'time';
  if (name === 'INTERVAL') return 'duration';
  if (name === 'ENUM') return 'category';
  return ['STRING', 'UTF8', 'JSON', 'UUID'].includes(name) ? 'text' : undefined;
}

/** Places in the tables of Arrow's Message.fbs and Schema.fbs, and two members of its union of types. */
const SLOT = { header: 8, fields: 6, type: 8, dictionary: 12 };
const [INTERVAL, DURATION] = [11, 18];

/** Parquet has no type for durations or categories, so Arrow's writers (pyarrow, polars, R) add their own schema. */
function inArrowSchema(base64: string, columns: number): (Declared | undefined)[] {
  const message = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  // Its length comes first, in recent files after a marker of four 0xff bytes.
  const buffer = new ByteBuffer(message.subarray(message[3] === 0xff ? 8 : 4));
  const slot = (table: number, place: number): number => table + buffer.__offset(table, place);
  const fields = slot(buffer.__indirect(slot(buffer.__indirect(0), SLOT.header)), SLOT.fields);
  if (buffer.__vector_len(fields) !== columns) throw new Error('it has other columns');
  return Array.from({ length: columns }, (_, j) => {
    const field = buffer.__indirect(buffer.__vector(fields) + 4 * j);
    if (buffer.__offset(field, SLOT.dictionary) > 0) return 'category';
    return [INTERVAL, DURATION].includes(buffer.readUint8(slot(field, SLOT.type))) ? 'duration' : undefined;
  });
}

/** For each column; undefined where it may hold measurements. */
export function declaredTypes(
  metadata: FileMetaData,
  elements: SchemaElement[],
  notes: Note[],
): (Declared | undefined)[] {
  const names = elements.map(({ name }) => name);
  const read = (key: string, parse: (text: string) => (Declared | undefined)[]): (Declared | undefined)[] =>
    declaredIn(key, entryOf(metadata, key), parse, notes);
  const pandas = read('pandas', (json) => inPandasNotes(json, names));
  const arrow = read('ARROW:schema', (base64) => inArrowSchema(base64, names.length));
  return elements.map((element, j) => pandas.at(j) ?? arrow.at(j) ?? inOwnSchema(element));
}
