/**
 * From the parameters to the mixture that the E-step evaluates, with no d × d matrix. With Λ̃ = Λ U':
 *
 *     V = (I + Λ̃'Ψ⁻¹Λ̃)⁻¹        P = V Λ̃'Ψ⁻¹        ln det Σ = Σ ln ψ − ln det V
 *
 * A response with slopes on the factors is one more column of the factor model, with the loadings c and the noise σ².
 */
import * as tf from '@tensorflow/tfjs';
import { inverseRoot } from '../small.js';
import { RIDGE, TINY, choose, columnSums, ratio, timesTranspose, transposeTimes } from './algebra.js';
import type { Models } from './models.js';
import { present } from './statistics.js';
import type { MixtureTensors, Parameters } from './statistics.js';
import { logNormaliser } from './tails.js';

/** Σ ln ψ is too large for float32 to follow its changes, so it is taken against the variances that a batch began with. */
export type Reference = Record<
  /** [C, 1, d] Those variances, with σ² in the response's column. */
  | 'variances'
  /** [C, 1, 1] −½ Σ ln of them, less the largest such value in the run. */
  | 'offset',
  tf.Tensor
>;

export interface Density {
  readonly mixture: MixtureTensors;
  /** [C, q, q] V */
  readonly scoreCovariance: tf.Tensor;
  /** [C, 1, d] ψ and σ². */
  readonly variances: tf.Tensor;
  /** [C, 1, 1] ln π − ½ ln det Σ, against the reference. The host adds the rest of the constant to it in float64. */
  readonly logScale: tf.Tensor;
  /** With D the covariance of the rounding errors: [C, q, d] P D, and [C, 1, d] the diagonal of D − Λ̃ P D. */
  readonly rounding: Record<'scores' | 'errors', tf.Tensor> | undefined;
}

/**
 * W with V = W'W, and W Λ̃'Ψ^−½, from the rows of `scaled` = Λ̃'Ψ^−½. The first Cholesky factor is rough where ψ is small, since it
 * squares the condition number. A second one, of what the first leaves, mends that (shifted CholeskyQR2).
 */
function orthogonalise(scaled: tf.Tensor, identity: tf.Tensor): Record<'root' | 'rows', tf.Tensor> {
  const rough = inverseRoot(tf.add(timesTranspose(scaled, scaled), identity), RIDGE);
  const rows = tf.matMul(rough, scaled);
  const correction = inverseRoot(tf.add(timesTranspose(rows, rows), timesTranspose(rough, rough)), 0);
  return { root: tf.matMul(correction, rough), rows: tf.matMul(correction, rows) };
}

/**
 * The response's rounding error is that of its residual, so in the factor model it moves with the covariates' by β = −Σ⁻¹_xy/Σ⁻¹_yy.
 * That makes D = diag(d) + h e' + e h', where e marks the response and h = dβ + ½ (β'dβ) e.
 */
function roundingOf(
  { loadings, projection }: Pick<MixtureTensors, 'loadings' | 'projection'>,
  { columns, factors, factorSlopes }: Models,
  rounding: tf.Tensor,
): Density['rounding'] {
  const { isResponse, isCovariate } = columns;
  let [scores, diagonal] = [tf.mul(projection, rounding), rounding];
  if (factorSlopes) {
    const explained = transposeTimes(timesTranspose(loadings, isResponse), projection);
    const slopes = ratio(tf.mul(explained, isCovariate), tf.sub(1, timesTranspose(explained, isResponse)));
    const covariances = tf.mul(slopes, rounding);
    const own = tf.mul(timesTranspose(covariances, slopes), isResponse);
    const h = tf.add(covariances, tf.mul(own, 0.5));
    const ofResponse = tf.add(
      tf.mul(timesTranspose(projection, h), isResponse),
      tf.mul(timesTranspose(projection, isResponse), h),
    );
    [scores, diagonal] = [tf.add(scores, ofResponse), tf.add(diagonal, own)];
  }
  return { scores, errors: tf.sub(diagonal, columnSums(tf.mul(loadings, scores), factors.all)) };
}

/** [C, 1, d] The covariates' means, the levels' probabilities, and the regression's value at those. */
function meansOf({ mean, levels, intercept, slopes }: Parameters, { columns }: Models): tf.Tensor {
  const regressors = levels ? tf.add(mean, tf.mul(levels, columns.isIndicator)) : mean;
  if (!intercept) return regressors;
  const level = slopes ? tf.add(intercept, timesTranspose(slopes, regressors)) : intercept;
  return tf.add(regressors, tf.mul(level, columns.isResponse));
}

/** `zeros` [C, 1, 1] and [C, 1, d] stand in for what the models lack. */
export function densityOf(
  parameters: Parameters,
  models: Models,
  reference: Reference,
  zeros: Record<'scalar' | 'row', tf.Tensor>,
): Density {
  const { columns, factors, tables } = models;
  const { proportion, noise, residualVariance, df, responseDf, factorRoot, slopes, levels } = parameters;
  const loadings = factorRoot ? tf.matMul(factorRoot, parameters.loadings) : parameters.loadings;
  const variances = residualVariance
    ? tf.add(tf.mul(noise, columns.notResponse), tf.mul(residualVariance, columns.isResponse))
    : noise;
  const precision = tf.div(models.inFactorModel, variances);
  const rootPrecision = tf.sqrt(precision);
  const { root, rows } = orthogonalise(tf.mul(loadings, rootPrecision), factors.identity);
  const projection = tf.mul(transposeTimes(root, rows), rootPrecision);
  const rounding = models.rounding && roundingOf({ loadings, projection }, models, models.rounding);

  const rootDiagonal = columnSums(tf.mul(root, factors.identity), factors.all);
  const ofScores = timesTranspose(tf.log(rootDiagonal), factors.all);
  const ofNoise = timesTranspose(tf.log(tf.div(variances, reference.variances)), columns.all);
  const logScale = tf.add(tf.log(tf.maximum(proportion, TINY)), tf.sub(ofScores, tf.mul(ofNoise, 0.5)));
  const constant = [df, responseDf].reduce<tf.Tensor>(
    (sum, own, part) => (own ? tf.add(sum, logNormaliser(own, tables[part])) : sum),
    tf.add(logScale, reference.offset),
  );
  const mixture = {
    constant,
    df: df ?? zeros.scalar,
    responseDf: responseDf ?? zeros.scalar,
    residualPrecision: choose(
      models.fullSlopes,
      () => tf.div(1, present(residualVariance)),
      () => zeros.scalar,
    ),
    addedDistance: rounding ? timesTranspose(rounding.errors, precision) : zeros.scalar,
    mean: meansOf(parameters, models),
    precision,
    slopes: slopes ?? zeros.row,
    logLevels: levels ? tf.mul(tf.log(levels), columns.isIndicator) : zeros.row,
    loadings,
    projection,
  };
  return { mixture, scoreCovariance: transposeTimes(root, root), variances, logScale, rounding };
}
