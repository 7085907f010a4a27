/** NumPy's .npy files, streamed. */
import { show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { range } from '../../numerics/dense.js';
import { badFile } from '../source.js';
import type { Bytes } from '../source.js';
import { Table, fillTable } from '../table.js';
import type { TableRequest } from '../table.js';

type Get = (view: DataView, at: number, little: boolean) => number;

const GETTERS = new Map<string, Get>([
  ['f8', (view, at, little) => view.getFloat64(at, little)],
  ['f4', (view, at, little) => view.getFloat32(at, little)],
  ['i8', (view, at, little) => Number(view.getBigInt64(at, little))],
  ['u8', (view, at, little) => Number(view.getBigUint64(at, little))],
  ['i4', (view, at, little) => view.getInt32(at, little)],
  ['u4', (view, at, little) => view.getUint32(at, little)],
  ['i2', (view, at, little) => view.getInt16(at, little)],
  ['u2', (view, at, little) => view.getUint16(at, little)],
  ['i1', (view, at) => view.getInt8(at)],
  ['u1', (view, at) => view.getUint8(at)],
  ['b1', (view, at) => view.getUint8(at)],
]);
const BATCH_BYTES = 2 ** 20;

async function takeExactly(bytes: Bytes, count: number): Promise<DataView> {
  const taken = await bytes.take(count);
  if (taken.length < count)
    badFile('The .npy file ends before the array that it declares. Save or copy it again.');
  return new DataView(taken.buffer, taken.byteOffset, count);
}

async function readHeader(bytes: Bytes) {
  const version = (await takeExactly(bytes, 8)).getUint8(6);
  const length =
    version === 1
      ? (await takeExactly(bytes, 2)).getUint16(0, true)
      : (await takeExactly(bytes, 4)).getUint32(0, true);
  checkLimit('Bytes in the .npy header', length, 2 ** 20, 'The file is probably damaged.');
  const header = new TextDecoder().decode(await takeExactly(bytes, length));
  const [, order = '', type = ''] = /'descr':\s*'([<>|=])(\w+)'/.exec(header) ?? [];
  const shape = /'shape':\s*\((\d+),\s*(\d*),?\s*\)/.exec(header);
  const get = GETTERS.get(type);
  if (!get || !shape)
    badFile(
      `The .npy file must hold a 1-D or 2-D array of integers, float32 or float64, but its header is ${show(header.trim())}.`,
    );
  const [rows, columns] = [Number(shape[1]), Number(shape[2] || 1)];
  checkLimit('Columns', columns, LIMITS.columns, 'Check that the array is not transposed.');
  checkLimit('Rows', rows, LIMITS.rows, 'The file is probably damaged.');
  if (columns === 0) badFile('The .npy array has no columns.');
  return {
    rows,
    columns,
    get,
    size: Number(type[1]),
    little: order !== '>',
    byColumn: /'fortran_order':\s*True/.test(header),
  };
}

export async function readNpy(bytes: Bytes, request: TableRequest): Promise<Table> {
  const { rows, columns, get, size, little, byColumn } = await readHeader(bytes);
  if (byColumn)
    checkLimit(
      'Bytes in a Fortran-order array',
      rows * columns * size,
      LIMITS.wholeFileBytes,
      'Save it with numpy.ascontiguousarray, which is streamed.',
    );
  const batch = byColumn ? rows : Math.ceil(BATCH_BYTES / (columns * size));
  const table = new Table(
    range(columns).map(() => ''),
    request,
    [],
    'row',
  );
  return fillTable(table, async () => {
    while (table.rows < rows) {
      const count = Math.min(batch, rows - table.rows);
      const view = await takeExactly(bytes, count * columns * size);
      for (let i = 0; i < count; i++) {
        for (let j = 0; j < columns; j++)
          table.setNumber(
            j,
            get(view, size * (byColumn ? j * rows + i : i * columns + j), little),
            table.rows + 1,
          );
        table.endRow();
      }
      request.check?.();
    }
  });
}
