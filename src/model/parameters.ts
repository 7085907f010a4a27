/** A model's parameters in working units, by name. All are views of one array, so that threads can exchange them. */
import { carve } from '../../kernels/engine.js';
import { range } from './numerics/dense.js';
import { rowsOf, setIdentity } from './numerics/matrix.js';
import type { Matrix, Vector } from './numerics/matrix.js';
import { indicatorsOf, regressorsOf } from './spec.js';
import type { Outline, Spec } from './spec.js';

/** Each field has an entry for every group, whatever the model shares. */
export interface Parameters {
  readonly values: Vector;
  /** The part of `values` that must stay positive. */
  readonly positives: Vector;
  /** π */
  readonly proportion: Vector;
  /** ν, which Gaussian tails do not use; and ζ, which only separate tails use. */
  readonly df: Vector;
  readonly responseDf: Vector;
  /** μ [p] */
  readonly mean: Matrix;
  /** ψ [p] */
  readonly noise: Matrix;
  /** Λ' [q, p] */
  readonly loadings: readonly Matrix[];
  /** ξ [q] */
  readonly factorMean: Matrix;
  /** Lower-triangular L [q, q], with Ω = L L'. */
  readonly factorCholesky: readonly Matrix[];
  /** [L] The probabilities of the levels of all categorical variables. */
  readonly levels: Matrix;
  /** β0 in y = β0 + β'x + error, or m in y = m + c'(u − ξ) + error. */
  readonly intercept: Vector;
  /** β, for each column before the response; zero unless the slopes are full. */
  readonly slopes: Matrix;
  /** c [q]; zero unless the slopes are on the factors. */
  readonly factorSlopes: Matrix;
  /** σ², the variance of that error. */
  readonly residualVariance: Vector;
}

export interface Model {
  readonly spec: Spec;
  readonly parameters: Parameters;
}

const SCALARS = ['proportion', 'df', 'responseDf', 'intercept', 'residualVariance'] as const;
const VECTORS = ['mean', 'noise', 'levels', 'factorMean', 'slopes', 'factorSlopes'] as const;
const MATRICES = ['loadings', 'factorCholesky'] as const;

/** Moderately heavy: wild rows cannot steer the first iterations, and light tails are a few steps away. */
const STARTING_DF = 10;

/** Views over `values`; or, without them, equal groups of unit variance at the centre. */
export function createParameters(spec: Outline, values?: Vector): Parameters {
  const { groups, factors: q, covariates: p } = spec;
  const [regressors, indicators] = [regressorsOf(spec), indicatorsOf(spec)];
  const positive = {
    proportion: groups,
    df: groups,
    responseDf: groups,
    residualVariance: groups,
    noise: groups * p,
    levels: groups * indicators,
  };
  const flat = carve(
    {
      ...positive,
      intercept: groups,
      mean: groups * p,
      slopes: groups * regressors,
      factorSlopes: groups * q,
      factorMean: groups * q,
      loadings: groups * q * p,
      factorCholesky: groups * q * q,
    },
    values,
  );
  const matrices = (all: Vector, columns: number): Matrix[] =>
    range(groups).map((g) => rowsOf(all, q, columns, g * q * columns));
  const parameters: Parameters = {
    ...flat,
    positives: flat.values.subarray(
      0,
      Object.values(positive).reduce((total, length) => total + length),
    ),
    mean: rowsOf(flat.mean, groups, p),
    noise: rowsOf(flat.noise, groups, p),
    levels: rowsOf(flat.levels, groups, indicators),
    slopes: rowsOf(flat.slopes, groups, regressors),
    factorSlopes: rowsOf(flat.factorSlopes, groups, q),
    factorMean: rowsOf(flat.factorMean, groups, q),
    loadings: matrices(flat.loadings, p),
    factorCholesky: matrices(flat.factorCholesky, q),
  };
  if (values) return parameters;
  parameters.positives.fill(1);
  parameters.proportion.fill(1 / groups);
  parameters.df.fill(typeof spec.df === 'number' ? spec.df : STARTING_DF);
  parameters.responseDf.set(parameters.df);
  parameters.factorCholesky.forEach(setIdentity);
  for (const levels of parameters.levels)
    for (const variable of byVariable(spec, levels)) variable.fill(1 / variable.length);
  return parameters;
}

export const cloneParameters = ({ spec, parameters }: Model): Parameters =>
  createParameters(spec, parameters.values.slice());

/** Makes group g a copy of another model's group, as far as both have factors. */
export function copyGroup(to: Parameters, g: number, from: Parameters, source: number): void {
  const copy = (target: Vector | undefined, values: Vector): void =>
    target?.set(values.subarray(0, target.length));
  for (const field of SCALARS) to[field][g] = from[field][source];
  for (const field of VECTORS) copy(to[field][g], from[field][source]);
  for (const field of MATRICES) from[field][source].forEach((row, k) => copy(to[field][g].at(k), row));
}

/** A model whose group g is a copy of group sources[g]. It keeps the first `factors` factors; new ones have no loadings. */
export function selectGroups(model: Model, sources: number[], factors = model.spec.factors): Model {
  const spec = { ...model.spec, groups: sources.length, factors };
  const parameters = createParameters(spec);
  sources.forEach((source, g) => copyGroup(parameters, g, model.parameters, source));
  return { spec, parameters };
}

export const modelOf = (spec: Spec, { values }: { readonly values: Float64Array }): Model => ({
  spec,
  parameters: createParameters(spec, values),
});

/** One group's values for all levels, cut into a view for each variable. */
export function byVariable({ layout }: Outline, values: Vector): Vector[] {
  let end = 0;
  return layout.levels.map((count) => {
    end += count;
    return values.subarray(end - count, end);
  });
}

/** What follows from one group's parameters. */
export interface GroupDensity {
  /** Λ̃' [q, p] */
  readonly loadings: Matrix;
  /** 1/ψ [p] */
  readonly precision: Vector;
  /** V = (I + Λ̃'Ψ⁻¹Λ̃)⁻¹, the covariance of the unit factors given x. */
  readonly scoreCovariance: Matrix;
  /** V Λ̃'Ψ⁻¹ [q, p], which gives their mean. */
  readonly projection: Matrix;
  /** ln det Σ */
  logDeterminant: number;
  /** The regression of y on x, whichever form the model gives it: β, its value at μ, and σ². */
  readonly slopes: Vector;
  level: number;
  residualVariance: number;
  /** c̃ = L'c, the slopes on the unit factors; and V c̃, the covariance of those factors with y given x. */
  readonly factorSlopes: Vector;
  readonly responseCovariance: Vector;
}
