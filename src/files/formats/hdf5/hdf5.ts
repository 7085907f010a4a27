/** AnnData's .h5ad (its on-disk format, from version 0.7), 10x Genomics' HDF5, and any other HDF5 file with a matrix. */
import { listOf, show } from '../../../errors.js';
import { note } from '../../../notes.js';
import type { Note } from '../../../notes.js';
import { textOf } from '../../cells.js';
import { badFile } from '../../source.js';
import type { Table } from '../../table.js';
import { cellsTable } from '../features.js';
import { Dataset, Group, Hdf5 } from './hdf5-file.js';
import { BATCH, matrixTable, sparseTable, transposed, unnamed } from '../matrix.js';
import type { Annotation, Labelled } from '../matrix.js';
import { chooseMatrix, seekable } from '../reader.js';
import type { Input, Reader } from '../reader.js';

/** Where AnnData keeps matrices with a row for each observation, beside X. */
const FOLDERS = ['layers', 'obsm', 'raw'];

/** A column of a data frame, with its length; undefined if it is of no kind that a table has. */
function columnOf(file: Hdf5, frame: Group, name: string): (Annotation & { length: number }) | undefined {
  const stored = file.child(frame, name);
  const valuesIn = (parent: Group, key: string): ArrayLike<number | string> => {
    const array = file.dataset(parent, key);
    return file.holdsText(array) ? file.texts(array) : file.numbers(array);
  };
  // Before version 0.8, a column's categories lie in a group beside it.
  const older = file.child(frame, '__categories');
  const place =
    stored instanceof Group
      ? ([stored, 'categories', stored, 'codes'] as const)
      : ([older, name, frame, name] as const);
  if (file.child(place[0], place[1])) {
    const [levels, codes] = [
      file.texts(file.dataset(place[0], place[1])),
      file.numbers(file.dataset(place[2], place[3])),
    ];
    return { name, declared: 'category', length: codes.length, at: (row) => levels[codes[row]] };
  }
  if (stored instanceof Group && file.child(stored, 'mask')) {
    const [values, mask] = [valuesIn(stored, 'values'), valuesIn(stored, 'mask')];
    return { name, length: values.length, at: (row) => (mask[row] ? null : values[row]) };
  }
  if (
    !(stored instanceof Dataset) ||
    stored.shape?.length !== 1 ||
    !(file.holdsText(stored) || file.holdsNumbers(stored))
  )
    return undefined;
  const values = valuesIn(frame, name);
  return {
    name,
    declared: file.holdsText(stored) ? 'text' : undefined,
    length: values.length,
    at: (row) => values[row],
  };
}

const indexName = (file: Hdf5, frame: Group): string =>
  [file.attribute(frame, '_index')].find((name) => typeof name === 'string') ?? '_index';

const columnOrder = (file: Hdf5, frame: Group): string[] =>
  [file.attribute(frame, 'column-order') ?? []].flat().filter((name) => typeof name === 'string');

/** An entry of obsm may be a data frame, as proteins' counts often are. */
const isFrame = (file: Hdf5, entry: Group): boolean =>
  entry.path.includes('/obsm/') && file.attribute(entry, 'encoding-type') === 'dataframe';

function annotationsIn(file: Hdf5, rows: number, notes: Note[]): Annotation[] {
  const frame = file.child(file.root, 'obs');
  if (frame instanceof Dataset)
    badFile(
      'The file was written by AnnData before version 0.7. Read it with a later one, and write it again.',
    );
  if (!frame) return [];
  const index = indexName(file, frame);
  const columns = [...new Set([index, ...columnOrder(file, frame)])].map((name) => ({
    name,
    column: columnOf(file, frame, name),
  }));
  const unread = columns.filter(({ column }) => column?.length !== rows).map(({ name }) => show(name));
  if (unread.length > 0)
    notes.push(
      note(
        'columns-left-out',
        `These columns of obs are not one value for each row, and were not read: ${listOf(unread)}.`,
      ),
    );
  return columns.flatMap(({ name, column }) => {
    if (column?.length !== rows) return [];
    return name === index
      ? { ...column, name: name === '_index' ? 'obs_names' : name, declared: 'index' }
      : column;
  });
}

function namesFor(file: Hdf5, path: string, columns: number): string[] {
  const [folder, name = folder] = path.split('/');
  const frame =
    folder === 'obsm'
      ? undefined
      : file.child(folder === 'raw' ? file.child(file.root, 'raw') : file.root, 'var');
  const index = frame instanceof Group ? columnOf(file, frame, indexName(file, frame)) : undefined;
  return unnamed(columns).map((_, j) =>
    index?.length === columns ? String(index.at(j)) : `${name}_${j + 1}`,
  );
}

function shapeOf(file: Hdf5, matrix: Dataset | Group | undefined): number[] | undefined {
  if (!matrix) return undefined;
  if (matrix instanceof Group && isFrame(file, matrix))
    return [columnOf(file, matrix, indexName(file, matrix))?.length ?? 0, columnOrder(file, matrix).length];
  const isMatrix =
    matrix instanceof Dataset ? file.holdsNumbers(matrix) : file.child(matrix, 'indptr') !== undefined;
  const shape =
    matrix instanceof Dataset
      ? matrix.shape
      : (file.attribute(matrix, 'shape') ?? file.attribute(matrix, 'h5sparse_shape'));
  return isMatrix && Array.isArray(shape) && shape.length === 2 ? shape.map(Number) : undefined;
}

function frameTable(
  file: Hdf5,
  frame: Group,
  rows: number,
  labelled: Labelled,
  { request }: Input,
): Promise<Table> {
  const names = columnOrder(file, frame);
  const columns = names.map((name) => {
    const column = columnOf(file, frame, name);
    if (column?.length !== rows)
      throw new Error(`the column ${name} of ${frame.path} is not one value for each row`);
    return column;
  });
  return matrixTable({ ...labelled, names }, request, (table, first, end) => {
    for (let row = 0; row < rows; row++, end())
      columns.forEach(({ at }, j) => table.setText(first + j, textOf(at(row)), row + 1));
  });
}

function readMatrices(file: Hdf5, input: Input): Promise<Table> {
  const { options, request } = input;
  const { root } = file;
  const parents = [
    root,
    ...(file.child(root, 'obs') ? FOLDERS : root.keys()).map((name) => file.child(root, name)),
  ];
  const found = parents.flatMap((parent) =>
    (parent instanceof Group ? parent.keys() : []).flatMap((name) => {
      const [matrix, shape] = [file.child(parent, name), shapeOf(file, file.child(parent, name))];
      return matrix && shape ? { path: matrix.path.replace(/^\/+/, ''), parent, name, matrix, shape } : [];
    }),
  );
  const paths = found.map(({ path }) => path);
  const path = chooseMatrix(
    options.matrix,
    paths,
    paths.length === 1 ? paths[0] : paths.find((one) => one === 'X'),
  );
  const {
    parent,
    name,
    matrix,
    shape: [rows, columns],
  } = found[paths.indexOf(path)];
  const notes =
    options.matrix === undefined && paths.length > 1
      ? [
          note(
            'file-layout',
            `Read the matrix X. --matrix chooses another: ${listOf(paths.filter((other) => other !== path))}.`,
          ),
        ]
      : [];
  const labelled: Labelled = {
    name: path,
    names: namesFor(file, path, columns),
    annotations: annotationsIn(file, rows, notes),
    notes,
  };
  if (matrix instanceof Group) {
    if (isFrame(file, matrix)) return frameTable(file, matrix, rows, labelled, input);
    const byColumn = [
      file.attribute(matrix, 'encoding-type'),
      file.attribute(matrix, 'h5sparse_format'),
    ].some((kind) => kind === 'csc_matrix' || kind === 'csc');
    const stored = file.compressed(matrix, byColumn ? rows : columns);
    if (stored.pointers.length !== 1 + (byColumn ? columns : rows))
      throw new Error('its sparse matrix is not of the shape that it declares');
    return sparseTable(byColumn ? transposed(stored) : stored, labelled, request);
  }
  const dense = file.dataset(parent, name);
  // A chunk is unpacked whole, so a batch is of whole chunks.
  const chunk = dense.metadata.chunks?.at(0) ?? 1;
  const batch = chunk * Math.ceil(BATCH / columns / chunk);
  return matrixTable(labelled, request, (table, first, end) => {
    for (let done = 0; done < rows; done += batch) {
      const values = file.numbers(dense, done, Math.min(rows, done + batch));
      for (let at = 0; at < values.length; at += columns, end()) table.setNumbers(first, columns, values, at);
      request.check?.();
    }
  });
}

/** Cell Ranger 3 has the group "matrix", and Cell Ranger 2 one for each genome. */
function readCells(file: Hdf5, genomes: string[], input: Input): Promise<Table> {
  const isOlder = !genomes.includes('matrix');
  const genome = chooseMatrix(
    isOlder ? input.options.matrix : undefined,
    genomes,
    isOlder && genomes.length > 1 ? undefined : isOlder ? genomes[0] : 'matrix',
  );
  const group = file.child(file.root, genome) as Group;
  const features = file.child(group, 'features');
  const names = file.texts(features ? file.dataset(features, 'name') : file.dataset(group, 'gene_names'));
  const types = file.child(features, 'feature_type')
    ? file.texts(file.dataset(features, 'feature_type'))
    : [];
  const matrix = file.compressed(group, file.numbers(file.dataset(group, 'shape'))[0]);
  const options = isOlder ? { ...input.options, matrix: undefined } : input.options;
  return cellsTable(
    matrix,
    { barcodes: file.texts(file.dataset(group, 'barcodes')), names, types },
    { ...input, options },
  );
}

export const readHdf5: Reader = async (input) =>
  Hdf5.open(await seekable(input), (file) => {
    const genomes = file.root
      .keys()
      .filter((name) =>
        ['barcodes', 'indptr'].every((part) => file.child(file.child(file.root, name), part)),
      );
    const untransposed = { ...input, options: { ...input.options, transpose: undefined } };
    return genomes.length > 0 ? readCells(file, genomes, untransposed) : readMatrices(file, input);
  });
