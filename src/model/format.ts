/** The saved model: plain JSON in the user's units. */
import type { ModelCode, Tails } from './codes.js';

export const FORMAT = 'cwtfa-model';
export const VERSION = 1;

export type Label = string | number;

/** One group, complete by itself. Matrices are lists of rows. */
export interface Component {
  /** The known class that the group stands for, in a fit with labels. */
  label?: Label;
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
  /** These three are null without a response. */
  intercept: number | null;
  slopes: number[] | null;
  residualVariance: number | null;
  /** Null where the tails have none. */
  df: number | null;
  responseDf: number | null;
}

export interface SavedModel {
  format: typeof FORMAT;
  version: typeof VERSION;
  model: ModelCode;
  tails: Tails;
  response: string | null;
  covariates: string[];
  /** Columns of the training data that were left out, by their position in it. */
  omitted?: { name: string; index: number }[];
  /** Set if the search was stopped early. */
  partial?: true;
  /** By falling proportion. */
  components: Component[];
}
