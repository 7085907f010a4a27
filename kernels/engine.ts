/**
 * The contract between the statistics and the hardware.
 *
 * An engine holds n rows of `width` columns (d). With a response, that is the last column.
 * Shapes are row-major and use G for groups and q for factors.
 */

/** Rows to load, already centred and scaled. */
export interface Rows {
  readonly rows: number;
  readonly width: number;
  /** [n]; absent means 1. */
  readonly weights?: Float64Array | undefined;
  /** [n] known groups, −1 where unknown. */
  readonly labels?: Int32Array | undefined;
  /** Writes rows start … start + count − 1 to the front of `target`. */
  fill(start: number, count: number, target: Float64Array | Float32Array): void;
}

export interface Shape {
  readonly groups: number;
  readonly factors: number;
  readonly width: number;
}

/** The largest number of groups and factors that an engine will be asked about. */
export type Capacity = Pick<Shape, 'groups' | 'factors'>;

/** Whether the regression residual is ignored, shares the row's weight, or has its own. */
export type ResponseRole = 'none' | 'joint' | 'separate';

export interface Form extends Shape {
  readonly heavyTails: boolean;
  readonly response: ResponseRole;
  /** k, the dimension of the distance that `df` applies to. */
  readonly dimension: number;
}

/** Lengths of a mixture's arrays, in the order in which they lie in its `values`. */
export function mixtureSizes({ groups, factors, width }: Shape): Record<MixtureField, number> {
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
  };
}

type MixtureField = Exclude<keyof Mixture, keyof Form | 'values'>;

/**
 * Parameters as an engine needs them, with factors of unit covariance. For a row x:
 *
 *     s = projection (x − mean)         e = x − mean − loadings' s
 *     δ = Σ precision e² + s's          r = (x − mean)[last] − slopes · (x − mean)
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
  const { groups, factors, width, heavyTails, response, dimension } = form;
  return { groups, factors, width, heavyTails, response, dimension, ...carve(mixtureSizes(form)) };
}

/** Powers of (ν − d)/(ν + d) summed per group; they give the likelihood at any nearby ν. */
export const POWERS = 16;
/** Σz, Σz ln(1 + d/ν), the power sums, and Σz h² with h = ν/(ν + d). */
export const TAIL_SUMS = 3 + POWERS;
/** Callers never ask for the Gram matrix of more columns than this. */
export const GRAM_LIMIT = 600;

export const roundUp = (value: number, step: number): number => Math.ceil(value / step) * step;

/** Length of a row of `Sums.moments`. */
export const momentSpan = ({ width, factors }: Shape): number => roundUp(width + factors + 2, 4);
/** Length of a row of a Gram matrix. */
export const gramSpan = ({ width }: Pick<Shape, 'width'>): number => roundUp(width, 4);

/** All that one pass reduces the rows to. z includes the row's weight; a = z w and b = z v. */
export interface Sums {
  readonly values: Float64Array;
  /** The log-likelihood, and Σ ln max z. */
  readonly totals: Float64Array;
  /** [G, 2, TAIL_SUMS]: for ν, then for ζ. Gaussian tails fill only Σz. */
  readonly tails: Float64Array;
  /**
   * [G, q + 4, momentSpan]. The columns are e (d), 1, s (q) and r. The rows sum them with the
   * weights a, a s (q), b and b r; the last row is Σ a e².
   */
  readonly moments: Float64Array;
}

export function sumsSizes(shape: Shape): Record<Exclude<keyof Sums, 'values'>, number> {
  return {
    totals: 2,
    tails: shape.groups * 2 * TAIL_SUMS,
    moments: shape.groups * (shape.factors + 4) * momentSpan(shape),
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
  /** [G, stride] δ */
  readonly distances: ArrayLike<number>;
  /** [G, stride] the regression's value. */
  readonly predictions: ArrayLike<number>;
  /** [G, stride] r */
  readonly residuals: ArrayLike<number>;
  /** [G, q, stride] s */
  readonly scores: ArrayLike<number>;
}

export interface Engine {
  readonly precision: 'float32' | 'float64';
  /** How many calls of `product` and `gram` one pass may be followed by. */
  readonly followUps: number;
  /** The E-step over all rows, reduced into `sums`. */
  pass(mixture: Mixture, sums: Sums): Promise<void>;
  /** out[g] = Σ b c (c · directions[g]), where c = x − mean and b is the last pass's. [G, d] */
  product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void>;
  /** The upper triangle of out[g] = Σ b c c'. [G, d, gramSpan] */
  gram(mixture: Mixture, out: Float64Array): Promise<void>;
  /** The E-step's own values, in row order. */
  rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void>;
  dispose(): void;
}

/** The device stopped working, and the engine on it is of no further use. */
export class DeviceFailure extends Error {
  constructor(
    readonly kind: 'lost' | 'memory',
    message: string,
  ) {
    super(message);
  }
}
