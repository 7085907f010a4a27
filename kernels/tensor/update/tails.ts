/**
 * The tails: the t density's normaliser, the update of ν and ζ, and the parameter expansion of the weights.
 * The default algorithm maximises Σ z ln t(d; k, ν') itself, whose derivative is n/2 times
 *
 *     g(ν') = ψ((ν' + k)/2) − ψ(ν'/2) − k/ν' − mean of [ln(1 + d/ν') + (ν' + k) ∂ln(1 + d/ν')/∂ν'].
 *
 * The paper's algorithm solves g(ν) + φ(ν'/2) − φ(ν/2) = 0 instead, with φ(a) = ln a − ψ(a).
 * Either is evaluated on a grid of ν' by the tables of `df-tables.ts`, and its root is a sum over the grid.
 */
import * as tf from '@tensorflow/tfjs';
import { EXPANSION_ROUNDS, LEAST_DF, MOST_DF } from '../../constants.js';
import { choose, clip, pooledMean, pooledSum, ratio, timesTranspose } from './algebra.js';
import type { Flag, Sharing } from './algebra.js';
import type { DfTables } from './df-tables.js';
import type { Models } from './models.js';
import { present } from './statistics.js';
import type { Parameters, SumTensors } from './statistics.js';

/** [C, 1, nodes] exp(−νt/2) */
const atNodes = (df: tf.Tensor, { exponents }: DfTables): tf.Tensor => tf.exp(tf.mul(df, exponents));

/** [C, 1, 1] ln Γ((ν + k)/2) − ln Γ(ν/2) − (k/2) ln(ν/2) */
export const logNormaliser = (df: tf.Tensor, tables: DfTables): tf.Tensor =>
  timesTranspose(atNodes(df, tables), tables.normaliser);

/** [C, 1, 1] The root of the equation, or the end of the grid. `means` [C, 1, TAIL_SUMS] are the tail sums over Σ z. */
function solveForDf(df: tf.Tensor, means: tf.Tensor, tables: DfTables): tf.Tensor {
  const ofRows = tf.add(tf.matMul(means, tables.ofTails), tf.matMul(tf.div(means, df), tables.ofTailsOverDf));
  const equation = tf.add(tf.matMul(atNodes(df, tables), tables.ofNodes), ofRows);
  // The equation falls through 0 at its root. The root is the summed length of the intervals to its left, plus the part
  // of its own interval up to the crossing.
  const crossing = ratio(tf.matMul(equation, tables.leftEnds), tf.abs(tf.matMul(equation, tables.falls)));
  const logRatio = timesTranspose(clip(crossing, 0, 1), tables.lengths);
  return tf.mul(df, tf.mul(tf.exp(logRatio), tables.firstRatio));
}

/** [C, 1, 1] The least ν at these proportions; `src/estimate/df-bound.ts` gives the reason. */
function dfBound(proportion: tf.Tensor, { bound, df, sizes }: Models): tf.Tensor {
  const spareRows = tf.maximum(tf.add(tf.mul(proportion, bound.ownRows), bound.otherRows), 1);
  const least = tf.sub(tf.div(bound.scale, spareRows), bound.factors);
  if (df !== 'equal') return least;
  const byRun = tf.reshape(least, [sizes.runs, sizes.groups, 1]);
  return tf.reshape(tf.maximum(byRun, tf.max(byRun, 1, true)), least.shape);
}

/** Brings the ν and ζ of `next` into their range. ν may not fall below its bound, nor need it rise to that. */
export function boundDf(next: Parameters, current: Parameters, models: Models): Partial<Parameters> {
  if (!next.df || models.df === 'fixed') return {};
  const least = tf.minimum(dfBound(next.proportion, models), present(current.df));
  return {
    df: clip(tf.maximum(next.df, least), LEAST_DF, MOST_DF),
    ...(next.responseDf && { responseDf: clip(next.responseDf, LEAST_DF, MOST_DF) }),
  };
}

/** ν and ζ before their bounds. Those of the runs that are `held` stay as they are. */
export function updateDf(
  current: Parameters,
  sums: SumTensors,
  models: Models,
  held: Flag,
): Partial<Parameters> {
  if (!current.df || models.df === 'fixed') return {};
  const sharing = models.df === 'equal' ? models.sharing.all : undefined;
  const update = (df: tf.Tensor, tails: tf.Tensor, tables: DfTables): tf.Tensor =>
    choose(
      held,
      () => df,
      () => solveForDf(df, ratio(pooledSum(sharing, tails), pooledSum(sharing, sums.size)), tables),
    );
  const { df, responseDf } = current;
  return {
    df: update(df, sums.tails, models.tables[0]),
    ...(responseDf && { responseDf: update(responseDf, present(sums.responseTails), models.tables[1]) }),
  };
}

/** [C, 1, 1] Σ a/Σ z, or over the groups that share a variance, Σ ν Σa/Σ ν Σz. */
const meanWeight = (weight: tf.Tensor, size: tf.Tensor, df: tf.Tensor, sharing: Sharing): tf.Tensor =>
  pooledMean(sharing, tf.div(weight, size), tf.mul(df, size));

/** Where the groups share only σ²: α = (ν w̄ + R/σ²)/(ν + 1) and σ² = Σ π R/α in turn, with R a group's own residual variance. */
function besideSharedResidual(means: tf.Tensor, df: tf.Tensor, next: Parameters, models: Models): tf.Tensor {
  const own = present(next.residualVariance);
  const [weighted, prior, total] = [tf.mul(next.proportion, own), tf.mul(df, means), tf.add(df, 1)];
  const given = (terms: tf.Tensor): tf.Tensor =>
    tf.div(tf.add(prior, ratio(own, pooledSum(models.sharing.all, terms))), total);
  let alpha = given(weighted);
  for (let round = 1; round < EXPANSION_ROUNDS; round++) alpha = given(tf.div(weighted, alpha));
  return alpha;
}

/**
 * Parameter expansion lets the weights have the mean α in place of 1, and then divides the variances by it.
 * This gives α [C, 1, 1] for the covariates and for the response.
 */
export function weightMeans(
  current: Parameters,
  next: Parameters,
  { weight, size, response }: SumTensors,
  models: Models,
): Record<'covariates' | 'response', tf.Tensor> {
  const df = present(current.df);
  const means = meanWeight(weight, size, df, models.sharing.weights);
  const covariates = choose(
    models.sharesOnlyResidual,
    () => besideSharedResidual(means, df, next, models),
    () => means,
  );
  if (!current.responseDf) return { covariates, response: covariates };
  return {
    covariates,
    response: meanWeight(present(response).weight, size, current.responseDf, models.sharing.residual),
  };
}
