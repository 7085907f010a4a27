import type { PredictSettings } from '../options/settings.js';
import { predictDataset } from '../api/predict.js';
import { compactRows } from '../results/rows/row-sinks.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import type { SavedModel } from '../model/saved/format.js';
import type { Selection } from './selection/selection.js';
import type { Note } from '../notes.js';

/** A table for each part of a file whose columns were selected for the model, and notes for the user. */
export async function predictParts(
  model: SavedModel,
  { parts }: Selection,
  settings: PredictSettings,
): Promise<{ tables: RowTable[]; notes: Note[] }> {
  const results = [];
  for (const { data } of parts)
    results.push(
      await predictDataset(model, data, settings, compactRows(settings.memoryLimit !== undefined)),
    );
  return { tables: results.map(({ table }) => table), notes: results.flatMap(({ notes }) => notes) };
}
