/** Carries a solution from one model to another: exactly, when the first is nested in the second. */
import { argmax, range } from './numerics/dense.js';
import {
  assignMatrix,
  dot,
  matrixOf,
  multiplyUpper,
  multiplyUpperRows,
  scale,
  setIdentity,
  sum,
} from './numerics/matrix.js';
import type { Random } from './numerics/random.js';
import { floorVariances, poolVariances, projectMeans } from './constrain.js';
import type { Geometry } from './frame.js';
import { selectGroups } from './parameters.js';
import type { Model, Parameters } from './parameters.js';
import { RankedFactors } from './prune.js';
import { toFactorSlopes, toFullSlopes } from './slopes.js';
import { sharesSlopes } from './spec.js';
import type { Spec } from './spec.js';

/** In standard deviations of the noise: too little to spoil a fit, and enough for EM to take up. */
const PERTURBATION = 0.2;

/** A model of copies of the groups `sources`, with the proportions scaled to add up to 1 again. */
export function regroupModel(model: Model, sources: number[]): Model {
  const regrouped = selectGroups(model, sources);
  const { proportion } = regrouped.parameters;
  scale(proportion, 1 / sum(proportion));
  return regrouped;
}

function halveLargest(model: Model): Model {
  const { groups } = model.spec;
  const largest = argmax(model.parameters.proportion);
  const grown = selectGroups(model, [...range(groups), largest]);
  for (const g of [largest, groups]) grown.parameters.proportion[g] /= 2;
  return grown;
}

/** Gives the factors unit covariance if they are no longer common, and shares the largest group's loadings if need be. */
function convertLoadings(from: Spec, to: Spec, parameters: Parameters): void {
  const { loadings, factorCholesky, factorMean, factorSlopes } = parameters;
  if (from.loadings === 'common' && to.loadings !== 'common') {
    factorCholesky.forEach((choleskyFactor, g) => {
      multiplyUpperRows(choleskyFactor, loadings[g]);
      multiplyUpper(choleskyFactor, factorSlopes[g]);
      setIdentity(choleskyFactor);
      factorMean[g].fill(0);
    });
  }
  if (to.loadings === 'group') return;
  const largest = argmax(parameters.proportion);
  for (const own of loadings) assignMatrix(own, loadings[largest]);
  if (sharesSlopes(to)) for (const own of factorSlopes) own.set(factorSlopes[largest]);
}

/** Slopes that came from the factors lie on every covariate. Those that are no predictors lose theirs. */
function restrictSlopes({ layout }: Spec, { slopes, mean, intercept }: Parameters): void {
  if (!layout.predictors) return;
  const predictors = new Set(layout.predictors);
  mean.forEach((own, g) =>
    own.forEach((value, j) => {
      if (predictors.has(j)) return;
      intercept[g] += slopes[g][j] * value;
      slopes[g][j] = 0;
    }),
  );
}

/** Moves off the saddle point at which an empty factor or a halved group leaves a model. */
function perturb(
  from: Spec,
  { loadings, mean, noise }: Parameters,
  { order }: Geometry,
  random: Random,
): void {
  noise.forEach((variances, g) => {
    const moved = loadings[g].slice(from.factors);
    if (g >= from.groups) moved.push(mean[g]);
    for (const j of order ?? variances.keys())
      for (const row of moved) row[j] += PERTURBATION * Math.sqrt(variances[j]) * random.normal();
  });
}

/** `to` has at least as many groups. Surplus factors go, the weakest first. With `random`, what is new is made to differ. */
export function convert(source: Model, to: Spec, geometry: Geometry, random?: Random): Parameters {
  let model = to.slopes === 'factors' ? toFactorSlopes(source) : toFullSlopes(source);
  if (model.spec.factors > to.factors) model = new RankedFactors(model).keep(to.factors);
  while (model.spec.groups < to.groups) model = halveLargest(model);
  const { parameters } = selectGroups(model, range(to.groups), to.factors);
  if (random) perturb(source.spec, parameters, geometry, random);
  restrictSlopes(to, parameters);
  convertLoadings(source.spec, to, parameters);
  poolVariances(to, parameters, geometry);
  floorVariances(to, parameters, geometry);
  if (to.loadings === 'common') projectMeans(parameters, geometry, matrixOf(parameters.mean));
  for (const df of [parameters.df, parameters.responseDf]) {
    if (typeof to.df === 'number') df.fill(to.df);
    else if (to.df === 'equal') df.fill(dot(df, parameters.proportion));
  }
  return parameters;
}
