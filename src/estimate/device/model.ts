/** A model and its parameters in the form that a device iterates on. */
import type { RunModel, RunValues } from '../../../kernels/runs.js';
import { floorVariances, normaliseLevels, placeMeans, poolVariances } from '../../model/constrain.js';
import type { Geometry } from '../../model/frame.js';
import type { Parameters } from '../../model/parameters.js';
import { formOf, sharesSlopes, widthOf } from '../../model/spec.js';
import type { Spec } from '../../model/spec.js';
import { scale, sum } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { logNormaliser } from '../../model/numerics/special.js';
import { dfBoundOf } from '../df-bound.js';
import { regressorsFor } from '../regression/least-squares.js';
import type { Problem } from '../steps.js';

export function runModelOf(
  spec: Spec,
  { geometry, size }: Pick<Problem, 'geometry' | 'size'>,
  algorithm: RunModel['algorithm'],
): RunModel {
  const { sharedResidual, loadings, sharedNoise, isotropic, slopes, df, layout } = spec;
  const form = formOf(spec);
  const { mask: isPredictor, leastVariation } = regressorsFor(spec);
  const rounding = layout.rounding ?? new Float64Array(form.width);
  return {
    form,
    columns: { ...geometry, rounding, isPredictor, leastVariation, levels: layout.levels },
    algorithm,
    sharedResidual,
    loadings,
    sharedNoise,
    isotropic,
    slopes,
    sharedSlopes: sharesSlopes(spec),
    df: typeof df === 'number' ? 'fixed' : df,
    dfBound: dfBoundOf(spec, size),
    floor: geometry.floor,
    logNormaliser: (own, ofResponse) =>
      logNormaliser(form.heavyTails ? own : Infinity, form.dimension) +
      (form.response === 'separate' ? logNormaliser(ofResponse, 1) : 0),
  };
}

/** Calls `visit` with each vector of the parameters, its field on the device, and its place there: from `at`, `step` apart. */
function eachVector(
  spec: Spec,
  parameters: Parameters,
  visit: (vector: Vector, field: keyof RunValues, at: number, step: number) => void,
): void {
  const [{ factors: q, covariates, layout }, width] = [spec, widthOf(spec)];
  for (const field of ['proportion', 'df', 'responseDf', 'intercept', 'residualVariance'] as const)
    visit(parameters[field], field, 0, 1);
  for (let g = 0; g < spec.groups; g++) {
    for (const field of ['mean', 'noise', 'slopes'] as const)
      visit(parameters[field][g], field, g * width, 1);
    visit(parameters.levels[g], 'levels', g * width + covariates + layout.others, 1);
    parameters.loadings[g].forEach((factor, k) => visit(factor, 'loadings', (g * q + k) * width, 1));
    if (spec.slopes === 'factors')
      visit(parameters.factorSlopes[g], 'loadings', (g * q + 1) * width - 1, width);
    if (spec.loadings !== 'common') continue;
    visit(parameters.factorMean[g], 'factorMean', g * q, 1);
    parameters.factorCholesky[g].forEach((row, k) => visit(row, 'factorCholesky', g * q * q + k, q));
  }
}

export function toRunValues(spec: Spec, parameters: Parameters): RunValues {
  const [{ factors: q }, width] = [spec, widthOf(spec)];
  const lengths: Partial<Record<keyof RunValues, number>> = {
    ...{ mean: width, noise: width, slopes: width, levels: width },
    ...{ loadings: q * width, factorMean: q, factorCholesky: q * q },
  };
  const values: RunValues = {};
  eachVector(spec, parameters, (vector, field, at, step) => {
    const otherwise = Number(field === 'noise' || field === 'levels');
    const target = (values[field] ??= new Float32Array(spec.groups * (lengths[field] ?? 1)).fill(otherwise));
    for (let j = 0; j < vector.length; j++) target[at + j * step] = vector[j];
  });
  return values;
}

/** Writes the device's values over `parameters`, and makes the model's constraints hold to float64's precision. */
export function fromRunValues(
  spec: Spec,
  values: RunValues,
  parameters: Parameters,
  geometry: Geometry,
): void {
  eachVector(spec, parameters, (vector, field, at, step) => {
    const source = values[field];
    const isFixed = typeof spec.df === 'number' && (field === 'df' || field === 'responseDf');
    const isAbsent = field === 'slopes' && spec.slopes !== 'full';
    for (let j = 0; source && !isFixed && !isAbsent && j < vector.length; j++)
      vector[j] = source[at + j * step];
  });
  scale(parameters.proportion, 1 / sum(parameters.proportion));
  normaliseLevels(spec, parameters);
  poolVariances(spec, parameters, geometry);
  floorVariances(spec, parameters, geometry);
  if (spec.loadings === 'common') placeMeans(parameters, geometry);
}
