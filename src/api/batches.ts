/** Learns the shifts of `adjust`, and says where the data cannot support them. */
import { levelWeights, recode } from '../data/categorical.js';
import type { Categorical } from '../data/categorical.js';
import { findColumns } from '../data/columns.js';
import type { Dataset } from '../data/dataset.js';
import { asCategorical, everyColumn } from '../data/outside.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import type { Batch, Preprocessing, SavedModel } from '../model/saved/format.js';
import { shiftsNothing } from '../model/transforms.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { sum, zeros } from '../model/numerics/matrix.js';
import { distanceTail } from '../model/numerics/special.js';
import { predictSettings } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import { Scale, positionsIn } from '../data/preprocess/scale.js';
import { BatchShifts } from '../data/preprocess/shifts.js';
import { countPopulations } from '../model/populations.js';
import type { RowBatch } from '../results/rows/row-sinks.js';
import { predictDataset } from './predict.js';

type Adjust = NonNullable<Preprocessing['adjust']>;

/** A rough fit, with each row's population. */
export interface RoughFit {
  readonly model: SavedModel;
  readonly populations: ArrayLike<number>;
}

/** The shifts are updated until no group's mean and no shift moves by this share of the noise, or so many times. */
const SHIFT_UPDATES = { tolerance: 0.005, most: 12 };
/** A shift that chance explains at this level is at most a few standard errors, so leaving it in costs the groups little. */
const EFFECT_LEVEL = 0.001;
/**
 * A batch with this share of its rows in one population has no second one by which to tell a shift from a class.
 * That matters from the distance, in standard deviations, at which two equal groups have two modes.
 */
const CONFOUNDED = { share: 0.9, distance: 2 };

export function batchColumns(data: Dataset, names: readonly string[], notes: Note[]): Categorical[] {
  const columns = everyColumn(data);
  const found = findColumns(
    names,
    columns.map(({ name }) => name),
    "A batch that is not among them goes in the data's outside, or in the adjust of readData.",
  );
  return [...new Set(found)].map((at) => {
    const column = asCategorical(columns[at], data.rows);
    const totals = levelWeights(column, data.weights);
    const batch = recode(
      column,
      column.levels.filter((_, code) => totals[code] > 0),
    );
    if (batch.levels.length === 0 || 2 * batch.levels.length > data.rows)
      throw new CwtfaError(
        'invalid-option',
        `adjust names ${show(batch.name)}, which has ${counted(batch.levels.length, 'level')} in ${counted(data.rows, 'row')}. Name a column of batches, each of many rows.`,
      );
    const lacking = batch.codes.filter((code) => code < 0).length;
    if (lacking > 0)
      notes.push(
        note(
          'unseen-levels',
          `No shift is taken from ${counted(lacking, 'row')} without a level of ${show(batch.name)}.`,
        ),
      );
    return batch;
  });
}

const shifted = (data: Dataset, adjust: Adjust): Dataset => new Scale({ adjust }, data, data.names).data;

/** The E-step of a model that needs no preprocessing. `visit` gets each row, and its place in a block of results. */
async function eachRow(
  model: SavedModel,
  data: Dataset,
  { signal, memoryLimit }: FitSettings,
  visit: (row: number, results: RowBatch, i: number) => void,
): Promise<void> {
  await predictDataset(model, data, predictSettings({ signal, memoryLimit }), {
    create: () => undefined,
    write(_, start, count, results) {
      for (let i = 0; i < count; i++) visit(start + i, results, i);
    },
  });
}

/** Alternates the rows' responsibilities with the shifts, and with the model's means unless those are held. */
async function iterate(
  data: Dataset,
  shifts: BatchShifts,
  model: SavedModel,
  settings: FitSettings,
): Promise<void> {
  const { components, covariates } = model;
  const places = positionsIn(shifts.saved.columns, covariates);
  const means = zeros(components.length, shifts.saved.columns.length);
  const deviations = covariates.map((_, j) =>
    Math.sqrt(Math.min(...components.map(({ noise }) => noise[j]))),
  );
  const estimates = (): number[] => [
    ...components.flatMap(({ mean }) => mean.map((value, j) => value / deviations[j])),
    ...shifts.saved.batches.flatMap((batch) =>
      batch.shifts.flatMap((shift) => deviations.map((deviation, j) => shift[places[j]] / deviation)),
    ),
  ];
  for (let round = 0; round < SHIFT_UPDATES.most; round++) {
    const before = estimates();
    await eachRow(
      model,
      shifted(data, shifts.saved),
      settings,
      (row, { responsibilities, groups, tailWeights }, i) =>
        shifts.observe(row, responsibilities, i * groups, groups, tailWeights[i]),
    );
    components.forEach(({ mean }, g) => places.forEach((at, j) => (means[g][at] = mean[j])));
    shifts.update(means);
    components.forEach(({ mean }, g) => places.forEach((at, j) => (mean[j] = means[g][at])));
    if (estimates().every((value, at) => Math.abs(value - before[at]) <= SHIFT_UPDATES.tolerance)) return;
  }
}

const withoutShifts = (batch: Batch): Batch => ({
  ...batch,
  shifts: batch.shifts.map((shift) => shift.map(() => 0)),
});

/** A likelihood-ratio test of each batch column. Shifts that are noise would only split the ties of counts and ratings. */
async function withoutNoise(
  data: Dataset,
  adjust: Adjust,
  model: SavedModel,
  settings: FitSettings,
): Promise<Adjust> {
  async function logLikOf(batches: Batch[]): Promise<number> {
    let logLik = 0;
    await eachRow(model, shifted(data, { ...adjust, batches }), settings, (row, { logDensity }, i) => {
      logLik += (data.weights?.[row] ?? 1) * logDensity[i];
    });
    return logLik;
  }
  const whole = await logLikOf(adjust.batches);
  const batches: Batch[] = [];
  for (const batch of adjust.batches) {
    const statistic = 2 * (whole - (await logLikOf(adjust.batches.filter((other) => other !== batch))));
    const df = (batch.levels.length - 1) * model.covariates.length;
    const hasEffect = statistic > 0 && df > 0 && distanceTail(statistic, Infinity, df) < EFFECT_LEVEL;
    batches.push(hasEffect ? batch : withoutShifts(batch));
  }
  return { ...adjust, batches };
}

/** The levels of a batch column that are nearly one population, and lie far from the other levels. */
function confoundedLevels(
  data: Dataset,
  { codes }: Categorical,
  batch: Batch,
  columns: string[],
  { model, populations }: RoughFit,
): string[] {
  const counts = zeros(batch.levels.length, countPopulations(model));
  codes.forEach((code, row) => code >= 0 && (counts[code][populations[row]] += data.weights?.[row] ?? 1));
  const variances = model.covariates.map((_, j) =>
    model.components.reduce(
      (total, { proportion, noise, loadings }) =>
        total + proportion * loadings[j].reduce((own, loading) => own + loading ** 2, noise[j]),
      0,
    ),
  );
  const places = positionsIn(columns, model.covariates);
  return batch.levels.filter((_, level) => {
    const [size, others] = [sum(counts[level]), 1 - batch.shares[level]];
    const square = variances.reduce(
      (total, variance, j) => total + batch.shifts[level][places[j]] ** 2 / variance,
      0,
    );
    // The shifts average 0, so a level lies shift / (1 − share) from the rest. Each column's estimate adds 1 / size by chance.
    const isFar = square - variances.length / size > (CONFOUNDED.distance * others) ** 2;
    return isFar && Math.max(...counts[level]) >= CONFOUNDED.share * size;
  });
}

/** `columns` are those that are shifted. */
export async function learnShifts(
  data: Dataset,
  columns: string[],
  batches: Categorical[],
  settings: FitSettings,
  fitOf: (data: Dataset) => Promise<RoughFit>,
  notes: Note[],
): Promise<Adjust> {
  const shifts = new BatchShifts(data, columns, batches);
  shifts.start(settings.seed);
  const rough = await fitOf(shifted(data, shifts.saved));
  await iterate(data, shifts, rough.model, settings);
  const adjust = await withoutNoise(data, shifts.saved, rough.model, settings);
  adjust.batches.forEach((batch, b) => {
    if (shiftsNothing(batch))
      notes.push(
        note(
          'no-effect',
          `The batches of ${show(batch.name)} differ no more than chance explains, so they were not shifted.`,
        ),
      );
    const confounded = confoundedLevels(data, batches[b], batch, columns, rough);
    if (confounded.length > 0)
      notes.push(
        note(
          'confounded',
          `The batches of ${show(batch.name)} and the groups are confounded: ${listOf(confounded.map(show))} ${confounded.length > 1 ? 'each hold' : 'holds'} hardly more than one population, and a large shift was taken out. If that shift is a difference between classes, it has been erased. Compare with a fit without --adjust.`,
          { adjust: null },
        ),
      );
  });
  return adjust;
}

/** The shifts of a saved model, and shifts onto its groups for the levels that it has not seen. */
export async function extendShifts(
  data: Dataset,
  saved: SavedModel,
  known: Adjust,
  batches: Categorical[],
  settings: FitSettings,
  notes: Note[],
): Promise<Adjust> {
  const unseen = batches.map(({ levels }, b) =>
    levels.filter((level) => !known.batches[b].levels.includes(level)),
  );
  if (unseen.flat().length === 0) return known;
  const all = batches.map((batch, b) => recode(batch, [...known.batches[b].levels, ...unseen[b]]));
  const model = { ...saved, preprocessing: undefined };
  const shifts = new BatchShifts(data, known.columns, all, known.batches);
  shifts.start(settings.seed, model);
  await iterate(data, shifts, model, settings);
  notes.push(
    note(
      'unseen-levels',
      `The model of init has not seen ${listOf(unseen.flat().map(show))}. Each such batch got a shift of its own, and the others keep theirs.`,
    ),
  );
  return shifts.saved;
}
