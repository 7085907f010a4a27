import type { Selection } from './selection.js';
import type { SavedModel } from '../model/format.js';
import { range } from '../numerics/dense.js';
import type { PredictSettings } from '../api/options.js';
import { predictDataset } from '../api/predict.js';
import { compactRows } from '../api/row-sinks.js';
import type { RowTable } from '../api/row-sinks.js';

/** A table for each part of a file whose columns were selected for the model. */
export async function predictParts(
  model: SavedModel,
  { parts }: Selection,
  settings: PredictSettings,
): Promise<RowTable[]> {
  const tables: RowTable[] = [];
  for (const { data } of parts)
    tables.push(
      await predictDataset(
        model,
        data,
        range(model.covariates.length),
        settings,
        compactRows(settings.memoryLimit !== undefined),
      ),
    );
  return tables;
}
