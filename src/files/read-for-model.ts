/** Reads new rows for a saved model as its training file was read. */
import { CwtfaError } from '../errors.js';
import type { Reading, SavedModel } from '../model/saved/format.js';
import { note } from '../notes.js';
import { flagsFor } from '../options/flags-text.js';
import type { ReadOptions } from './options.js';
import { readTable } from './read.js';
import { checkColumnsOf } from './selection/model-selection.js';
import type { Source } from './source.js';
import type { Table, TableRequest } from './table.js';

/**
 * The model's options are tried in full, then only those that decide which numbers are read, and last none: a new file may
 * be laid out otherwise than the old. A stream can be read only once, and gets the second. Options that are `given` overrule them.
 */
export async function readForModel(
  model: SavedModel | undefined,
  sources: Source[],
  given: ReadOptions,
  request: TableRequest,
): Promise<Table> {
  const open = Object.entries(model?.reading ?? {}).filter(
    ([key]) => given[key as keyof Reading] === undefined,
  );
  if (!model || open.length === 0) return readTable(sources, given, request);
  const ofValues = open.filter(([key]) => ['matrix', 'compensate', 'na'].includes(key));
  const attempts = sources.every(({ slice }) => slice) ? [open, ofValues, []] : [ofValues];
  let firstError: unknown;
  for (const entries of attempts.filter(({ length }, at) => length !== attempts[at - 1]?.length)) {
    const remembered: Reading = Object.fromEntries(entries);
    let table: Table | undefined;
    try {
      table = await readTable(sources, given, { ...request, remembered });
      checkColumnsOf(model, table, given.missing === 'fit');
    } catch (error) {
      table?.dispose();
      if (!(error instanceof CwtfaError) || error.code === 'aborted') throw error;
      firstError ??= error;
      continue;
    }
    const dropped = flagsFor(Object.fromEntries(open.filter(([key]) => !(key in remembered))));
    if (dropped !== '')
      table.notes.push(
        note(
          'file-layout',
          `The model's own file was read with ${dropped}, and this one without. Check that its columns mean the same.`,
        ),
      );
    return table;
  }
  throw firstError;
}
