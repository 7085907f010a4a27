/** Recognises each file by its content, and reads them into one table. */
import { CwtfaError, messageOf } from '../errors.js';
import { LIMITS } from '../limits.js';
import { note } from '../notes.js';
import { flagsFor } from '../options/flags-text.js';
import { readDelimited } from './formats/text/delimited.js';
import { isGzip, unpacked } from './formats/gzip.js';
import type { Reader } from './formats/reader.js';
import { joinTables, withLabels } from './join.js';
import { badFile } from './source.js';
import type { Bytes, FormatOptions, Source } from './source.js';
import type { Table, TableRequest } from './table.js';
import { notesOnOrientation, transposeTable } from './transpose.js';

interface Format {
  readonly name: string;
  /** For the first bytes, as Latin-1. */
  readonly begins: RegExp;
  /** The options that only some formats take. Every format takes `na` and `transpose`, and transposes by itself if it lists that. */
  readonly takes?: readonly (keyof FormatOptions)[];
  /** Only the reader that a file needs is loaded. */
  load(): Promise<Reader>;
}

/* eslint-disable no-control-regex -- signatures are bytes */
const FORMATS: Format[] = [
  // A zip file begins with its first member's name, after 26 bytes of fields.
  {
    name: '.npz',
    begins: /^PK\x03\x04[^]{26}[^\x00]*?\.npy/,
    takes: ['matrix'],
    load: async () => (await import('./formats/npz.js')).readNpz,
  },
  {
    name: 'xlsx',
    begins: /^PK\x03\x04/,
    takes: ['sheet', 'header', 'skip', 'decimal'],
    load: async () => (await import('./formats/workbook/workbook.js')).readSheet,
  },
  {
    name: 'Parquet',
    begins: /^PAR1\x15/,
    load: async () => (await import('./formats/parquet/parquet.js')).readParquet,
  },
  {
    name: 'Arrow',
    begins: /^(ARROW1\x00\x00|\xff{4})/,
    load: async () => (await import('./formats/arrow.js')).readArrow,
  },
  { name: '.npy', begins: /^\x93NUMPY/, load: async () => (await import('./formats/npy.js')).readNpy },
  {
    name: 'FCS',
    begins: /^FCS\d\.\d {4}/,
    takes: ['compensate'],
    load: async () => (await import('./formats/fcs.js')).readFcs,
  },
  {
    name: 'HDF5',
    begins: /^\x89HDF\r\n\x1a\n/,
    takes: ['matrix'],
    load: async () => (await import('./formats/hdf5/hdf5.js')).readHdf5,
  },
  {
    name: 'Matrix Market',
    begins: /^%%MatrixMarket/i,
    takes: ['matrix', 'transpose'],
    load: async () => (await import('./formats/matrix-market.js')).readMatrixMarket,
  },
  {
    name: 'Feather 1',
    begins: /^FEA1\x00{4}/,
    load: () =>
      badFile(
        "The file is Feather version 1, which is not read. Read it with pyarrow or with R's arrow, and save it again: they write version 2.",
      ),
  },
  {
    name: 'JSON',
    takes: ['encoding'],
    begins: /^(\xef\xbb\xbf)?\s*\[\s*[[{]/,
    load: async () => (await import('./formats/text/json.js')).readJsonArray,
  },
  {
    name: 'xls',
    begins: /^\xd0\xcf\x11\xe0/,
    load: () =>
      badFile(
        'The file is an old .xls workbook, or a workbook with a password. Save it as plain .xlsx or as CSV.',
      ),
  },
];
/* eslint-enable no-control-regex */
const JSON_LINES: Format = {
  name: 'JSON Lines',
  takes: ['encoding'],
  begins: /^(\xef\xbb\xbf)?((#|\/\/).*\s+)*\s*(\{\s*"|\[\s*([-\d]|NaN|null|Infinity))/,
  load: async () => (await import('./formats/text/json.js')).readJsonLines,
};
const TEXT: Format = {
  name: 'text',
  begins: /^/,
  takes: ['delimiter', 'decimal', 'encoding', 'header', 'skip'],
  load: () => Promise.resolve(readDelimited),
};

/** Enough for a zip member's name. */
const SIGNATURE_BYTES = 300;

/** Unlike one JSON value, these have a whole one on the first line, and another after it. One alone is a record too, if it holds no other object. */
async function hasJsonLines(bytes: Bytes): Promise<boolean> {
  for (let size = 2 ** 16; size <= LIMITS.lineBytes; size *= 16) {
    const head = await bytes.peek(size);
    const text = new TextDecoder().decode(head).trimStart();
    // A dot would stop at U+2028, which JSON allows within a string.
    const found = /^(?:(?:#|\/\/)[^\r\n]*\s+)*[^\r\n]*?(\S)[ \t]*[\r\n]\s*(\S)/.exec(text);
    if (found) return ['}{', ']['].includes(found[1] + found[2]);
    if (head.length < size) return /^\{[^{]*\}\s*$/.test(text);
  }
  return false;
}

async function formatOf(bytes: Bytes): Promise<Format> {
  if (await isGzip(bytes)) badFile('The file is gzipped twice. Unpack it once.');
  const start = String.fromCharCode(...(await bytes.peek(SIGNATURE_BYTES)).subarray(0, SIGNATURE_BYTES));
  if (JSON_LINES.begins.test(start) && (await hasJsonLines(bytes))) return JSON_LINES;
  return FORMATS.find(({ begins }) => begins.test(start)) ?? TEXT;
}

function checkOptionsFor({ takes = [] }: Format, { sheet, matrix }: FormatOptions): void {
  if (sheet !== undefined && !takes.includes('sheet'))
    throw new CwtfaError(
      'invalid-option',
      'A sheet was named, but the file is not an .xlsx workbook. Leave out --sheet.',
    );
  if (matrix !== undefined && !takes.includes('matrix'))
    throw new CwtfaError(
      'invalid-option',
      'A matrix was named, but the file is one table. Leave out --matrix; a column of vectors is chosen with --covariates.',
    );
}

/** Those of a saved model's options that this format takes. */
const takenBy = ({ takes = [] }: Format, remembered: FormatOptions = {}): FormatOptions =>
  Object.fromEntries(
    Object.entries(remembered).filter(([key]) => ['na', 'transpose', ...takes].includes(key)),
  );

async function readFile(source: Source, given: FormatOptions, request: TableRequest): Promise<Table> {
  const bytes = await unpacked(source);
  let format = TEXT;
  try {
    checkOptionsFor((format = await formatOf(bytes)), given);
    const remembered = takenBy(format, request.remembered);
    const options = { ...given, ...remembered };
    const turns = options.transpose === true && !format.takes?.includes('transpose');
    const { name, labels } = source;
    const table = await (
      await format.load()
    )({
      bytes,
      source: bytes.packed ? { name, labels } : source,
      options,
      request: { ...request, na: given.na, ...(turns && { keepText: () => [0] }) },
    });
    const flags = flagsFor(remembered);
    if (flags !== '')
      table.notes.push(note('file-layout', `The file was read as the model's own was, with ${flags}.`));
    if (turns) return await transposeTable(table, request).finally(() => table.dispose());
    if (options.transpose === undefined) table.notes.push(...notesOnOrientation(table));
    return table;
  } catch (error) {
    if (error instanceof CwtfaError || format === TEXT) throw error;
    throw new CwtfaError(
      'invalid-file',
      `The ${format.name} file is damaged (${messageOf(error).split('\n')[0].slice(0, 200)}). Save or copy it again.`,
      { cause: error },
    );
  } finally {
    await bytes.close();
  }
}

export function readTable(
  given: Source | Source[],
  options: FormatOptions,
  request: TableRequest,
): Promise<Table> {
  const sources = withLabels([given].flat());
  const read = (source: Source, own: TableRequest): Promise<Table> => readFile(source, options, own);
  return sources.length === 1 ? read(sources[0], request) : joinTables(sources, request, read);
}
