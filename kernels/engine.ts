/**
 * The contract between the statistics and the hardware.
 *
 * An engine holds n rows of `width` columns (d): the p covariates, then any other predictors, then
 * L indicators of the levels of categorical columns, and last the response, if there is one.
 * Shapes are row-major and use G for groups and q for factors.
 */
import { POWERS } from './constants.js';
import type { Capacity, Form, Shape, Size, WeightsAndLabels } from './form.js';
import type { BatchRuns, Runs } from './runs.js';

export * from './form.js';

/** The label of a row of weight 0 whose own values are not wanted either. */
export const OUTSIDE = -2;

/** Rows to load, already centred and scaled. */
export interface Rows extends WeightsAndLabels {
  readonly rows: number;
  readonly width: number;
  /** Whether a cell may be NaN, for missing. A row that lacks one of the other predictors lacks its response too. */
  readonly incomplete?: boolean | undefined;
  /** Writes rows start … start + count − 1 to the front of `target`. */
  fill(start: number, count: number, target: Float64Array | Float32Array): void;
  /** The same rows as they were recorded, unchecked, if `fill` gives (x − centre) · factor for each of their cells x. */
  readonly recorded?: RecordedRows | undefined;
}

export interface RecordedRows {
  readonly centre: Float64Array;
  readonly factors: Float64Array;
  fill(start: number, count: number, target: Float64Array): void;
}

/** Lengths of a mixture's arrays, in the order in which they lie in its `values`. */
export function mixtureSizes(shape: Shape): Record<MixtureField, number> {
  const { groups, factors, width } = shape;
  const ifIncomplete = shape.incomplete ? groups : 0;
  return {
    constant: groups,
    df: groups,
    responseDf: groups,
    residualPrecision: groups,
    mean: groups * width,
    precision: groups * width,
    slopes: groups * width,
    loadings: groups * factors * width,
    projection: groups * factors * width,
    scorePrecision: groups * factors * factors,
    addedDistance: groups,
    responseRounding: groups,
    logLevels: groups * shape.indicators,
    noise: ifIncomplete * width,
    scaledLoadings: ifIncomplete * factors * width,
    columnTerms: ifIncomplete * width * termSpan(shape),
    normalisers: ifIncomplete * (width + 1),
    withoutResponse: ifIncomplete,
    logScorePrecision: ifIncomplete,
  };
}

type MixtureField = Exclude<keyof Mixture, keyof Form | 'values'>;

/**
 * Parameters as an engine needs them, with factors of unit covariance. For a row x:
 *
 *     s = projection (x − mean)         e = x − mean − loadings' s
 *     δ = Σ precision e² + s's + addedDistance
 *     r = (x − mean)[last] − slopes · (x − mean)         ρ = residualPrecision (r² + responseRounding)
 *
 * For a row with missing cells these are conditional on the others; `docs/model.md` has the formulas.
 */
export interface Mixture extends Form {
  readonly values: Float64Array;
  /** [G] ln π plus the part of the log-density that does not depend on the row. */
  readonly constant: Float64Array;
  /** [G] ν */
  readonly df: Float64Array;
  /** [G] ζ */
  readonly responseDf: Float64Array;
  /** [G] 1/σ² */
  readonly residualPrecision: Float64Array;
  /** [G, d] */
  readonly mean: Float64Array;
  /** [G, d] 1/ψ, and 0 for a column outside the factor model. */
  readonly precision: Float64Array;
  /** [G, d], 0 in the last column. */
  readonly slopes: Float64Array;
  /** [G, q, d] */
  readonly loadings: Float64Array;
  /** [G, q, d] V Λ'Ψ⁻¹ */
  readonly projection: Float64Array;
  /** [G, q, q] V⁻¹ */
  readonly scorePrecision: Float64Array;
  /** [G] Σ_j d_j (Σ⁻¹)_jj and d_y, where d is the variance of a column's rounding. */
  readonly addedDistance: Float64Array;
  readonly responseRounding: Float64Array;
  /** [G, L] the log-probability of each level. */
  readonly logLevels: Float64Array;
  /** The rest are empty unless the rows are incomplete. [G, d] ψ, and [G, q, d] Λ'Ψ⁻¹. */
  readonly noise: Float64Array;
  readonly scaledLoadings: Float64Array;
  /** [G, d, termSpan] For each covariate: λλ'/ψ [q, q], λβ [q], β²ψ and ln ψ; if rounded, also dλλ'/ψ² and d/ψ. */
  readonly columnTerms: Float64Array;
  /** [G, d + 1] What `constant` gains when the distance has 0, 1, 2 … fewer dimensions. */
  readonly normalisers: Float64Array;
  /** [G] What it gains besides, when the response is missing. */
  readonly withoutResponse: Float64Array;
  /** [G] ln det V⁻¹ for a complete row. */
  readonly logScorePrecision: Float64Array;
}

/** Cuts one buffer into named views of the given lengths. */
export function carve<Name extends string>(
  sizes: Record<Name, number>,
  buffer?: Float64Array,
): Record<Name | 'values', Float64Array> {
  let length = 0;
  for (const name in sizes) length += sizes[name];
  const values = buffer ?? new Float64Array(length);
  const views: Record<string, Float64Array> = { values };
  let offset = 0;
  for (const name in sizes) views[name] = values.subarray(offset, (offset += sizes[name]));
  return views;
}

export function createMixture(form: Form): Mixture {
  return { ...form, ...carve(mixtureSizes(form)) };
}

/** Σz, Σz ln(1 + d/ν), the power sums, and Σz h² with h = ν/(ν + d). */
export const TAIL_SUMS = 3 + POWERS;
/** Callers never ask for the Gram matrix of more columns than this. */
export const GRAM_LIMIT = 600;

/** For up to this many predictors the Gram matrix costs less than the rest of a pass, so callers always ask for it. */
export const SMALL_GRAM = 32;

export const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

/** Length of a row of `Sums.moments`. */
export const momentSpan = ({ width, factors }: Size): number => roundUp(width + factors + 2, 4);
/** Length of a line of `Mixture.columnTerms` and of `Sums.covariances`. */
export const termSpan = ({ factors: q, rounded }: Shape): number =>
  roundUp(q * q + q + 2 + (rounded ? q * q + 1 : 0), 2);
/** Length of a row of a Gram matrix. */
export const gramSpan = ({ width }: Pick<Shape, 'width'>): number => roundUp(width, 4);

/** All that one pass reduces the rows to. z includes the row's weight; a = z w and b = z v. */
export interface Sums {
  readonly values: Float64Array;
  /** The log-likelihood, and Σ ln max z. */
  readonly totals: Float64Array;
  /** [G, 2, TAIL_SUMS]: for ν, then for ζ. Gaussian tails fill only Σz. Those for ζ leave out rows without y. */
  readonly tails: Float64Array;
  /**
   * [G, q + 4, momentSpan]. The columns are e (d), 1, s (q) and r. The rows sum them with the
   * weights a, a s (q), b and b r; the last row is Σ a e². For a row with missing cells, e, s and r are
   * the conditional means of the errors, the factors and the regression's error, given y too.
   */
  readonly moments: Float64Array;
  /** [G, L] Σ z for each level. */
  readonly levelCounts: Float64Array;
  /** The rest are empty unless the rows are incomplete. [G, d + 1] Σ z over rows whose distance lacks 0, 1, 2 … dimensions. */
  readonly missingCounts: Float64Array;
  /** [G, TAIL_SUMS] The sums for ν, with each row weighted by that number too. */
  readonly missingTails: Float64Array;
  /**
   * [G, d + 1, termSpan] Line j sums over the rows that lack covariate j, and line d over all rows:
   * zV − ω tt' + aW [q, q], ω t [q], ω and z; if rounded, also aV and a. Here V is the factors' covariance
   * given x, t their covariance with y, W their scatter from rounding, and ω = z/Var(y) − b d_y/Var(y)².
   */
  readonly covariances: Float64Array;
}

export function sumsSizes(shape: Shape): Record<Exclude<keyof Sums, 'values'>, number> {
  const ifIncomplete = shape.incomplete ? shape.groups : 0;
  return {
    totals: 2,
    tails: shape.groups * 2 * TAIL_SUMS,
    moments: shape.groups * (shape.factors + 4) * momentSpan(shape),
    levelCounts: shape.groups * shape.indicators,
    missingCounts: ifIncomplete * (shape.width + 1),
    missingTails: ifIncomplete * TAIL_SUMS,
    covariances: ifIncomplete * (shape.width + 1) * termSpan(shape),
  };
}

export const createSums = (shape: Shape): Sums => carve(sumsSizes(shape));

/** Per-row values for a run of rows. Each array is [·, stride] and is reused after the call. */
export interface RowBlock {
  readonly start: number;
  readonly count: number;
  readonly stride: number;
  readonly logDensity: ArrayLike<number>;
  /** [G, stride] */
  readonly responsibilities: ArrayLike<number>;
  /** [G, stride] ln π + ln f, up to a constant that is the same for all. */
  readonly logJoints: ArrayLike<number>;
  /** [G, stride] δ and ρ. */
  readonly distances: ArrayLike<number>;
  readonly responseDistances: ArrayLike<number>;
  /** [G, stride] What the row's levels add to its log-density, and half of what its missing cells take from ln det Σ. */
  readonly rowTerms: ArrayLike<number>;
  /** [G, stride] the regression's value. */
  readonly predictions: ArrayLike<number>;
  /** [G, stride] y less that value. */
  readonly residuals: ArrayLike<number>;
  /** [G, q, stride] s, given x alone. */
  readonly scores: ArrayLike<number>;
  /** For incomplete rows only: s given y too, and [G, stride] κ = r/Var(y). */
  readonly completedScores: ArrayLike<number>;
  readonly residualRatios: ArrayLike<number>;
}

/**
 * How far a pair's log-density is allowed to rise between two full passes. It grows with the number of columns, each
 * of which moves it a little.
 */
export const driftOf = ({ dimension }: Form): number => 4 + dimension / 10;

/** What a pass may leave out. An engine is free to ignore them. */
export interface Shortcuts {
  /** The sums, but not the log-likelihood, may leave out the pairs with this responsibility or less. */
  readonly negligible?: number;
  /** It need not evaluate the pairs that were negligible in the latest full pass, which had as many groups. The log-likelihood is then a lower bound. */
  readonly screened?: boolean;
}

export interface Engine {
  readonly precision: 'float32' | 'float64';
  /** How many calls of `product` and `gram` one pass may be followed by. */
  readonly followUps: number;
  /** Whether `screened` saves it any work. */
  readonly screens?: boolean | undefined;
  /** Present if it can make the updates too, with the parameters on its device. */
  readonly runs?: Runs | undefined;
  /** The E-step over all rows, reduced into `sums`. */
  pass(mixture: Mixture, sums: Sums, shortcuts?: Shortcuts): Promise<void>;
  /** out[g] = Σ b c (c · directions[g]), where c = x − mean and b is the last pass's. [G, d]
   * Here and in `gram`, missing covariates add their conditional covariance, weighted by z, or by b under a link. */
  product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void>;
  /** The upper triangle of out[g] = Σ b c c'. [G, d, gramSpan] */
  gram(mixture: Mixture, out: Float64Array): Promise<void>;
  /** The E-step's own values, in row order. */
  rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void>;
  dispose(): void;
}

/** One mixture of a batch, with any weights and labels that replace the rows' own. */
export interface Member {
  readonly mixture: Mixture;
  readonly weightsAndLabels?: WeightsAndLabels | undefined;
}

/** `mixture` is one of the latest batch's. */
export interface Curvature {
  readonly mixture: Mixture;
  readonly out: Float64Array;
}

/** An engine that makes one pass for several mixtures, which may differ in their groups and factors but not otherwise in form. */
export interface BatchEngine extends Engine, BatchRuns {
  hasRoom(members: Capacity[]): boolean;
  passEach(members: (Member & { sums: Sums })[]): Promise<void>;
  productEach(requests: (Curvature & { directions: Float64Array })[]): Promise<void>;
  gramEach(requests: Curvature[]): Promise<void>;
  rowsEach(members: (Member & { visit: (block: RowBlock) => void })[]): Promise<void>;
}

/** The device stopped working, cannot do the work or does it wrong, and the engine on it is of no further use. */
export class DeviceFailure extends Error {
  constructor(
    readonly kind: 'lost' | 'memory' | 'limit' | 'wrong',
    message: string,
  ) {
    super(message);
  }
}
