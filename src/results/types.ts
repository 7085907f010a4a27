/** The public results. */
import type { Backend } from '../options/backend-names.js';
import type { ModelCode } from '../model/codes.js';
import type { SavedModel } from '../model/saved/format.js';
import type { ComponentIntervals } from '../model/intervals.js';
import type { Criterion } from '../estimate/criteria.js';
import type { Errors } from './rows/errors.js';
import type { Doubt, Noted } from '../notes.js';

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

export interface GroupTests extends Noted {
  /** Fewest groups first. */
  tests: GroupTest[];
  model: ModelCode;
  factors: number;
  backend: Backend;
  device: string;
  partial: boolean;
}

export interface Intervals {
  level: number;
  /** The sound refits, which the intervals rest on, and the others. */
  refits: number;
  failed: number;
  /** In the order of the model's. */
  components: ComponentIntervals[];
}

/** One column across the populations. A population without a row of it has null for its estimates. */
export type Comparison = {
  column: string;
  /** For each population, the weight of the rows that are assigned to it and have the column. */
  rows: number[];
  /** Of the hypothesis that all populations are alike: Welch's F for means, and Pearson's χ² for shares. Null with fewer than two. */
  test: { statistic: number; df: number[]; p: number } | null;
} & (
  | { kind: 'means'; means: (number | null)[]; standardErrors: (number | null)[] }
  | { kind: 'shares'; levels: string[]; shares: (number[] | null)[]; standardErrors: (number[] | null)[] }
);

/** A column, or a level as `column=level`, that sets a population apart. */
export interface Marker {
  population: number;
  column: string;
  /** Of the population's rows, in recorded units. Null for a level, and where no row has the column. */
  median: number | null;
  /** The population's mean less that of all the others, in standard deviations of all rows, on the model's scale. */
  effect: number;
  /** From 1 in each population, by the size of the effect. A level that the population lacks comes last. */
  rank: number;
}

/** A population's share of one sample. A sample's shares add up to 1. */
export interface Share {
  column: string;
  sample: string;
  population: number;
  /** The weight of the sample's rows that are assigned to the population. */
  rows: number;
  share: number;
}

/** The shares of the samples in `column`, compared between the conditions of `by`, with the sample as the unit. */
export interface ConditionTest {
  column: string;
  by: string;
  conditions: string[];
  samples: { sample: string; condition: string }[];
  /** `meanShares` follows `conditions`. The p values are null unless some condition has two samples. */
  populations: { population: number; meanShares: number[]; p: number | null; adjustedP: number | null }[];
}

/** What columns that were not clustered on say of the populations. */
export interface AcrossPopulations {
  /** With `compare`: each of its columns, corrected for uncertain membership. */
  comparisons?: Comparison[];
  /** With several files, or for each categorical column of `compare`. */
  shares?: Share[];
  /** Where those samples belong to conditions. */
  conditionTests?: ConditionTest[];
}

export interface Agreement {
  seeds: number;
  /** The mean adjusted Rand index of two seeds' populations. */
  ari: number;
  /** For each population, the share of its rows that another seed puts in one population, on average. */
  populations: number[];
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
  /** Only for one that was dropped: an estimate of the chosen criterion on all rows, from as far as it got. */
  approximateCriterion: number | null;
  converged: boolean;
  status: 'ok' | 'degenerate' | 'skipped';
  reason: string | null;
  /** On the command line and the page, for a finished one: the adjusted Rand index of its groups against the known classes. */
  ari?: number;
}

/** One entry for each row. */
export interface RowResults {
  /** Indexes into `model.components`. */
  clusters: number[];
  /** The population whose groups have the highest summed responsibility. */
  populations: number[];
  /** For each row, each population's probability, at the population's number. */
  readonly populationProbabilities: number[][];
  /** n × G */
  responsibilities: number[][];
  /** The t weight in the row's own cluster: near 1 for a typical row, near 0 for a wild one. */
  tailWeights: number[];
  /** n × q factor scores in the row's own cluster. */
  scores: number[][];
  outliers: boolean[];
  /** The response predicted from x alone, which under a link is a probability or an expected count; null if the model has none. */
  fitted: number[] | null;
}

/** How well the response is predicted from x alone, on rows that the fit has not seen. */
export interface Score extends Errors {
  rows: number;
  /** The share of the responses within their prediction intervals of this `level`; null for a yes/no response. */
  coverage: number | null;
  level: number;
  /** Of one ridge regression on the same training rows; null if the model was fitted without folds. */
  baseline: Errors | null;
}

export interface HeldOut extends Score {
  baseline: Errors;
  /** Those that were scored. A large table needs fewer than all. */
  folds: number;
  /** Some hundreds of the rows, for a plot. */
  sample: { observed: number[]; predicted: number[] };
}

export interface Prediction extends RowResults, AcrossPopulations, Noted {
  populationCount: number;
  /** Of x and y, or of x alone if y was not given. */
  logDensity: number[];
  /** With `level`: the interval for a new response, from x alone. */
  lower?: number[];
  upper?: number[];
  /** Whether the row lies far outside the training data in any column. */
  extrapolated: boolean[];
  /** With `byGroup`: n × G, each group's own fitted value. */
  fittedByGroup?: number[][];
  /** Only if some rows have the response. */
  score?: Score;
}

export interface Imputation extends Noted {
  /** With the columns of the x that was passed. */
  x: number[][];
  /** Null if neither the data nor the model have a response. */
  y: number[] | null;
  /** Only for a response of two words, for which y has 0 and 1. */
  responseLevels?: string[];
  categorical: Record<string, (string | null)[]>;
}

export interface SearchSummary {
  /** A walk finds the sizes that were not named; a grid fits every candidate; the goal `'prediction'` has a method of its own. */
  method: 'walk' | 'grid' | 'prediction';
  /** Where the groups come from: that search in the data's own columns, a walk on their principal components, or the graph of nearest neighbours. */
  route: 'columns' | 'scores' | 'graph';
  /**
   * `'settled'` if nothing suggests a better fit; `'budget'` if the criterion was still improving;
   * `'edge'` if the best fit lies at an end of the sizes tried; `'stopped'` by the signal;
   * `'populations'` if those are found, and the groups only follow their shapes, so that another seed may give others.
   */
  ending: 'settled' | 'budget' | 'edge' | 'stopped' | 'populations';
  /** After `'budget'` or `'edge'`: the options to change for the search to go on. */
  next: { groups?: number[]; factors?: number[]; budget?: number } | null;
}

export interface FitSummary extends AcrossPopulations, Noted {
  model: SavedModel;
  populationCount: number;
  logLik: number;
  parameters: number;
  /** BIC with a charge for variances that are estimated from few rows. */
  bicc: number;
  bic: number;
  icl: number;
  aic: number;
  /** The one that chose the model. */
  criterion: Criterion;
  slopes: CandidateSummary['slopes'] | 'shrunk';
  sharedSlopes: boolean;
  /** The regression's error on rows held out; only with a response and `folds`. */
  heldOut?: HeldOut;
  /** With the goal `'prediction'`: each column's share of how far the predictions move when one is shuffled, the largest first. */
  importance?: { column: string; share: number }[];
  converged: boolean;
  /** Set if the rows are so few for the columns that ν is held at its lower bound. The tails may then be heavier. */
  dfAtBound?: true;
  /** −Σ z ln z over all rows and groups. */
  entropy: number;
  /** 1 − entropy/(n ln G): 1 if every row's group is certain, and 0 if none can be told. */
  relativeEntropy: number;
  /** For each group, the mean probability that the rows assigned to it belong to it; 0 if there are none. */
  membership: number[];
  doubts: Doubt[];
  /** For each group, the share of its response's variance that its regression explains; null without a response. */
  rSquared: number[] | null;
  /** Only if there are any: the groups whose counts are nearly all 0. Their slopes mean nothing. */
  zeroGroups?: number[];
  /** Up to fifty for each population, where there are several. */
  markers: Marker[];
  /** With `seeds`. */
  agreement?: Agreement;
  /** With `bootstrap`, if at least two refits are sound. */
  intervals?: Intervals;
  /** The same, for each group: its mean Jaccard index with the refitted group. */
  stability?: number[];
  /** E-steps over all rows for the chosen fit. */
  passes: number;
  /** Its log-likelihood at the start and after each iteration, before any shrinking of the slopes. */
  trace: number[];
  backend: Backend;
  device: string;
  threads: number;
  /** True if the search or the bootstrap was stopped early. */
  partial: boolean;
  search: SearchSummary;
  /** By groups, then factors, then model. */
  candidates: CandidateSummary[];
}

export interface FitResult extends FitSummary, RowResults {}
