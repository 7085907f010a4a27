/** What 10x Genomics' two forms share: a matrix of features by cells, whose features may be of several types. */
import { counted, listOf, show } from '../../errors.js';
import { note } from '../../notes.js';
import { badFile } from '../source.js';
import type { Table } from '../table.js';
import { compress, sparseTable, transposed } from './matrix.js';
import type { Compressed } from './matrix.js';
import { chooseMatrix } from './reader.js';
import type { Input } from './reader.js';

export interface Features {
  readonly barcodes: string[];
  readonly names: string[];
  /** Empty in the files of Cell Ranger 2. */
  readonly types: string[];
}

const GENES = 'Gene Expression';

function someColumns(matrix: Compressed, kept: number[]): Compressed {
  if (kept.length === matrix.width) return matrix;
  const places = new Int32Array(matrix.width).fill(-1);
  kept.forEach((column, at) => (places[column] = at));
  const { pointers } = matrix;
  const { indexes, values } = matrix.entries(0, pointers[pointers.length - 1]);
  return compress(pointers.length - 1, kept.length, (add) => {
    for (let line = 0; line < pointers.length - 1; line++)
      for (let k = pointers[line]; k < Math.min(pointers[line + 1], values.length); k++)
        if (places[indexes[k]] !== -1) add(line, places[indexes[k]] ?? -1, values[k]);
  });
}

/** Gene symbols repeat, and a repeat gets a number, as in scanpy. */
function distinct(names: string[]): string[] {
  const seen = new Map<string, number>();
  return names.map((name) => {
    const copies = seen.get(name) ?? 0;
    seen.set(name, copies + 1);
    return copies > 0 ? `${name}-${copies}` : name;
  });
}

/** The matrix has a line for each cell. */
export function cellsTable(
  matrix: Compressed,
  { barcodes, names, types }: Features,
  { options, request }: Input,
): Promise<Table> {
  if (barcodes.length !== matrix.pointers.length - 1 || names.length !== matrix.width)
    badFile(
      `The matrix has ${counted(matrix.width, 'feature')} by ${counted(matrix.pointers.length - 1, 'cell')}, but there are ${counted(names.length, 'name')} and ${counted(barcodes.length, 'barcode')}. Use the files of one run.`,
    );
  const kinds = [...new Set(names.map((_, j) => types.at(j) ?? GENES))];
  const type = chooseMatrix(options.matrix, kinds, kinds.includes(GENES) ? GENES : kinds.at(0));
  const kept = [...names.keys()].filter((j) => (types.at(j) ?? GENES) === type);
  const others = kinds.filter((kind) => kind !== type).map(show);
  const notes =
    others.length > 0
      ? [
          note(
            'columns-left-out',
            `Read the features of type ${show(type)}. For ${listOf(others)}, use --matrix.`,
          ),
        ]
      : [];
  const [cells, features] = [someColumns(matrix, kept), distinct(kept.map((j) => names[j]))];
  const [rows, columns] = options.transpose ? [features, barcodes] : [barcodes, features];
  const annotations = [
    {
      name: options.transpose ? 'index' : 'barcode',
      declared: 'index' as const,
      at: (row: number) => rows[row],
    },
  ];
  return sparseTable(
    options.transpose ? transposed(cells) : cells,
    { name: type, names: columns, annotations, notes },
    request,
  );
}
