/** A refinement on the rows of a file. */
import type { Analysis } from '../api/fit-scaled.js';
import { refineDataset } from '../api/refine.js';
import type { SavedModel } from '../model/saved/format.js';
import { predictSettings, withRoles } from '../options/settings.js';
import type { RefineSettings } from '../options/settings.js';
import { compactRows } from '../results/rows/row-sinks.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import { predictParts } from './predict.js';
import type { Selection } from './selection/selection.js';

/** The parts are fitted to the rows that have the response. Any others are only assigned, and have the second table. */
export async function refineFile(
  model: SavedModel,
  { parts: [{ data }, ...rest] }: Selection,
  population: number,
  settings: RefineSettings,
): Promise<{ fit: Analysis; tables: RowTable[] }> {
  const { memoryLimit, outlierLevel } = settings;
  const sink = compactRows(memoryLimit !== undefined);
  const fit = await refineDataset(model, data, population, withRoles(settings, data.roles), sink);
  if (rest.length === 0) return { fit, tables: [fit.table] };
  const { tables } = await predictParts(
    fit.summary.model,
    { parts: rest },
    predictSettings({ memoryLimit, outlierLevel }),
  );
  return { fit, tables: [fit.table, ...tables] };
}
