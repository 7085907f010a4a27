import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Float16Array } from '@petamoriken/float16';
import { fit, readData } from 'cwtfa/node';
import { parquetReadObjects } from 'hyparquet';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { counts } from '../../scripts/lib/designs.js';
import { close, refuses } from '../support/assert.js';
import { cwtfa } from '../support/command.js';
import { fileOf, long, rowsIn, scratch, sharedPath, withShared } from '../support/data.js';
import { array, arrow, csrOf, fcs, hdf5, listsIn, mtx, npy, npz, transpose } from '../support/writers.js';

// Float16 holds these exactly, and a third of them are 0.
const rows = counts({ rows: 60, columns: 12 }, 3).x.map((row) =>
  row.map((value) => Math.min(500, value >> 2) / 4),
);
const [genes, cells] = [rows[0].map((_, j) => `g${j}`), rows.map((_, i) => `cell${i}`)];
const csv = (names, lines) => [names, ...lines].join('\n');
const shape = [rows.length, genes.length];
const sparse = (kind, lines) => ({ ...csrOf(lines), attributes: { 'encoding-type': kind, shape } });
const frames = {
  var: { _index: genes, attributes: { _index: '_index' } },
  obs: {
    _index: cells,
    plate: { codes: Int8Array.from(rows, (_, i) => (i % 3) - 1), categories: ['p', 'q'] },
    depth: Float64Array.from(rows, (_, i) => i / 7),
    attributes: { _index: '_index', 'column-order': ['plate', 'depth'] },
  },
};
const h5ad = (X, more) => hdf5({ X, ...frames, ...more });
const dense = { data: Float32Array.from(rows.flat()), shape, chunks: [7, 5] };
const byCell = csrOf(rows);

function folderOf(name, files) {
  mkdirSync(join(scratch, name));
  for (const [file, content] of Object.entries(files)) writeFileSync(join(scratch, name, file), content);
  return join(scratch, name);
}

const CONTAINERS = {
  ...Object.fromEntries(
    Object.entries(listsIn).map(([name, write]) => [`a column of lists in ${name}`, [fileOf(write(rows))]]),
  ),
  'lists on JSON lines': [fileOf(rows.map((row) => JSON.stringify(row)).join('\r\n'))],
  'an Arrow stream': [fileOf(arrow(genes, rows))],
  float16: [fileOf(array('<f2', shape, new Float16Array(rows.flat())))],
  'appended arrays': [fileOf(Buffer.concat([npy(rows.slice(0, 9)), npy(rows.slice(9))]))],
  'a stored .npz': [
    fileOf(
      npz(
        {
          X: npy(rows),
          y: npy(
            rows.map(([a]) => [a]),
            { shape: [rows.length, ''] },
          ),
        },
        0,
      ),
    ),
  ],
  'one of several arrays': [
    fileOf(npz({ other: npy([[1, 2]]), X: npy(rows, { fortran: true }) })),
    { matrix: 'X' },
  ],
  "SciPy's sparse .npz": [
    fileOf(
      npz({
        format: array('|S3', [], Uint8Array.from(Buffer.from('csr'))),
        shape: array('<i8', [2], BigInt64Array.from(shape, BigInt)),
        ...Object.fromEntries(
          Object.entries(byCell).map(([name, own]) => [
            name,
            array(name === 'data' ? '<f4' : '<i4', [own.length], own),
          ]),
        ),
      }),
    ),
  ],
  FCS: [
    fileOf(
      fcs(
        genes.map((name) => [name]),
        rows,
        { $BYTEORD: '4,3,2,1' },
      ),
    ),
  ],
  'dense AnnData': [fileOf(await h5ad(dense))],
  'CSR AnnData, gzipped': [fileOf(gzipSync(await h5ad(sparse('csr_matrix', rows))))],
  'a CSC layer': [
    fileOf(
      await h5ad(
        { ...dense, data: dense.data.map(() => 1) },
        { layers: { counts: sparse('csc_matrix', transpose(rows)) } },
      ),
    ),
    { matrix: 'counts' },
  ],
  "10x's HDF5": [
    fileOf(
      await hdf5({
        matrix: { ...byCell, shape: Int32Array.of(12, 60), barcodes: cells, features: { name: genes } },
      }),
    ),
  ],
  "10x's folder, without its antibodies": [
    folderOf('10x', {
      'matrix.mtx.gz': gzipSync(mtx(transpose(rows.map((row) => [9, ...row])))),
      'barcodes.tsv': cells.join('\n'),
      'features.tsv.gz': gzipSync(
        ['a\tCD3\tAntibody Capture', ...genes.map((name) => `id\t${name}\tGene Expression`)].join('\n'),
      ),
    }),
  ],
  'Matrix Market': [fileOf(mtx(rows))],
  'Matrix Market, transposed': [fileOf(mtx(transpose(rows))), { transpose: true }],
  'genes by cells': [
    fileOf(
      csv(
        ['gene', ...cells],
        transpose(rows).map((line, j) => [genes[j], ...line]),
      ),
    ),
    { transpose: true },
  ],
  'a folder of files with their columns in other orders': [
    folderOf('parts', {
      'part-2.csv': csv(genes, rows.slice(0, 25)),
      'part-10.arrow': arrow(
        genes.toReversed(),
        rows.slice(25).map((row) => row.toReversed()),
      ),
      _SUCCESS: '',
    }),
  ],
};

const NAMED = { groups: 3, factors: 1, models: 'UCCC', transform: 'none' };
const expected = await fit({ x: rows }, NAMED);

for (const [name, [path, options]] of Object.entries(CONTAINERS))
  test(`${name}: the same numbers give the same fit`, async () => {
    const data = await readData(path, options);
    assert.equal(rowsIn(data), rows);
    assert.is((await fit(data, NAMED)).logLik, expected.logLik);
  });

long(test)(
  'a sparse file gives the same model from disk, and a sparse x the same as a dense one',
  async () => {
    const words = `fit ${CONTAINERS['CSR AnnData, gzipped'][0]} --groups 3 --factors 1 --models UCCC --normalize total --transform log1p --top-columns 8 --json`;
    const [held, streamed] = [words, `${words} --memory-limit 128MB`].map(
      (line) => JSON.parse(cwtfa(line).stdout).model,
    );
    assert.equal(streamed, held);
    assert.is((await fit({ x: { ...byCell, shape } }, NAMED)).logLik, expected.logLik);
    await refuses(() => fit({ x: { ...byCell, shape: [60, 5] } }), 'invalid-data', /x\.indices/);
  },
);

test("AnnData's names and annotations take roles, and its other matrices are offered", async () => {
  const file = fileOf(
    await h5ad(dense, {
      obsm: { X_pca: { ...dense, shape: [60, 2], chunks: [60, 2], data: dense.data.slice(0, 120) } },
    }),
  );
  const data = await readData(file, { truth: 'plate' });
  assert.equal([data.names, data.ids, data.truth.slice(0, 3)], [genes, cells, [null, 'p', 'q']]);
  assert.match(data.notices.join(), /--matrix chooses another: obsm\/X_pca.*left out "depth"/);
  const scores = await readData(file, { matrix: 'X_pca', response: 'depth', adjust: ['plate'] });
  assert.equal([scores.names, scores.y[7], scores.roles], [['X_pca_1', 'X_pca_2'], 1, { adjust: ['plate'] }]);
  await refuses(() => readData(file, { matrix: 'X_pac' }), 'invalid-option', /"X", "obsm\/X_pca"/);
  await refuses(() => readData(CONTAINERS['one of several arrays'][0]), 'ambiguous-file', /--matrix/);
});

test('text that is packed by LZF is read, and so is the next file', async () => {
  assert.equal((await readData('test/fixtures/lzf.h5ad')).names.slice(-2), ['gene38', 'gene39']);
  assert.equal(rowsIn(await readData(CONTAINERS['dense AnnData'][0])), rows);
});

test('a vector is chosen by its name, a short one is left out, and one of another length is an error', async () => {
  const file = CONTAINERS['a column of lists in csv'][0];
  assert.equal((await readData(file, { covariates: ['tokens', 'v'] })).names.slice(0, 3), [
    'tokens',
    'v_1',
    'v_2',
  ]);
  assert.equal((await readData(file, { ignore: ['v'] })).names, ['tokens']);
  const short = await readData(
    fileOf(
      csv(
        [...genes, 'place'],
        rows.map((row) => [...row, '"[1, 2]"']),
      ),
    ),
  );
  assert.equal([short.names, short.notes[0].code], [genes, 'columns-left-out']);
  const many = [...rows, ...rows];
  for (const write of [listsIn.csv, listsIn.parquet, listsIn.jsonLines, listsIn.arrow]) {
    const longer = write === listsIn.parquet ? many.with(110, [1, 2]) : many.with(110, [...rows[0], 1]);
    await refuses(
      () => readData(fileOf(write(longer))),
      'invalid-file',
      /11[12],.*a list of (2|13) among lists of 12/,
    );
    assert.is(
      (
        await readData(
          fileOf(write(many.with(4, null).map((row) => row ?? (write === listsIn.csv ? [] : null)))),
        )
      ).rowIndexes[4],
      5,
    );
  }
});

test("several files name each row's source, and a mismatch names the file and the column", async () => {
  const [a, b] = [fileOf(csv(genes, rows), 'a.csv'), fileOf(csv(genes, rows), 'b.csv')];
  const data = await readData([a, b], { truth: 'file' });
  assert.equal([data.names, data.truth[59], data.truth[60]], [genes, 'a.csv', 'b.csv']);
  await refuses(
    () => readData([a, fileOf(csv(genes.with(3, 'G-3'), rows), 'c.csv')]),
    'invalid-file',
    /"c.csv" lacks the column "g3" of "a.csv"/,
  );
  await refuses(
    () => readData([a, fileOf(csv(genes, rows.with(5, genes)), 'd.csv')]),
    'invalid-file',
    /Line 7 of "d.csv", column 1/,
  );
  await refuses(
    () => readData([a, fileOf(npy(rows).subarray(0, 200), 'e.npy')]),
    'invalid-file',
    /^In "e.npy"/,
  );
});

test('genes by cells get a note that offers --transpose, and cells by genes do not', async () => {
  const remedies = async (path) =>
    (await readData(path)).notes.filter(({ code }) => code === 'transposed').map(({ remedy }) => remedy);
  assert.equal(await remedies(CONTAINERS['genes by cells'][0]), [{ transpose: true }]);
  assert.equal(
    await remedies(
      fileOf(
        csv(
          ['cell', ...genes],
          rows.map((row, i) => [cells[i], ...row]),
        ),
      ),
    ),
    [],
  );
  const { names, ids } = await readData(...CONTAINERS['genes by cells']);
  assert.equal([names, ids], [genes, cells]);
});

test('FCS integers of several widths are masked, amplified or divided by their gain, and named by their markers', async () => {
  const channels = [
    ['FL1-H', 16, { R: 1024, E: '4,0', S: 'CD4/FITC' }],
    ['FSC', 8, { G: 2 }],
    ['SSC', 24, { R: 1000 }],
    ['Time', 32],
    ['Event #', 16],
  ];
  for (const $BYTEORD of ['1,2,3,4', '4,3,2,1']) {
    const data = await readData(
      fileOf(
        fcs(
          channels,
          [
            [512, 200, 1024 + 7, 5, 1],
            [0, 3, 999, 9, 2],
          ],
          { $DATATYPE: 'I', $BYTEORD },
          '2.0',
        ),
      ),
    );
    assert.equal([data.names, data.roles], [['CD4/FITC', 'FSC', 'SSC'], { transform: 'asinh:37' }]);
    close(
      rowsIn(data),
      [
        [100, 100, 7],
        [1, 1.5, 999],
      ],
      1e-12,
    );
    assert.match(data.notices.join(), /time column: "Time".*instrument column: "Event #"/);
  }
});

test('FCS events are compensated unless that is turned off, and a fit takes the cofactor of their kind', async () => {
  const seen = rows.map(([a, b, c]) => [a + 0.25 * b, c, 0.5 * a + b]);
  const file = fileOf(
    fcs(
      [
        ['A', 64],
        ['FSC', 64],
        ['B', 64],
      ],
      seen,
      { $DATATYPE: 'D', SPILL: '2,B,A,1,0.25,0.5,1' },
    ),
  );
  const data = await readData(file);
  close(
    rowsIn(data),
    rows.map(([a, b, c]) => [a, c, b]),
    1e-9,
  );
  assert.equal(rowsIn(await readData(file, data.notes[0].remedy)), seen);
  const mass = await readData(
    fileOf(
      fcs(
        [['Ir191Di'], ['Nd142Di'], ['Center']],
        seen.map((event) => event.map((value) => 100 * value)),
      ),
    ),
  );
  const { model } = await fit(mass, { groups: 1, factors: 0, models: 'UUUU', transform: 'Nd142Di=none' });
  assert.equal(model.preprocessing, { transform: { Ir191Di: { kind: 'asinh', scale: 5 } } });
});

test('a running clock in a table is left out, and a time that does not run is not', async () => {
  const many = Array.from({ length: 600 }, (_, i) => [...rows[i % 60], 0.37 * i]);
  assert.equal((await readData(fileOf(csv([...genes, 'Time'], many)))).names, genes);
  assert.is(
    (
      await readData(
        fileOf(
          csv(
            [...genes, 'Time'],
            many.toSorted(([a], [b]) => a - b),
          ),
        ),
      )
    ).names.length,
    13,
  );
});

long(test)(
  'a cut-off file, or a header that claims too much, gets a clear error within a small heap',
  async () => {
    const cut = (name) =>
      ((bytes) => bytes.subarray(0, Math.floor(0.7 * bytes.length)))(readFileSync(CONTAINERS[name][0]));
    const claims = [
      ...[
        'dense AnnData',
        'a stored .npz',
        'FCS',
        'an Arrow stream',
        'Matrix Market',
        'a column of lists in jsonLines',
      ].map(cut),
      Buffer.concat([npy(rows), Buffer.from('left over')]),
      '%%MatrixMarket matrix coordinate real general\n2000000000 90000 1\n1 1 1\n',
      '%%MatrixMarket matrix array real general\n2000000000 90000\n1\n',
      fcs([['a']], [[1]], { $TOT: 2e9 }),
      npz({ X: npy(rows, { shape: [2e9, 12] }) }),
      await h5ad({
        ...sparse('csc_matrix', transpose(rows)),
        attributes: { 'encoding-type': 'csc_matrix', shape: [2e9, 12] },
      }),
    ];
    for (const [at, content] of claims.entries()) {
      const { status, stderr } = cwtfa(`fit ${fileOf(content)}`, {
        env: { ...process.env, NODE_OPTIONS: '--max-old-space-size=128' },
      });
      assert.is(status, 2, `${at}: ${stderr}`);
      assert.match(stderr, /^error: .*(damaged|cut short|left over|ends before)[^\n]*\n$/);
    }
  },
);

test('rows.parquet has what rows.csv has, with nulls for a row that was left out', async () => {
  const files = [
    fileOf(csv(genes, rows.with(2, rows[2].with(0, ''))), 'x.csv'),
    fileOf(csv(genes, rows), 'y.csv'),
  ].join(' ');
  const out = join(scratch, 'parquet');
  cwtfa(`fit ${files} --groups 2 --factors 1 --models UCCC --rows-format parquet --out ${out}`);
  const read = (bytes) => parquetReadObjects({ file: new Uint8Array(bytes).buffer });
  const written = await read(readFileSync(join(out, 'rows.parquet')));
  const predicting = `predict ${join(out, 'model.json')} ${files}`;
  const predicted = await read(cwtfa(`${predicting} --rows-format parquet`, { encoding: 'buffer' }).stdout);
  assert.is(`${csv(Object.keys(predicted[0]), predicted.map(Object.values))}\n`, cwtfa(predicting).stdout);
  const ends = (lines) => lines.map(({ row, population, file }) => [row, population, file]);
  assert.equal([ends(written), ends(written)[2]], [ends(predicted), [3, null, 'x.csv']]);
});

withShared(test)("other programs' files have their published sizes and sums", async () => {
  for (const [name, size, total] of [
    ['fcs/68983.fcs', [19_225, 17]],
    ['fcs/G11.fcs', [5785, 11]],
    ['fcs/data1.fcs', [13_367, 7]],
    ['fcs/variable_int_example.fcs', [2, 25]],
    ['h5ad/anndata-v0.7.0.h5ad', [30, 20], 285],
    ['h5ad/anndata-v0.7.8.h5ad', [30, 20], 302],
    ['10x/filtered_feature_bc_matrix', [1107, 507], 41_549],
    ['10x/filtered_feature_bc_matrix.h5', [1107, 507], 41_549],
  ]) {
    const { x } = await readData(sharedPath(`data/formats/${name}`));
    assert.equal([x.shape, total && x.data.reduce((sum, value) => sum + value)], [size, total], name);
  }
});

test.run();
