/** Between parameters in working units and the components of a saved model. */
import { constraintsOf } from '../codes.js';
import type { Component, SavedModel } from './format.js';
import type { Frame } from '../frame.js';
import { createParameters } from '../parameters.js';
import type { Model } from '../parameters.js';
import { categories } from '../parts/categories.js';
import { factors } from '../parts/factors.js';
import { regression } from '../parts/regression.js';
import { tails } from '../parts/tails.js';
import type { Spec } from '../spec.js';
import { layoutOf, termsOf, wholeFrame } from '../variables.js';

/** The model's slopes are full, or absent. */
export const toComponent = (model: Model, g: number, frame: Frame): Component => ({
  proportion: model.parameters.proportion[g],
  ...factors.save(model, g, frame),
  ...categories.save(model, g, frame),
  ...regression.save(model, g, frame),
  ...tails.save(model, g, frame),
});

export function fromSaved(
  saved: Omit<SavedModel, 'format' | 'version'>,
  frame: Frame,
  incomplete = false,
): Model {
  const { components } = saved;
  const slopes = saved.response === null ? 'none' : 'full';
  const spec: Spec = {
    groups: components.length,
    factors: components[0].factorMean.length,
    covariates: saved.covariates.length,
    slopes,
    tails: saved.tails === 'separate' && slopes === 'none' ? 'joint' : saved.tails,
    df: 'free',
    layout: layoutOf(saved, frame, incomplete),
    ...constraintsOf(saved.model),
  };
  const model = { spec, parameters: createParameters(spec) };
  components.forEach((component, g) => {
    model.parameters.proportion[g] = component.proportion;
    for (const part of [factors, categories, regression, tails]) part.load(component, model, g, frame);
  });
  return model;
}

/** Working units for a saved model: its largest group's means and variances. */
export function frameOf(saved: SavedModel): Frame {
  const [{ mean, noise, loadings, intercept, slopes, residualVariance }] = saved.components;
  const variances = loadings.map((row, j) => row.reduce((sum, loading) => sum + loading ** 2, noise[j]));
  const frame = wholeFrame(saved, {
    centre: Float64Array.from([...mean, 0]),
    scale: Float64Array.from([...variances, residualVariance ?? 1], Math.sqrt),
  });
  if (intercept === null || slopes === null || saved.family) return frame;
  const level = termsOf(saved).reduce(
    (sum, { column }, at) => sum + slopes[at] * frame.centre[column],
    intercept,
  );
  frame.centre[frame.centre.length - 1] = level;
  return frame;
}
