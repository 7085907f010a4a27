/**
 * Fixes the rotation that the likelihood leaves free: Λ'Ψ⁻¹Λ is diagonal and falling, and each
 * factor's largest loading, in noise standard deviations, is positive. Shared loadings use the
 * pooled Ψ. Common factors are first given unit covariance over all groups together.
 */
import {
  addScaled,
  argmax,
  cholesky,
  copy,
  dot,
  eigenvectors,
  mixRows,
  range,
  solveLower,
} from '../numerics/dense.js';
import { cloneParameters } from './parameters.js';
import type { Model, Parameters } from './parameters.js';
import { widthOf } from './spec.js';
import type { Spec } from './spec.js';

/** Applies `map`, which changes one vector of factors in place, to ξ and Ω of every group. */
function mapFactors(
  { groups, factors: q }: Spec,
  { factorMean, factorRoot }: Parameters,
  map: (vector: Float64Array) => void,
): void {
  for (let g = 0; g < groups; g++) {
    map(factorMean.subarray(g * q, (g + 1) * q));
    const columns = range(q).map((l) => new Float64Array(q).map((_, k) => factorRoot[(g * q + k) * q + l]));
    columns.forEach(map);
    for (let at = 0; at < q * q; at++)
      factorRoot[g * q * q + at] = columns.reduce(
        (sum, column) => sum + column[Math.floor(at / q)] * column[at % q],
        0,
      );
    cholesky(factorRoot, g * q * q, q);
  }
}

function whitenCommonFactors(spec: Spec, parameters: Parameters): void {
  const { groups, factors: q } = spec;
  const { proportion, factorMean, factorRoot, loadings } = parameters;
  const width = widthOf(spec);
  const centre = new Float64Array(q);
  for (let g = 0; g < groups; g++) addScaled(centre, 0, proportion[g], factorMean, g * q, q);
  const total = new Float64Array(q * q);
  for (let g = 0; g < groups; g++) {
    for (let at = 0; at < q * q; at++) {
      const [k, l] = [Math.floor(at / q), at % q];
      const between = (factorMean[g * q + k] - centre[k]) * (factorMean[g * q + l] - centre[l]);
      total[at] +=
        proportion[g] * (between + dot(factorRoot, (g * q + k) * q, factorRoot, (g * q + l) * q, q));
    }
  }
  cholesky(total, 0, q, 1e-12);
  // A factor that does not vary keeps its scale.
  for (let k = 0; k < q; k++) total[k * q + k] ||= 1;
  for (let g = 0; g < groups; g++) mixRows(total, 0, q, loadings, g * q * width, width);
  mapFactors(spec, parameters, (vector) => solveLower(total, 0, q, vector, 0));
}

function combine(rotation: number[][], rows: Float64Array, at: number, length: number): Float64Array {
  const result = new Float64Array(rotation.length * length);
  rotation.forEach((vector, k) =>
    vector.forEach((weight, l) => addScaled(result, k * length, weight, rows, at + l * length, length)),
  );
  return result;
}

function rotationOf(spec: Spec, { loadings, noise, proportion }: Parameters, g: number): number[][] {
  const { factors: q, covariates: p } = spec;
  const width = widthOf(spec);
  const variances = new Float64Array(p);
  if (spec.loadings === 'group') copy(variances, 0, noise, g * width, p);
  else proportion.forEach((share, h) => addScaled(variances, 0, share, noise, h * width, p));
  const scaled = new Float64Array(q * p).map(
    (_, at) => loadings[(g * q + Math.floor(at / p)) * width + (at % p)] / Math.sqrt(variances[at % p]),
  );
  return eigenvectors(range(q).map((k) => range(q).map((l) => dot(scaled, k * p, scaled, l * p, p)))).map(
    (vector) => {
      const factor = combine([vector], scaled, 0, p);
      return factor[argmax(factor.map(Math.abs))] < 0 ? vector.map((value) => -value) : vector;
    },
  );
}

export function orient(model: Model): Model {
  const { spec } = model;
  const { groups, factors: q } = spec;
  const width = widthOf(spec);
  const parameters = cloneParameters(model);
  if (spec.loadings === 'common') whitenCommonFactors(spec, parameters);
  const first = rotationOf(spec, parameters, 0);
  for (let g = 0; g < groups; g++) {
    const rotation = spec.loadings === 'group' && g > 0 ? rotationOf(spec, parameters, g) : first;
    parameters.loadings.set(combine(rotation, parameters.loadings, g * q * width, width), g * q * width);
  }
  if (spec.loadings === 'common')
    mapFactors(spec, parameters, (vector) => vector.set(combine(first, vector, 0, 1)));
  return { spec, parameters };
}
