/** Between parameters in working units and the components of a saved model. */
import { constraintsOf } from './codes.js';
import type { Component, SavedModel } from './format.js';
import type { Frame } from './frame.js';
import { createParameters } from './parameters.js';
import type { Model } from './parameters.js';
import { factors } from './parts/factors.js';
import { regression } from './parts/regression.js';
import { tails } from './parts/tails.js';
import type { Spec } from './spec.js';

/** The model's slopes are full, or absent. */
export const toComponent = (model: Model, g: number, frame: Frame): Component => ({
  proportion: model.parameters.proportion[g],
  ...factors.save(model, g, frame),
  ...regression.save(model, g, frame),
  ...tails.save(model, g, frame),
});

const levelOf = ({ intercept, slopes, mean }: Component): number =>
  (slopes ?? []).reduce((sum, slope, j) => sum + slope * mean[j], intercept ?? 0);

export function fromSaved(saved: SavedModel, frame: Frame): Model {
  const { components } = saved;
  const slopes = saved.response === null ? 'none' : 'full';
  const spec: Spec = {
    groups: components.length,
    factors: components[0].factorMean.length,
    covariates: saved.covariates.length,
    slopes,
    tails: saved.tails === 'separate' && slopes === 'none' ? 'joint' : saved.tails,
    df: 'free',
    ...constraintsOf(saved.model),
  };
  const model = { spec, parameters: createParameters(spec) };
  components.forEach((component, g) => {
    model.parameters.proportion[g] = component.proportion;
    for (const part of [factors, regression, tails]) part.load(component, model, g, frame);
  });
  return model;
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
