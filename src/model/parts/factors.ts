/** The factor model of the covariates: μ, Λ, Ψ, ξ and Ω. */
import { cholesky, dot } from '../numerics/matrix.js';
import { copies, plain } from './part.js';
import type { Part } from './part.js';

export const factors: Part<'mean' | 'loadings' | 'noise' | 'factorMean' | 'factorCovariance'> = {
  count(spec) {
    const { groups, factors: q, covariates: p } = spec;
    const noise = copies(spec, spec.sharedNoise) * (spec.isotropic ? Math.min(1, p) : p);
    // Common factors are fixed only up to an invertible map, and others up to a rotation.
    if (spec.loadings === 'common') return noise + groups * (q + (q * (q + 1)) / 2) + p * q - q * q;
    return noise + groups * p + copies(spec, spec.loadings === 'shared') * (p * q - (q * (q - 1)) / 2);
  },

  save({ parameters }, g, { centre, scale }) {
    const choleskyFactor = parameters.factorCholesky[g];
    return {
      mean: plain(parameters.mean[g], (value, j) => centre[j] + scale[j] * value),
      loadings: Array.from(parameters.mean[g], (_, j) =>
        parameters.loadings[g].map((factor) => scale[j] * factor[j] + 0),
      ),
      noise: plain(parameters.noise[g], (value, j) => scale[j] ** 2 * value),
      factorMean: plain(parameters.factorMean[g]),
      factorCovariance: choleskyFactor.map((row) => plain(choleskyFactor.map((other) => dot(row, other)))),
    };
  },

  load(component, { parameters }, g, { centre, scale }) {
    parameters.mean[g].set(component.mean.map((value, j) => (value - centre[j]) / scale[j]));
    parameters.noise[g].set(component.noise.map((value, j) => value / scale[j] ** 2));
    parameters.loadings[g].forEach((factor, k) =>
      factor.set(component.loadings.map((row, j) => row[k] / scale[j])),
    );
    parameters.factorMean[g].set(component.factorMean);
    parameters.factorCholesky[g].forEach((row, k) => row.set(component.factorCovariance[k]));
    cholesky(parameters.factorCholesky[g]);
  },
};
