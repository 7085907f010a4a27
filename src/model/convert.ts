/** Carries a solution from one model to another: exactly, when the first is nested in the second. */
import { argmax, copy, dot, mixRows, range, rescale, setIdentity } from '../numerics/dense.js';
import type { Random } from '../numerics/random.js';
import { floorNoise, poolNoise, projectMeans } from './constrain.js';
import type { Geometry } from './frame.js';
import { FIELDS_WITHOUT_FACTORS, GROUP_FIELDS, cloneParameters, createParameters } from './parameters.js';
import type { Model, Parameters } from './parameters.js';
import { RankedFactors } from './prune.js';
import { toFactorSlopes, toFullSlopes } from './slopes.js';
import { widthOf } from './spec.js';
import type { Spec } from './spec.js';

/** A model whose group g is a copy of group sources[g]. */
export function selectGroups(model: Model, sources: number[]): Model {
  const spec = { ...model.spec, groups: sources.length };
  const parameters = createParameters(spec);
  for (const field of GROUP_FIELDS) {
    const length = parameters[field].length / spec.groups;
    sources.forEach((source, g) =>
      copy(parameters[field], g * length, model.parameters[field], source * length, length),
    );
  }
  return { spec, parameters };
}

/** The same, with the proportions scaled to add up to 1 again. */
export function regroupModel(model: Model, sources: number[]): Model {
  const regrouped = selectGroups(model, sources);
  const { proportion } = regrouped.parameters;
  rescale(proportion, 0, 1 / proportion.reduce((sum, share) => sum + share), proportion.length);
  return regrouped;
}

function halveLargest(model: Model): Model {
  const { groups } = model.spec;
  const largest = argmax(model.parameters.proportion);
  const grown = selectGroups(model, [...range(groups), largest]);
  grown.parameters.proportion[groups] = grown.parameters.proportion[largest] /= 2;
  return grown;
}

/** The new factors have no loadings. */
function padFactors(model: Model, factors: number): Model {
  const spec = { ...model.spec, factors };
  const [from, to] = [model.parameters, createParameters(spec)];
  const [q, width] = [model.spec.factors, widthOf(spec)];
  for (const field of FIELDS_WITHOUT_FACTORS) to[field].set(from[field]);
  for (let g = 0; g < spec.groups; g++) {
    copy(to.loadings, g * factors * width, from.loadings, g * q * width, q * width);
    copy(to.factorMean, g * factors, from.factorMean, g * q, q);
    for (let k = 0; k < q; k++)
      copy(to.factorRoot, (g * factors + k) * factors, from.factorRoot, (g * q + k) * q, q);
  }
  return { spec, parameters: to };
}

function convertLoadings(from: Spec, to: Spec, parameters: Parameters): void {
  const { groups, factors: q, covariates } = to;
  const { loadings, factorRoot } = parameters;
  const width = widthOf(to);
  if (from.loadings === 'common' && to.loadings !== 'common') {
    parameters.factorMean.fill(0);
    for (let g = 0; g < groups; g++) {
      mixRows(factorRoot, g * q * q, q, loadings, g * q * width, width);
      setIdentity(factorRoot, g * q * q, q);
    }
  }
  if (to.loadings === 'group') return;
  const largest = argmax(parameters.proportion);
  for (let row = 0; row < groups * q; row++)
    copy(loadings, row * width, loadings, (largest * q + (row % q)) * width, covariates);
}

/** Puts an F model's means in its factor space, and keeps each regression where it was. */
function settleMeans(spec: Spec, parameters: Parameters, geometry: Geometry): void {
  const { factors: q, covariates: p } = spec;
  const { mean, slopes } = parameters;
  const width = widthOf(spec);
  const targets = mean.slice();
  projectMeans(spec, parameters, geometry, targets, new Float64Array(q * (q + width + 1)));
  for (let at = 0; spec.slopes === 'full' && at < mean.length; at += width)
    mean[at + p] += dot(slopes, at, mean, at, p) - dot(slopes, at, targets, at, p);
}

/** Moves off the saddle point at which an empty factor or a halved group leaves a model. */
function nudge(from: Spec, to: Spec, { loadings, mean, noise }: Parameters, random: Random): void {
  const width = widthOf(to);
  for (let g = 0; g < to.groups; g++) {
    for (let j = 0; j < to.covariates; j++) {
      const size = 0.2 * Math.sqrt(noise[g * width + j]);
      for (let k = from.factors; k < to.factors; k++)
        loadings[(g * to.factors + k) * width + j] = size * random.normal();
      if (g >= from.groups) mean[g * width + j] += size * random.normal();
    }
  }
}

/** `to` has at least as many groups. Surplus factors go, the weakest first. With `random`, what is new is made to differ. */
export function convert(source: Model, to: Spec, geometry: Geometry, random?: Random): Parameters {
  let model = to.slopes === 'factors' ? toFactorSlopes(source) : toFullSlopes(source);
  if (model.spec.factors > to.factors) model = new RankedFactors(model).keep(to.factors);
  while (model.spec.groups < to.groups) model = halveLargest(model);
  const parameters =
    model.spec.factors < to.factors ? padFactors(model, to.factors).parameters : cloneParameters(model);
  if (random) nudge(source.spec, to, parameters, random);
  convertLoadings(source.spec, to, parameters);
  poolNoise(to, parameters, geometry);
  floorNoise(to, parameters, geometry);
  if (to.loadings === 'common') settleMeans(to, parameters, geometry);
  for (const df of [parameters.df, parameters.responseDf]) {
    if (typeof to.df === 'number') df.fill(to.df);
    else if (to.df === 'equal') df.fill(dot(df, 0, parameters.proportion, 0, to.groups));
  }
  return parameters;
}
