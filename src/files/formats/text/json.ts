/** Records in JSON: objects or lists of numbers, one on each line or all in one array. */
import { listOf, messageOf, show } from '../../../errors.js';
import { LIMITS, checkLimit } from '../../../limits.js';
import { note } from '../../../notes.js';
import type { Note } from '../../../notes.js';
import { badFile } from '../../source.js';
import { Table, fillTable } from '../../table.js';
import { ROWS_TO_JUDGE, fieldOf } from '../../vectors.js';
import { Decoder, wholeLines } from './encoding.js';
import { gather } from '../reader.js';
import type { Input, Reader } from '../reader.js';

interface JsonRecord {
  /** Of its line, or its place in the array. */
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

const cellsOf = (value: object): JsonRecord['cells'] =>
  new Map(Array.isArray(value) ? [['', value]] : Object.entries(value));

async function* itemsOf({ bytes, options, request }: Input): AsyncIterable<JsonRecord> {
  const whole = await gather(wholeLines(bytes, options.encoding, LIMITS.jsonBytes));
  checkLimit(
    'Bytes in a JSON array',
    whole.length,
    LIMITS.jsonBytes,
    'Save it as JSON Lines, which are streamed.',
  );
  let items: unknown[];
  try {
    items = parse(new Decoder().decode(whole)) as unknown[];
  } catch (error) {
    return badFile(
      `The file is not a whole JSON array (${messageOf(error)}). Complete it; it may have been cut short.`,
    );
  }
  for (const [at, item] of items.entries()) {
    if (typeof item !== 'object' || item === null)
      badFile(
        `Item ${at + 1} of the JSON array is ${show(item)}, but each must be an object or a list. Correct or remove it.`,
      );
    yield { number: at + 1, cells: cellsOf(item) };
    request.check?.();
  }
}

async function* linesOf({ bytes, options, request }: Input): AsyncIterable<JsonRecord> {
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
      yield { number, cells: cellsOf(value) };
    }
    request.check?.();
  }
}

async function tableOf(
  all: AsyncIterable<JsonRecord>,
  { request }: Input,
  unit: Table['unit'],
): Promise<Table> {
  const records = all[Symbol.asyncIterator]();
  const head: JsonRecord[] = [];
  for (let next; head.length < ROWS_TO_JUDGE && !(next = await records.next()).done;) head.push(next.value);
  const keys = new Set(head.flatMap(({ cells }) => [...cells.keys()]));
  if (keys.size === 0) badFile('The JSON objects have no fields. Each should hold an observation.');
  const notes: Note[] = [];
  const fields = [...keys].map((key) =>
    fieldOf(
      key,
      head.map(({ cells }) => cells.get(key)),
      notes,
    ),
  );
  const table = new Table(fields, request, notes, unit);
  const late = new Set<string>();
  function add({ number, cells }: JsonRecord): void {
    table.addRow(
      [...keys].map((key) => cells.get(key)),
      number,
    );
    for (const key of cells.keys()) if (!keys.has(key) && late.size < ROWS_TO_JUDGE) late.add(key);
  }
  return fillTable(table, async () => {
    head.forEach(add);
    for (let next; !(next = await records.next()).done;) add(next.value);
    if (late.size > 0)
      notes.push(
        note(
          'columns-left-out',
          `Left out the fields that the first ${ROWS_TO_JUDGE} ${unit}s lack: ${listOf([...late].map(show))}. To use one, give it in the first ${unit}, as null if need be.`,
        ),
      );
  });
}

export const readJsonLines: Reader = (input) => tableOf(linesOf(input), input, 'line');
export const readJsonArray: Reader = (input) => tableOf(itemsOf(input), input, 'row');
