/** Learns `normalize`, `transform`, `topColumns` and `adjust` from the data, and gives the data on the model's scale. */
import type { Categorical } from '../data/categorical.js';
import { columnsOf, nameOf, someRows } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { stored } from '../data/number-rows.js';
import { asOutside, setAside } from '../data/outside.js';
import { repeatedRows } from '../data/profile.js';
import { withFamily } from '../data/response.js';
import { assignRoles } from '../data/roles.js';
import { roundingOf, stretchedSteps } from '../data/rounding.js';
import { asSampleWeights } from '../data/weights.js';
import type { Preprocessing, SavedModel, Transform } from '../model/saved/format.js';
import { batchesOf, shiftsNothing } from '../model/transforms.js';
import { CwtfaError, show } from '../errors.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';
import { range } from '../model/numerics/dense.js';
import { Random } from '../model/numerics/random.js';
import type { FitSettings } from '../options/settings.js';
import {
  leastValues,
  mostVariable,
  notesOnCofactors,
  savedTransforms,
  wantedTransforms,
} from '../data/preprocess/columns.js';
import { learnSizes } from '../data/preprocess/row-sizes.js';
import { Scale, positionsIn } from '../data/preprocess/scale.js';
import { chooseTransform, valuesByClass } from '../data/preprocess/skew.js';
import { batchColumns, extendShifts, learnShifts } from './batches.js';
import type { RoughFit } from './batches.js';
import { fitScaled } from './fit-scaled.js';
import { noRows } from '../results/rows/row-sinks.js';

/** A shape shows well enough in so many rows, which wide data have fewer of. */
const SHAPE_SAMPLE = { rows: 2000, values: 5e5, leastRows: 300 };
/** A first fit on the recorded values may be poor, so the transforms are chosen again within the populations of a second. */
const SHAPE_PILOTS = 2;

/** A pilot's groups need only be about right, so it has this share of the budget. */
const PILOT_SHARE = 0.25;

/** A rough fit of data that need no more preprocessing. It runs here, whatever the queue, and is never partial. */
async function pilot(data: Dataset, settings: FitSettings): Promise<RoughFit> {
  const quiet = {
    compare: undefined,
    conditions: undefined,
    knownClass: undefined,
    bootstrap: undefined,
    queue: undefined,
    onProgress: undefined,
    onAbort: 'reject',
    goal: 'groups',
    folds: 0,
    isPilot: true,
  } as const;
  const rough = { ...settings, ...quiet, budget: Math.max(0.01, PILOT_SHARE * settings.budget) };
  const { summary, populations } = await fitScaled(data, rough, noRows);
  return { model: summary.model, populations };
}

export interface Preprocessed {
  readonly data: Dataset;
  /** With the roles of the columns that are left. */
  readonly settings: FitSettings;
  readonly dispose: () => void;
}

async function automaticTransforms(
  data: Dataset,
  names: string[],
  fixed: Map<string, Transform>,
  fitOf: (data: Dataset) => Promise<RoughFit>,
): Promise<Map<string, Transform>> {
  const { rows: most, values, leastRows } = SHAPE_SAMPLE;
  const rows = repeatedRows(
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

/** Takes the batches' shifts from data that are otherwise on the model's scale. */
async function withShifts(
  unshifted: Dataset,
  batches: Categorical[],
  given: FitSettings & { covariates: string[] },
  inherited: SavedModel | undefined,
  notes: Note[],
): Promise<Pick<Preprocessed, 'data' | 'settings'> & Pick<Preprocessing, 'adjust'>> {
  if (batches.length === 0) return { data: unshifted, settings: given };
  // Shifts split ties, so those are looked for first.
  const { names, response, family } = unshifted;
  const measured = [
    ...positionsIn(names, given.covariates),
    ...(response === null || family ? [] : [names.length]),
  ];
  const ties = roundingOf(unshifted, measured, given.rounding);
  const settings = { ...given, rounding: ties.steps ?? ('none' as const) };
  const known = inherited?.preprocessing?.adjust;
  const adjust = await (known
    ? extendShifts(unshifted, inherited, known, batches, settings, notes)
    : learnShifts(unshifted, given.covariates, batches, settings, (data) => pilot(data, settings), notes));
  if (adjust.batches.every(shiftsNothing)) return { data: unshifted, settings: given, adjust };
  notes.push(...ties.notes);
  return { data: new Scale({ adjust }, unshifted, names).data, settings, adjust };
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
export function preprocess(data: Dataset, settings: FitSettings): Promise<Preprocessed> {
  const { data: apart, roles } = setAside(data, settings);
  const recorded = withFamily(apart, { ...settings, onlyGaussian: onlyGaussian(data, settings) });
  const family = recorded.response === null ? undefined : (recorded.family ?? 'gaussian');
  return rescale(recorded, { ...settings, ...roles, family });
}

/** A saved model as `init` brings its own preprocessing, unless some is named. */
async function rescale(recorded: Dataset, given: FitSettings): Promise<Preprocessed> {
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
  const source = {
    ...(given.weightKind === 'sampling' ? asSampleWeights(recorded) : recorded),
    notes,
    roles: undefined,
  };

  const wanted = wantedTransforms(recorded, covariates, given.transform);
  let chosen = new Map(
    [...wanted].filter((entry): entry is [string, Transform] => typeof entry[1] === 'object'),
  );
  const sizes: Preprocessing = given.normalize
    ? { normalize: learnSizes(source, covariates, given.normalize) }
    : {};
  const isCut = given.topColumns !== undefined && given.topColumns < covariates.length;
  const ranked = new Scale({ ...sizes, transform: Object.fromEntries(chosen) }, source, covariates).data;
  const kept = inherited?.preprocessing?.chosenFrom
    ? inherited.covariates
    : isCut
      ? mostVariable(ranked, given.topColumns ?? 0)
      : covariates;
  const exposure = roles.exposure === undefined ? undefined : recorded.names[roles.exposure];
  if (exposure !== undefined && wanted.has(exposure))
    throw new CwtfaError(
      'invalid-option',
      `${show(exposure)} is the exposure, which takes no transform. Leave it out of transform.`,
    );
  const isUsed = new Set([...kept, ...(predictors ?? []), exposure]);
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
      // A named step is not yet on the scale that is tried.
      pilot(some, { ...settings, init: undefined, rounding: given.rounding === 'none' ? 'none' : 'auto' }),
    );
  const transform = savedTransforms(normalized, chosen);
  if (undecided.length > 0 && !undecided.some((name) => chosen.has(name)))
    notes.push(note('no-effect', 'No column is skewed within the groups, so transform auto changed none.'));
  if (!inherited?.preprocessing) notes.push(...notesOnCofactors(recorded.roles?.transform, chosen));
  const preprocessing: Preprocessing = inherited?.preprocessing ?? {
    ...sizes,
    ...(Object.keys(transform).length > 0 && { transform }),
    ...(isCut && { chosenFrom: covariates.length }),
  };
  if (Object.keys(preprocessing).length + batches.length === 0)
    return { ...unchanged, data: { ...recorded, notes } };

  const scale = new Scale({ ...preprocessing, adjust: undefined }, source, names);
  const { data, dispose } = stored(scale.data, given.memoryLimit !== undefined);
  try {
    const unshifted = {
      ...data,
      outside: [...batches.map(asOutside), ...(data.outside ?? []).filter(({ name }) => isFree(name))],
    };
    const rounding =
      typeof given.rounding === 'string'
        ? given.rounding
        : stretchedSteps(given.rounding, data, recorded, scale.stretches());
    const { adjust, ...final } = await withShifts(
      unshifted,
      batches,
      { ...settings, rounding },
      inherited,
      notes,
    );
    const preprocessed = {
      preprocessing: { ...preprocessing, ...(adjust && { adjust }) },
      recorded,
      logJacobian: (modelled: readonly string[]) => scale.logJacobian(modelled),
    };
    return { data: { ...final.data, preprocessed }, settings: final.settings, dispose };
  } catch (error) {
    dispose();
    throw error;
  }
}
