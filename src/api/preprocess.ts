/** Learns `normalize`, `transform`, `topColumns` and `adjust` from the data, and gives the data on the model's scale. */
import { levelWeights, recode } from '../data/categorical.js';
import type { Categorical } from '../data/categorical.js';
import { findColumns } from '../data/columns.js';
import { columnsOf, nameOf, someRows } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { stored } from '../data/number-rows.js';
import { asCategorical, asOutside, everyColumn, setAside } from '../data/outside.js';
import { sampleRows } from '../data/profile.js';
import { withFamily } from '../data/response.js';
import { assignRoles } from '../data/roles.js';
import { CwtfaError, counted, show } from '../errors.js';
import type { Preprocessing, SavedModel, Transform } from '../model/saved/format.js';
import { batchesOf } from '../model/transforms.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import { predictSettings } from '../options/settings.js';
import type { FitSettings } from '../options/settings.js';
import { leastValues, mostVariable, savedTransforms, wantedTransforms } from '../preprocess/columns.js';
import { learnSizes } from '../preprocess/row-sizes.js';
import { Scale, positionsIn } from '../preprocess/scale.js';
import { BatchShifts } from '../preprocess/shifts.js';
import { chooseTransform, valuesByClass } from '../preprocess/skew.js';
import { predictDataset } from './predict.js';

/** A shape shows well enough in so many rows, which wide data have fewer of. */
const SHAPE_SAMPLE = { rows: 2000, values: 5e5, leastRows: 300 };
/** A first fit on the recorded values may be poor, so the transforms are chosen again within the populations of a second. */
const SHAPE_PILOTS = 2;
/** The shifts are updated until no group's mean moves by this share of its noise, or so many times. */
const SHIFT_UPDATES = { tolerance: 0.005, most: 12 };

/** A rough fit of data that need no more preprocessing, with each row's population. */
export type Pilot = (
  data: Dataset,
  settings: FitSettings,
) => Promise<{ model: SavedModel; populations: ArrayLike<number> }>;

export interface Preprocessed {
  readonly data: Dataset;
  /** With the roles of the columns that are left. */
  readonly settings: FitSettings;
  readonly dispose: () => void;
}

function batchColumns(data: Dataset, names: readonly string[], notes: Note[]): Categorical[] {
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

async function automaticTransforms(
  data: Dataset,
  names: string[],
  fixed: Map<string, Transform>,
  fitOf: (data: Dataset) => ReturnType<Pilot>,
): Promise<Map<string, Transform>> {
  const { rows: most, values, leastRows } = SHAPE_SAMPLE;
  const rows = sampleRows(
    data,
    Math.max(leastRows, Math.min(most, Math.floor(values / names.length))),
    new Random('shapes'),
  );
  const columns = positionsIn(
    range(columnsOf(data)).map((j) => nameOf(data, j)),
    names,
  );
  const { least } = leastValues(data);
  let chosen = fixed;
  for (let round = 0; round < SHAPE_PILOTS && (round === 0 || chosen.size > fixed.size); round++) {
    const scale = new Scale({ transform: Object.fromEntries(chosen) }, data, data.names);
    const { populations } = await fitOf(someRows(scale.data, rows));
    const choices = valuesByClass(data, rows, populations, columns).map((values, at) =>
      chooseTransform(values, least[columns[at]]),
    );
    chosen = new Map([
      ...fixed,
      ...choices.flatMap(({ transform }, at) => (transform ? [[names[at], transform] as const] : [])),
    ]);
  }
  return chosen;
}

/** Alternates the rows' responsibilities with the shifts and the groups' means, from a pilot's groups. */
async function learnShifts(
  data: Dataset,
  columns: string[],
  batches: Categorical[],
  settings: FitSettings,
  pilot: Pilot,
): Promise<NonNullable<Preprocessing['adjust']>> {
  const shifts = new BatchShifts(data, positionsIn(data.names, columns), batches);
  const shifted = (): Dataset =>
    new Scale({ adjust: { columns, batches: shifts.saved } }, data, data.names).data;
  shifts.start(settings.seed);
  const { model } = await pilot(shifted(), settings);
  const { components, covariates } = model;
  const places = positionsIn(columns, covariates);
  const means = components.map(() => new Float64Array(columns.length));
  const applying = predictSettings({ signal: settings.signal, memoryLimit: settings.memoryLimit });
  for (
    let round = 0, moved = Infinity;
    round < SHIFT_UPDATES.most && moved > SHIFT_UPDATES.tolerance;
    round++
  ) {
    await predictDataset(model, shifted(), applying, {
      create: () => undefined,
      write(_, start, count, { responsibilities, groups, tailWeights }) {
        for (let i = 0; i < count; i++)
          shifts.observe(start + i, responsibilities, i * groups, groups, tailWeights[i]);
      },
    });
    components.forEach(({ mean }, g) => places.forEach((at, j) => (means[g][at] = mean[j])));
    shifts.update(means);
    moved = 0;
    components.forEach(({ mean, noise }, g) =>
      places.forEach((at, j) => {
        moved = Math.max(moved, Math.abs(means[g][at] - mean[j]) / Math.sqrt(noise[j]));
        mean[j] = means[g][at];
      }),
    );
  }
  return { columns, batches: shifts.saved };
}

/** An option that only a Gaussian response can have. */
function onlyGaussian(data: Dataset, { tails, algorithm, transform }: FitSettings): string | undefined {
  if (tails === 'separate') return 'separate tails';
  if (algorithm === 'aecm') return 'the algorithm aecm';
  return wantedTransforms(data, [], transform).has(data.response ?? '')
    ? 'a transform of the response'
    : undefined;
}

/** `settings` have the data's own roles in them. */
export function preprocess(data: Dataset, settings: FitSettings, pilot: Pilot): Promise<Preprocessed> {
  const { data: apart, roles } = setAside(data, settings);
  const recorded = withFamily(apart, { ...settings, onlyGaussian: onlyGaussian(data, settings) });
  const family = recorded.response === null ? undefined : (recorded.family ?? 'gaussian');
  return rescale(recorded, { ...settings, ...roles, family }, pilot);
}

/** A saved model as `init` brings its own preprocessing, unless some is named. */
async function rescale(recorded: Dataset, given: FitSettings, pilot: Pilot): Promise<Preprocessed> {
  const isNamed = [given.normalize, given.transform, given.topColumns, given.adjust].some(
    (one) => one !== undefined,
  );
  const inherited = isNamed ? undefined : given.init?.model;
  const unchanged = { data: recorded, settings: given, dispose: () => undefined };
  if (recorded.preprocessed || !(isNamed || recorded.roles?.transform || inherited?.preprocessing))
    return unchanged;

  const notes = [...(recorded.notes ?? [])];
  const batches = batchColumns(recorded, given.adjust ?? batchesOf(inherited ?? {}), notes);
  const isFree = (name: string): boolean => !batches.some((batch) => batch.name === name);
  const roles = assignRoles(recorded, given);
  const covariates = roles.covariates.map((j) => recorded.names[j]).filter(isFree);
  const predictors = roles.predictors?.map((one) =>
    typeof one === 'number' ? recorded.names[one] : one.name,
  );
  const source = { ...recorded, notes, roles: undefined };

  const wanted = wantedTransforms(recorded, covariates, given.transform);
  let chosen = new Map(
    [...wanted].filter((entry): entry is [string, Transform] => typeof entry[1] === 'object'),
  );
  const sizes: Preprocessing = given.normalize
    ? { normalize: learnSizes(recorded, covariates, given.normalize) }
    : {};
  const isCut = given.topColumns !== undefined && given.topColumns < covariates.length;
  const ranked = new Scale({ ...sizes, transform: Object.fromEntries(chosen) }, source, covariates).data;
  const kept = inherited?.preprocessing?.chosenFrom
    ? inherited.covariates
    : isCut
      ? mostVariable(ranked, given.topColumns ?? 0)
      : covariates;
  const isUsed = new Set([...kept, ...(predictors ?? [])]);
  const names = recorded.names.filter((name) => isUsed.has(name));
  const settings = {
    ...given,
    covariates: kept,
    categorical: roles.clustered.map(({ name }) => name).filter(isFree),
    predictors,
  };

  const normalized = new Scale(sizes, source, names).data;
  const undecided = [...names, recorded.response].flatMap((name) =>
    name !== null && wanted.get(name) === 'auto' ? name : [],
  );
  if (undecided.length > 0)
    chosen = await automaticTransforms(normalized, undecided, chosen, (some) =>
      pilot(some, { ...settings, init: undefined }),
    );
  const transform = savedTransforms(normalized, chosen);
  if (undecided.length > 0 && !undecided.some((name) => chosen.has(name)))
    notes.push(note('no-effect', 'No column is skewed within the groups, so transform auto changed none.'));
  const preprocessing: Preprocessing = inherited?.preprocessing
    ? { ...inherited.preprocessing }
    : {
        ...sizes,
        ...(Object.keys(transform).length > 0 && { transform }),
        ...(isCut && { chosenFrom: covariates.length }),
      };
  if (Object.keys(preprocessing).length + batches.length === 0)
    return { ...unchanged, data: { ...recorded, notes } };

  const scale = new Scale(preprocessing, source, names);
  const { data, dispose } = stored(scale.data, given.memoryLimit !== undefined);
  try {
    const unshifted = {
      ...data,
      outside: [...batches.map(asOutside), ...(data.outside ?? []).filter(({ name }) => isFree(name))],
    };
    const learnsShifts = batches.length > 0 && !preprocessing.adjust;
    const adjust = learnsShifts ? await learnShifts(unshifted, kept, batches, settings, pilot) : undefined;
    const preprocessed = {
      preprocessing: { ...preprocessing, ...(adjust && { adjust }) },
      recorded,
      logJacobian: (modelled: readonly string[]) => scale.logJacobian(modelled),
    };
    return {
      data: { ...(adjust ? new Scale({ adjust }, unshifted, names).data : unshifted), preprocessed },
      settings,
      dispose,
    };
  } catch (error) {
    dispose();
    throw error;
  }
}
