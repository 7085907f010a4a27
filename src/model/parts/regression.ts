/** The regression of the response: β0, β and σ². */
import { regressorsOf } from '../spec.js';
import { copies, plain } from './part.js';
import type { Part } from './part.js';

export const regression: Part<'intercept' | 'slopes' | 'residualVariance'> = {
  count(spec) {
    if (spec.slopes === 'none') return 0;
    const slopes = spec.slopes === 'full' ? spec.covariates : spec.factors;
    return spec.groups * (slopes + 1) + copies(spec, spec.sharedResidual);
  },

  save({ spec, parameters }, g, { centre, scale }) {
    if (spec.slopes === 'none') return { intercept: null, slopes: null, residualVariance: null };
    const y = regressorsOf(spec);
    const slopes = plain(parameters.slopes[g], (slope, j) => (slope * scale[y]) / scale[j]);
    const atCentre = centre[y] + scale[y] * parameters.intercept[g];
    return {
      intercept: slopes.reduce((value, slope, j) => value - slope * centre[j], atCentre),
      slopes,
      residualVariance: scale[y] ** 2 * parameters.residualVariance[g],
    };
  },

  load({ intercept, slopes, residualVariance }, { spec, parameters }, g, { centre, scale }) {
    if (intercept === null || slopes === null || residualVariance === null) return;
    const y = regressorsOf(spec);
    const atCentre = slopes.reduce((value, slope, j) => value + slope * centre[j], intercept);
    parameters.slopes[g].set(slopes.map((slope, j) => (slope * scale[j]) / scale[y]));
    parameters.intercept[g] = (atCentre - centre[y]) / scale[y];
    parameters.residualVariance[g] = residualVariance / scale[y] ** 2;
  },
};
