/**
 * Parameter expansion of the tail weights: lets their mean be α instead of 1, and folds α into the
 * variances. That removes the slowest direction of the plain algorithm when p is large.
 */
import type { Parameters } from '../model/parameters.js';
import { rescale } from '../numerics/dense.js';
import type { Expectation } from './expectation.js';

/** α for group g alone, or Σ ν Σa / Σ ν n for all groups if they share a variance. */
function meanWeight(
  expectation: Expectation,
  row: number,
  df: Float64Array,
  g: number,
  shared: boolean,
): number {
  let [weight, size] = [0, 0];
  for (let h = shared ? 0 : g; h < (shared ? df.length : g + 1); h++) {
    weight += df[h] * expectation.sum(h, row, expectation.column.one);
    size += df[h] * expectation.size(h);
  }
  return weight / size;
}

export function expandWeights(expectation: Expectation, next: Parameters): void {
  const { spec, mixture, row } = expectation;
  if (!mixture.heavyTails) return;
  const { groups, factors: q, width } = mixture;
  const separate = spec.tails === 'separate';
  const sharedResidual = spec.sharedResidual && spec.slopes !== 'none';
  const shared = spec.sharedNoise || (spec.loadings !== 'group' && q > 0) || (sharedResidual && !separate);
  for (let g = 0; g < groups; g++) {
    const alpha = meanWeight(expectation, row.a, mixture.df, g, shared);
    rescale(next.noise, g * width, 1 / alpha, separate ? width - 1 : width);
    if (spec.loadings === 'common') rescale(next.factorRoot, g * q * q, 1 / Math.sqrt(alpha), q * q);
    else rescale(next.loadings, g * q * width, 1 / Math.sqrt(alpha), q * width);
    if (separate)
      next.noise[(g + 1) * width - 1] /= meanWeight(
        expectation,
        row.b,
        mixture.responseDf,
        g,
        sharedResidual,
      );
  }
}
