/** What pandas says of a table's columns, in the notes that it leaves in Parquet and Arrow files. */
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import type { Declared } from '../column.js';

interface PandasNotes {
  /** A RangeIndex is no column, and stands here as an object. */
  readonly index_columns?: unknown[];
  readonly columns?: { name?: string; field_name?: string; pandas_type?: string; numpy_type?: string }[];
}

/** pandas stores an unnamed index under a name of its own. */
export const asInCsv = (name: string): string => (name === '__index_level_0__' ? 'Unnamed: 0' : name);

export function inPandasNotes(json: string, names: string[]): (Declared | undefined)[] {
  const { index_columns: index = [], columns = [] } = JSON.parse(json) as PandasNotes;
  const byName = new Map(columns.map((column) => [column.field_name ?? column.name, column]));
  return names.map((name) => {
    if (index.includes(name)) return 'index';
    const { pandas_type: pandas, numpy_type: numpy = '' } = byName.get(name) ?? {};
    if (pandas === 'categorical') return 'category';
    if (numpy.startsWith('period')) return 'time';
    return numpy.startsWith('timedelta') ? 'duration' : undefined;
  });
}

/** What an entry of a file's metadata declares of each column. A damaged entry gets a note, since the values can still be read. */
export function declaredIn(
  key: string,
  text: string | undefined,
  parse: (text: string) => (Declared | undefined)[],
  notes: Note[],
): (Declared | undefined)[] {
  try {
    return text === undefined ? [] : parse(text);
  } catch {
    notes.push(
      note(
        'file-layout',
        `The file's "${key}" notes are damaged, so an index, categories or durations may pass for measurements. Check the columns that are clustered on.`,
      ),
    );
    return [];
  }
}
