// A pass over rows with missing cells. Given y too, with κ = r/Var(y | o), the factors move by t κ,
// a missing covariate's error is ψβκ, and the regression's own error is σ²κ.
import { Pair, Vectors, absent, condition, errorsOf, image, listAbsent, matrix, pair, termSpan, vector } from './conditional';
import { isConsidered } from './screening';
import {
  LINE,
  absences,
  answered,
  centred,
  completedScores,
  covariances,
  distances,
  factors,
  groups,
  loadings,
  missingCounts,
  noise,
  normalisers,
  pairSums,
  predictions,
  residualPrecision,
  residualRatios,
  residuals,
  response,
  responseDistances,
  responseRounding,
  responseTerms,
  rounded,
  rowTerms,
  scores,
  slopes,
  width,
  withoutResponse,
} from './state';
import { addScaled, at, clear, log } from './vector';

@inline
function hasResponse(row: usize): bool {
  return response != 0 && !isNaN<f64>(at(row, width - 1));
}

/** κ, and 0 without y. */
@inline
function residualRatio(row: usize): f64 {
  return hasResponse(row) ? (at(row, width - 1) - pair(Pair.Prediction)) / pair(Pair.Variance) : 0;
}

/** The lines that `measure` gives for complete rows, and those that only incomplete rows have. */
export function measureIncomplete(tile: usize, count: usize, allPairs: bool): void {
  const q = factors;
  // The kernels take rows in pairs, so an odd tile repeats its last row.
  for (let i: usize = 0; i < ((count + 1) & ~1); i++) {
    const row = tile + ((min(i, count - 1) * width) << 3);
    const missing = listAbsent(row);
    const observed = hasResponse(row);
    const lacking = missing + <usize>(response == 1 && !observed);
    store<f64>(absences + (i << 3), <f64>lacking);
    store<f64>(answered + (i << 3), observed ? 1 : 0);
    for (let g: usize = 0; g < groups; g++) {
      const here = g * LINE + (i << 3);
      if (!allPairs && !isConsidered(g, i)) continue;
      condition(row, g, missing);
      const variance = pair(Pair.Variance);
      const kappa = residualRatio(row);
      const logs = log(f64x2(pair(Pair.Determinant), response ? variance * at(residualPrecision, g) : 1));
      const ofResponse = observed ? -f64x2.extract_lane(logs, 1) / 2 : at(withoutResponse, g);
      store<f64>(distances + here, pair(Pair.Distance));
      store<f64>(predictions + here, pair(Pair.Prediction));
      store<f64>(residuals + here, observed ? kappa * variance : 0);
      store<f64>(residualRatios + here, kappa);
      store<f64>(responseDistances + here, observed ? kappa * kappa * variance + at(responseRounding, g) / variance : 0);
      store<f64>(rowTerms + here, load<f64>(rowTerms + here) + (pair(Pair.LogNoise) - f64x2.extract_lane(logs, 0)) / 2);
      store<f64>(responseTerms + here, ofResponse + at(normalisers, g * (width + 1) + lacking));
      for (let k: usize = 0; k < q; k++) {
        const line = (g * q + k) * LINE + (i << 3);
        store<f64>(scores + line, at(vector(Vectors.Scores), k));
        store<f64>(completedScores + line, at(vector(Vectors.Scores), k) + kappa * at(vector(Vectors.Shift), k));
      }
    }
  }
}

/** ω = z/Var − b d_y/Var²: what y takes from the conditional covariances, less what its rounding gives back. */
@inline
function shrinkage(row: usize, g: usize, z: f64, b: f64): f64 {
  const variance = pair(Pair.Variance);
  return hasResponse(row) ? (z - (b * at(responseRounding, g)) / variance) / variance : 0;
}

/** Adds the pair's line of `Sums.covariances` to those of its missing columns, and to that of all rows. */
function addCovariances(g: usize, missing: usize, z: f64, a: f64, omega: f64): void {
  const q = factors;
  const square = q * q;
  const span = termSpan();
  const shift = vector(Vectors.Shift);
  clear(pairSums, span);
  addScaled(pairSums, z, matrix(0), square);
  for (let k: usize = 0; k < q; k++) addScaled(pairSums + ((k * q) << 3), -omega * at(shift, k), shift, q);
  addScaled(pairSums + (square << 3), omega, shift, q);
  const scalars = pairSums + ((square + q) << 3);
  store<f64>(scalars, omega);
  store<f64>(scalars, z, 8);
  if (rounded) {
    addScaled(pairSums, a, matrix(1), square);
    addScaled(scalars + 16, a, matrix(0), square);
    store<f64>(scalars + 16 + (square << 3), a);
  }
  const lines = covariances + ((g * (width + 1) * span) << 3);
  for (let index: usize = 0; index < missing; index++) addScaled(lines + ((absent(index) * span) << 3), 1, pairSums, span);
  addScaled(lines + ((width * span) << 3), 1, pairSums, span);
}

/** Conditions on all of a row, leaves the factors' mean in the scores, and returns κ. */
function complete(row: usize, g: usize, missing: usize): f64 {
  condition(row, g, missing);
  const kappa = residualRatio(row);
  addScaled(vector(Vectors.Scores), kappa, vector(Vectors.Shift), factors);
  return kappa;
}

/** ψ_j β_j */
@inline
function noiseSlope(g: usize, j: usize): f64 {
  return at(noise, g * width + j) * at(slopes, g * width + j);
}

/** Writes a member's [e, 1, s, r] to `values`, and adds its conditional covariances to the sums. */
export function gatherIncomplete(values: usize, row: usize, g: usize, i: usize, z: f64, a: f64, b: f64): void {
  const missing = listAbsent(row);
  const kappa = complete(row, g, missing);
  errorsOf(values, g, vector(Vectors.Scores), missing);
  for (let index: usize = 0; index < missing; index++) store<f64>(values + (absent(index) << 3), kappa * noiseSlope(g, absent(index)));
  const rest = values + (width << 3);
  store<f64>(rest, 1);
  for (let k: usize = 0; k < factors; k++) store<f64>(rest + (k << 3), at(vector(Vectors.Scores), k), 8);
  store<f64>(rest + (factors << 3), response ? kappa / at(residualPrecision, g) : 0, 8);
  addCovariances(g, missing, z, a, shrinkage(row, g, z, b));
  const count = missingCounts + ((g * (width + 1) + <usize>at(absences, i)) << 3);
  store<f64>(count, load<f64>(count) + z);
}

/** λ_j'v */
@inline
function alongLoadings(g: usize, j: usize, v: usize): f64 {
  let sum: f64 = 0;
  for (let k: usize = 0; k < factors; k++) sum += at(loadings, (g * factors + k) * width + j) * at(v, k);
  return sum;
}

/** Leaves the row's completed x − μ in `centred`, and returns the number of its missing covariates. */
export function completeRowIn(row: usize, g: usize): usize {
  const missing = listAbsent(row);
  const kappa = complete(row, g, missing);
  const spreads = centred + (width << 3);
  for (let index: usize = 0; index < missing; index++) {
    const j = absent(index);
    store<f64>(centred + (j << 3), alongLoadings(g, j, vector(Vectors.Scores)) + kappa * noiseSlope(g, j));
    // ξ_j = λ_j't + ψ_jβ_j, the covariance of x_j with y.
    store<f64>(spreads + (index << 3), alongLoadings(g, j, vector(Vectors.Shift)) + noiseSlope(g, j));
  }
  return missing;
}

/** After `completeRowIn`: out += C v, where C = z (Ψ + ΛVΛ') − ω ξξ' over the missing covariates. */
export function addCovarianceProduct(out: usize, v: usize, row: usize, g: usize, missing: usize, z: f64, b: f64): void {
  const spreads = centred + (width << 3);
  const loaded = vector(Vectors.Linear);
  let along: f64 = 0;
  clear(loaded, factors);
  for (let index: usize = 0; index < missing; index++) {
    const j = absent(index);
    along += at(spreads, index) * at(v, j);
    for (let k: usize = 0; k < factors; k++)
      store<f64>(loaded + (k << 3), at(loaded, k) + at(loadings, (g * factors + k) * width + j) * at(v, j));
  }
  image(vector(Vectors.Work), matrix(0), loaded);
  along *= shrinkage(row, g, z, b);
  for (let index: usize = 0; index < missing; index++) {
    const j = absent(index);
    const own = at(noise, g * width + j) * at(v, j) + alongLoadings(g, j, vector(Vectors.Work));
    store<f64>(out + (j << 3), at(out, j) + z * own - along * at(spreads, index));
  }
}

/** After `completeRowIn`: adds the upper triangle of that C to a matrix whose lines are `span` bytes apart. */
export function addCovariance(out: usize, span: usize, row: usize, g: usize, missing: usize, z: f64, b: f64): void {
  const spreads = centred + (width << 3);
  const omega = shrinkage(row, g, z, b);
  for (let first: usize = 0; first < missing; first++) {
    const i = absent(first);
    const line = out + i * span;
    for (let k: usize = 0; k < factors; k++) store<f64>(vector(Vectors.Linear) + (k << 3), at(loadings, (g * factors + k) * width + i));
    image(vector(Vectors.Work), matrix(0), vector(Vectors.Linear));
    store<f64>(line + (i << 3), at(line, i) + z * at(noise, g * width + i));
    for (let second = first; second < missing; second++) {
      const j = absent(second);
      const covariance = z * alongLoadings(g, j, vector(Vectors.Work)) - omega * at(spreads, first) * at(spreads, second);
      store<f64>(line + (j << 3), at(line, j) + covariance);
    }
  }
}
