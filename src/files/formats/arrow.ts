/** Arrow IPC files and streams, which Feather and Hugging Face's datasets are. */
import { CompressionType, Endianness, Type, setCompressionCodec } from '@uwdata/flechette/src/index.js';
import type { DataType, Table as ArrowTable } from '@uwdata/flechette';
import { decodeIPC } from '@uwdata/flechette/src/decode/decode-ipc.js';
import { createTable } from '@uwdata/flechette/src/decode/table-from-ipc.js';
import { LIMITS, checkLimit } from '../../limits.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import { badFile } from '../source.js';
import { Table, fillTable } from '../table.js';
import { ROWS_TO_JUDGE, fieldOf } from '../vectors.js';
import { gather } from './reader.js';
import type { Reader } from './reader.js';
import type { Declared } from '../column.js';
import { checkMetadata } from './arrow-checks.js';
import { loadUnpackers } from './compression.js';
import type { Unpack } from './compression.js';
import { asInCsv, declaredIn, inPandasNotes } from './pandas.js';

const DECLARED = new Map<number, Declared>([
  [Type.Dictionary, 'category'],
  [Type.Utf8, 'text'],
  [Type.LargeUtf8, 'text'],
  [Type.Utf8View, 'text'],
  [Type.Time, 'time'],
  [Type.Duration, 'duration'],
  [Type.Interval, 'duration'],
]);
const LISTS: number[] = [Type.List, Type.LargeList, Type.FixedSizeList];
const NESTED: number[] = [
  Type.Struct,
  Type.Map,
  Type.Union,
  Type.Binary,
  Type.LargeBinary,
  Type.FixedSizeBinary,
  Type.BinaryView,
  Type.Interval,
];

function holdsLists(type: DataType): boolean {
  const items: number | undefined = 'children' in type ? type.children.at(0)?.type.typeId : undefined;
  return LISTS.includes(type.typeId) && (items === Type.Float || items === Type.Int);
}

/** A buffer declares its unpacked size, and those may not add up to more than a gzip file could. */
function allowUnpacking(fileBytes: number, { lz4, zstd }: Record<'lz4' | 'zstd', Unpack>): void {
  let unpacked = 0;
  const codec = (unpack: Unpack) => ({
    encode: (bytes: Uint8Array) => bytes,
    decode(bytes: Uint8Array, size = 0): Uint8Array {
      checkLimit(
        'Unpacked bytes',
        (unpacked += size),
        2 ** 26 + LIMITS.gzipRatio * fileBytes,
        'If the file really packs this tightly, write it without compression.',
      );
      return unpack(bytes, size);
    },
  });
  setCompressionCodec(CompressionType.LZ4_FRAME, codec(lz4));
  setCompressionCodec(CompressionType.ZSTD, codec(zstd));
}

function decode(bytes: Uint8Array): ArrowTable {
  const data = decodeIPC(bytes);
  if (data.schema?.endianness === Endianness.Big)
    badFile(
      'The Arrow file is big-endian, which is not read. Read it with pyarrow on a little-endian machine, and save it again.',
    );
  for (const { regions, body } of data.records ?? [])
    if (regions.some(({ offset, length }) => !(offset >= 0 && offset + length <= (body?.length ?? 0))))
      throw new Error('a column lies outside its batch');
  // A stream may replace a dictionary. In a file, each dictionary holds for all batches, wherever it lies.
  const isStream = bytes[0] === 0xff;
  return createTable(isStream ? data : { ...data, dictsBeforeRecord: null }, {
    useDate: true,
    useBigInt: true,
  });
}

export const readArrow: Reader = async ({ bytes, request }) => {
  const whole = await gather(bytes);
  checkMetadata(whole);
  allowUnpacking(whole.length, await loadUnpackers());
  const arrow = decode(whole);
  const { fields, metadata } = arrow.schema;
  if (fields.length === 0) badFile('The Arrow file has no columns.');
  // A row takes at least a bit, unless the columns are packed or all null.
  checkLimit(
    'Rows',
    arrow.numRows,
    Math.min(LIMITS.rows, 2 ** 20 + LIMITS.gzipRatio * whole.length),
    'The file is probably damaged.',
  );
  const readers = fields.map(({ type }, j): ((row: number) => unknown) => {
    const column = arrow.getChildAt(j);
    const isOpaque = NESTED.includes(type.typeId) || (LISTS.includes(type.typeId) && !holdsLists(type));
    return (row) => {
      const cell: unknown = isOpaque ? {} : column.at(row);
      const isFloats = cell instanceof Float32Array || cell instanceof Float64Array;
      return ArrayBuffer.isView(cell) && !isFloats ? Array.from(cell as Int32Array) : cell;
    };
  });
  const notes: Note[] = [];
  const first = range(Math.min(ROWS_TO_JUDGE, arrow.numRows));
  const table = new Table(
    fields.map(({ name }, j) => fieldOf(asInCsv(name), first.map(readers[j]), notes)),
    request,
    notes,
    'row',
  );
  const names = fields.map(({ name }) => name);
  const pandas = declaredIn('pandas', metadata?.get('pandas'), (json) => inPandasNotes(json, names), notes);
  table.declare(fields.map(({ type }, j) => pandas.at(j) ?? DECLARED.get(type.typeId)));
  return fillTable(table, () => {
    for (let row = 0; row < arrow.numRows; row++) {
      table.addRow(
        readers.map((read) => read(row)),
        row + 1,
      );
      if (table.at === 0) request.check?.();
    }
  });
};
