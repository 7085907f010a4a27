/** Streams CSV and its relatives into a table. */
import { LIMITS, checkLimit } from '../../../limits.js';
import { FORMAT } from '../../../model/saved/format.js';
import { readDecimal } from './decimal-bytes.js';
import { detectDelimiter, detectNumberStyle, splitRows } from './dialect.js';
import { CR, Decoder, LF, TAB, wholeLines } from './encoding.js';
import { addTextRow, findLayout } from '../../layout.js';
import { badFile, concatenate } from '../../source.js';
import { Table, fillTable } from '../../table.js';
import { fieldOf } from '../../vectors.js';
import type { Input } from '../reader.js';
import { note } from '../../../notes.js';

/** The dialect is judged on at least this many bytes and lines. */
const HEAD_BYTES = 2 ** 16;
const HEAD_LINES = 24;
const [SPACE, QUOTE] = [32, 34];

const VECTOR = /\[[-+\d\s.,eE]+\]/g;

const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');

/** A vector's own commas and spaces say nothing of the delimiter. A file with no others is one column. */
function delimiterOf(text: string): string {
  const masked = text.replace(VECTOR, '0');
  return masked === text || /[,;|\t ]/.test(masked.slice(masked.indexOf('\n')))
    ? detectDelimiter(masked)
    : '\t';
}

function lineBreaks(bytes: Uint8Array, from: number, lines: number): number {
  let position = from;
  for (let found = 0; found < lines; position++) {
    if (position >= bytes.length) return -1;
    if (bytes[position] === LF || (bytes[position] === CR && bytes[position + 1] !== LF)) found++;
  }
  return position;
}

class BodyReader {
  /** Text that ended inside quotes, and waits for the next lines. */
  private open = '';
  private readonly separator: number;
  private readonly point: number;
  /** 1 for each column that must go through `setText`. */
  private readonly textual: Uint8Array;
  /** Column, start and end of each such cell in the current line. */
  private readonly deferred: number[] = [];

  constructor(
    private readonly table: Table,
    private readonly delimiter: string,
    private readonly decoder: Decoder,
    private line: number,
  ) {
    this.separator = delimiter.charCodeAt(0);
    // Between commas, a decimal comma can only be inside quotes.
    this.point = table.style.decimal === delimiter ? -1 : table.style.decimal.charCodeAt(0);
    this.textual = Uint8Array.from(table.columns, ({ written }) => Number(written !== undefined));
  }

  read(bytes: Uint8Array): void {
    let position = 0;
    while (position < bytes.length && this.open === '') {
      const end = this.table.fields.length < this.table.width ? -1 : this.readPlainLine(bytes, position);
      if (end < 0 && bytes.includes(QUOTE, position)) break;
      const next = end < 0 ? lineBreaks(bytes, position, 1) : end;
      if (end < 0) this.readText(this.decoder.decode(bytes.subarray(position, next)));
      position = next;
    }
    if (position < bytes.length) this.readText(this.decoder.decode(bytes.subarray(position)));
  }

  readText(text: string): void {
    if (text.length < 3 && text.trim() === '' && this.open === '')
      return void (this.line += withLineFeeds(text).split('\n').length - 1);
    const { rows, line, rest, malformed } = splitRows(
      this.open + withLineFeeds(text),
      this.delimiter,
      this.line,
    );
    if (malformed !== undefined)
      badFile(`Line ${malformed} has a stray quotation mark. Inside a quoted cell, write it twice.`);
    for (const row of rows) addTextRow(this.table, row);
    [this.line, this.open] = [line, rest];
    checkLimit(
      `Characters in the quoted cell on line ${line}`,
      rest.length,
      LIMITS.lineBytes,
      'Close its quotation mark.',
    );
  }

  end(): void {
    if (this.open !== '')
      badFile(`A quotation mark on line ${this.line} is never closed. Close or remove it.`);
  }

  /** The fast path. Returns where the next line starts, or −1 for a line that needs the CSV parser. */
  private readPlainLine(bytes: Uint8Array, start: number): number {
    const { table, separator, point, textual, deferred } = this;
    const { open: block, at, width } = table;
    const spaced = separator === SPACE;
    let position = start;
    let waiting = 0;
    for (let column = 0; column < width; column++) {
      while (bytes[position] === SPACE || (spaced && bytes[position] === TAB)) position++;
      let end = textual[column] ? -1 : readDecimal(bytes, position, point, block, at + column);
      if (end < 0 || !this.endsCell(bytes[end])) {
        for (end = position; !this.endsCell(bytes[end]); end++) if (bytes[end] === QUOTE) return -1;
        if (spaced && end === position) return -1;
        deferred[waiting++] = column;
        deferred[waiting++] = position;
        deferred[waiting++] = end;
      }
      if (column < width - 1 && (bytes[end] === LF || bytes[end] === CR)) return -1;
      position = column < width - 1 ? end + 1 : end;
    }
    while (spaced && (bytes[position] === SPACE || bytes[position] === TAB)) position++;
    if ((bytes[position] !== LF && bytes[position] !== CR) || waiting === 3 * width) return -1;
    for (let k = 0; k < waiting; k += 3)
      table.setText(
        deferred[k],
        this.decoder.decode(bytes.subarray(deferred[k + 1], deferred[k + 2])).trim(),
        this.line,
      );
    table.endRow();
    this.line++;
    return position + (bytes[position] === CR && bytes[position + 1] === LF ? 2 : 1);
  }

  private endsCell(byte: number): boolean {
    return (
      byte === this.separator || byte === LF || byte === CR || (byte === TAB && this.separator === SPACE)
    );
  }
}

/** The bytes to judge the dialect on, after `skip` lines, and those that were read beyond them. */
async function readHead(runs: AsyncIterator<Uint8Array>, skip: number): Promise<[Uint8Array, Uint8Array]> {
  let bytes = new Uint8Array();
  for (let skipped = 0, next; !(next = await runs.next()).done;) {
    let from = 0;
    for (; skipped < skip && from < next.value.length; skipped++) from = lineBreaks(next.value, from, 1);
    bytes = concatenate([bytes, next.value.subarray(from)]);
    const enough = bytes.length > LIMITS.lineBytes ? bytes.length - 1 : lineBreaks(bytes, 0, HEAD_LINES);
    const end = enough < 0 ? -1 : lineBreaks(bytes, Math.max(HEAD_BYTES, enough), 1);
    if (end > 0) return [bytes.subarray(0, end), bytes.subarray(end)];
  }
  return [bytes, new Uint8Array()];
}

export async function readDelimited({ bytes, options, request }: Input): Promise<Table> {
  const runs = wholeLines(bytes, options.encoding)[Symbol.asyncIterator]();
  const decoder = new Decoder();
  const [head, beyond] = await readHead(runs, options.skip ?? 0);
  const whole = withLineFeeds(decoder.decode(head));
  if (/^\s*(\{\s*"|\[\s*[[{])/.test(whole))
    badFile(
      whole.includes(`"${FORMAT}"`)
        ? 'The file is a saved model, and not a table. Give the data here; `cwtfa predict` takes a model and then the data.'
        : 'The file is JSON, but no array of records. Save the records alone, as an array or as JSON Lines.',
    );
  // Excel honours a first line that names the delimiter.
  const declaration = /^"?sep=([\t -!#-~])"?\n/i.exec(whole);
  const text = whole.slice(declaration?.[0].length ?? 0);
  const firstLine = 1 + (options.skip ?? 0) + Number(declaration !== null);
  checkLimit(
    'Cells in the first line',
    text.slice(0, text.indexOf('\n')).replace(/[^,;\t]/g, '').length,
    2 * LIMITS.columns,
    'Check that the table is not transposed.',
  );
  const delimiter = options.delimiter ?? declaration?.[1] ?? delimiterOf(text);
  const { names, body, notes } = findLayout(splitRows(text, delimiter, firstLine).rows, options);
  const style = options.decimal
    ? { decimal: options.decimal, grouped: true }
    : detectNumberStyle(body, delimiter);
  if (style.decimal === ',' && !options.decimal)
    notes.push(note('file-layout', 'Read commas as decimal marks.'));

  const table = new Table(
    names.map((name, j) =>
      fieldOf(
        name,
        body.map(({ cells }) => cells[j]),
        notes,
      ),
    ),
    request,
    notes,
    'line',
    style,
  );
  return fillTable(table, async () => {
    const lines = text.split('\n');
    const start = body.at(0)?.line ?? firstLine + lines.length - 1;
    const reader = new BodyReader(table, delimiter, decoder, start);
    reader.readText(lines.slice(start - firstLine).join('\n'));
    reader.read(beyond);
    for (let next; !(next = await runs.next()).done; request.check?.()) reader.read(next.value);
    reader.end();
    if (decoder.legacy)
      notes.push(
        note(
          'file-layout',
          'The file is not UTF-8, and was read as Windows-1252. If names look wrong, use --encoding.',
        ),
      );
  });
}
