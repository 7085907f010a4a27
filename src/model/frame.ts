/**
 * Fitting happens in working units, (value − centre)/scale. Isotropic noise and the F models'
 * origin are defined in the user's units, so `Geometry` carries them over and the model is unchanged.
 */

export interface Frame {
  /** [d] */
  readonly centre: Float64Array;
  /** [d] */
  readonly scale: Float64Array;
}

export interface Geometry {
  /** [p] Isotropic noise is ψ_j = ψ · metric_j. */
  readonly metric: Float64Array;
  /** [p] In F models μ = origin + Λξ. */
  readonly origin: Float64Array;
  /** The covariates in the order in which they take random numbers, if that is not their own. */
  readonly order?: Int32Array | undefined;
  /** The least variance. */
  readonly floor: number;
}

export const VARIANCE_FLOOR = { float32: 1e-8, float64: 1e-12 };

/** `units` is the frame in which the model is defined; without one, that is the data's own. */
export function geometryOf(frame: Frame, covariates: number, floor: number, units?: Frame): Geometry {
  const scale = frame.scale.subarray(0, covariates);
  return {
    metric: scale.map((value, j) => ((units?.scale[j] ?? 1) / value) ** 2),
    origin: scale.map((value, j) => ((units?.centre[j] ?? 0) - frame.centre[j]) / value),
    floor,
  };
}
