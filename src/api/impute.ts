/** Fills in missing cells with their expectations under a model. */
import type { RowBlock } from '../../kernels/engine.js';
import { levelsOf } from '../data/categorical.js';
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import type { Data } from '../data/input.js';
import { withFamilyOf } from '../data/response.js';
import { counted, listOf, show } from '../errors.js';
import { Density } from '../model/density.js';
import { meanOf, numberFor, wordsOf } from '../model/families.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { columnsFor, outsidePredictors } from '../model/variables.js';
import { argmax, range } from '../model/numerics/dense.js';
import { notesOnKeys, notesOnReading } from './data-notes.js';
import { imputeSettings } from '../options/settings.js';
import type { PredictSettings } from '../options/settings.js';
import { applyModel } from './predict.js';
import { plainList } from '../results/rows/row-sinks.js';
import type { PredictOptions } from '../options/types.js';
import type { Imputation } from '../results/types.js';
import { note, noted } from '../notes.js';
import type { Note } from '../notes.js';
import { curveFor } from '../model/transforms.js';
import { matchedDataset } from './new-data.js';

/** One row's values of the model's variables, whether it had them or not. */
export interface Completed {
  /** In the order of `columnsFor`, and in the user's units. */
  readonly numeric: Float64Array;
  /** For each categorical variable, the index of its likeliest level. */
  readonly levels: number[];
  /** With `responseLevels`, an index into them. */
  readonly response: number;
}

/** E[x_j | the row's cells] in group g, in working units: μ + λ's + ψβκ for a covariate, and the mean for another column. */
function expectedIn(density: Density, block: RowBlock, i: number, g: number, j: number): number {
  const { mean, noise, width, factors } = density.mixture;
  const { loadings, slopes, precision } = density.groups[g];
  let value = mean[g * width + j];
  if (j >= precision.length) return value;
  for (let k = 0; k < factors; k++)
    value += loadings[k][j] * block.completedScores[(g * factors + k) * block.stride + i];
  return value + noise[g * width + j] * (slopes.at(j) ?? 0) * block.residualRatios[g * block.stride + i];
}

/**
 * Calls `visit` with each row's expected values; those of cells that it has are not to be used.
 * After a device has failed, the rows arrive again from the first. Returns notes for the user.
 */
export async function imputeDataset(
  saved: SavedModel,
  data: Dataset,
  settings: PredictSettings,
  visit: (row: number, completed: Completed) => void,
): Promise<Note[]> {
  const { numeric, categorical, width } = columnsFor(saved);
  // A yes/no response gets its likelier value, as a category does, and a count the whole number next to its mean.
  const restoreResponse = saved.family ? Math.round : (curveFor(saved, saved.response)?.inverse ?? Number);
  const mean = meanOf(saved);
  const guessed = new Set<string>();
  const outside = new Set(outsidePredictors(saved).map(({ name }) => name));
  const notes = await applyModel(
    saved,
    { ...data, incomplete: true },
    settings,
    true,
    async ({ engine, model, rows, frame, scale }) => {
      const density = new Density(model.spec, data.response !== null);
      const groups = range(model.spec.groups);
      const cells = new Float64Array(width);
      const values = new Float64Array(numeric.length);
      await engine.rows(density.load(model.parameters), (block) => {
        for (let i = 0; i < block.count; i++) {
          const average = (term: (g: number) => number): number =>
            groups.reduce((sum, g) => sum + block.responsibilities[g * block.stride + i] * term(g), 0);
          const expected = (j: number): number =>
            frame.centre[j] + frame.scale[j] * average((g) => expectedIn(density, block, i, g, j));
          rows.fill(block.start + i, 1, cells);
          numeric.forEach((name, j) => {
            if (!Number.isNaN(cells[j])) return;
            values[j] =
              j === model.spec.layout.exposure
                ? Math.exp(expected(j))
                : scale.restore(block.start + i, j, expected(j));
            if (outside.has(name)) guessed.add(name);
          });
          const levels = categorical.map(({ name, first, levels: names }) => {
            if (outside.has(name) && Number.isNaN(cells[first])) guessed.add(name);
            return argmax(names.map((_, at) => expected(first + at)));
          });
          const prediction = average((g) => mean(block.predictions[g * block.stride + i]));
          visit(block.start + i, {
            numeric: values,
            levels,
            response: restoreResponse(frame.centre[width - 1] + frame.scale[width - 1] * prediction),
          });
        }
      });
    },
  );
  if (guessed.size === 0) return notes;
  const text = `The model has no density for ${counted(guessed.size, 'predictor')} with missing cells (${listOf([...guessed].map(show))}), so those got the training data's mean or commonest level. Fit with them as covariates to do better.`;
  return [...notes, note('imputed', text)];
}

/** The data with their missing cells filled in. Cells that are there, and columns that the model lacks, stay as they are. */
export async function impute(
  model: SavedModel,
  data: Data,
  options: Omit<PredictOptions, 'level' | 'byGroup' | 'compare' | 'conditions'> = {},
): Promise<Imputation> {
  const settings = imputeSettings(options);
  const saved = parseModel(model);
  const matching: Note[] = [];
  const missing = settings.missing === 'fit' ? 'fit' : undefined;
  const matched = await matchedDataset(saved, data, { missing }, matching);
  const dataset = withFamilyOf(saved, matched);
  const columns = columnsFor(saved);
  const positions = columns.numeric.map((name) => dataset.names.indexOf(name));
  const given = (dataset.categorical ?? []).map((column) => ({
    name: column.name,
    values: levelsOf(column),
    variable: columns.categorical.findIndex(({ name }) => name === column.name),
  }));
  const [x, y] = [new Array<number[]>(dataset.rows), new Array<number>(dataset.rows)];
  const cells = new Float64Array(columnsOf(dataset));
  const notes = await imputeDataset(saved, dataset, settings, (row, { numeric, levels, response }) => {
    dataset.read(row, 1, cells);
    x[row] = plainList(cells, 0, dataset.names.length);
    positions.forEach((position, j) => {
      if (position >= 0 && Number.isNaN(cells[position])) x[row][position] = numeric[j];
    });
    const observed = dataset.response === null ? NaN : cells[dataset.names.length];
    y[row] = Number.isNaN(observed) && saved.response !== null ? response : observed;
    y[row] = numberFor(saved, y[row]);
    for (const { values, variable } of given)
      if (variable >= 0) values[row] ??= columns.categorical[variable].levels[levels[variable]];
  });
  return {
    x,
    y: dataset.response === null && saved.response === null ? null : y,
    ...wordsOf(saved),
    categorical: Object.fromEntries(given.map(({ name, values }) => [name, values])),
    ...noted(notesOnKeys(data), notesOnReading(saved, data), matching, notes),
  };
}
