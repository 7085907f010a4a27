// Writes tables in the binary formats.
import { parquetWriteBuffer } from 'hyparquet-writer';
import writeWorkbook from 'write-excel-file/node';
import { float32, list, tableFromArrays, tableToIPC } from '@uwdata/flechette';
import { zipSync } from 'fflate';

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

const tableOf = (names, rows) => names.map((name, j) => [name, rows.map((row) => row[j])]);

/** A column of lists, beside an identifier and a number. */
export const listsIn = {
  csv: (rows) =>
    Buffer.from(['id,tokens,v', ...rows.map((row, i) => `r${i},${i % 7},"[${row.join(', ')}]"`)].join('\n')),
  numpyText: (rows) =>
    Buffer.from(['v', ...rows.map((row) => `"[${row[0]}\n ${row.slice(1).join('  ')}]"`)].join('\n')),
  jsonLines: (rows) =>
    Buffer.from(rows.map((v, i) => JSON.stringify({ id: `r${i}`, tokens: i % 7, v })).join('\n')),
  parquet: (rows) =>
    Buffer.from(
      parquetWriteBuffer({
        columnData: [
          { name: 'tokens', data: rows.map((_, i) => i % 7) },
          { name: 'v', data: rows },
        ],
        schema: [
          { name: 'root', num_children: 2 },
          { name: 'tokens', type: 'INT32', repetition_type: 'REQUIRED' },
          { name: 'v', repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
          { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
          { name: 'element', type: 'FLOAT', repetition_type: 'OPTIONAL' },
        ],
        rowGroupSize: 7,
        pageSize: 64,
      }),
    ),
  arrow: (rows, format = 'file') =>
    Buffer.from(
      tableToIPC(
        tableFromArrays({ tokens: rows.map((_, i) => i % 7), v: rows }, { types: { v: list(float32()) } }),
        { format },
      ),
    ),
};

export const arrow = (names, rows) =>
  Buffer.from(tableToIPC(tableFromArrays(Object.fromEntries(tableOf(names, rows))), { format: 'stream' }));

/** An .npy file of any type, from its bytes. */
export const array = (type, shape, bytes) =>
  Buffer.concat([
    Buffer.from(
      `\x93NUMPY\x01\x00\x76\x00${`{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.map((size) => `${size},`).join(' ')}), }`.padEnd(117)}\n`,
      'latin1',
    ),
    Buffer.from(bytes.buffer ?? bytes),
  ]);

export const npz = (arrays, level = 6) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(arrays).map(([name, bytes]) => [`${name}.npy`, bytes])), {
      level,
    }),
  );

export function csrOf(rows) {
  const entries = rows.map((row) => [...row.entries()].filter(([, value]) => value !== 0));
  let count = 0;
  return {
    data: Float32Array.from(entries.flat(), ([, value]) => value),
    indices: Int32Array.from(entries.flat(), ([j]) => j),
    indptr: Int32Array.from([0, ...entries.map(({ length }) => (count += length))]),
  };
}

export const transpose = (rows) => rows[0].map((_, j) => rows.map((row) => row[j]));

export function mtx(rows) {
  const entries = rows.flatMap((row, i) =>
    row.flatMap((value, j) => (value === 0 ? [] : `${i + 1} ${j + 1} ${value}`)),
  );
  return Buffer.from(
    [
      '%%MatrixMarket matrix coordinate real general',
      '% a comment',
      `${rows.length} ${rows[0].length} ${entries.length}`,
      ...entries.reverse(),
      '',
    ].join('\n'),
  );
}

/** A channel is [detector, bits, further keywords]. Floats unless `$DATATYPE` says otherwise. */
export function fcs(channels, events, keywords = {}, version = '3.1') {
  const all = {
    $BYTEORD: '1,2,3,4',
    $DATATYPE: 'F',
    $MODE: 'L',
    $PAR: channels.length,
    $TOT: events.length,
    ...keywords,
  };
  channels.forEach(([name, bits = 32, own], j) => {
    for (const [letter, value] of Object.entries({ N: name, B: bits, R: 2 ** bits, E: '0,0', ...own }))
      all[`$P${j + 1}${letter}`] = value;
  });
  const cells = events.flatMap((event) =>
    event.map((value, j) => {
      const bytes = Buffer.alloc((channels[j][1] ?? 32) / 8);
      bytes[{ I: 'writeUIntLE', F: 'writeFloatLE', D: 'writeDoubleLE' }[all.$DATATYPE]](
        value,
        0,
        bytes.length,
      );
      return all.$BYTEORD.startsWith('1') ? bytes : bytes.reverse();
    }),
  );
  const text = Buffer.from(
    `/${Object.entries(all)
      .flat()
      .map((word) => String(word).replaceAll('/', '//'))
      .join('/')}/`,
  );
  const data = Buffer.concat(cells);
  const offsets = [58, 57 + text.length, 58 + text.length, 57 + text.length + data.length, 0, 0];
  return Buffer.concat([
    Buffer.from(`FCS${version}    ${offsets.map((offset) => String(offset).padStart(8)).join('')}`),
    text,
    data,
  ]);
}

/** An object is a group, whose `attributes` are its own; `{ data, shape }` or a list is a dataset. */
export async function hdf5(tree) {
  const { File, ready } = await import('h5wasm');
  const { FS } = await ready;
  function write(group, { attributes = {}, ...children }) {
    for (const [name, value] of Object.entries(attributes)) group.create_attribute(name, value);
    for (const [name, child] of Object.entries(children)) {
      if (child.length !== undefined) group.create_dataset({ name, data: child });
      else if (child.chunks) group.create_dataset({ name, compression: 'gzip', ...child });
      else write(group.create_group(name), child);
    }
  }
  const file = new File('written', 'w');
  write(file, tree);
  file.close();
  return Buffer.from(FS.readFile('written'));
}
