/**
 * The contract for runs whose parameters stay on a device. The host sends a start, asks for a stretch of a few
 * iterations at a time, and reads one small status after each. It reads parameters only when it takes them.
 */
import type { Form, WeightsAndLabels } from './form.js';

/**
 * One model's parameters; those that it lacks may be left out. A line of d values has a place for every column.
 * Where a column has no such parameter, ψ and the probabilities are 1 and the others 0.
 */
export type RunValues = Partial<
  Record<
    /** [G] π, ν, ζ, β0 and σ². */
    | 'proportion'
    | 'df'
    | 'responseDf'
    | 'intercept'
    | 'residualVariance'
    /** [G, d] μ, ψ, β and the probabilities of the levels. */
    | 'mean'
    | 'noise'
    | 'slopes'
    | 'levels'
    /** [G, q, d] Λ', with any slopes on the factors in the response's column. */
    | 'loadings'
    /** [G, q] ξ, and [G, q, q] the upper-triangular U with Ω = U'U. */
    | 'factorMean'
    | 'factorCholesky',
    Float32Array
  >
>;

/** What all runs on the same rows know about the columns. Each array is [d]. */
export interface Columns {
  /** For the covariates: isotropic noise is ψ · metric, and in an F model μ = origin + Λξ. */
  readonly metric: Float64Array;
  readonly origin: Float64Array;
  /** The variance of a column's rounding. */
  readonly rounding: Float64Array;
  /** 1 for a column that has a full slope, and the sum of squares below which it counts as constant in a group. */
  readonly isPredictor: Float64Array;
  readonly leastVariation: Float64Array;
  /** The number of levels of each categorical variable. */
  readonly levels: readonly number[];
}

/** An estimated ν is kept from falling below scale/max(1, rows − fitted) − q, where `rows` is times π unless the noise is shared. */
export type DfBound = Readonly<Record<'scale' | 'rows' | 'fitted', number>>;

/** The rows are complete, and any response is Gaussian. */
export interface RunModel {
  readonly form: Form;
  readonly columns: Columns;
  readonly algorithm: 'fast' | 'aecm';
  readonly sharedResidual: boolean;
  readonly loadings: 'group' | 'shared' | 'common';
  readonly sharedNoise: boolean;
  readonly isotropic: boolean;
  readonly slopes: 'none' | 'full' | 'factors';
  readonly sharedSlopes: boolean;
  readonly df: 'free' | 'equal' | 'fixed';
  readonly dfBound: DfBound;
  /** The least variance. */
  readonly floor: number;
  /** The part of a group's log-density that depends on ν and ζ alone, in float64. */
  logNormaliser(df: number, responseDf: number): number;
}

/** Parameters on the device. They last until their stretch is released. */
export interface Point {
  /** The number of updates that led to them in that stretch. */
  readonly updates: number;
}

export interface Advance {
  readonly model: RunModel;
  readonly from: RunValues | Point;
  /** The number of E-steps. Each is followed by an update, which for `aecm` is its first and second cycle in turn. */
  readonly passes: number;
  /** The number of updates, from the first, that leave ν and ζ as they are. */
  readonly heldDf: number;
  /** The longest extrapolation that may lead from the stretch's last update to its `next`. */
  readonly reach: number;
  /** Whether many full slopes begin with their Gram matrices, and not with conjugate gradients alone. */
  readonly withGram: boolean;
  /** The point that will be taken, by its number of updates, if that is known. It is then read with the status. */
  readonly takes: number | undefined;
}

/** The status of one E-step. */
export interface Pass {
  /** The parameters that it evaluated. */
  readonly point: Point;
  readonly logLik: number;
  /** −Σ ln max z */
  readonly entropy: number;
  /** [G] ν, and [G, TAIL_SUMS] the sums for it. */
  readonly df: Float64Array;
  readonly tails: Float64Array;
}

export interface Stretch {
  readonly passes: Pass[];
  /** The last update, and the point that extrapolation leads to from there. Neither has been evaluated. */
  readonly last: Point;
  readonly next: Point;
  /** The distance between the two. */
  readonly jump: number;
  /** Whether the last pass's parameters have a variance under `FLOOR_MARGIN` times the floor. */
  readonly isNearFloor: boolean;
  /** Twice the log-likelihood that the last update's two steps of conjugate gradients gained; zeros if it had none. */
  readonly slopeGains: readonly [number, number];
  release(): void;
}

/** A variance this near the floor counts as on it. */
export const FLOOR_MARGIN = 4;

export interface Runs {
  advance(request: Advance): Promise<Stretch>;
  take(point: Point): Promise<RunValues>;
}

/** The same for several runs at once. Their forms may differ in groups and factors only, and they have one algorithm and one kind of `df`. */
export interface BatchRuns {
  advanceEach(
    requests: (Advance & { weightsAndLabels?: WeightsAndLabels | undefined })[],
  ): Promise<Stretch[]>;
  takeEach(points: Point[]): Promise<RunValues[]>;
}
