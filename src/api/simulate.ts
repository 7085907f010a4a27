import type { ColumnRoles } from '../data/dataset.js';
import { LIMITS, checkLimit } from '../limits.js';
import { MODEL_CODES } from '../model/codes.js';
import type { ModelCode } from '../model/codes.js';
import { drawModel } from '../model/design.js';
import { rowSampler } from '../model/draw.js';
import { numberFor, wordsOf } from '../model/families.js';
import type { SavedModel } from '../model/saved/format.js';
import { parseModel } from '../model/saved/parse.js';
import { DF_RANGE } from '../model/spec.js';
import { recorder } from '../data/preprocess/recording.js';
import type { Recorder } from '../data/preprocess/recording.js';
import { batchesOf } from '../model/transforms.js';
import { exposureOf } from '../model/variables.js';
import { Random } from '../model/numerics/random.js';
import { badOption, between, check, checkKeys, choice, whole } from '../options/checks.js';
import { plainList } from '../results/rows/row-sinks.js';

export interface DrawOptions {
  /** Default 1,000. */
  rows?: number | undefined;
  seed?: number | undefined;
  /** The chance that a row is wild, and so lies ten times as far from its group's mean and regression. Default 0. */
  contamination?: number | undefined;
}

/** The sizes of a random model. The defaults are 10 covariates, 3 groups, 2 factors and 5 degrees of freedom. */
export interface SimulateOptions extends DrawOptions {
  covariates?: number | undefined;
  groups?: number | undefined;
  factors?: number | undefined;
  /** Infinity gives Gaussian tails. */
  df?: number | undefined;
  /** One of the twenty codes. */
  models?: ModelCode | undefined;
  /** The Euclidean distance between the two nearest means. A column's noise has a standard deviation of about 1. */
  separation?: number | undefined;
  /** The seed of the parameters alone, so that `seed` draws new rows from one model. Default: `seed`. */
  designSeed?: number | undefined;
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
  /** Only with `contamination`: whether each row is wild. */
  wild?: boolean[];
  model: SavedModel;
}

/** Tukey's (1960) contaminated normal has a factor of 3, which heavy tails alone often reach. At 10 a wild row is plainly apart. */
const WILDNESS = 10;
/** Squares of such a distance are far from overflow. */
const MOST_SEPARATION = 1e12;
const DRAW_KEYS = ['rows', 'seed', 'contamination'];
const DESIGN_KEYS = ['covariates', 'groups', 'factors', 'df', 'models', 'separation', 'designSeed'];

function randomModel(
  { covariates = 10, groups = 3, factors, df = 5, models, separation, designSeed }: SimulateOptions,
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
    model: models && check('models', choice(MODEL_CODES), models),
    separation:
      separation === undefined ? undefined : check('separation', between(0, MOST_SEPARATION), separation),
  };
  if (design.model?.[1] === 'F' && q === 0)
    badOption('factors', q, `at least 1 for ${design.model}, whose groups differ only in their factors`);
  checkLimit(
    'Groups × (factors + 4) × columns',
    design.groups * (q + 4) * p,
    LIMITS.modelSize,
    'Simulate fewer groups, factors or columns.',
  );
  return drawModel(design, new Random(check('designSeed', whole(0), designSeed ?? seed), 'model'));
}

/** Rows on demand, for simulations that are larger than memory. `isWild` tells of the latest. */
export function openSimulation(
  source: SavedModel | SimulateOptions,
  more: DrawOptions,
): { model: SavedModel; rows: number; isWild: (() => boolean) | undefined } & Recorder {
  const saved =
    typeof source !== 'object' || 'format' in Object(source) || 'components' in Object(source)
      ? parseModel(source)
      : undefined;
  checkKeys(more, DRAW_KEYS);
  if (!saved) checkKeys(source, [...DRAW_KEYS, ...DESIGN_KEYS]);
  const options: SimulateOptions = saved ? more : { ...(source as SimulateOptions), ...more };
  const seed = check('seed', whole(0), options.seed ?? 1);
  const rows = check('rows', whole(1, LIMITS.rows), options.rows ?? 1000);
  const model = saved ?? randomModel(options, seed);
  const random = new Random(seed, 'rows');
  const contamination = check('contamination', between(0, 1), options.contamination ?? 0);
  // A stream of their own leaves the other rows as they are without contamination.
  const ofWildRows = new Random(seed, 'wild rows');
  let isWild = false;
  function widening(): number {
    isWild = ofWildRows.uniform() < contamination;
    return isWild ? WILDNESS : 1;
  }
  return {
    model,
    rows,
    isWild: contamination > 0 ? () => isWild : undefined,
    ...recorder(model, rowSampler(model, random, widening), random),
  };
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
  const [x, y, clusters, wild]: [number[][], number[], number[], boolean[]] = [[], [], [], []];
  for (let i = 0; i < rows; i++) {
    const { group, numbers, levels, response } = simulation.next();
    clusters.push(group);
    if (simulation.isWild) wild.push(simulation.isWild());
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
    ...(simulation.isWild && { wild }),
    model,
  };
}
