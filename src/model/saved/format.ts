/** The saved model: plain JSON in the user's units. */
import type { ModelCode, Tails } from '../codes.js';

export const FORMAT = 'cwtfa-model';
/** The newest version. A model takes the lowest that gives older readers the same results. */
export const VERSION = 5;

export type Label = string | number;

/** One group, complete by itself. Matrices are lists of rows. */
export interface Component {
  /** The known class that the group stands for, in a fit with labels. */
  label?: Label;
  /** A fit numbers them from 0, by falling proportion. Without it the group is a population by itself. */
  population?: number;
  /** The refinement that found the group, from 1. Absent for a group of the first fit. */
  refinement?: number;
  proportion: number;
  /** p */
  mean: number[];
  /** p × q */
  loadings: number[][];
  /** p variances */
  noise: number[];
  /** q; zeros except in F models. */
  factorMean: number[];
  /** q × q; the identity except in F models. */
  factorCovariance: number[][];
  /** For each of the model's `categorical`, the probability of each level. */
  levelProbabilities?: number[][];
  /** These three are null without a response, and the last with a `family`. The slopes follow `predictors`, or else `covariates`. */
  intercept: number | null;
  slopes: number[] | null;
  residualVariance: number | null;
  /** Null where the tails have none. */
  df: number | null;
  responseDf: number | null;
}

/** A group whose population has been refined. Its responsibility for a row is shared among the groups of that refinement. */
export interface Replaced extends Component {
  replacedBy: number;
}

export interface CategoricalVariable {
  name: string;
  levels: string[];
}

export interface Predictor {
  name: string;
  /** If it is categorical. It has a slope for each level after the first. */
  levels?: string[];
  /** If it is not clustered on: its mean and standard deviation, or the shares of its levels, in the training data. */
  mean?: number;
  deviation?: number;
  shares?: number[];
  /** Set for the exposure of a count, which has no slope: its logarithm is added to the regression. The mean and deviation are the logarithm's. */
  exposure?: true;
}

export interface Transform {
  kind: 'log' | 'log1p' | 'sqrt' | 'asinh';
  /** The cofactor of asinh; for a square root, the training data's least positive value. */
  scale?: number;
}

export interface Batch {
  name: string;
  levels: string[];
  /** Each level's share of the training rows. */
  shares: number[];
  /** levels × columns */
  shifts: number[][];
}

/** What is done to the recorded values, in this order. The components are on the scale that results. */
export interface Preprocessing {
  /** Each row is scaled so that the total or the length of these columns is `size`. They usually have these shares of it. */
  normalize?: { kind: 'total' | 'unit'; size: number; columns: string[]; shares: number[] };
  transform?: Record<string, Transform>;
  /** The covariates are the most variable of so many columns. */
  chosenFrom?: number;
  adjust?: { columns: string[]; batches: Batch[] } | undefined;
}

export interface Reading {
  /** One character; a space stands for any run of blanks. */
  delimiter?: string | undefined;
  decimal?: '.' | ',' | undefined;
  /** A `TextDecoder` label, such as `windows-1250`. */
  encoding?: string | undefined;
  /** Whether the first row holds the columns' names. */
  header?: boolean | undefined;
  /** Lines above the table. */
  skip?: number | undefined;
  /** Further codes for a missing cell, such as -99; or `'income=-99'` for one column. */
  na?: readonly (string | number)[] | undefined;
  /** A workbook's sheet, by name or by number from 1. */
  sheet?: string | number | undefined;
  /** Which array of a container: `X_pca`, `layers/counts`, a name in an .npz, or a type of 10x's features. */
  matrix?: string | undefined;
  /** Whether the file's columns are the observations. */
  transpose?: boolean | undefined;
  /** False leaves an FCS file's spillover matrix unused. */
  compensate?: boolean | undefined;
}

/** What was learned from the training rows and their folds, beside the parameters. It is on the components' scale. */
export interface Validation {
  /** One ridge regression, to score new rows against: level + Σ slope · (term − mean). */
  baseline?: { level: number; means: number[]; slopes: number[] } | undefined;
  /** The least and the largest value of each covariate, and then of each other numeric predictor. */
  ranges?: [number, number][] | undefined;
  /** Pairs of α and α′, both falling: the model's own interval of level 1 − α′ covers 1 − α of new responses. */
  intervals?: [number, number][] | undefined;
  /** The distance of a new row of a group, over its k columns, is that group's scale times F(k, df). */
  outliers?: { df: number; scales: number[] } | undefined;
}

export interface SavedModel {
  format: typeof FORMAT;
  version: 1 | 2 | 3 | 4 | 5;
  model: ModelCode;
  tails: Tails;
  response: string | null;
  /** Absent for a Gaussian response. It makes a model version 4. The regression gives the logit or the logarithm of the mean. */
  family?: 'binomial' | 'poisson';
  /** A binomial response's two values. The regression is for the second. */
  responseLevels?: Label[];
  covariates: string[];
  /** These three, or having no covariates, make a model version 2. */
  categorical?: CategoricalVariable[];
  predictors?: Predictor[];
  /** The step of each rounded column. */
  rounding?: Record<string, number>;
  /** It makes a model version 3. */
  preprocessing?: Preprocessing | undefined;
  /** The options with which the training data's file was read, if any were named. */
  reading?: Reading;
  /** This, `reading` or an exposure makes a model version 5. */
  validation?: Validation;
  /** Numeric columns of the training data that are not covariates, by their position in it. */
  omitted?: { name: string; index: number }[];
  /** Set if the search was stopped early. */
  partial?: true;
  /** The tree: in order, each entry joins the populations of two groups. Two groups in one population make a model version 3. */
  merges?: [number, number][];
  /** By the population's number; null where it has no name. Names, gaps in the numbers or `replaced` make a model version 5. */
  populationNames?: (string | null)[];
  /** By falling proportion. */
  components: Component[];
  replaced?: Replaced[];
}

export function versionOf(
  model: Pick<
    SavedModel,
    | 'covariates'
    | 'family'
    | 'categorical'
    | 'predictors'
    | 'rounding'
    | 'preprocessing'
    | 'reading'
    | 'validation'
    | 'populationNames'
    | 'replaced'
  > & {
    components?: Component[];
  },
): SavedModel['version'] {
  const map = (model.components ?? []).map(({ population }, g) => population ?? g);
  const hasGaps = new Set(map).size <= Math.max(...map);
  const hasExposure = model.predictors?.some(({ exposure }) => exposure);
  if (
    (model.reading ?? model.validation ?? model.populationNames ?? model.replaced) ||
    hasGaps ||
    hasExposure
  )
    return 5;
  if (model.family) return 4;
  if (model.preprocessing) return 3;
  if (map.some((population, g) => population !== g)) return 3;
  return (model.categorical ?? model.predictors ?? model.rounding) || model.covariates.length === 0 ? 2 : 1;
}
