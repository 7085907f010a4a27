/** JSON Lines: an object, or a list of numbers, on each line. */
import { listOf, show } from '../../../errors.js';
import { note } from '../../../notes.js';
import type { Note } from '../../../notes.js';
import { badFile } from '../../source.js';
import { Table, fillTable } from '../../table.js';
import { ROWS_TO_JUDGE, fieldOf } from '../../vectors.js';
import { Decoder, wholeLines } from './encoding.js';
import type { Input, Reader } from '../reader.js';

interface Line {
  readonly number: number;
  /** A list stands under the empty name. */
  readonly cells: Map<string, unknown>;
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // Python writes NaN and Infinity bare. Strings are matched only to be skipped.
    return JSON.parse(
      text.replace(/"(?:[^"\\]|\\.)*"|NaN|Infinity/g, (word) =>
        word === 'NaN' ? 'null' : word === 'Infinity' ? '1e999' : word,
      ),
    );
  }
}

async function* linesOf({ bytes, options, request }: Input): AsyncIterable<Line> {
  const decoder = new Decoder();
  let number = 0;
  for await (const run of wholeLines(bytes, options.encoding)) {
    for (const text of decoder
      .decode(run)
      .replace(/(\r\n?|\n)$/, '')
      .split(/\r\n?|\n/)) {
      number++;
      if (/^\s*($|#|\/\/)/.test(text)) continue;
      let value: unknown;
      try {
        value = parse(text);
      } catch {
        value = undefined;
      }
      if (typeof value !== 'object' || value === null)
        badFile(
          `Line ${number} is not a whole JSON object or list. Complete or remove it; the file may have been cut short.`,
        );
      yield { number, cells: new Map(Array.isArray(value) ? [['', value]] : Object.entries(value)) };
    }
    request.check?.();
  }
}

export const readJsonLines: Reader = async (input) => {
  const lines = linesOf(input)[Symbol.asyncIterator]();
  const head: Line[] = [];
  for (let next; head.length < ROWS_TO_JUDGE && !(next = await lines.next()).done;) head.push(next.value);
  const keys = new Set(head.flatMap(({ cells }) => [...cells.keys()]));
  if (keys.size === 0) badFile('The JSON objects have no fields. Each line should hold an observation.');
  const notes: Note[] = [];
  const fields = [...keys].map((key) =>
    fieldOf(
      key,
      head.map(({ cells }) => cells.get(key)),
      notes,
    ),
  );
  const table = new Table(fields, input.request, notes, 'line');
  const late = new Set<string>();
  function add({ number, cells }: Line): void {
    table.addRow(
      [...keys].map((key) => cells.get(key)),
      number,
    );
    for (const key of cells.keys()) if (!keys.has(key) && late.size < ROWS_TO_JUDGE) late.add(key);
  }
  return fillTable(table, async () => {
    head.forEach(add);
    for (let next; !(next = await lines.next()).done;) add(next.value);
    if (late.size > 0)
      notes.push(
        note(
          'columns-left-out',
          `Left out the fields that the first ${ROWS_TO_JUDGE} lines lack: ${listOf([...late].map(show))}. To use one, give it on the first line, as null if need be.`,
        ),
      );
  });
};
