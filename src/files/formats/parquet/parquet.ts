/** Parquet files, a row group at a time. */
import { parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import type { AsyncBuffer, FileMetaData, RowGroup, SchemaTree } from 'hyparquet';
import { compressors as usual } from 'hyparquet-compressors';
import type { Note } from '../../../notes.js';
import { range } from '../../../model/numerics/dense.js';
import { badFile } from '../../source.js';
import { Table, fillTable } from '../../table.js';
import { ROWS_TO_JUDGE, fieldOf } from '../../vectors.js';
import { checkMetadata, checkRowGroup } from './parquet-checks.js';
import { listsIn, pathOfList } from './parquet-lists.js';
import { declaredTypes } from './parquet-types.js';
import { loadUnpackers } from '../compression.js';
import { asInCsv } from '../pandas.js';
import { seekable } from '../reader.js';
import type { Reader, Seekable } from '../reader.js';

/** hyparquet throws at these types. Without them it gives the bytes, which are no numbers, so the column is left out. */
const UNDECODED = ['INTERVAL', 'BSON'];

const isFlat = ({ children, element }: SchemaTree): boolean =>
  children.length === 0 && element.repetition_type !== 'REPEATED';

/** The checks and the readers ask for the same chunks, which are read once. */
function remembering({ size, slice }: Seekable): AsyncBuffer {
  const chunks = new Map<string, Promise<ArrayBuffer>>();
  return {
    byteLength: size,
    slice(start, end = size) {
      const chunk = chunks.get(`${start} ${end}`) ?? slice(start, end);
      chunks.set(`${start} ${end}`, chunk);
      return chunk;
    },
  };
}

/** Opens a row group, whose rows can then be gone through more than once. Other nested columns than lists of numbers are not read. */
async function openGroup(
  stored: Seekable,
  metadata: FileMetaData,
  group: RowGroup,
  rowStart: number,
): Promise<() => Promise<(row: number) => unknown[]>> {
  const file = remembering(stored);
  await checkRowGroup(file, group);
  const isZstd = group.columns.some((chunk) => chunk.meta_data?.codec === 'ZSTD');
  const compressors = isZstd ? { ...usual, ZSTD: (await loadUnpackers()).zstd } : usual;
  const { children } = parquetSchema(metadata);
  const columns = children.filter(isFlat).map(({ element }) => element.name);
  let rows: unknown[][] = [];
  const onComplete = (read: unknown[][]): unknown => (rows = read);
  if (columns.length > 0)
    await parquetRead({
      file,
      metadata,
      compressors,
      columns,
      rowStart,
      rowEnd: rowStart + Number(group.num_rows),
      onComplete,
    });
  if (columns.length === children.length) return () => Promise.resolve((row) => rows[row]);
  return async () => {
    const readers: ((row: number) => unknown)[] = [];
    for (const child of children) {
      const [at, path] = [columns.indexOf(child.element.name), pathOfList(metadata.schema, child)];
      const chunk = group.columns.find(
        (one) => one.meta_data?.path_in_schema[0] === child.element.name,
      )?.meta_data;
      const lists = path && chunk && (await listsIn(file, chunk, path, compressors));
      const nextList = (): unknown => lists?.next().value ?? (lists ? null : {});
      readers.push(at >= 0 ? (row) => rows[row][at] : nextList);
    }
    return (row) => readers.map((read) => read(row));
  };
}

export const readParquet: Reader = async (input) => {
  const stored = await seekable(input);
  const metadata = await parquetMetadataAsync(remembering(stored));
  checkMetadata(metadata);
  const elements = parquetSchema(metadata).children.map(({ element }) => element);
  if (elements.length === 0) badFile('The Parquet file has no columns.');
  const notes: Note[] = [];
  const declared = declaredTypes(metadata, elements, notes);
  for (const element of metadata.schema)
    if (UNDECODED.includes(element.converted_type ?? '')) delete element.converted_type;
  const groups = metadata.row_groups.filter(({ num_rows: rows }) => rows > 0);
  let open = groups.length > 0 ? await openGroup(stored, metadata, groups[0], 0) : undefined;
  const head = open ? range(Math.min(ROWS_TO_JUDGE, Number(groups[0].num_rows))).map(await open()) : [];
  const fields = elements.map(({ name }, j) =>
    fieldOf(
      asInCsv(name),
      head.map((row) => row[j]),
      notes,
    ),
  );
  const table = new Table(fields, input.request, notes, 'row');
  table.declare(declared);
  return fillTable(table, async () => {
    for (const group of groups) {
      const rowAt = await (open ?? (await openGroup(stored, metadata, group, table.rows)))();
      open = undefined;
      for (let row = 0; row < group.num_rows; row++) table.addRow(rowAt(row), table.rows + 1);
      input.request.check?.();
    }
    if (table.rows !== Number(metadata.num_rows))
      badFile(
        `The Parquet file is damaged: it declares ${metadata.num_rows} rows and holds ${table.rows}. Write it again.`,
      );
  });
};
