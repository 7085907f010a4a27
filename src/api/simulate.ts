import type { ColumnRoles } from '../data/dataset.js';
import { LIMITS, checkLimit } from '../limits.js';
import { drawModel, rowSampler } from '../model/draw.js';
import { numberFor, wordsOf } from '../model/families.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { DF_RANGE } from '../model/spec.js';
import { recorder } from '../data/preprocess/recording.js';
import type { Recorder } from '../data/preprocess/recording.js';
import { batchesOf } from '../model/transforms.js';
import { exposureOf } from '../model/variables.js';
import { Random } from '../model/numerics/random.js';
import { badOption, between, check, checkKeys, whole } from '../options/checks.js';
import { plainList } from '../results/rows/row-sinks.js';

export interface DrawOptions {
  /** Default 1,000. */
  rows?: number | undefined;
  seed?: number | undefined;
}

/** The sizes of a random model. The defaults are 10 covariates, 3 groups, 2 factors and 5 degrees of freedom. */
export interface SimulateOptions extends DrawOptions {
  covariates?: number | undefined;
  groups?: number | undefined;
  factors?: number | undefined;
  /** Infinity gives Gaussian tails. */
  df?: number | undefined;
}

/** It can be passed to `fit` and `predict` as it is. */
export interface Simulation {
  x: number[][];
  y: number[] | null;
  /** The model's covariates, then its other numeric columns. */
  names: string[];
  /** Only if the model has categorical columns. */
  categorical?: Record<string, string[]>;
  /** Only if it has predictors of its own, or batches. */
  roles?: ColumnRoles;
  response: string | null;
  /** Only for a response of two words, for which y has 0 and 1. */
  responseLevels?: string[];
  /** The true groups, as indexes into `model.components`. */
  clusters: number[];
  model: SavedModel;
}

function randomModel(
  { covariates = 10, groups = 3, factors, df = 5 }: SimulateOptions,
  seed: number,
): SavedModel {
  const p = check('covariates', whole(1, LIMITS.columns), covariates);
  const q = check('factors', whole(0, LIMITS.factors), factors ?? Math.min(2, p - 1));
  if (q >= p) badOption('factors', q, `less than the number of covariates (${p})`);
  const design = {
    covariates: p,
    factors: q,
    groups: check('groups', whole(1, LIMITS.groups), groups),
    df: df === Infinity ? df : check('df', between(...DF_RANGE), df),
  };
  checkLimit(
    'Groups × (factors + 4) × columns',
    design.groups * (q + 4) * p,
    LIMITS.modelSize,
    'Simulate fewer groups, factors or columns.',
  );
  return drawModel(design, new Random(seed, 'model'));
}

/** Rows on demand, for simulations that are larger than memory. */
export function openSimulation(
  source: SavedModel | SimulateOptions,
  more: DrawOptions,
): { model: SavedModel; rows: number } & Recorder {
  const saved =
    typeof source !== 'object' || 'format' in Object(source) || 'components' in Object(source)
      ? parseModel(source)
      : undefined;
  checkKeys(more, ['rows', 'seed']);
  if (!saved) checkKeys(source, ['rows', 'covariates', 'groups', 'factors', 'df', 'seed']);
  const options: SimulateOptions = saved ? more : { ...(source as SimulateOptions), ...more };
  const seed = check('seed', whole(0), options.seed ?? 1);
  const rows = check('rows', whole(1, LIMITS.rows), options.rows ?? 1000);
  const model = saved ?? randomModel(options, seed);
  const random = new Random(seed, 'rows');
  return { model, rows, ...recorder(model, rowSampler(model, random), random) };
}

function rolesOf(model: SavedModel): ColumnRoles {
  const { covariates, categorical = [], predictors } = model;
  const [adjust, exposure] = [batchesOf(model), exposureOf(model)];
  return {
    ...(predictors && {
      covariates: [...covariates],
      categorical: categorical.map(({ name }) => name),
      predictors: predictors.flatMap(({ name }) => (name === exposure ? [] : name)),
    }),
    ...(exposure !== undefined && { exposure }),
    ...(adjust.length > 0 && { adjust }),
  };
}

/** Draws rows from a saved model, or from a random one of the given sizes. */
export function simulate(sizes?: SimulateOptions): Simulation;
export function simulate(model: SavedModel, options?: DrawOptions): Simulation;
export function simulate(source: SavedModel | SimulateOptions = {}, options: DrawOptions = {}): Simulation {
  const simulation = openSimulation(source, options);
  const { model, rows, names, categorical } = simulation;
  checkLimit(
    'Rows × (columns + 8) to simulate in memory',
    rows * (names.length + categorical.length + 8),
    LIMITS.simulatedCells,
    'The simulate command streams any number of rows.',
  );
  const columns = categorical.map((): string[] => []);
  const [x, y, clusters]: [number[][], number[], number[]] = [[], [], []];
  for (let i = 0; i < rows; i++) {
    const { group, numbers, levels, response } = simulation.next();
    clusters.push(group);
    x.push(plainList(numbers, 0, names.length));
    y.push(numberFor(model, response));
    levels.forEach((level, at) => columns[at].push(level));
  }
  const roles = rolesOf(model);
  return {
    x,
    y: model.response === null ? null : y,
    names,
    ...(categorical.length > 0 && {
      categorical: Object.fromEntries(categorical.map((name, at) => [name, columns[at]])),
    }),
    ...(Object.keys(roles).length > 0 && { roles }),
    response: model.response,
    ...wordsOf(model),
    clusters,
    model,
  };
}
