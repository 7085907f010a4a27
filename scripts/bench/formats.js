// Large embeddings and sparse cells, in the containers that they come in.
import { writeFileSync } from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';

/** Park and Miller's generator. */
function uniforms(state) {
  return () => (state = (48_271 * state) % 2_147_483_647) / 2_147_483_647;
}

/** A zip file of one deflated member. */
function zip(name, content) {
  const packed = deflateRawSync(content, { level: 1 });
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const facts = words(8, 0, crc32(content), packed.length, content.length, name.length);
  const common = Buffer.concat([Buffer.of(20, 0, 0, 0), facts.subarray(0, 2), facts.subarray(4)]);
  const local = Buffer.concat([words(0x04034b50), common, Buffer.from(name)]);
  const entry = Buffer.concat([
    words(0x02014b50),
    Buffer.of(20, 0),
    common,
    Buffer.alloc(14),
    Buffer.from(name),
  ]);
  return Buffer.concat([
    local,
    packed,
    entry,
    words(0x06054b50, 0, 0x10001, entry.length, local.length + packed.length),
    Buffer.alloc(2),
  ]);
}

/** Writes STEM.npy, STEM.npz and STEM.parquet, in float32. */
export function writeEmbeddings(stem, rows, columns) {
  const uniform = uniforms(1);
  const values = new Float32Array(rows * columns).map(() => uniform() - uniform());
  const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117);
  const npy = Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, 'latin1'),
    Buffer.from(values.buffer),
  ]);
  writeFileSync(`${stem}.npy`, npy);
  writeFileSync(`${stem}.npz`, zip('X.npy', npy));
  const schema = [
    { name: 'root', num_children: 1 },
    { name: 'embedding', repetition_type: 'OPTIONAL', converted_type: 'LIST', num_children: 1 },
    { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
    { name: 'element', type: 'FLOAT', repetition_type: 'OPTIONAL' },
  ];
  const [writer, step] = [new ByteWriter(), 2000];
  const file = new ParquetWriter({ writer, schema, statistics: false });
  for (let start = 0; start < rows; start += step) {
    const data = Array.from({ length: step }, (_, i) => [
      ...values.subarray((start + i) * columns, (start + i + 1) * columns),
    ]);
    file.write({ columnData: [{ name: 'embedding', data, encoding: 'PLAIN' }], rowGroupSize: step });
  }
  file.finish();
  writeFileSync(`${stem}.parquet`, writer.getBytes());
}

/** Counts of eight kinds of cell, with one in each run of twenty genes. In every eighth run, a kind has its own gene, more highly. */
export async function writeCells(path, rows, columns) {
  const { File, ready } = await import('h5wasm/node');
  await ready;
  const [uniform, runs, kinds] = [uniforms(2), columns / 20, 8];
  const [data, indices] = [new Float32Array(rows * runs), new Int32Array(rows * runs)];
  for (let at = 0; at < data.length; at++) {
    const [run, kind] = [at % runs, Math.floor(at / runs) % kinds];
    const isMarker = run % kinds === kind && uniform() < 0.5;
    indices[at] = 20 * run + (isMarker ? 0 : Math.floor(20 * uniform()));
    data[at] = Math.ceil(-Math.log(uniform()) * (isMarker ? 4 : 1));
  }
  const file = new File(path, 'w');
  const [matrix, obs] = [file.create_group('X'), file.create_group('obs')];
  matrix.create_attribute('encoding-type', 'csr_matrix');
  matrix.create_attribute('shape', [rows, columns]);
  const indptr = new Int32Array(rows + 1).map((_, row) => row * runs);
  for (const [name, values] of Object.entries({ data, indices, indptr }))
    matrix.create_dataset({ name, data: values });
  obs.create_attribute('column-order', ['kind']);
  obs.create_dataset({ name: '_index', data: Array.from({ length: rows }, (_, row) => `cell${row}`) });
  obs.create_dataset({ name: 'kind', data: new Int32Array(rows).map((_, row) => row % kinds) });
  file.close();
}
