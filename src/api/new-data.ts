/** A caller's data for a saved model. */
import type { Dataset } from '../data/dataset.js';
import { toDataset } from '../data/input.js';
import type { Data } from '../data/input.js';
import { matchModel } from '../data/matching.js';
import { CwtfaError, counted, listOf, show } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { inputsOf } from '../model/transforms.js';
import { columnsFor } from '../model/variables.js';
import type { Note } from '../notes.js';
import { range } from '../model/numerics/dense.js';
import type { PredictSettings } from '../options/settings.js';
import { positionsIn } from '../data/preprocess/scale.js';

/** Unnamed columns are all those of the training data, or the model's covariates and then its other numeric columns. */
function namesByPosition(saved: SavedModel, count: number): string[] {
  const { covariates, omitted = [] } = saved;
  const inputs = inputsOf(saved);
  if (count === covariates.length + omitted.length) {
    const [others, rest] = [new Map(omitted.map(({ index, name }) => [index, name])), covariates.values()];
    const names = range(count).map((j) => others.get(j) ?? rest.next().value ?? '');
    if (!positionsIn(names, inputs).includes(-1)) return names;
  }
  if (count === inputs.length) return inputs;
  throw new CwtfaError(
    'invalid-data',
    `x has ${counted(count, 'column')}, but the model needs ${inputs.length}: ${listOf(inputs)}. Pass those, or pass names to match them by name.`,
  );
}

/** A caller's data, with the model's own names on the columns that it uses. */
export async function matchedDataset(
  saved: SavedModel,
  given: Data,
  { missing }: Pick<PredictSettings, 'missing'>,
  notes: Note[],
): Promise<Dataset> {
  const data = await toDataset(given, missing !== 'drop');
  const { categorical = [], outside = [] } = data;
  const needed = columnsFor(saved).categorical;
  if (needed.length > 0 && categorical.length === 0 && missing !== 'fit')
    throw new CwtfaError(
      'invalid-data',
      `The model needs the categorical columns ${listOf(needed.map(({ name }) => show(name)))}. Pass their values in the data's categorical.`,
    );
  const numeric = given.names ? data.names : namesByPosition(saved, data.names.length);
  const names = [...numeric, ...[...categorical, ...outside].map(({ name }) => name)];
  const found = matchModel({ ...saved, response: null }, names, missing === 'fit', notes);
  for (const [name, at] of found) names[at] = name;
  const isLevels = new Set(needed.map(({ name }) => name));
  const misplaced = [...inputsOf(saved), ...isLevels].find(
    (name) => found.has(name) && isLevels.has(name) === (found.get(name) ?? 0) < numeric.length,
  );
  if (misplaced !== undefined)
    throw new CwtfaError(
      'invalid-data',
      `The model has ${show(misplaced)} as ${isLevels.has(misplaced) ? "a category. Pass its values in the data's categorical" : 'a number. Pass it as a column of x'}.`,
    );
  const renamed = <Column>(columns: readonly Column[], first: number): Column[] =>
    columns.map((column, at) => ({ ...column, name: names[first + at] }));
  return {
    ...data,
    names: names.slice(0, numeric.length),
    categorical: renamed(categorical, numeric.length),
    outside: renamed(outside, numeric.length + categorical.length),
  };
}
