/** A Parquet column of lists of numbers, a page at a time. hyparquet would make an array for each row, which takes many times as long. */
import type { AsyncBuffer, ColumnMetaData, Compressors, SchemaTree } from 'hyparquet';
import { parquetHeader, readPage } from 'hyparquet/src/column.js';
import { DEFAULT_PARSERS, convert } from 'hyparquet/src/convert.js';
import { decompressPage, readDataPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel, getSchemaPath } from 'hyparquet/src/schema.js';
import type { PageHeader, SchemaElement } from 'hyparquet/src/types.js';
import { checkLimit } from '../../../limits.js';
import { chunkBytes } from './parquet-checks.js';
import { range } from '../../../model/numerics/dense.js';

/** Writers aim at pages of a megabyte. */
const PAGE_VALUES = 2 ** 25;

type Numbers = Float32Array | Float64Array;

/** The path to the numbers of a column that is one list of them, or undefined. */
export function pathOfList(schema: SchemaElement[], column: SchemaTree): SchemaTree[] | undefined {
  let leaf = column;
  while (leaf.children.length === 1) [leaf] = leaf.children;
  const { type = '', logical_type: logical } = leaf.element;
  const isNumber =
    logical?.type === 'FLOAT16' ||
    (/^(FLOAT|DOUBLE|INT32|INT64)$/.test(type) && /^(INTEGER)?$/.test(logical?.type ?? ''));
  const path = getSchemaPath(schema, leaf.path);
  return isNumber && getMaxRepetitionLevel(path) === 1 ? path : undefined;
}

/** Parquet's hybrid of runs and packed bits. hyparquet's reader lets a damaged run fill the memory. */
function readRuns<Out extends Uint8Array | Uint32Array>(bytes: Uint8Array, width: number, out: Out): Out {
  let at = 0;
  const next = (): number => bytes.at(at++) ?? 0;
  for (let done = 0; done < out.length;) {
    if (at >= bytes.length || width > 32) throw new Error('a page has fewer levels than values');
    let header = 0;
    for (let shift = 0, byte = 128; byte >= 128; shift += 7) header += ((byte = next()) & 127) * 2 ** shift;
    const isPacked = header % 2 === 1;
    const end = Math.min(out.length, done + Math.floor(header / 2) * (isPacked ? 8 : 1));
    if (!(end >= done)) throw new Error('a page has a run of no length');
    let [bits, held] = [0, 0];
    const take = (count: number): number => {
      for (; held < count; held += 8) bits += next() * 2 ** held;
      const value = bits % 2 ** count;
      bits = Math.floor(bits / 2 ** count);
      held -= count;
      return value;
    };
    if (isPacked) for (; done < end; done++) out[done] = take(width);
    else out.fill(take(width), done, (done = end));
  }
  return out;
}

function joined(a: Numbers, b: Numbers): Numbers {
  const whole = new Float64Array(a.length + b.length);
  whole.set(a);
  whole.set(b, a.length);
  return whole;
}

/** Each row's numbers, with NaN for a null; or null for a list that is null or empty. */
export async function listsIn(
  file: AsyncBuffer,
  chunk: ColumnMetaData,
  schemaPath: SchemaTree[],
  compressors: Compressors,
): Promise<Generator<Numbers | null>> {
  const view = new DataView(await chunkBytes(file, chunk));
  const { type, codec, path_in_schema: pathInSchema } = chunk;
  const decoder = {
    type,
    codec,
    pathInSchema,
    schemaPath,
    compressors,
    parsers: DEFAULT_PARSERS,
    element: schemaPath[schemaPath.length - 1].element,
  };
  const present = getMaxDefinitionLevel(schemaPath);

  const asRequired = { ...decoder, schemaPath: [] };

  /** A page's repetition levels, its definition levels, and the bytes of its values. */
  function partsOf(header: PageHeader, packed: Uint8Array): Uint8Array[] {
    const { data_page_header_v2: own, uncompressed_page_size: size } = header;
    if (own) {
      const first = own.repetition_levels_byte_length;
      const second = first + own.definition_levels_byte_length;
      const values = packed.subarray(second);
      const isPacked = own.is_compressed !== false && values.length > 0;
      return [
        packed.subarray(0, first),
        packed.subarray(first, second),
        isPacked ? decompressPage(values, size - second, codec, compressors) : values,
      ];
    }
    const page = decompressPage(packed, size, codec, compressors);
    const endOf = (start: number): number =>
      start + 4 + new DataView(page.buffer, page.byteOffset, page.length).getUint32(start, true);
    const first = endOf(0);
    return [page.subarray(4, first), page.subarray(first + 4, endOf(first)), page.subarray(endOf(first))];
  }

  function* pages(): Generator<{ starts: Uint8Array; numbers: Numbers }> {
    const reader = { view, offset: 0 };
    let dictionary: ArrayLike<unknown> = [];
    for (let left = Number(chunk.num_values); left > 0;) {
      const header = parquetHeader(reader);
      const own = header.data_page_header ?? header.data_page_header_v2;
      if (!own) {
        dictionary = convert(readPage(reader, header, decoder, undefined, undefined, 0).data ?? [], decoder);
        continue;
      }
      const { num_values: count, encoding } = own;
      checkLimit('Values in one Parquet page', count, PAGE_VALUES, 'Write the file with smaller pages.');
      const [repetitions, definitions, bytes] = partsOf(
        header,
        new Uint8Array(view.buffer, reader.offset, header.compressed_page_size),
      );
      reader.offset += header.compressed_page_size;
      left -= count;
      const levels = readRuns(definitions, 32 - Math.clz32(present), new Uint8Array(count));
      const isWhole = range(present).every((level) => !levels.includes(level));
      const stored = isWhole ? count : levels.filter((level) => level === present).length;
      const plain = {
        num_values: stored,
        encoding,
        definition_level_encoding: encoding,
        repetition_level_encoding: encoding,
      };
      const values: ArrayLike<unknown> = encoding.endsWith('_DICTIONARY')
        ? Float64Array.from(readRuns(bytes.subarray(1), bytes[0], new Uint32Array(stored)), (at) =>
            Number(dictionary[at]),
          )
        : convert(readDataPage(bytes, plain, asRequired).dataPage, decoder);
      let next = 0;
      const isFloats = values instanceof Float32Array || values instanceof Float64Array;
      const numbers =
        isWhole && isFloats
          ? values
          : Float64Array.from(levels, (level) => (level === present ? Number(values[next++]) : NaN));
      yield { starts: readRuns(repetitions, 1, new Uint8Array(count)), numbers };
    }
  }

  function* rows(): Generator<Numbers | null> {
    // A row begins where the repetition level is 0, and may go on in the next page.
    let open: Numbers | undefined;
    const closed = (list: Numbers): Numbers | null =>
      list.length === 1 && Number.isNaN(list[0]) ? null : list;
    for (const { starts, numbers } of pages())
      for (let from = 0, to; from < numbers.length; from = to) {
        to = starts.indexOf(0, from + 1);
        if (to < 0) to = numbers.length;
        if (open && starts[from] === 0) yield closed(open);
        open =
          open && starts[from] !== 0 ? joined(open, numbers.subarray(from, to)) : numbers.subarray(from, to);
      }
    if (open) yield closed(open);
  }
  return rows();
}
