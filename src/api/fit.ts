/** The entry points of a fit: they check the data and put them on the model's scale. */
import type { Dataset } from '../data/dataset.js';
import { checkData, toDataset } from '../data/input.js';
import type { Data } from '../data/input.js';
import { exposureOf } from '../model/variables.js';
import { noted } from '../notes.js';
import { fitSettings, readingOf, rolesIn, withRoles } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import type { FitOptions } from '../options/types.js';
import { withProbabilities } from '../results/populations.js';
import { fittedRows, plainList } from '../results/rows/row-sinks.js';
import type { RowSink } from '../results/rows/row-sinks.js';
import type { FitResult } from '../results/types.js';
import type { Monitor } from '../run/monitor.js';
import { notesOnDroppedRows, notesOnKeys, notesOnLabels, notesOnResponse } from './data-notes.js';
import { checkPredictionGoal, fitForPrediction } from './fit-for-prediction.js';
import { fitScaled } from './fit-scaled.js';
import type { Analysis } from './fit-scaled.js';
import { preprocess } from './preprocess.js';
import { fitWithSeeds } from './seeds.js';
import type { FitOnce } from './seeds.js';

/** `fit` for rows however they are stored, with the per-row results in either form. `outer` is that of a longer task, if this is a part of one. */
export async function fitDataset<Rows>(
  recorded: Dataset,
  given: FitSettings,
  sink: RowSink<Rows>,
  outer?: Monitor,
): Promise<Analysis<Rows>> {
  const roles = withRoles(recorded.roles ?? {}, { exposure: exposureOf(given.init?.model ?? {}) });
  if (given.goal === 'prediction') checkPredictionGoal(recorded, given);
  const fitOnce: FitOnce = async (own, rows) => {
    const { data, settings, dispose } = await preprocess(recorded, withRoles(own, roles));
    return (settings.goal === 'prediction' ? fitForPrediction : fitScaled)(
      data,
      settings,
      rows,
      outer,
    ).finally(dispose);
  };
  return fitWithSeeds(fitOnce, recorded, given, sink);
}

/** The caller's data, with the roles that they carry. */
export async function datasetFor(data: Data, settings: FitSettings): Promise<Dataset> {
  const roles = rolesIn(data);
  const dataset = await toDataset(data, withRoles(settings, roles).missing !== undefined);
  return {
    ...dataset,
    roles,
    reading: readingOf(data.reading),
    notes: [...notesOnKeys(data), ...notesOnResponse(data), ...notesOnLabels(data)],
  };
}

/** Searches the models and sizes, and returns the best sound fit. */
export async function fit(data: Data, options: FitOptions = {}): Promise<FitResult> {
  checkData(data);
  const settings = fitSettings(options);
  const { summary, table, populations } = await fitDataset(
    await datasetFor(data, settings),
    settings,
    fittedRows,
  );
  const notes = noted(notesOnDroppedRows(data), summary.notes);
  return withProbabilities(
    { ...summary, ...table, populations: plainList(populations, 0, populations.length), ...notes },
    summary.model,
  );
}
