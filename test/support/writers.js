// Writes tables in the binary formats.
import { parquetWriteBuffer } from 'hyparquet-writer';
import writeWorkbook from 'write-excel-file/node';

/** `sheets` maps each name to its rows. */
export const workbook = (sheets) =>
  writeWorkbook(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer();

export const parquet = (names, rows) =>
  Buffer.from(
    parquetWriteBuffer({
      columnData: names.map((name, j) => ({ name, type: 'DOUBLE', data: rows.map((row) => row[j]) })),
      rowGroupSize: 3,
    }),
  );

export function npy(rows, { fortran = false, big = false, shape = [rows.length, rows[0].length] } = {}) {
  const header =
    `{'descr': '${big ? '>' : '<'}f8', 'fortran_order': ${fortran ? 'True' : 'False'}, 'shape': (${shape.join(', ')}), }`.padEnd(
      117,
    );
  const values = Buffer.from(
    Float64Array.from(fortran ? rows[0].flatMap((_, j) => rows.map((row) => row[j])) : rows.flat()).buffer,
  );
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, 'latin1'),
    big ? values.swap64() : values,
  ]);
}
