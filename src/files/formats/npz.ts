/** NumPy's archives: one matrix, with the lists that are as long beside it; or a sparse matrix, as SciPy saves one. */
import { listOf, show } from '../../errors.js';
import { LIMITS, checkLimit } from '../../limits.js';
import { note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import { badFile } from '../source.js';
import type { Bytes } from '../source.js';
import type { Table } from '../table.js';
import { decodeNumbers, isNumberType } from './binary-numbers.js';
import { checkShape, compress, matrixTable, sparseTable, transposed, unnamed } from './matrix.js';
import type { Annotation, Compressed, Labelled } from './matrix.js';
import { readHeader, readRows, takeExactly } from './npy.js';
import type { ArrayHeader } from './npy.js';
import { chooseMatrix, seekable } from './reader.js';
import type { Input, Reader } from './reader.js';
import { membersOf } from './zip.js';

interface Stored {
  readonly header: ArrayHeader;
  /** Runs `work` on the bytes after the header. */
  read<Result>(work: (bytes: Bytes) => Promise<Result>): Promise<Result>;
}

/** Text is of fixed width: bytes, or UTF-32. */
const isText = ({ type }: ArrayHeader): boolean => /^[SU][1-9]\d*$/.test(type);

async function valuesOf(array: Stored): Promise<ArrayLike<number | string>> {
  const { type, shape, isBigEndian } = array.header;
  const [count, size] = [shape.at(0) ?? 1, Number(type.slice(1)) * (type[0] === 'U' ? 4 : 1)];
  checkLimit(
    'Bytes in an array beside the matrix',
    count * size,
    LIMITS.wholeFileBytes,
    'Save the matrix without it.',
  );
  const bytes = await array.read((content) => takeExactly(content, count * size));
  if (isNumberType(type)) return decodeNumbers(bytes, type, isBigEndian);
  return range(count).map((i) => {
    const own = bytes.subarray(i * size, (i + 1) * size);
    const text =
      type[0] === 'U'
        ? String.fromCodePoint(...Array.from(decodeNumbers(own, 'u4', isBigEndian)))
        : new TextDecoder().decode(own);
    return text.replace(/\0+$/, '');
  });
}

/** The list of text that names a matrix's columns. */
const COLUMN_NAMES = 'column_names';

/** What the arrays beside a matrix, whose own are `used`, say of its rows and columns. */
async function labelsFor(
  name: string,
  [rows, columns]: number[],
  arrays: Map<string, Stored>,
  used: string[],
): Promise<Labelled> {
  const [annotations, unread]: [Annotation[], string[]] = [[], []];
  let names = unnamed(columns);
  for (const [other, array] of arrays) {
    const { header } = array;
    if (used.includes(other)) continue;
    if (other === COLUMN_NAMES && header.shape.join() === String(columns) && isText(header))
      names = Array.from(await valuesOf(array), String);
    else if (header.shape.join() === String(rows) && (isNumberType(header.type) || isText(header))) {
      const values = await valuesOf(array);
      annotations.push({ name: other, at: (row) => values[row] });
    } else unread.push(show(other));
  }
  const text = `Read ${name ? `the array ${show(name)}` : 'the sparse matrix'}, and not ${listOf(unread)}. An array beside it must have one number or fixed-width string for each row.`;
  return { name, names, annotations, notes: unread.length > 0 ? [note('columns-left-out', text)] : [] };
}

async function readSparse(arrays: Map<string, Stored>, { request }: Input): Promise<Table> {
  async function numbers(name: string): Promise<Float64Array> {
    const array = arrays.get(name);
    if (!array || !isNumberType(array.header.type)) throw new Error(`its sparse matrix has no ${name}`);
    return (await valuesOf(array)) as Float64Array;
  }
  const stored = arrays.get('format');
  const [format] = stored && isText(stored.header) ? Array.from(await valuesOf(stored)) : [];
  if (format !== 'csr' && format !== 'csc' && format !== 'coo')
    badFile(`The sparse matrix has the format ${show(format)}. Save it after tocsr().`);
  const [[rows, columns], values] = [await numbers('shape'), await numbers('data')];
  checkShape(rows, values.length);
  const own = [
    'format',
    'shape',
    'data',
    '_is_array',
    ...(format === 'coo' ? ['row', 'col'] : ['indices', 'indptr']),
  ];
  const labelled = await labelsFor('', [rows, columns], arrays, own);
  if (format === 'coo') {
    const [lines, indexes] = [await numbers('row'), await numbers('col')];
    if (lines.some((line) => !(line >= 0 && line < rows)))
      throw new Error('an entry lies outside its matrix');
    return sparseTable(
      compress(rows, columns, (add) => values.forEach((value, k) => add(lines[k], indexes[k], value))),
      labelled,
      request,
    );
  }
  const indexes = await numbers('indices');
  const matrix: Compressed = {
    width: format === 'csr' ? columns : rows,
    pointers: await numbers('indptr'),
    entries: (from, to) => ({ indexes: indexes.subarray(from, to), values: values.subarray(from, to) }),
  };
  return sparseTable(format === 'csr' ? matrix : transposed(matrix), labelled, request);
}

export const readNpz: Reader = async (input) => {
  const arrays = new Map<string, Stored>();
  for (const member of await membersOf(await seekable(input))) {
    async function opened<Result>(
      work: (bytes: Bytes, header: ArrayHeader) => Promise<Result>,
    ): Promise<Result> {
      const bytes = member.open();
      try {
        return await work(bytes, await readHeader(bytes));
      } finally {
        await bytes.close();
      }
    }
    if (!member.name.endsWith('.npy')) continue;
    const header = await opened((_, own) => Promise.resolve(own));
    // The checksum comes after the last byte.
    const read: Stored['read'] = (work) =>
      opened(async (bytes) => {
        const result = await work(bytes);
        await bytes.peek(1);
        return result;
      });
    arrays.set(member.name.slice(0, -4), { header, read });
  }
  // SciPy names its format in one string. A list of that name is a column.
  const isSparse =
    arrays.get('format')?.header.shape.length === 0 && arrays.has('shape') && arrays.has('data');
  if (isSparse) return readSparse(arrays, input);
  const { options, request } = input;
  const numeric = [...arrays].filter(([, { header }]) => isNumberType(header.type));
  const [lists, matrices] = [1, 2].map((rank) =>
    numeric.filter(([, { header }]) => header.shape.length === rank).map(([name]) => name),
  );
  const choices = matrices.length > 0 ? matrices : lists;
  const name = chooseMatrix(options.matrix, choices, choices.length === 1 ? choices[0] : undefined);
  const [[, main]] = numeric.filter(([own]) => own === name);
  const [rows, columns = 1] = main.header.shape;
  return matrixTable(await labelsFor(name, [rows, columns], arrays, [name]), request, (table, first, end) =>
    main.read((bytes) => readRows(bytes, main.header, table, first, end, request.check)),
  );
};
