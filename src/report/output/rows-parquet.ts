/** The per-row results as Parquet, a row group at a time. */
import { ByteWriter, ParquetWriter, schemaFromColumnData } from 'hyparquet-writer';
import type { Selection } from '../../files/selection/selection.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { RowTable } from '../../results/rows/row-sinks.js';
import { rowLines } from './row-lines.js';

const TYPES = { whole: 'INT32', real: 'DOUBLE', text: 'STRING' } as const;
/** A row group is held in memory while it is written. */
const GROUP_CELLS = 2 ** 19;

export function* rowsParquet(
  selection: Selection,
  tables: RowTable[],
  model: SavedModel,
): Iterable<Uint8Array<ArrayBuffer>> {
  const { columns, next } = rowLines(selection, tables, model);
  const empty = () =>
    columns.map(({ name, type }) => ({ name, type: TYPES[type], nullable: true, data: [] as unknown[] }));
  const writer = new ByteWriter();
  const file = new ParquetWriter({ writer, schema: schemaFromColumnData({ columnData: empty() }) });
  function written(): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(writer.getBytes());
    writer.index = 0;
    return bytes;
  }
  const rowGroupSize = Math.ceil(GROUP_CELLS / columns.length);
  for (let done = 0; done < selection.total; done += rowGroupSize) {
    const columnData = empty();
    for (let row = done; row < Math.min(selection.total, done + rowGroupSize); row++)
      next().forEach((cell, j) => columnData[j].data.push(cell));
    // Both calls return promises only for a writer that flushes.
    void file.write({ columnData, rowGroupSize });
    yield written();
  }
  void file.finish();
  yield written();
}
