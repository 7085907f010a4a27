/** Notes on a data object that is likely to do something else than was meant. */
import type { Data } from '../data/input.js';
import { counted, show, suggest } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { namesFor } from '../options/table.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

const DATA_KEYS = [
  'x',
  'y',
  'names',
  'response',
  'responseLevels',
  'categorical',
  'outside',
  'roles',
  'reading',
  'weights',
  'labels',
];
/** What `readData`, `simulate` and `impute` return beside the data. */
const RETURNED_KEYS = [
  'truth',
  'ids',
  'rowIndexes',
  'totalRows',
  'notices',
  'notes',
  'clusters',
  'model',
  'warnings',
];

export function notesOnKeys(data: Data): Note[] {
  return Object.entries(data).flatMap(([key, value]) => {
    // A model's code among the data is an option, unlike the model that `simulate` returns.
    const name = key === 'model' && typeof value === 'string' ? 'models' : key;
    if (value === undefined || DATA_KEYS.includes(name) || RETURNED_KEYS.includes(name)) return [];
    if (namesFor('fit').includes(name))
      return note(
        'no-effect',
        `${show(key)} has no effect among the data. Options go in an argument of their own, as in fit({ x }, { ${name}: … }).`,
      );
    return note(
      'no-effect',
      `${show(key)} has no effect among the data.${suggest(key, DATA_KEYS)} The data's fields are ${DATA_KEYS.join(', ')}.`,
    );
  });
}

export function notesOnResponse(data: Data): Note[] {
  const { response, y, names } = data;
  if (typeof response !== 'string' || y) return [];
  if (names?.includes(response))
    return [
      note(
        'no-effect',
        `response only names y, and there is no y. So ${show(response)} is clustered on like any column, and nothing is regressed. Take it out of x and names, and pass its values as y.`,
      ),
    ];
  // `{ ...data, y: undefined }` leaves the response out on purpose.
  return 'y' in data
    ? []
    : [
        note(
          'no-effect',
          `response names ${show(response)}, but there is no y, so nothing is regressed. Pass its values as y.`,
        ),
      ];
}

export const notesOnLabels = ({ labels = [] }: Data): Note[] =>
  Array.from(labels).includes(-1)
    ? [
        note(
          'missing-codes',
          'The label -1 counts as a class. If it means unknown, as in scikit-learn, pass null in its place.',
        ),
      ]
    : [];

/** Where `readData` was not given the options that chose the numbers of the model's own file. */
export function notesOnReading({ reading = {} }: SavedModel, data: Data): Note[] {
  const differing = (['matrix', 'compensate', 'na'] as const).filter(
    (name) => reading[name] !== undefined && data.reading?.[name] === undefined,
  );
  if (differing.length === 0 || !('rowIndexes' in data)) return [];
  return [
    note(
      'file-layout',
      `The model's own file was read with ${differing.map((name) => `${name} ${JSON.stringify(reading[name])}`).join(' and ')}, and this one without. Use readData(path, model.reading).`,
      Object.fromEntries(differing.map((name) => [name, reading[name] ?? null])),
    ),
  ];
}

export function notesOnDroppedRows(data: Data): Note[] {
  const { rowIndexes, totalRows = 0 } = data as { rowIndexes?: ArrayLike<number>; totalRows?: number };
  if (!rowIndexes || rowIndexes.length >= totalRows) return [];
  return [
    note(
      'rows-left-out',
      `The results leave out ${counted(totalRows - rowIndexes.length, 'row')} of the file's ${totalRows}, as readData did. alignRows(data, result.clusters) lines them up with the file.`,
    ),
  ];
}
