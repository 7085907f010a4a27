import type { Engine, Rows } from '../../kernels/engine.js';
import { place } from '../run/backends/choose.js';
import { rowsOn } from '../run/backends/placement.js';
import { levelWeights, recode } from '../data/categorical.js';
import { asCategorical, everyColumn, findCompared } from '../data/outside.js';
import type { Dataset } from '../data/dataset.js';
import type { Data } from '../data/input.js';
import { takeCensus } from '../data/missing.js';
import { withFamilyOf } from '../data/response.js';
import { REACH, viewOf, workingRows } from '../data/working.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import type { Frame } from '../model/frame.js';
import type { Model } from '../model/parameters.js';
import { parseModel } from '../model/saved/parse.js';
import { frameOf, fromSaved } from '../model/saved/components.js';
import { columnsFor } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import { notesOnDroppedRows, notesOnKeys, notesOnReading } from './data-notes.js';
import { Monitor } from '../run/monitor.js';
import { predictSettings, rolesIn } from '../options/settings.js';
import type { PredictSettings } from '../options/settings.js';
import { plainList, predictedRows } from '../results/rows/row-sinks.js';
import type { RowSink } from '../results/rows/row-sinks.js';
import { tabulateRows } from '../results/rows/rows.js';
import { checkSeparateTails } from '../data/separate-tails.js';
import type { PredictOptions } from '../options/types.js';
import type { Prediction, Score } from '../results/types.js';
import { modelTail } from '../model/calibration.js';
import { findExtrapolation } from '../results/extrapolation.js';
import { scoring } from '../results/rows/score.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import { countPopulations, recut } from '../model/populations.js';
import { PopulationTally, talliedIn } from '../results/population-tally.js';
import { withProbabilities } from '../results/populations.js';
import { refinedRows } from '../results/rows/refined-rows.js';
import { matchedDataset } from './new-data.js';
import { scaleFor } from '../data/preprocess/scale.js';
import type { Scale } from '../data/preprocess/scale.js';
import { inRecordedUnits } from '../results/rows/recorded-units.js';
import { notesOnUnlikeRows } from '../results/unlike.js';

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

function unseenLevels(saved: SavedModel, data: Dataset): Note[] {
  const columns = everyColumn(data);
  const notesOn = (
    variables: readonly { name: string; levels: readonly string[] }[],
    outcome: string,
  ): Note[] =>
    variables.flatMap(({ name, levels }) => {
      const column = columns.find((one) => one.name === name);
      if (!column) return [];
      const given = asCategorical(column, data.rows);
      const counts = levelWeights(given, undefined);
      const { codes } = recode({ ...given, codes: Int16Array.from(range(counts.length)) }, levels);
      const unseen = range(counts.length).filter((code) => codes[code] < 0);
      if (unseen.length === 0) return [];
      const rows = unseen.reduce((sum, code) => sum + counts[code], 0);
      return note(
        'unseen-levels',
        `In ${counted(rows, 'row')}, ${show(name)} has a level that the model has not seen (${listOf(unseen.map((code) => show(given.levels[code])))}). ${outcome}`,
      );
    });
  return [
    ...notesOn(columnsFor(saved).categorical, 'It counts as missing there.'),
    ...notesOn(
      saved.preprocessing?.adjust?.batches ?? [],
      'No shift is known for such a batch, so it is taken as an average one. To estimate its shift, fit again with these rows.',
    ),
  ];
}

/** The data on the model's scale, with its columns. A categorical one that the data lack is missing in every row. */
export function onScaleOf(saved: SavedModel, source: Dataset): { data: Dataset; scale: Scale } {
  const scale = scaleFor(saved, withFamilyOf(saved, source));
  const { data } = scale;
  const categorical = columnsFor(saved).categorical.map(
    ({ name }) =>
      data.categorical?.find((column) => column.name === name) ?? {
        name,
        levels: [],
        codes: new Int16Array(data.rows).fill(-1),
      },
  );
  return { data: { ...data, categorical }, scale };
}

/** A saved model and some rows, in the same working units and on an engine. */
export interface Application {
  readonly engine: Pick<Engine, 'rows'>;
  readonly model: Model;
  readonly frame: Frame;
  readonly rows: Rows;
  readonly scale: Scale;
}

/**
 * Runs `work` on a dataset whose columns have the model's names, and returns notes for the user.
 * With `conditional`, even complete rows take the way of incomplete ones.
 */
export async function applyModel(
  saved: SavedModel,
  source: Dataset,
  settings: PredictSettings,
  conditional: boolean,
  work: (application: Application) => Promise<void>,
): Promise<Note[]> {
  const monitor = new Monitor(settings.signal);
  monitor.checkSignal();
  const frame = frameOf(saved);
  const { data, scale } = onScaleOf(saved, source);
  const cells = viewOf(saved, data, frame, labelCodes(saved, data));
  const census = takeCensus(workingRows(cells, REACH.float64));
  const view = { ...cells, incomplete: conditional || census.incomplete };
  const model = fromSaved(saved, frame, view.incomplete);
  if (data.response !== null)
    checkSeparateTails(model.spec, view, 'Leave out the response, or use a model with joint tails.');
  // One pass never repays a GPU's start-up.
  const backend = settings.backend === 'auto' ? 'simd' : settings.backend;
  const everyGroup = saved.replaced
    ? fromSaved({ ...saved, components: [...saved.components, ...saved.replaced] }, frame, view.incomplete)
    : model;
  const { noise, residualVariance } = everyGroup.parameters;
  const tooFine = [...noise, residualVariance].some((variances) =>
    variances.some((variance) => variance < VARIANCE_FLOOR.float32 / 100),
  );
  if (backend !== 'simd' && tooFine) {
    throw new CwtfaError(
      'invalid-option',
      `The model has variances that are too small for ${backend}, which computes in float32. Use the back end simd.`,
    );
  }
  const placement = await place(view, {
    ...settings,
    backend,
    threads: 1,
    capacity: everyGroup.spec,
    pause: monitor.pause,
  });
  try {
    const engine = saved.replaced ? refinedRows(rowsOn(placement), saved, everyGroup) : rowsOn(placement);
    await work({ engine, model, frame, scale, rows: workingRows(view, REACH.float64) });
  } finally {
    placement.engine.dispose();
  }
  return unseenLevels(saved, source);
}

export interface Applied<Table> {
  readonly table: Table;
  readonly extrapolated: Uint8Array;
  readonly logLik: number;
  readonly score: Score | undefined;
  readonly notes: Note[];
}

export async function predictDataset<Table>(
  saved: SavedModel,
  data: Dataset,
  settings: PredictSettings,
  sink: RowSink<Table>,
): Promise<Applied<Table>> {
  const { level, byGroup } = settings;
  if (byGroup && saved.response === null)
    throw new CwtfaError(
      'invalid-option',
      'byGroup asks for fitted values, but the model has no response. Leave it out.',
    );
  if (level !== undefined && saved.response === null)
    throw new CwtfaError(
      'invalid-option',
      'level asks for intervals of the response, but the model has none. Leave it out.',
    );
  if (level !== undefined && saved.responseLevels)
    throw new CwtfaError(
      'invalid-option',
      'level asks for intervals of the response, but a yes/no response has none: its fitted value is the probability. Leave it out.',
    );
  const results: Applied<Table>[] = [];
  const notes = await applyModel(saved, data, settings, false, async ({ engine, scale, ...application }) => {
    const order = range(application.model.spec.groups);
    const scored =
      data.response === null
        ? undefined
        : scoring(saved, scale.data, application.rows, application.frame, level);
    const request = {
      ...application,
      useResponse: data.response !== null,
      outlierLevel: settings.outlierLevel,
      order,
      outliers: saved.validation?.outliers,
      byGroup,
      intervals:
        level === undefined
          ? undefined
          : { tail: modelTail(saved.validation?.intervals, 1 - level), variables: saved },
      watchers: scored && [scored.watcher],
    };
    const flags = new Uint8Array(data.rows);
    let logLik = 0;
    const write: RowSink<Table>['write'] = (table, start, count, batch) => {
      flags.set(batch.outliers.subarray(0, count), start);
      // After a device has failed, the rows arrive again from the first.
      logLik = batch.logDensity.subarray(0, count).reduce((sum, own) => sum + own, start === 0 ? 0 : logLik);
      sink.write(table, start, count, batch);
    };
    const watched = { create: sink.create.bind(sink), write };
    const table = await tabulateRows(
      engine,
      request,
      inRecordedUnits(watched, saved, scale.logJacobian(saved.covariates)),
    );
    const outliers = flags.reduce((sum, flag) => sum + flag, 0);
    const far = findExtrapolation(saved, scale.data);
    const unlike = notesOnUnlikeRows(saved, scale.data, outliers, settings.outlierLevel);
    results.push({
      table,
      extrapolated: far.flags,
      logLik,
      score: scored?.score(),
      notes: [...unlike, ...far.notes],
    });
  });
  return { ...results[0], notes: [...notes, ...results[0].notes] };
}

/**
 * Applies a model to rows. With `names`, columns are matched by name. Without `y`, x alone decides;
 * and a row with missing cells is judged by the others.
 */
export async function predict(
  model: SavedModel,
  data: Data,
  options: PredictOptions = {},
): Promise<Prediction> {
  const settings = predictSettings(options);
  const saved = recut(parseModel(model), settings.populations);
  const matching: Note[] = [];
  const dataset = await matchedDataset(saved, data, settings, matching);
  const compare = settings.compare ?? rolesIn(data)?.compare;
  const tally = new PopulationTally(saved, talliedIn(dataset), {
    ...settings,
    compare: compare && findCompared(dataset, compare),
  });
  const { table, extrapolated, score, notes } = await predictDataset(
    saved,
    dataset,
    settings,
    tally.watch(predictedRows),
  );
  const across = tally.results();
  const prediction = {
    ...table,
    populations: plainList(tally.populations, 0, dataset.rows),
    populationCount: countPopulations(saved),
    ...across.found,
    extrapolated: Array.from(extrapolated, Boolean),
    ...(score && { score }),
    ...noted(
      notesOnKeys(data),
      notesOnReading(saved, data),
      notesOnDroppedRows(data),
      matching,
      notes,
      across.notes,
    ),
  };
  return withProbabilities(prediction, saved);
}
