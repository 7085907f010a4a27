/** Parquet files, a row group at a time. */
import { parquetMetadataAsync, parquetRead, parquetSchema } from 'hyparquet';
import type { AsyncBuffer, FileMetaData, SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { LIMITS, checkLimit } from '../limits.js';
import { badFile } from './source.js';
import { Table, fillTable } from './table.js';
import type { TableRequest } from './table.js';
import { addTypedRow } from './typed-cells.js';

const leavesOf = ({ children, path }: SchemaTree): string[][] =>
  children.length > 0 ? children.flatMap(leavesOf) : [path];

/** hyparquet starts on chunks that match no column, and nothing can then catch their errors. */
function checkChunks(metadata: FileMetaData): void {
  const leaves = leavesOf(parquetSchema(metadata)).map((path) => JSON.stringify(path));
  const matches = metadata.row_groups.every(
    ({ columns }) =>
      columns.length === leaves.length &&
      columns.every((chunk, at) => JSON.stringify(chunk.meta_data?.path_in_schema) === leaves[at]),
  );
  if (!matches || new Set(leaves).size < leaves.length)
    badFile('The Parquet file is damaged: its chunks do not match its columns. Write it again.');
}

export async function readParquet(file: AsyncBuffer, request: TableRequest): Promise<Table> {
  const metadata = await parquetMetadataAsync(file);
  checkChunks(metadata);
  // pandas stores an unnamed index under this name.
  const names = parquetSchema(metadata).children.map(({ element }) =>
    element.name === '__index_level_0__' ? 'Unnamed: 0' : element.name,
  );
  const remedy = 'Write the file with smaller row groups.';
  for (const group of metadata.row_groups) {
    const values = group.columns.reduce((sum, column) => sum + Number(column.meta_data?.num_values ?? 0), 0);
    checkLimit(
      'Cells in one Parquet row group',
      Math.max(values, Number(group.num_rows) * names.length),
      LIMITS.rowGroupCells,
      remedy,
    );
    checkLimit(
      'Unpacked bytes in one Parquet row group',
      Number(group.total_byte_size),
      16 * LIMITS.rowGroupCells,
      remedy,
    );
  }
  if (names.length === 0) badFile('The Parquet file has no columns.');
  const table = new Table(names, request, [], 'row');
  return fillTable(table, async () => {
    for (const group of metadata.row_groups) {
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
