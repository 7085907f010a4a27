/** Several files as one table, matched by their columns' names. */
import { FILE_COLUMN } from '../data/outside.js';
import { CwtfaError, show } from '../errors.js';
import { badFile } from './source.js';
import type { Source } from './source.js';
import { Table, fillTable } from './table.js';
import type { TableRequest } from './table.js';
import { LIMITS } from '../limits.js';

const MATRIX = /matrix\.mtx(\.gz)?$/;

/** A matrix.mtx with its barcodes and features beside it is one source, named by what the three have in common. */
export function withLabels(sources: Source[]): Source[] {
  const used = new Set<Source>();
  const joined = sources.map((source) => {
    const stem = source.name.replace(MATRIX, '');
    const [features, barcodes] = [/^(features|genes)\.tsv(\.gz)?$/, /^barcodes\.tsv(\.gz)?$/].map((pattern) =>
      sources.find(({ name }) => name.startsWith(stem) && pattern.test(name.slice(stem.length))),
    );
    if (stem === source.name || !features || !barcodes) return source;
    used.add(features).add(barcodes);
    return { ...source, name: stem.replace(/[\\/_.-]+$/, '') || source.name, labels: { features, barcodes } };
  });
  return joined.filter((source) => !used.has(source));
}

/** Each path without the folders that all share. */
function shortNames(sources: Source[]): string[] {
  const paths = sources.map(({ name }) => name.split(/[\\/]/));
  let shared = 0;
  while (paths.every((path) => path.length > shared + 1 && path[shared] === paths[0][shared])) shared++;
  return paths.map((path) => path.slice(shared).join('/'));
}

/** For each column of the first file, its place in another. */
function matchColumns(wanted: string[], part: Table, first: string, name: string): number[] {
  const [places, known] = [new Map(part.names.map((own, j) => [own, j])), new Set(wanted)];
  const [absent, extra] = [wanted.find((own) => !places.has(own)), part.names.find((own) => !known.has(own))];
  if (absent === undefined && extra === undefined) return wanted.map((own) => places.get(own) ?? 0);
  const problem =
    absent === undefined
      ? `has the column ${show(extra)}, which ${show(first)} lacks`
      : `lacks the column ${show(absent)} of ${show(first)}`;
  return badFile(
    `${show(name)} ${problem}. Files that are read together need the same columns, in any order.`,
  );
}

export async function joinTables(
  sources: Source[],
  request: TableRequest,
  read: (source: Source, request: TableRequest) => Promise<Table>,
): Promise<Table> {
  const names = shortNames(sources);
  let kept: Set<string> | undefined;
  // The first file's columns decide whose text is kept, so that a later one that lacks some is told as a mismatch.
  const keepText = (header: string[]): number[] => {
    const wanted = (kept ??= new Set(request.keepText([...header, FILE_COLUMN]).map((j) => header[j])));
    return header.flatMap((name, j) => (wanted.has(name) ? j : []));
  };
  const readPart = (at: number): Promise<Table> =>
    read(sources[at], { ...request, keepText }).catch((error: unknown) => {
      throw error instanceof CwtfaError && error.code !== 'aborted'
        ? new CwtfaError(error.code, `In ${show(names[at])}: ${error.message}`, { cause: error })
        : error;
    });
  let part = await readPart(0);
  const columns = part.names;
  const table = new Table(
    [...part.fields, FILE_COLUMN],
    { ...request, remembered: undefined, sparse: part.sparse },
    [],
    part.unit,
    part.style,
  );
  table.cytometer = part.cytometer;
  table.fileColumn = columns.length;
  // More files than a category has levels are still named.
  table.columns[columns.length].rowNames = sources.length > LIMITS.levels ? [] : undefined;
  table.columns.forEach(
    (column, j) => (column.declared = j < columns.length ? part.columns[j].declared : 'category'),
  );
  return fillTable(table, async () => {
    for (const [at, name] of names.entries()) {
      if (at > 0) part = await readPart(at);
      try {
        table.append(part, matchColumns(columns, part, names[0], name), name);
      } finally {
        part.dispose();
      }
      table.notes.push(...part.notes.filter(({ text }) => !table.notes.some((known) => known.text === text)));
    }
  });
}
