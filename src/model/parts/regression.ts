/** The regression of the response: β0, β and, unless it has a link, σ². */
import { range } from '../numerics/dense.js';
import { hasResidual, predictorsOf, regressorsOf, sharesSlopes } from '../spec.js';
import type { Spec } from '../spec.js';
import { copies, plain } from './part.js';
import type { Part } from './part.js';

/** The working column of each saved slope. */
export const slopeColumns = ({ layout, covariates }: Spec): number[] =>
  layout.predictors ? [...layout.predictors] : range(covariates);

/** The working column of an exposure is centred, and the working intercept has that centre in it. */
const offsetAtCentre = ({ layout }: Spec, centre: Float64Array): number =>
  layout.exposure === undefined ? 0 : centre[layout.exposure];

export const regression: Part<'intercept' | 'slopes' | 'residualVariance'> = {
  count(spec) {
    if (spec.slopes === 'none') return 0;
    const slopes = spec.slopes === 'full' ? predictorsOf(spec) : spec.factors;
    const variances = hasResidual(spec) ? copies(spec, spec.sharedResidual) : 0;
    return spec.groups + copies(spec, sharesSlopes(spec)) * slopes + variances;
  },

  save({ spec, parameters }, g, { centre, scale }) {
    if (spec.slopes === 'none') return { intercept: null, slopes: null, residualVariance: null };
    const [y, columns] = [regressorsOf(spec), slopeColumns(spec)];
    const slopes = plain(columns, (j) => (parameters.slopes[g][j] * scale[y]) / scale[j]);
    const atCentre = centre[y] + scale[y] * parameters.intercept[g] - offsetAtCentre(spec, centre);
    return {
      intercept: slopes.reduce((value, slope, at) => value - slope * centre[columns[at]], atCentre),
      slopes,
      residualVariance: hasResidual(spec) ? scale[y] ** 2 * parameters.residualVariance[g] : null,
    };
  },

  load({ intercept, slopes, residualVariance }, { spec, parameters }, g, { centre, scale }) {
    if (intercept === null || slopes === null) return;
    const [y, columns] = [regressorsOf(spec), slopeColumns(spec)];
    const atCentre = slopes.reduce((value, slope, at) => value + slope * centre[columns[at]], intercept);
    columns.forEach((j, at) => (parameters.slopes[g][j] = (slopes[at] * scale[j]) / scale[y]));
    parameters.intercept[g] = (atCentre + offsetAtCentre(spec, centre) - centre[y]) / scale[y];
    parameters.residualVariance[g] = (residualVariance ?? 1) / scale[y] ** 2;
  },
};
