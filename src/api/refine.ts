/** Fits one population's rows afresh, and puts the parts that it finds in that population's place. */
import { someRows } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import type { Data } from '../data/input.js';
import { CwtfaError, counted, listOf, show, suggest } from '../errors.js';
import { membersOf as rowsOf } from '../estimate/starts/clustering.js';
import { linkOf } from '../model/families.js';
import { range } from '../model/numerics/dense.js';
import {
  countPopulations,
  nameOfPopulation,
  numbersOf,
  populationsOf,
  spanOfNumbers,
} from '../model/populations.js';
import { withParts } from '../model/refinement.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { note, noted } from '../notes.js';
import type { Note, NoteCode, Noted } from '../notes.js';
import { predictSettings, refineSettings } from '../options/settings.js';
import type { RefineSettings } from '../options/settings.js';
import type { RefineOptions } from '../options/types.js';
import { markersOf } from '../results/markers.js';
import { PopulationTally, talliedIn } from '../results/population-tally.js';
import { Certainty } from '../results/rows/certainty.js';
import { RSquared } from '../results/rows/r-squared.js';
import { inRecordedUnits } from '../results/rows/recorded-units.js';
import { noRows } from '../results/rows/row-sinks.js';
import type { RowSink } from '../results/rows/row-sinks.js';
import { tabulateRows } from '../results/rows/rows.js';
import type { FitSummary } from '../results/types.js';
import { notesOnDroppedRows, notesOnKeys, notesOnReading } from './data-notes.js';
import { fitScaled } from './fit-scaled.js';
import type { Analysis } from './fit-scaled.js';
import { matchedDataset } from './new-data.js';
import { applyModel, onScaleOf } from './predict.js';

/** Their remedies change the preprocessing, which a refinement takes from the model. */
const OF_PREPROCESSING: NoteCode[] = ['raw-counts', 'skewed-columns', 'batch-effect'];

function refuse(message: string): never {
  throw new CwtfaError('invalid-option', message);
}

/** From a name, or from a number that counts from `first`. */
export function findPopulation(model: SavedModel, wanted: string | number, first: 0 | 1): number {
  const numbers = numbersOf(model);
  const names = numbers.flatMap((number) => nameOfPopulation(model, number) ?? []);
  const found = numbers.filter((number) =>
    typeof wanted === 'number' ? number + first === wanted : nameOfPopulation(model, number) === wanted,
  );
  const listed = (some: number[]): string =>
    listOf(
      some.map((number) => String(number + first)),
      30,
    );
  if (found.length > 1)
    refuse(`Populations ${listed(found)} are all named ${show(wanted)}. Give one of those numbers.`);
  if (found.length === 0)
    refuse(
      `population is ${show(wanted)}, but the model's populations are ${listed(numbers)}${names.length > 0 ? `, with the names ${listOf(names.map(show))}` : ''}.${suggest(String(wanted), names)}`,
    );
  const map = populationsOf(model);
  const label = model.components.find((group, g) => map[g] === found[0] && group.label !== undefined)?.label;
  if (label !== undefined)
    refuse(
      `That population is the known class ${show(label)}, and known classes are never divided. Choose another, or fit without labels.`,
    );
  return found[0];
}

/** The rows under a saved model, with all that a summary says of them. */
async function describeRows<Rows>(
  model: SavedModel,
  data: Dataset,
  settings: RefineSettings,
  sink: RowSink<Rows>,
): Promise<Pick<Analysis<Rows>, 'table' | 'populations'> & { found: Partial<FitSummary>; notes: Note[] }> {
  const { signal, memoryLimit, outlierLevel } = settings;
  const order = range(model.components.length);
  const certainty = new Certainty(data.rows, order.length, data.weights);
  const tally = new PopulationTally(model, talliedIn(data), settings);
  const explained = model.response === null ? undefined : new RSquared(data.weights, linkOf(model));
  const tables: Rows[] = [];
  const unseen = await applyModel(
    model,
    data,
    predictSettings({ signal, memoryLimit }),
    false,
    async (applied) => {
      const request = {
        ...applied,
        useResponse: data.response !== null,
        outlierLevel,
        outliers: model.validation?.outliers,
        order,
        watchers: explained && [explained],
      };
      tables.push(
        await tabulateRows(
          applied.engine,
          request,
          tally.watch(certainty.watch(inRecordedUnits(sink, model))),
        ),
      );
    },
  );
  const { populations } = tally;
  const rSquared = explained ? order.map((g) => explained.of(g)) : null;
  const { found, notes } = tally.results();
  const markers = markersOf({ model, rSquared }, data, populations);
  return {
    table: tables[0],
    populations,
    found: {
      model,
      populationCount: countPopulations(model),
      ...certainty.summary,
      rSquared,
      markers,
      ...found,
    },
    notes: [...unseen, ...notes],
  };
}

/** The fit of a population's own rows, on the model's scale and with its variables. */
async function fitParts(
  model: SavedModel,
  data: Dataset,
  population: number,
  settings: RefineSettings,
): Promise<FitSummary> {
  const ofFit = { ...settings, compare: undefined, conditions: undefined };
  const { populations } = await describeRows(model, data, ofFit, noRows);
  const rows = rowsOf(populations, spanOfNumbers(model))[population];
  if (rows.length < 2)
    throw new CwtfaError(
      'invalid-data',
      `The data have ${counted(rows.length, 'row')} in that population, which cannot be divided. Give the data that the model was fitted to, or choose another population.`,
    );
  const { weights } = data;
  const own = {
    ...someRows(onScaleOf(model, data).data, rows),
    weights: weights && new Float64Array(rows).map((row) => weights[row]),
  };
  const { tails, family } = model;
  return (await fitScaled(own, { ...ofFit, tails, family, folds: 0, variablesOf: model }, noRows)).summary;
}

/** `data` have the model's names on their columns. The summary's search and criteria are those of the fit of the parts. */
export async function refineDataset<Rows>(
  whole: SavedModel,
  data: Dataset,
  population: number,
  settings: RefineSettings,
  sink: RowSink<Rows>,
): Promise<Analysis<Rows>> {
  if (whole.response !== null && data.response === null)
    throw new CwtfaError(
      'invalid-data',
      `The model has the response ${show(whole.response)}, and its parts need regressions of their own. Give data that have that column.`,
    );
  const parts = await fitParts(whole, data, population, settings);
  const isDivided = parts.populationCount > 1;
  const model = isDivided ? withParts(whole, population, parts.model) : whole;
  // A stop ends the search for parts, and their rows are then still to be described.
  const { table, populations, found, notes } = await describeRows(
    model,
    data,
    { ...settings, signal: undefined },
    sink,
  );
  const undivided = note(
    'one-population',
    'That population has no finer parts with a boundary between them, so the model is unchanged. To divide it all the same, set groups to a number.',
  );
  const summary: FitSummary = {
    ...parts,
    ...found,
    ...noted(
      notes,
      isDivided ? parts.notes.filter(({ code }) => !OF_PREPROCESSING.includes(code)) : [undivided],
    ),
  };
  delete summary.zeroGroups;
  const added = numbersOf(model).filter((number) => number >= spanOfNumbers(whole));
  const analysis: Analysis<Rows> = {
    summary,
    table,
    populations,
    settings,
    refinement: { parts: [population, ...added], summary: parts },
    view: () => Promise.resolve(analysis),
  };
  return analysis;
}

/** One model in which the finer parts of a population replace it. The other populations keep their rows, numbers and names. */
export async function refine(
  model: SavedModel,
  data: Data,
  options: RefineOptions,
): Promise<SavedModel & Noted> {
  const settings = refineSettings(options);
  const whole = parseModel(model);
  const population = findPopulation(whole, settings.population, 0);
  const matching: Note[] = [];
  const dataset = await matchedDataset(whole, data, settings, matching);
  const { summary } = await refineDataset(whole, dataset, population, settings, noRows);
  return {
    ...summary.model,
    ...noted(
      notesOnKeys(data),
      notesOnReading(whole, data),
      notesOnDroppedRows(data),
      matching,
      summary.notes,
    ),
  };
}
