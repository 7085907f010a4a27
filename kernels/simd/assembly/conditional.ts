// One row in one group, given the row's observed cells o. With m the missing covariates and c = x − μ:
//
//     V = (I + Σ_o λλ'/ψ)⁻¹        s = V Σ_o λ c/ψ        δ = Σ_o c²/ψ − s'V⁻¹s
//     γ = Σ_m λβ        t = Vγ        Var(y | o) = σ² + Σ_m β²ψ + γ't        r = y − level − β'c − γ's
//
// With rounding, δ gains Σ_o d/ψ − tr(VQ) for Q = Σ_o d λλ'/ψ², and the scores' scatter gains W = VQV.
import { CANCELLATION } from './distances';
import {
  absentColumns,
  allTerms,
  centred,
  columnTerms,
  completeRows,
  covariates,
  factors,
  groups,
  loadings,
  mean,
  pairMatrices,
  pairTerms,
  pairValues,
  pairVectors,
  precision,
  residualPrecision,
  rounded,
  scaledLoadings,
  slopes,
  width,
} from './state';
import { addScaled, at, clear, copy, dot, dotRows, madd, total } from './vector';

/**
 * The observed columns' terms are found as all terms less the missing ones. If the first are over this many times the
 * result, too many digits would be lost, and they are summed directly.
 */
const SUBTRACTION: f64 = 1e4;

/** The entries of `pairValues`. */
export enum Pair { Distance, Added, Determinant, LogNoise, Variance, Prediction }
/** The vectors in `pairVectors`: s, γ, t, and two for work. */
export enum Vectors { Scores, Gamma, Shift, Linear, Work }

@inline
export function vector(which: Vectors): usize {
  return pairVectors + ((<usize>which * factors) << 3);
}

/** V, then W, then one for work. */
@inline
export function matrix(which: usize): usize {
  return pairMatrices + ((which * factors * factors) << 3);
}

@inline
export function pair(which: Pair): f64 {
  return at(pairValues, which);
}

@inline
function setPair(which: Pair, value: f64): void {
  store<f64>(pairValues + (<usize>which << 3), value);
}

/** The length of a line of `columnTerms`, as `termSpan` in `../../engine.ts` has it. */
@inline
export function termSpan(): usize {
  const square = factors * factors;
  return (square + factors + 2 + (rounded ? square + 1 : 0) + 1) & ~1;
}

/** Lists the row's missing covariates in `absentColumns`, and returns their number. */
export function listAbsent(row: usize): usize {
  let count: usize = 0;
  for (let j: usize = 0; j < covariates; j++) {
    store<u32>(absentColumns + (count << 2), <u32>j);
    count += <usize>isNaN<f64>(at(row, j));
  }
  return count;
}

@inline
export function absent(index: usize): usize {
  return <usize>load<u32>(absentColumns + (index << 2));
}

/** Writes c, with zeros where cells are missing, to `centred`, and returns Σ c²/ψ and β'c. */
function centre(row: usize, g: usize): v128 {
  const bytes = width << 3;
  const means = mean + g * bytes;
  const weights = precision + g * bytes;
  const betas = slopes + g * bytes;
  let squares = f64x2(0, 0);
  let linear = squares;
  let j: usize = 0;
  for (; j + 16 <= bytes; j += 16) {
    const x = v128.load(row + j);
    const c = v128.and(f64x2.sub(x, v128.load(means + j)), f64x2.eq(x, x));
    v128.store(centred + j, c);
    squares = madd(f64x2.mul(c, c), v128.load(weights + j), squares);
    linear = madd(c, v128.load(betas + j), linear);
  }
  if (j == bytes) return f64x2(total(squares), total(linear));
  const last = load<f64>(row + j);
  const c = isNaN<f64>(last) ? 0 : last - load<f64>(means + j);
  store<f64>(centred + j, c);
  return f64x2(total(squares) + c * c * load<f64>(weights + j), total(linear) + c * load<f64>(betas + j));
}

/** Inverts a positive definite matrix in place (Gauss–Jordan). Returns its determinant, over that with the pivots `reference`. */
function invert(a: usize, reference: usize): f64 {
  const q = factors;
  let ratio: f64 = 1;
  for (let k: usize = 0; k < q; k++) {
    const pivotRow = a + ((k * q) << 3);
    const pivot = at(pivotRow, k);
    store<f64>(vector(Vectors.Work) + (k << 3), pivot);
    if (reference) ratio *= pivot / at(reference, k);
    store<f64>(pivotRow + (k << 3), 1);
    const inverse = 1 / pivot;
    for (let l: usize = 0; l < q; l++) store<f64>(pivotRow + (l << 3), at(pivotRow, l) * inverse);
    for (let i: usize = 0; i < q; i++) {
      if (i == k) continue;
      const other = a + ((i * q) << 3);
      const factor = at(other, k);
      store<f64>(other + (k << 3), 0);
      addScaled(other, -factor, pivotRow, q);
    }
  }
  return ratio;
}

/** out ← A v, for a q × q matrix. */
@inline
export function image(out: usize, a: usize, v: usize): void {
  dotRows(out, a, factors, v, factors);
}

function multiplySquare(out: usize, a: usize, b: usize): void {
  const q = factors;
  clear(out, q * q);
  for (let k: usize = 0; k < q; k++)
    for (let l: usize = 0; l < q; l++) addScaled(out + ((k * q) << 3), at(a, k * q + l), b + ((l * q) << 3), q);
}

/** From the sums of the terms over the observed columns, finds V, W, and the additions to δ and to det Σ. */
function factorise(observed: usize, pivots: usize): void {
  const q = factors;
  const square = q * q;
  const inverse = matrix(0);
  copy(inverse, observed, square);
  for (let k: usize = 0; k < q; k++) store<f64>(inverse + ((k * q + k) << 3), at(observed, k * q + k) + 1);
  setPair(Pair.Determinant, invert(inverse, pivots));
  setPair(Pair.Added, 0);
  if (!rounded) return;
  const rounding = observed + ((square + q + 2) << 3);
  setPair(Pair.Added, at(rounding, square) - dot(inverse, rounding, square));
  multiplySquare(matrix(2), inverse, rounding);
  multiplySquare(matrix(1), matrix(2), inverse);
}

/** V, W, the pivots of V⁻¹ and the addition to δ, for a row of group g that lacks nothing. */
@inline
function completeRow(g: usize): usize {
  return completeRows + ((g * (2 * factors * factors + factors + 1)) << 3);
}

/** Sums each group's terms over all columns, and solves its complete rows once. */
export function prepareIncomplete(): void {
  const span = termSpan();
  const both = (factors * factors) << 4;
  for (let g: usize = 0; g < groups; g++) {
    const all = allTerms + ((g * span) << 3);
    memory.fill(all, 0, span << 3);
    for (let j: usize = 0; j < covariates; j++) addScaled(all, 1, columnTerms + (((g * width + j) * span) << 3), span);
    factorise(all, 0);
    memory.copy(completeRow(g), matrix(0), both);
    memory.copy(completeRow(g) + both, vector(Vectors.Work), factors << 3);
    store<f64>(completeRow(g) + both + (factors << 3), pair(Pair.Added));
  }
}

/** Adds up the table's lines for the missing covariates, eight values at a time. */
function sumAbsent(out: usize, table: usize, bytes: usize, count: usize): void {
  // The last run may reach into the next line, and into the room that follows `out`.
  for (let k: usize = 0; k < bytes; k += 64) {
    let a = f64x2(0, 0),
      b = a,
      c = a,
      d = a;
    for (let index: usize = 0; index < count; index++) {
      const line = table + absent(index) * bytes + k;
      a = f64x2.add(a, v128.load(line));
      b = f64x2.add(b, v128.load(line, 16));
      c = f64x2.add(c, v128.load(line, 32));
      d = f64x2.add(d, v128.load(line, 48));
    }
    v128.store(out + k, a);
    v128.store(out + k, b, 16);
    v128.store(out + k, c, 32);
    v128.store(out + k, d, 48);
  }
}

/** Finds V and W, γ, and the variance that the missing columns' own noise adds to y. Returns the last. */
function solvePattern(row: usize, g: usize, count: usize): f64 {
  const q = factors;
  const square = q * q;
  const both = square << 4;
  if (count == 0) {
    copy(matrix(0), completeRow(g), both >> 3);
    clear(vector(Vectors.Gamma), q);
    setPair(Pair.Added, at(completeRow(g) + both, q));
    setPair(Pair.Determinant, 1);
    setPair(Pair.LogNoise, 0);
    return 0;
  }
  const span = termSpan();
  const table = columnTerms + ((g * width * span) << 3);
  const all = allTerms + ((g * span) << 3);
  const missing = pairTerms;
  const observed = pairTerms + (span << 3);
  sumAbsent(missing, table, span << 3, count);
  for (let k: usize = 0; k < span << 3; k += 16) v128.store(observed + k, f64x2.sub(v128.load(all + k), v128.load(missing + k)));
  let inexact = false;
  for (let k: usize = 0; k < square; k += q + 1) inexact = inexact || at(all, k) > SUBTRACTION * (1 + at(observed, k));
  if (inexact) {
    memory.fill(observed, 0, span << 3);
    for (let j: usize = 0; j < covariates; j++)
      if (!isNaN<f64>(at(row, j))) addScaled(observed, 1, table + ((j * span) << 3), span);
  }
  factorise(observed, completeRow(g) + both);
  for (let k: usize = 0; k < q; k++) store<f64>(vector(Vectors.Gamma) + (k << 3), at(missing, square + k));
  setPair(Pair.LogNoise, at(missing, square + q + 1));
  return at(missing, square + q);
}

/** Writes c − Λ's to `out`, with zeros for the `count` missing covariates. */
export function errorsOf(out: usize, g: usize, scores: usize, count: usize): void {
  const bytes = width << 3;
  memory.copy(out, centred, bytes);
  for (let k: usize = 0; k < factors; k++) addScaled(out, -at(scores, k), loadings + (g * factors + k) * bytes, width);
  for (let index: usize = 0; index < count; index++) store<f64>(out + (absent(index) << 3), 0);
}

/** δ = e'Ψ⁻¹e + s's, which cancels nothing, after two Newton steps have polished s. */
function exactDistance(g: usize, count: usize): f64 {
  const bytes = width << 3;
  const errors = centred + bytes;
  const scores = vector(Vectors.Scores);
  for (let step = 0; step < 2; step++) {
    errorsOf(errors, g, scores, count);
    dotRows(vector(Vectors.Linear), scaledLoadings + g * factors * bytes, factors, errors, width);
    addScaled(vector(Vectors.Linear), -1, scores, factors);
    image(vector(Vectors.Work), matrix(0), vector(Vectors.Linear));
    addScaled(scores, 1, vector(Vectors.Work), factors);
  }
  errorsOf(errors, g, scores, count);
  let sum = dot(scores, scores, factors);
  for (let j: usize = 0; j < width; j++) sum += at(errors, j) * at(errors, j) * at(precision + g * bytes, j);
  return sum;
}

/** Fills in the `pair` regions for a row whose `count` missing covariates have been listed. */
export function condition(row: usize, g: usize, count: usize): void {
  const q = factors;
  const bytes = width << 3;
  const sums = centre(row, g);
  const magnitude = f64x2.extract_lane(sums, 0);
  const noise = solvePattern(row, g, count);
  const linear = vector(Vectors.Linear);
  const scores = vector(Vectors.Scores);
  const gamma = vector(Vectors.Gamma);
  dotRows(linear, scaledLoadings + g * q * bytes, q, centred, width);
  image(scores, matrix(0), linear);
  let distance = max(0, magnitude - dot(linear, scores, q));
  if (magnitude > CANCELLATION * (1 + distance)) distance = exactDistance(g, count);
  setPair(Pair.Distance, distance + pair(Pair.Added));
  image(vector(Vectors.Shift), matrix(0), gamma);
  setPair(Pair.Variance, 1 / at(residualPrecision, g) + noise + dot(gamma, vector(Vectors.Shift), q));
  const level = at(mean + g * bytes, width - 1);
  setPair(Pair.Prediction, level + f64x2.extract_lane(sums, 1) + dot(gamma, scores, q));
}
