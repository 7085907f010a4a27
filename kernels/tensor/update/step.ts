/**
 * The M-step, as a pure function from the parameters and an E-step's sums to the next parameters.
 * `src/estimate/steps.ts` is the same in float64, and one fixture holds both to the same numbers.
 */
import * as tf from '@tensorflow/tfjs';
import { choose, timesTranspose } from './algebra.js';
import type { Flag } from './algebra.js';
import { constrainVariances, levelSharesOf, placeMeans, sharesOf } from './constraints.js';
import type { Density } from './density.js';
import {
  factorCholeskyOf,
  loadingsStep,
  residualSquares,
  takeUpCholesky,
  updateFactorMeans,
} from './factors.js';
import type { Models } from './models.js';
import { meanDeviation, momentsOf, uncentred } from './moments.js';
import type { Moments, Scatter } from './moments.js';
import { factorSlopesStep } from './regression.js';
import { present } from './statistics.js';
import type { Parameters, SumTensors } from './statistics.js';
import { boundDf, updateDf, weightMeans } from './tails.js';

/** All that an update is made from. */
export interface Expected {
  readonly current: Parameters;
  readonly density: Density;
  readonly sums: SumTensors;
  readonly models: Models;
  /** β, β0 and σ² of the runs with full slopes, whose least squares need further sums over the rows. */
  readonly fullSlopes: Record<'slopes' | 'intercept' | 'residualVariance', tf.Tensor> | undefined;
  readonly holdsDf: Flag;
}

/** π, the levels' probabilities, ν and ζ; and μ, β0 and any full slopes. */
function updateLocations(expected: Expected, moments: Moments): Parameters {
  const { current, sums, models, fullSlopes } = expected;
  const deviation = meanDeviation(moments, current);
  const next: Parameters = {
    ...current,
    proportion: sharesOf(sums.size, models),
    mean: tf.add(current.mean, tf.mul(deviation, models.columns.isCovariate)),
    ...(sums.levelCounts && { levels: levelSharesOf(sums.levelCounts, models) }),
    ...updateDf(current, sums, models, expected.holdsDf),
  };
  if (current.intercept) {
    const withFactorSlopes: Partial<Parameters> = {
      ...current,
      ...(models.factorSlopes && {
        intercept: tf.add(current.intercept, timesTranspose(deviation, models.columns.isResponse)),
      }),
    };
    for (const name of fullSlopes
      ? (['slopes', 'intercept', 'residualVariance'] as const)
      : ['intercept' as const])
      next[name] = choose(
        models.fullSlopes,
        () => present(fullSlopes)[name],
        () => present(withFactorSlopes[name]),
      );
  }
  return { ...next, ...boundDf(next, current, models) };
}

/** Λ and ψ from the first scatter, and any slopes on the factors with their σ² from the second. It also gives the step Δ. */
function updateLoadings(
  before: Parameters,
  [ofCovariates, ofResponse]: Scatter[],
  { current, density, sums: { size }, models }: Expected,
): { next: Parameters; step: tf.Tensor } {
  const step = loadingsStep(ofCovariates, density.mixture.precision, models);
  const noise = tf.div(residualSquares(ofCovariates, step, models), size);
  const next = { ...before, loadings: tf.add(before.loadings, step), noise };
  if (!models.factorSlopes) return { next, step };
  const response = factorSlopesStep(ofResponse, current, size, models);
  const residualVariance = choose(
    models.factorSlopes,
    () => response.residualVariance,
    () => present(before.residualVariance),
  );
  return { next: { ...next, loadings: tf.add(next.loadings, response.step), residualVariance }, step };
}

/** Pools and floors the variances, and then moves the F models' means within their factor space. */
function constrain(
  before: Parameters,
  moments: Moments,
  step: tf.Tensor | undefined,
  { sums, models }: Expected,
): Parameters {
  const next = { ...before, ...constrainVariances(before, sums.size, models) };
  if (models.common) next.factorMean = updateFactorMeans(moments, next, step, models);
  return { ...next, mean: placeMeans(next, models) };
}

/** The default algorithm: every parameter from one E-step, with parameter expansion of the factors and of the weights. */
export function maximise(expected: Expected): Parameters {
  const { current, density, sums, models } = expected;
  const { common } = models;
  const moments = momentsOf(sums, density, current, models);
  // In an F model f carries the mean, so it is not centred.
  const ofCovariates = common
    ? uncentred(
        moments,
        tf.add(present(current.factorMean), moments.factorMean),
        common === true ? sums.weight : tf.mul(sums.weight, common.yes),
      )
    : moments;
  const { next, step } = updateLoadings(
    updateLocations(expected, moments),
    [ofCovariates, moments],
    expected,
  );
  let choleskyFactor = factorCholeskyOf(moments.factors, sums.size, models);
  if (models.form.heavyTails) {
    const alpha = weightMeans(current, next, sums, models);
    choleskyFactor = tf.mul(choleskyFactor, tf.rsqrt(alpha.covariates));
    next.noise = tf.div(next.noise, alpha.covariates);
    if (next.residualVariance) next.residualVariance = tf.div(next.residualVariance, alpha.response);
  }
  return constrain(
    { ...next, ...takeUpCholesky(choleskyFactor, next.loadings, models) },
    moments,
    step,
    expected,
  );
}

/** The paper's first cycle: proportions, regressions, means and degrees of freedom. */
export function firstCycle(expected: Expected): Parameters {
  const { current, density, sums, models } = expected;
  const moments = momentsOf(sums, density, current, models);
  return constrain(updateLocations(expected, moments), moments, undefined, expected);
}

/** Its second cycle: loadings and noise about the present means. In an F model the means follow the loadings. */
export function secondCycle(expected: Expected): Parameters {
  const { current, density, sums, models } = expected;
  const { factorMean, factorCholesky } = current;
  const moments = momentsOf(sums, density, current, models);
  const aboutMeans = uncentred(moments, moments.factorMean, sums.weight);
  const ofCovariates = factorMean
    ? uncentred(moments, tf.add(factorMean, moments.factorMean), sums.weight)
    : aboutMeans;
  const { next } = updateLoadings(current, [ofCovariates, aboutMeans], expected);
  if (factorCholesky)
    next.factorCholesky = choose(
      models.common,
      () => factorCholeskyOf(aboutMeans.factors, sums.size, models),
      () => factorCholesky,
    );
  return { ...next, ...constrainVariances(next, sums.size, models), mean: placeMeans(next, models) };
}
