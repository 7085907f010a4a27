import type { PredictSettings } from '../options/settings.js';
import { predictDataset } from '../api/predict.js';
import { compactRows } from '../results/rows/row-sinks.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import type { SavedModel } from '../model/saved/format.js';
import type { Selection } from './selection/selection.js';
import { range } from '../model/numerics/dense.js';
import { countPopulations, populationsOfTable } from '../results/populations.js';
import type { Score } from '../results/types.js';
import type { Note } from '../notes.js';

/** A table for each part of a file whose columns were selected for the model, and notes for the user. */
export async function predictParts(
  model: SavedModel,
  { parts }: Selection,
  settings: PredictSettings,
): Promise<{ tables: RowTable[]; score: Score | undefined; notes: Note[] }> {
  const results = [];
  for (const { data } of parts)
    results.push(
      await predictDataset(model, data, settings, compactRows(settings.memoryLimit !== undefined)),
    );
  return {
    tables: results.map(({ table, extrapolated }) => ({ ...table, extrapolated })),
    // Only one part has the response.
    score: results.find(({ score }) => score)?.score,
    notes: results.flatMap(({ notes }) => notes),
  };
}

/** How many rows there are: in all, in each population, and with each flag. */
export function totalsOf(
  model: SavedModel,
  tables: RowTable[],
): Record<'rows' | 'outliers' | 'extrapolated', number> & { sizes: number[] } {
  const sizes = range(countPopulations(model)).fill(0);
  for (const table of tables) for (const population of populationsOfTable(model, table)) sizes[population]++;
  const count = (flags: (table: RowTable) => Uint8Array | undefined): number =>
    tables.reduce((total, table) => flags(table)?.reduce((sum, flag) => sum + flag, total) ?? total, 0);
  return {
    rows: tables.reduce((total, { rows }) => total + rows, 0),
    sizes,
    outliers: count(({ outliers }) => outliers),
    extrapolated: count(({ extrapolated }) => extrapolated),
  };
}
