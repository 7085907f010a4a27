/** The public options and results. */
import type { Backend } from '../backends/names.js';
import type { ModelCode, Tails } from '../model/codes.js';
import type { Label, SavedModel } from '../model/format.js';
import type { ComponentIntervals } from '../model/intervals.js';
import type { Criterion } from '../search/criteria.js';

type Optional<Fields> = { [Name in keyof Fields]?: Fields[Name] | undefined };

export type PredictOptions = Optional<{
  /**
   * With `'fit'`, NaN and null are missing cells, and a row counts by the others. With `'drop'`, `fit` leaves
   * such rows out. By default `fit` refuses them, and `predict` uses what they have.
   */
  missing: 'drop' | 'fit';
  /** The coverage of intervals. `predict` gives them for the response if it is set; `fit` has 0.95 for its bootstrap. */
  level: number;
  /** `'auto'` takes a hardware GPU for a large job if a timed pass is faster there, and `'simd'` otherwise. */
  backend: Backend | 'auto';
  /** A row is an outlier if its group gives a larger distance less than this probability. Default 0.01. */
  outlierLevel: number;
  /** Bytes of rows to keep on a GPU; the rest are sent on every pass. Default 2 GiB. */
  deviceMemory: number;
  /** Bytes. Rows that would pass it are streamed from a temporary file. Node only. */
  memoryLimit: number;
  signal: AbortSignal;
}>;

export type FitOptions = PredictOptions &
  Optional<{
    /** The columns of x to cluster on. Default: all that are not named as predictors. */
    covariates: readonly string[];
    /** The data's categorical columns to cluster on. Default: all. */
    categorical: readonly string[];
    /** The regression's columns, numeric or categorical. Default: those that are clustered on. */
    predictors: readonly string[];
    /** The step in which values were recorded: for all numeric columns, or by name. `'auto'` finds it where ties matter. */
    rounding: 'auto' | 'none' | number | Readonly<Record<string, number>>;
    /** `'counts'`, the default, counts a row of weight 2 twice. `'sampling'` scales the weights to add up to the number of rows. */
    weightKind: 'counts' | 'sampling';
    /** By default the search finds it, or it is the number of known classes. */
    groups: number | readonly number[];
    /** By default the search finds it. 0 gives a diagonal covariance. */
    factors: number | readonly number[];
    models: ModelCode | readonly ModelCode[] | 'all';
    tails: Tails;
    df: 'free' | 'equal' | number;
    /** On each predictor, or on the factors; `'shared'` is on the factors, and shared wherever the loadings are. */
    slopes: 'auto' | 'full' | 'factors' | 'shared';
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
    /** The number of refits, with random row weights, that give `intervals` and `stability`. */
    bootstrap: number;
    /** The only start: a group for each row (null leaves a row out of it), or a saved model. */
    init: ArrayLike<Label | null> | SavedModel;
    algorithm: 'fast' | 'aecm';
    /** In units of log-likelihood. Default 0.01. */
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

export type TestOptions = Omit<FitOptions, 'init' | 'bootstrap' | 'level' | 'outlierLevel' | 'memoryLimit'> &
  Optional<{
    /** Data sets to draw for each test. Default 99. */
    replicates: number;
  }>;

export interface GroupTest {
  groups: number;
  against: number;
  /** Twice the log-likelihood that `against` groups gain. */
  statistic: number;
  p: number;
  /** Those that p rests on, and those that had no sound fit. */
  replicates: number;
  failed: number;
}

export interface GroupTests {
  /** Fewest groups first. */
  tests: GroupTest[];
  model: ModelCode;
  factors: number;
  backend: Backend;
  device: string;
  partial: boolean;
  warnings: string[];
}

export interface Intervals {
  level: number;
  /** The sound refits, which the intervals rest on, and the others. */
  refits: number;
  failed: number;
  /** In the order of the model's. */
  components: ComponentIntervals[];
}

export interface Progress {
  stage: 'starts' | 'exchange' | 'finish' | 'bootstrap' | 'test';
  /** An estimate, from 0 to 1, that never falls. */
  fraction: number;
  /** An estimate; null while there is nothing to base one on. */
  secondsLeft: number | null;
  /** Whether `secondsLeft` is the most that the budget allows before the final runs. A walk may well end sooner. */
  atMost: boolean;
  backend: Backend;
  device: string;
  /** Only while a queue holds the work up: why. */
  waiting?: string;
}

export interface CandidateSummary {
  model: ModelCode;
  groups: number;
  factors: number;
  /** Null without a response. */
  slopes: 'full' | 'factors' | null;
  /** Whether all groups have the same slopes on the factors. */
  sharedSlopes: boolean;
  parameters: number;
  /** These five are null unless the status is `'ok'`. Smaller criteria are better. */
  logLik: number | null;
  bicc: number | null;
  bic: number | null;
  icl: number | null;
  aic: number | null;
  converged: boolean;
  status: 'ok' | 'degenerate' | 'skipped';
  reason: string | null;
}

/** One entry for each row. */
export interface RowResults {
  /** Indexes into `model.components`. */
  clusters: number[];
  /** n × G */
  responsibilities: number[][];
  /** The t weight in the row's own cluster: near 1 for a typical row, near 0 for a wild one. */
  tailWeights: number[];
  /** n × q factor scores in the row's own cluster. */
  scores: number[][];
  outliers: boolean[];
  /** The response predicted from x alone; null if the model has none. */
  fitted: number[] | null;
}

export interface Prediction extends RowResults {
  /** Of x and y, or of x alone if y was not given. */
  logDensity: number[];
  /** With `level`: the interval for a new response, from x alone. */
  lower?: number[];
  upper?: number[];
  warnings: string[];
}

export interface Imputation {
  /** With the columns of the x that was passed. */
  x: number[][];
  /** Null if neither the data nor the model have a response. */
  y: number[] | null;
  categorical: Record<string, (string | null)[]>;
  warnings: string[];
}

export interface SearchSummary {
  /** A walk finds the sizes that were not named; a grid fits every candidate. */
  method: 'walk' | 'grid';
  /**
   * `'settled'` if nothing suggests a better fit; `'budget'` if the criterion was still improving;
   * `'edge'` if the best fit lies at an end of the sizes tried; `'stopped'` by the signal.
   */
  ending: 'settled' | 'budget' | 'edge' | 'stopped';
  /** After `'budget'` or `'edge'`: the options to change for the search to go on. */
  next: { groups?: number[]; factors?: number[]; budget?: number } | null;
}

/** A reason to doubt a fit's groups. Each has a note among the warnings. */
export type Doubt =
  | 'unconverged'
  | 'repeated-rows'
  | 'weights'
  | 'few-rows'
  | 'one-group'
  | 'empty-group'
  | 'tied-value'
  | 'one-column'
  | 'rival';

export interface FitSummary {
  model: SavedModel;
  logLik: number;
  parameters: number;
  /** BIC with a charge for variances that are estimated from few rows. */
  bicc: number;
  bic: number;
  icl: number;
  aic: number;
  /** The one that chose the model. */
  criterion: Criterion;
  slopes: CandidateSummary['slopes'];
  sharedSlopes: boolean;
  converged: boolean;
  /** −Σ z ln z over all rows and groups. */
  entropy: number;
  /** 1 − entropy/(n ln G): 1 if every row's group is certain, and 0 if none can be told. */
  relativeEntropy: number;
  /** For each group, the mean probability that the rows assigned to it belong to it; 0 if there are none. */
  membership: number[];
  doubts: Doubt[];
  /** For each group, the share of its response's variance that its regression explains; null without a response. */
  rSquared: number[] | null;
  /** With `bootstrap`, if at least two refits are sound. */
  intervals?: Intervals;
  /** The same, for each group: its mean Jaccard index with the refitted group. */
  stability?: number[];
  /** E-steps over all rows for the chosen fit. */
  passes: number;
  /** Its log-likelihood at the start and after each iteration. */
  trace: number[];
  backend: Backend;
  device: string;
  threads: number;
  /** True if the search or the bootstrap was stopped early. */
  partial: boolean;
  search: SearchSummary;
  /** By groups, then factors, then model. */
  candidates: CandidateSummary[];
  warnings: string[];
}

export interface FitResult extends FitSummary, RowResults {}
