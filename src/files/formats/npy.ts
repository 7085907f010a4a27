/** NumPy's .npy files, streamed. */
import { counted, show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { note } from '../../notes.js';
import { badFile } from '../source.js';
import type { Bytes } from '../source.js';
import type { Table } from '../table.js';
import { decodeNumbers, isNumberType } from './binary-numbers.js';
import { matrixTable, unnamed } from './matrix.js';
import type { Reader } from './reader.js';

const BATCH_BYTES = 2 ** 18;

export interface ArrayHeader {
  readonly text: string;
  /** Such as f4, or U12 for text. */
  readonly type: string;
  readonly isBigEndian: boolean;
  readonly shape: number[];
  readonly byColumn: boolean;
}

export async function takeExactly(bytes: Bytes, count: number): Promise<Uint8Array> {
  const taken = await bytes.take(count);
  return taken.length < count
    ? badFile('The .npy file ends before the array that it declares. Save or copy it again.')
    : taken;
}

export async function readHeader(bytes: Bytes): Promise<ArrayHeader> {
  const version = (await takeExactly(bytes, 8))[6];
  const length = decodeNumbers(
    await takeExactly(bytes, version === 1 ? 2 : 4),
    version === 1 ? 'u2' : 'u4',
  )[0];
  checkLimit('Bytes in the .npy header', length, 2 ** 20, 'The file is probably damaged.');
  const text = new TextDecoder().decode(await takeExactly(bytes, length));
  const [, order = '', type = ''] = /'descr':\s*'([<>|=])(\w+)'/.exec(text) ?? [];
  const shape = /'shape':\s*\(([\d\s,]*)\)/.exec(text)?.[1].match(/\d+/g)?.map(Number) ?? [];
  return { text, type, shape, isBigEndian: order === '>', byColumn: /'fortran_order':\s*True/.test(text) };
}

/** Adds an array's rows to a table. */
export async function readRows(
  bytes: Bytes,
  { type, shape: [rows, columns = 1], isBigEndian, byColumn }: ArrayHeader,
  table: Table,
  first: number,
  end: () => void,
  check?: () => void,
): Promise<void> {
  if (!isNumberType(type)) return;
  const size = Number(type[1]);
  checkLimit('Rows', rows, LIMITS.rows, 'The file is probably damaged.');
  if (byColumn)
    checkLimit(
      'Bytes in a Fortran-order array',
      rows * columns * size,
      LIMITS.wholeFileBytes,
      'Save it with numpy.ascontiguousarray, which is streamed.',
    );
  const batch = byColumn ? rows : Math.ceil(BATCH_BYTES / (columns * size));
  for (let done = 0; done < rows; done += batch) {
    const count = Math.min(batch, rows - done);
    const values = decodeNumbers(await takeExactly(bytes, count * columns * size), type, isBigEndian);
    for (let i = 0; i < count; i++) {
      table.setNumbers(first, columns, values, byColumn ? i : i * columns, byColumn ? rows : 1);
      end();
    }
    check?.();
  }
}

function columnsOf({ type, shape, text }: ArrayHeader): number {
  if (isNumberType(type) && [1, 2].includes(shape.length)) return shape.at(1) ?? 1;
  return badFile(
    `The .npy file must hold a 1-D or 2-D array of integers or floats, but its header is ${show(text.trim())}.`,
  );
}

/** Repeated calls of numpy.save on one file leave several arrays in it. */
export const readNpy: Reader = async ({ bytes, request }) => {
  let header = await readHeader(bytes);
  const columns = columnsOf(header);
  return matrixTable(
    { name: '', names: unnamed(columns), annotations: [], notes: [] },
    request,
    async (table, first, end) => {
      for (let arrays = 1; ; arrays++) {
        await readRows(bytes, header, table, first, end, request.check);
        const next = String.fromCharCode(...(await bytes.peek(6)).subarray(0, 6));
        if (next === '' && arrays > 1)
          table.notes.push(
            note('file-layout', `The file holds ${arrays} arrays in a row, which were read as one table.`),
          );
        if (next === '') return;
        if (next !== '\x93NUMPY')
          badFile(
            'The .npy file has bytes left over after the array that it declares. Save it again with numpy.save.',
          );
        header = await readHeader(bytes);
        if (columnsOf(header) !== columns)
          badFile(
            `The .npy file holds arrays of ${counted(columns, 'column')} and of ${columnsOf(header)}, one after the other. Save each in its own file.`,
          );
      }
    },
  );
};
