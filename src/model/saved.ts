/** Between parameters in working units and the components of a saved model. */
import { cholesky, dot, range } from '../numerics/dense.js';
import { constraintsOf } from './codes.js';
import type { Component, SavedModel } from './format.js';
import type { Frame } from './frame.js';
import { createParameters } from './parameters.js';
import type { Model } from './parameters.js';
import { widthOf } from './spec.js';
import type { Spec } from './spec.js';

/** The model's slopes are full, or absent. */
export function toComponent({ spec, parameters }: Model, g: number, { centre, scale }: Frame): Component {
  const { factors: q, covariates: p } = spec;
  const width = widthOf(spec);
  const at = g * width;
  const [columns, factors] = [range(p), range(q)];
  const { factorRoot } = parameters;
  const meanOf = (j: number): number => centre[j] + scale[j] * parameters.mean[at + j];
  const noiseOf = (j: number): number => scale[j] ** 2 * parameters.noise[at + j];
  const slopes =
    spec.slopes === 'none' ? null : columns.map((j) => (parameters.slopes[at + j] * scale[p]) / scale[j] + 0);
  return {
    proportion: parameters.proportion[g],
    mean: columns.map(meanOf),
    // Adding 0 turns −0, which JSON cannot hold, into 0.
    loadings: columns.map((j) =>
      factors.map((k) => scale[j] * parameters.loadings[(g * q + k) * width + j] + 0),
    ),
    noise: columns.map(noiseOf),
    factorMean: factors.map((k) => parameters.factorMean[g * q + k] + 0),
    factorCovariance: factors.map((k) =>
      factors.map((l) => dot(factorRoot, (g * q + k) * q, factorRoot, (g * q + l) * q, q) + 0),
    ),
    intercept: slopes && slopes.reduce((sum, slope, j) => sum - slope * meanOf(j), meanOf(p)),
    slopes,
    residualVariance: slopes && noiseOf(p),
    df: spec.tails === 'gaussian' ? null : parameters.df[g],
    responseDf: spec.tails === 'separate' ? parameters.responseDf[g] : null,
  };
}

const levelOf = ({ intercept, slopes, mean }: Component): number =>
  (slopes ?? []).reduce((sum, slope, j) => sum + slope * mean[j], intercept ?? 0);

export function fromSaved(saved: SavedModel, { centre, scale }: Frame): Model {
  const { components } = saved;
  const [p, q] = [saved.covariates.length, components[0].factorMean.length];
  const slopes = saved.response === null ? 'none' : 'full';
  const tails = saved.tails === 'separate' && slopes === 'none' ? 'joint' : saved.tails;
  const spec: Spec = {
    groups: components.length,
    factors: q,
    covariates: p,
    slopes,
    tails,
    df: 'free',
    ...constraintsOf(saved.model),
  };
  const width = widthOf(spec);
  const parameters = createParameters(spec);
  components.forEach((component, g) => {
    const at = g * width;
    parameters.proportion[g] = component.proportion;
    parameters.df[g] = component.df ?? parameters.df[g];
    parameters.responseDf[g] = component.responseDf ?? parameters.df[g];
    for (let j = 0; j < p; j++) {
      parameters.mean[at + j] = (component.mean[j] - centre[j]) / scale[j];
      parameters.noise[at + j] = component.noise[j] / scale[j] ** 2;
      for (let k = 0; k < q; k++)
        parameters.loadings[(g * q + k) * width + j] = component.loadings[j][k] / scale[j];
    }
    parameters.factorMean.set(component.factorMean, g * q);
    parameters.factorRoot.set(component.factorCovariance.flat(), g * q * q);
    cholesky(parameters.factorRoot, g * q * q, q);
    if (slopes === 'none') return;
    component.slopes?.forEach((slope, j) => (parameters.slopes[at + j] = (slope * scale[j]) / scale[p]));
    parameters.mean[at + p] = (levelOf(component) - centre[p]) / scale[p];
    parameters.noise[at + p] = (component.residualVariance ?? 1) / scale[p] ** 2;
  });
  return { spec, parameters };
}

/** Working units for a saved model: its largest group's mean and noise. */
export function frameOf(saved: SavedModel): Frame {
  const first = saved.components[0];
  const response =
    saved.response === null ? [] : [{ centre: levelOf(first), variance: first.residualVariance ?? 1 }];
  const columns = [
    ...first.mean.map((centre, j) => ({
      centre,
      variance: first.loadings[j].reduce((sum, loading) => sum + loading ** 2, first.noise[j]),
    })),
    ...response,
  ];
  return {
    centre: Float64Array.from(columns, ({ centre }) => centre),
    scale: Float64Array.from(columns, ({ variance }) => Math.sqrt(variance)),
  };
}
