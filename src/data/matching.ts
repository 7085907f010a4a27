/** Finds a model's columns among those of new data. */
import { counted, listOf, show } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { batchesOf, inputsOf } from '../model/transforms.js';
import { columnsFor } from '../model/variables.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { columnFinder, noColumn } from './columns.js';

/** What is left of a name after R's make.names or the like: its letters and digits, with no X before a first digit. */
const bare = (name: string): string =>
  name
    .replace(/^X(?=[^\p{L}])/u, '')
    .toLowerCase()
    .replace(/[^\p{L}\d]/gu, '');

function byBareName(names: readonly string[]): Map<string, number[]> {
  const found = new Map<string, number[]>();
  names.forEach((name, at) => found.set(bare(name), [...(found.get(bare(name)) ?? []), at]));
  return found;
}

/** The position of each wanted name, or −1. One that is spelt otherwise is matched if neither side has a second like it. */
export function matchNames(
  wanted: readonly string[],
  names: readonly string[],
  notes: Note[] = [],
): number[] {
  const find = columnFinder(names);
  const exact = wanted.map((name) => find(name) ?? -1);
  if (!exact.includes(-1)) return exact;
  const taken = new Set(exact);
  const [sought, offered] = [byBareName(wanted.filter((_, at) => exact[at] < 0)), byBareName(names)];
  const renamed: string[] = [];
  const positions = wanted.map((name, at) => {
    const like = offered.get(bare(name))?.filter((other) => !taken.has(other)) ?? [];
    if (exact[at] >= 0 || like.length !== 1 || sought.get(bare(name))?.length !== 1 || bare(name) === '')
      return exact[at];
    renamed.push(`${show(names[like[0]])} for ${show(name)}`);
    return like[0];
  });
  if (renamed.length > 0)
    notes.push(
      note(
        'columns-matched',
        `Took ${counted(renamed.length, 'column')} whose names are spelt otherwise: ${listOf(renamed)}.`,
      ),
    );
  return positions;
}

/**
 * The position of each column that the model reads, by its name in the model; the response's is there if it is found.
 * With `mayLack`, columns may be absent while half of those that are clustered on are there.
 */
export function matchModel(
  model: SavedModel,
  names: readonly string[],
  mayLack: boolean,
  notes: Note[],
): Map<string, number> {
  const needed = [
    ...new Set([
      ...inputsOf(model),
      ...columnsFor(model).categorical.map(({ name }) => name),
      ...batchesOf(model),
    ]),
  ];
  const wanted =
    model.response === null || needed.includes(model.response) ? needed : [...needed, model.response];
  const positions = matchNames(wanted, names, notes);
  const found = new Map(
    wanted.flatMap((name, at) => (positions[at] < 0 ? [] : [[name, positions[at]] as const])),
  );
  const absent = needed.filter((name) => !found.has(name));
  if (absent.length === 0) return found;
  const clustered = [...model.covariates, ...(model.categorical ?? []).map(({ name }) => name)];
  const couldGoOn = 2 * clustered.filter((name) => found.has(name)).length >= clustered.length;
  if (!mayLack || !couldGoOn)
    throw noColumn(
      absent[0],
      wanted,
      names,
      couldGoOn ? 'To go on without it, set missing to fit (--missing fit).' : '',
    );
  notes.push(
    note(
      'missing-cells',
      `The data lack ${counted(absent.length, 'column')} of the model: ${listOf(absent.map(show))}. Each row is judged by its other columns.`,
    ),
  );
  return found;
}
