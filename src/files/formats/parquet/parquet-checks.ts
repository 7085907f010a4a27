/**
 * hyparquet trusts a file's structure. Given a damaged one it can loop for ever, allocate whatever
 * a header claims, or raise errors that nothing can catch, so the structure is checked first.
 */
import { crc32 } from 'hash-wasm';
import { parquetSchema } from 'hyparquet';
import type { AsyncBuffer, ColumnMetaData, FileMetaData, RowGroup, SchemaTree } from 'hyparquet';
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js';
import { LIMITS, checkLimit } from '../../../limits.js';
import { badFile } from '../../source.js';

type Struct = Record<string, unknown>;

/** By page type: the field of the page header that describes it, and how many counts that must begin with. */
const PAGES = new Map([
  [0, { field: 'field_5', counts: 4, holdsValues: true }],
  [2, { field: 'field_7', counts: 2, holdsValues: false }],
  [3, { field: 'field_8', counts: 6, holdsValues: true }],
]);

const REMEDY = 'Write the file with smaller row groups.';

function damaged(problem: string): never {
  badFile(`The Parquet file is damaged: ${problem}. Write or copy it again.`);
}

const leavesOf = ({ children, path }: SchemaTree): string[][] =>
  children.length > 0 ? children.flatMap(leavesOf) : [path];

export function checkMetadata(metadata: FileMetaData): void {
  const leaves = leavesOf(parquetSchema(metadata)).map((path) => JSON.stringify(path));
  if (new Set(leaves).size < leaves.length) damaged('two columns have the same name');
  for (const { columns, num_rows: rows } of metadata.row_groups) {
    const matches =
      columns.length === leaves.length &&
      columns.every((chunk, at) => JSON.stringify(chunk.meta_data?.path_in_schema) === leaves[at]);
    if (!matches || !(rows >= 0)) damaged('its chunks do not match its columns');
    // Lists are read a page at a time.
    const values = columns
      .filter((chunk) => chunk.meta_data?.path_in_schema.length === 1)
      .reduce((sum, chunk) => sum + Math.abs(Number(chunk.meta_data?.num_values)), 0);
    checkLimit(
      'Cells in one Parquet row group',
      Math.max(values, Number(rows) * leaves.length),
      LIMITS.rowGroupCells,
      REMEDY,
    );
  }
}

function countsOf(struct: unknown, length: number): number[] {
  const counts = Array.from({ length }, (_, at) => (struct as Struct | undefined)?.[`field_${at + 1}`]);
  return counts.every(
    (count): count is number => typeof count === 'number' && Number.isInteger(count) && count >= 0,
  )
    ? counts
    : damaged('a page header is incomplete');
}

export async function chunkBytes(file: AsyncBuffer, chunk: ColumnMetaData): Promise<ArrayBuffer> {
  const start = Number(chunk.dictionary_page_offset) || Number(chunk.data_page_offset);
  const end = start + Number(chunk.total_compressed_size);
  if (!(start >= 0 && start <= end && end <= file.byteLength)) damaged('a chunk lies outside it');
  return file.slice(start, end);
}

/** Returns the chunk's size once unpacked. */
async function checkPages(file: AsyncBuffer, chunk: ColumnMetaData): Promise<number> {
  const reader = { view: new DataView(await chunkBytes(file, chunk)), offset: 0 };
  let [left, bytes] = [Number(chunk.num_values), 0];
  while (left > 0) {
    const header: Struct = deserializeTCompactProtocol(reader);
    const [type, unpacked, packed] = countsOf(header, 3);
    const page = PAGES.get(type) ?? damaged('a page is of no known type');
    const [values] = countsOf(header[page.field], page.counts);
    if (page.holdsValues) left -= values;
    if (
      left < 0 ||
      (!page.holdsValues && values > 8 * unpacked) ||
      (reader.offset += packed) > reader.view.byteLength
    )
      damaged('a page does not match its chunk');
    const { field_4: crc } = header;
    const stored = new Uint8Array(reader.view.buffer, reader.offset - packed, packed);
    if (typeof crc === 'number' && parseInt(await crc32(stored), 16) !== crc >>> 0)
      damaged('a page does not have the checksum that it declares');
    bytes += unpacked;
  }
  return bytes;
}

export async function checkRowGroup(file: AsyncBuffer, { columns }: RowGroup): Promise<void> {
  let bytes = 0;
  for (const { meta_data: chunk } of columns) if (chunk) bytes += await checkPages(file, chunk);
  checkLimit('Unpacked bytes in one Parquet row group', bytes, LIMITS.wholeFileBytes, REMEDY);
}
