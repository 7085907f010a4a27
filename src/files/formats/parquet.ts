/** Parquet files, a row group at a time. */
import { parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import type { AsyncBuffer } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { checkMetadata, checkRowGroup } from './parquet-checks.js';
import { declaredTypes } from './parquet-types.js';
import { badFile } from '../source.js';
import { Table, fillTable } from '../table.js';
import type { TableRequest } from '../table.js';
import { addTypedRow } from './typed-cells.js';
import type { Note } from '../../notes.js';

/** hyparquet throws at these types. Without them it gives the bytes, which are no numbers, so the column is left out. */
const UNDECODED = ['INTERVAL', 'BSON'];

export async function readParquet(file: AsyncBuffer, request: TableRequest): Promise<Table> {
  const metadata = await parquetMetadataAsync(file);
  checkMetadata(metadata);
  const elements = parquetSchema(metadata).children.map(({ element }) => element);
  // pandas stores an unnamed index under this name.
  const names = elements.map(({ name }) => (name === '__index_level_0__' ? 'Unnamed: 0' : name));
  if (names.length === 0) badFile('The Parquet file has no columns.');
  const notes: Note[] = [];
  const declared = declaredTypes(metadata, elements, notes);
  for (const element of metadata.schema)
    if (UNDECODED.includes(element.converted_type ?? '')) delete element.converted_type;
  const table = new Table(names, request, notes, 'row');
  table.columns.forEach((column, j) => (column.declared = declared[j]));
  return fillTable(table, async () => {
    for (const group of metadata.row_groups) {
      await checkRowGroup(file, group);
      const [rowStart, rowEnd] = [table.rows, table.rows + Number(group.num_rows)];
      let rows: unknown[][] = [];
      if (rowEnd > rowStart)
        await parquetRead({
          file,
          metadata,
          compressors,
          rowStart,
          rowEnd,
          onComplete: (read: unknown[][]) => (rows = read),
        });
      for (const row of rows) addTypedRow(table, row, table.rows + 1);
      request.check?.();
    }
    if (table.rows !== Number(metadata.num_rows))
      badFile(
        `The Parquet file is damaged: it declares ${metadata.num_rows} rows and holds ${table.rows}. Write it again.`,
      );
  });
}
