/** A model's parameters in working units: named views of one array. */
import { carve } from '../../kernels/engine.js';
import { setIdentity } from '../numerics/dense.js';
import { widthOf } from './spec.js';
import type { Family, Spec } from './spec.js';

/** Every group is complete, whatever the model shares. Column d − 1 is the response, if any. */
export interface Parameters {
  /** All of the below, in order. Those up to `noise` are positive. */
  readonly values: Float64Array;
  /** [G] π */
  readonly proportion: Float64Array;
  /** [G] ν; unused with Gaussian tails. */
  readonly df: Float64Array;
  /** [G] ζ; used with separate tails. */
  readonly responseDf: Float64Array;
  /** [G, d] ψ, then σ². */
  readonly noise: Float64Array;
  /** [G, d] μ, then the regression's value at μ. */
  readonly mean: Float64Array;
  /** [G, d] β; zero unless the slopes are full. */
  readonly slopes: Float64Array;
  /** [G, q, d] Λ'; the response loads only with factor slopes. */
  readonly loadings: Float64Array;
  /** [G, q] ξ */
  readonly factorMean: Float64Array;
  /** [G, q, q] Lower-triangular L, with Ω = L L'. */
  readonly factorRoot: Float64Array;
}

export interface Model {
  readonly spec: Spec;
  readonly parameters: Parameters;
}

export const FIELDS_WITHOUT_FACTORS = ['proportion', 'df', 'responseDf', 'noise', 'mean', 'slopes'] as const;
export const GROUP_FIELDS = [...FIELDS_WITHOUT_FACTORS, 'loadings', 'factorMean', 'factorRoot'] as const;

/** Views over `values`; or, without them, equal groups of unit variance at the centre. */
export function createParameters(spec: Family, values?: Float64Array): Parameters {
  const { groups, factors } = spec;
  const cells = groups * widthOf(spec);
  const parameters = carve(
    {
      proportion: groups,
      df: groups,
      responseDf: groups,
      noise: cells,
      mean: cells,
      slopes: cells,
      loadings: cells * factors,
      factorMean: groups * factors,
      factorRoot: groups * factors * factors,
    },
    values,
  );
  if (values) return parameters;
  parameters.proportion.fill(1 / groups);
  parameters.df.fill(typeof spec.df === 'number' ? spec.df : STARTING_DF);
  parameters.responseDf.set(parameters.df);
  parameters.noise.fill(1);
  for (let g = 0; g < groups; g++) setIdentity(parameters.factorRoot, g * factors * factors, factors);
  return parameters;
}

const STARTING_DF = 10;

export const cloneParameters = ({ spec, parameters }: Model): Parameters =>
  createParameters(spec, parameters.values.slice());
