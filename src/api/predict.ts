import { place } from '../backends/choose.js';
import { findColumns } from '../data/columns.js';
import type { Dataset } from '../data/dataset.js';
import { toDataset } from '../data/input.js';
import type { Data } from '../data/input.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import type { SavedModel } from '../model/format.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import { parseModel } from '../model/parse.js';
import { frameOf, fromSaved } from '../model/saved.js';
import { range } from '../numerics/dense.js';
import { Monitor } from './monitor.js';
import { predictSettings } from './options.js';
import type { PredictSettings } from './options.js';
import { plainRows } from './row-sinks.js';
import type { RowSink } from './row-sinks.js';
import { tabulateRows } from './rows.js';
import type { PredictOptions, Prediction } from './types.js';

/** Unnamed columns are the model's covariates, or all the columns of its training data. */
function columnsByPosition({ covariates, omitted = [] }: SavedModel, count: number): number[] {
  if (count === covariates.length) return range(count);
  const dropped = new Set(omitted.map(({ index }) => index));
  if (count === covariates.length + dropped.size) return range(count).filter((j) => !dropped.has(j));
  throw new CwtfaError(
    'invalid-data',
    `x has ${counted(count, 'column')}, but the model needs ${covariates.length}: ${listOf(covariates)}. Pass those, or pass names to match them by name.`,
  );
}

function labelCodes({ components }: SavedModel, { labels }: Dataset): Int32Array | undefined {
  const known = components.map(({ label }) => label);
  return (
    labels &&
    Int32Array.from(labels, (label, row) => {
      if (label === null || known.includes(label)) return label === null ? -1 : known.indexOf(label);
      const choices = listOf(known.filter((name) => name !== undefined).map(show)) || 'none';
      throw new CwtfaError(
        'invalid-data',
        `labels[${row}] is ${show(label)}, but the model's labels are: ${choices}. Use null for a row whose group is unknown.`,
      );
    })
  );
}

/** `covariates` gives the dataset's column for each of the model's. */
export async function predictDataset<Rows>(
  saved: SavedModel,
  data: Dataset,
  covariates: number[],
  settings: PredictSettings,
  sink: RowSink<Rows>,
): Promise<Rows> {
  const monitor = new Monitor(settings.signal);
  monitor.checkSignal();
  const frame = frameOf(saved);
  const model = fromSaved(saved, frame);
  const useResponse = data.response !== null;
  const columns =
    saved.response === null ? covariates : [...covariates, useResponse ? data.names.length : -1];
  // One pass never repays a GPU's start-up.
  const backend = settings.backend === 'auto' ? 'simd' : settings.backend;
  if (
    backend !== 'simd' &&
    [...model.parameters.noise, model.parameters.residualVariance].some((variances) =>
      variances.some((variance) => variance < VARIANCE_FLOOR.float32 / 100),
    )
  ) {
    throw new CwtfaError(
      'invalid-option',
      `The model has variances that are too small for ${backend}, which computes in float32. Use the back end simd.`,
    );
  }
  const view = { data, columns, frame, labels: labelCodes(saved, data) };
  const { engine } = await place(view, {
    ...settings,
    backend,
    threads: 1,
    capacity: model.spec,
    pause: monitor.pause,
  });
  try {
    return await tabulateRows(
      engine,
      {
        model,
        frame,
        rows: data.rows,
        useResponse,
        outlierLevel: settings.outlierLevel,
        order: range(model.spec.groups),
      },
      sink,
    );
  } finally {
    engine.dispose();
  }
}

/** Applies a model to rows. With `names`, columns are matched by name. Without `y`, x alone decides. */
export async function predict(
  model: SavedModel,
  data: Data,
  options: PredictOptions = {},
): Promise<Prediction> {
  const settings = predictSettings(options);
  const saved = parseModel(model);
  const dataset = await toDataset(data);
  const covariates = data.names
    ? findColumns(saved.covariates, dataset.names)
    : columnsByPosition(saved, dataset.names.length);
  return predictDataset(saved, dataset, covariates, settings, plainRows);
}
