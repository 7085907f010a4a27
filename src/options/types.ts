/** The public options. `table.ts` has their constraints and defaults. */
import type { Backend } from './backend-names.js';
import type { Criterion } from '../estimate/criteria.js';
import type { ModelCode, Tails } from '../model/codes.js';
import type { Family } from '../model/families.js';
import type { Label, SavedModel } from '../model/saved/format.js';

type Optional<Fields> = { [Name in keyof Fields]?: Fields[Name] | undefined };

/** To find their number, to leave each group its own, or their number. */
export type Populations = 'auto' | 'none' | number;

export type PredictOptions = Optional<{
  /** Unions of groups. `fit` has `'auto'`, or `'none'` if `groups` is named; `predict` cuts the saved tree again. */
  populations: Populations;
  /**
   * With `'fit'`, NaN and null are missing cells, and a row counts by the others. With `'drop'`, `fit` leaves
   * such rows out. By default `fit` refuses them, and `predict` uses what they have.
   */
  missing: 'drop' | 'fit';
  /** The coverage of intervals. `predict` gives them for the response if it is set; `fit` has 0.95 for its bootstrap. */
  level: number;
  /** `'auto'` takes a hardware GPU for a large job if a timed pass is faster there, and `'simd'` otherwise. */
  backend: Backend | 'auto';
  /** Among several cards: a CUDA card's number, a part of a WebGPU adapter's name, or `'low-power'`. */
  gpu: number | string;
  /** A row is an outlier if its group gives a larger distance less than this probability. Default 0.01. */
  outlierLevel: number;
  /** Bytes of rows to keep on a GPU; the rest are sent on every pass. Default 2 GiB. */
  deviceMemory: number;
  /** Bytes. Rows that would pass it are streamed from a temporary file. Node only. */
  memoryLimit: number;
  signal: AbortSignal;
  /** Columns that are not clustered on, to compare across the populations. The categorical ones also give `shares`. */
  compare: readonly string[];
  /** The samples' conditions: words that their names contain, or entries such as `'a.fcs=control'`. */
  conditions: readonly string[];
  /** Makes `predict` give each group's own fitted value too. */
  byGroup: boolean;
}>;

export type FitOptions = Omit<PredictOptions, 'byGroup'> &
  Optional<{
    /** The columns of x to cluster on. Default: all that are not named as predictors. */
    covariates: readonly string[];
    /** The data's categorical columns to cluster on. Default: all. */
    categorical: readonly string[];
    /** The regression's columns, numeric or categorical. Default: those that are clustered on. */
    predictors: readonly string[];
    /** The column of x that multiplies a count's mean. It is neither clustered on nor a predictor. */
    exposure: string;
    /** `'prediction'` chooses the model by its error on rows held out. Its groups then mean nothing. */
    goal: 'groups' | 'prediction';
    /** The folds behind `heldOut`. The default is 5 with a response whose sizes are searched, and otherwise 0. */
    folds: number;
    /** Scales each row's covariates to the median total, or to length 1. */
    normalize: 'total' | 'unit';
    /** `'log'`, `'log1p'`, `'sqrt'`, `'asinh'`, `'asinh:150'`, `'auto'` or `'none'`: for all covariates, or by name. */
    transform: string | Readonly<Record<string, string>>;
    /** Clusters on so many of the most variable covariates. */
    topColumns: number;
    /** Columns of batches, whose shifts are taken out of the covariates. */
    adjust: readonly string[];
    /** The step in which values were recorded: for all numeric columns, or by name. `'auto'` finds it where ties matter. */
    rounding: 'auto' | 'none' | number | Readonly<Record<string, number>>;
    /** `'counts'`, the default, counts a row of weight 2 twice. `'sampling'` scales the weights to add up to the number of rows. */
    weightKind: 'counts' | 'sampling';
    /** By default the search finds it, or it is the number of known classes. */
    groups: number | readonly number[];
    /** By default the search finds it. 0 gives a diagonal covariance. */
    factors: number | readonly number[];
    models: ModelCode | readonly ModelCode[] | 'all';
    /** The response's. It is `'gaussian'`, but `'binomial'` for two values where none of `models`, `tails`, `slopes` and `init` is named. */
    family: Family;
    tails: Tails;
    df: 'free' | 'equal' | number;
    /** On each predictor, or on the factors; `'shared'` is on the factors, and shared wherever the loadings are. `'shrunk'` draws them towards one ridge regression. */
    slopes: 'auto' | 'full' | 'factors' | 'shared' | 'shrunk';
    /** Fits the model to z-scores. Results are still in the data's units. */
    standardize: boolean;
    criterion: Criterion;
    /** `'full'` fits every candidate, with 1 to 5 groups and 1 to 3 factors unless they are named. */
    search: 'auto' | 'full';
    /** Multiplies the work that a search may do. Default 1. */
    budget: number;
    /** Fresh starts for each candidate. By default there are more when the search is cheap. */
    starts: number;
    seed: number;
    /** Repeats the whole fit with so many seeds, from `seed` upwards, for `agreement`. Default 1. */
    seeds: number;
    /** The number of refits, with random row weights, that give `intervals` and `stability`. */
    bootstrap: number;
    /** The only start: a group for each row (null leaves a row out of it), or a saved model. */
    init: ArrayLike<Label | null> | SavedModel;
    algorithm: 'fast' | 'aecm';
    /** In units of log-likelihood. The default is 0.01, and more beyond 500 parameters. */
    tolerance: number;
    maxIterations: number;
    /** Default: all cores. The result does not depend on it. */
    threads: number;
    /** A `redis://` or `rediss://` address, from which `cwtfa worker` processes take the jobs. Node only. */
    queue: string;
    /** A folder that the workers can read, for the rows to go through in the place of Redis. */
    queueFolder: string;
    /** Seconds to wait for a worker, or for Redis to come back. Default 120. */
    queueTimeout: number;
    onProgress: (progress: Progress) => void;
    /** On `signal`, `'partial'` returns the best fit so far if there is one. Default `'reject'`. */
    onAbort: 'reject' | 'partial';
  }>;

export type TestOptions = Omit<
  FitOptions,
  | 'init'
  | 'bootstrap'
  | 'level'
  | 'outlierLevel'
  | 'memoryLimit'
  | 'populations'
  | 'compare'
  | 'conditions'
  | 'seeds'
  | 'goal'
  | 'folds'
> &
  Optional<{
    /** Data sets to draw for each test. Default 99. */
    replicates: number;
  }>;

/** The search for a population's parts. The columns, their preprocessing and the kind of tails are the model's. */
export type RefineOptions = Pick<
  FitOptions,
  | 'populations'
  | 'groups'
  | 'factors'
  | 'models'
  | 'df'
  | 'slopes'
  | 'criterion'
  | 'search'
  | 'budget'
  | 'starts'
  | 'seed'
  | 'algorithm'
  | 'tolerance'
  | 'maxIterations'
  | 'missing'
  | 'weightKind'
  | 'outlierLevel'
  | 'backend'
  | 'gpu'
  | 'memoryLimit'
  | 'deviceMemory'
  | 'threads'
  | 'queue'
  | 'queueFolder'
  | 'queueTimeout'
  | 'onProgress'
  | 'signal'
  | 'onAbort'
> & {
  /** Its number as `populations` has it, from 0; or its name. */
  population: number | string;
};

export interface Progress {
  /** Each change of stage is reported at once. A search can return to an earlier stage. */
  stage: 'prepare' | 'graph' | 'starts' | 'exchange' | 'finish' | 'assign' | 'bootstrap' | 'test' | 'folds';
  /** An estimate, from 0 to 1, that never falls. */
  fraction: number;
  /** An estimate; null while there is nothing to base one on. */
  secondsLeft: number | null;
  /** Whether `secondsLeft` is the most that the budget allows before the final runs. A walk may well end sooner. */
  atMost: boolean;
  /** The work so far, counted from the sizes of the passes and products, and the candidate models that have been tried. */
  multiplyAdds: number;
  candidates: number;
  /** The rows are prepared on the CPU, whichever back end then gets them. */
  backend: Backend;
  device: string;
  /** Only while a queue holds the work up: why. */
  waiting?: string;
}
