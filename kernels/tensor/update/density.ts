/**
 * From the parameters to the mixture that the E-step evaluates, with no d × d matrix. With Λ̃ = Λ U':
 *
 *     V = (I + Λ̃'Ψ⁻¹Λ̃)⁻¹        P = V Λ̃'Ψ⁻¹        ln det Σ = Σ ln ψ − ln det V
 *
 * A response with slopes on the factors is one more column of the factor model, with the loadings c and the noise σ².
 */
import * as tf from '@tensorflow/tfjs';
import { inverseCholesky } from '../small.js';
import { RIDGE, TINY, choose, columnSums, ratio, timesTranspose, transposeTimes } from './algebra.js';
import type { Models } from './models.js';
import { present } from './statistics.js';
import type { MixtureTensors, Parameters } from './statistics.js';
import { logNormaliser } from './tails.js';

/**
 * The variances with which a batch began. ln det Σ is computed relative to them, because Σ ln ψ itself is too large
 * for float32 to follow its changes.
 */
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

/** [C, q, q] W with V = W'W, and [C, q, d] W Λ̃'Ψ^−½. */
type Orthogonal = Record<'choleskyFactor' | 'rows', tf.Tensor>;

/**
 * From the rows of `scaled` = Λ̃'Ψ^−½. The first Cholesky factor is rough where ψ is small, since it
 * squares the condition number. A second one, of what the first leaves, mends that (shifted CholeskyQR2).
 */
function orthogonalise(scaled: tf.Tensor, identity: tf.Tensor): Orthogonal {
  const rough = inverseCholesky(tf.add(timesTranspose(scaled, scaled), identity), RIDGE);
  const rows = tf.matMul(rough, scaled);
  const correction = inverseCholesky(tf.add(timesTranspose(rows, rows), timesTranspose(rough, rough)), 0);
  return { choleskyFactor: tf.matMul(correction, rough), rows: tf.matMul(correction, rows) };
}

/**
 * [C, 1, d] ψ_j (Σ⁻¹)_jj = 1 − λ_j'P_j, the share of each column that the factors leave. That difference cancels where ψ is small,
 * so if there is room it is taken as the squared length of (I − Q'Q) t, where Q = [rows, choleskyFactor] has orthonormal rows and t marks the column.
 * With `ofResponse` [C, 1, d], each t also has that entry in the response's column.
 */
function unexplainedOf(
  { choleskyFactor, rows }: Orthogonal,
  models: Models,
  ofResponse?: tf.Tensor,
): tf.Tensor {
  const { columns, factors, columnIdentity } = models;
  const images = ofResponse
    ? tf.add(rows, tf.mul(timesTranspose(rows, columns.isResponse), ofResponse))
    : rows;
  if (!columnIdentity)
    return tf.sub(
      ofResponse ? tf.add(tf.square(ofResponse), 1) : 1,
      columnSums(tf.square(images), factors.all),
    );
  const weightsAndLabels = ofResponse
    ? tf.add(columnIdentity, transposeTimes(columns.isResponse, ofResponse))
    : columnIdentity;
  return tf.add(
    columnSums(tf.square(tf.sub(weightsAndLabels, transposeTimes(rows, images))), columns.all),
    columnSums(tf.square(transposeTimes(choleskyFactor, images)), factors.all),
  );
}

/**
 * The response's rounding error is that of its residual, so in the factor model it moves with the covariates' by β = −Σ⁻¹_xy/Σ⁻¹_yy.
 * That makes D = diag(d) + h e' + e h', where e marks the response and h = dβ + ½ (β'dβ) e. It also gives tr(Σ⁻¹D) [C, 1, 1].
 */
function roundingOf(
  { loadings, projection, precision }: Pick<MixtureTensors, 'loadings' | 'projection' | 'precision'>,
  orthogonal: Orthogonal,
  models: Models,
  rounding: tf.Tensor,
): Record<'scores' | 'errors' | 'distance', tf.Tensor> {
  const { isResponse, isCovariate } = models.columns;
  const unexplained = unexplainedOf(orthogonal, models);
  const [scores, errors] = [tf.mul(projection, rounding), tf.mul(unexplained, rounding)];
  if (!models.factorSlopes) return { scores, errors, distance: timesTranspose(errors, precision) };
  const slopesFrom = (left: tf.Tensor, right: tf.Tensor): tf.Tensor =>
    ratio(
      tf.mul(transposeTimes(timesTranspose(left, isResponse), right), isCovariate),
      timesTranspose(unexplained, isResponse),
    );
  // β, and the same for the columns over their noise's standard deviations.
  const [slopes, scaledSlopes] = [
    slopesFrom(loadings, projection),
    slopesFrom(orthogonal.rows, orthogonal.rows),
  ];
  const covariances = tf.mul(slopes, rounding);
  const own = tf.mul(timesTranspose(covariances, slopes), isResponse);
  const h = tf.add(covariances, tf.mul(own, 0.5));
  const ofResponse = tf.add(
    tf.mul(timesTranspose(projection, h), isResponse),
    tf.mul(timesTranspose(projection, isResponse), h),
  );
  return {
    scores: tf.add(scores, ofResponse),
    errors: tf.sub(tf.add(errors, own), columnSums(tf.mul(loadings, ofResponse), models.factors.all)),
    distance: timesTranspose(tf.mul(unexplainedOf(orthogonal, models, scaledSlopes), rounding), precision),
  };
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
  const { proportion, noise, residualVariance, df, responseDf, factorCholesky, slopes, levels } = parameters;
  const loadings = factorCholesky ? tf.matMul(factorCholesky, parameters.loadings) : parameters.loadings;
  const variances = residualVariance
    ? tf.add(tf.mul(noise, columns.notResponse), tf.mul(residualVariance, columns.isResponse))
    : noise;
  const precision = tf.div(models.inFactorModel, variances);
  const rootPrecision = tf.sqrt(precision);
  const { choleskyFactor, rows } = orthogonalise(tf.mul(loadings, rootPrecision), factors.identity);
  const projection = tf.mul(transposeTimes(choleskyFactor, rows), rootPrecision);
  const rounding =
    models.rounding &&
    roundingOf({ loadings, projection, precision }, { choleskyFactor, rows }, models, models.rounding);

  const rootDiagonal = columnSums(tf.mul(choleskyFactor, factors.identity), factors.all);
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
    addedDistance: rounding?.distance ?? zeros.scalar,
    mean: meansOf(parameters, models),
    precision,
    slopes: slopes ?? zeros.row,
    logLevels: levels ? tf.mul(tf.log(levels), columns.isIndicator) : zeros.row,
    loadings,
    projection,
  };
  return {
    mixture,
    scoreCovariance: transposeTimes(choleskyFactor, choleskyFactor),
    variances,
    logScale,
    rounding,
  };
}
