/**
 * Parameter expansion of the tail weights: lets their mean be α instead of 1, and folds α into the
 * variances. That removes the slowest direction of the plain algorithm when p is large.
 */
import { poolNoise } from '../model/constrain.js';
import type { Geometry } from '../model/frame.js';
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

/** The two updates below contract by about 1/(ν + 1) a round, and every round raises the likelihood. */
const ROUNDS = 3;

/**
 * Each group's own α where the groups share only σ². With R_g the group's own residual variance,
 * α_g = (ν w̄_g + R_g/σ²)/(ν + 1) and σ² = Σ π_g R_g/α_g are solved in turn. Returns α and σ².
 */
function weightsBesideResidual(expectation: Expectation, next: Parameters): [Float64Array, number] {
  const { mixture, row } = expectation;
  const { df, width } = mixture;
  const own = df.map((_, g) => next.noise[(g + 1) * width - 1]);
  const pool = (alphas: Float64Array): number =>
    next.proportion.reduce((sum, share, g) => sum + (share * own[g]) / alphas[g], 0);
  let alphas = df.map(() => 1);
  for (let round = 0; round < ROUNDS; round++) {
    const variance = pool(alphas);
    alphas = df.map(
      (nu, g) => (nu * meanWeight(expectation, row.a, df, g, false) + own[g] / variance) / (nu + 1),
    );
  }
  return [alphas, pool(alphas)];
}

/** Pools the variances that the model shares, and folds α into all of them. */
export function expandWeights(expectation: Expectation, next: Parameters, geometry: Geometry): void {
  const { spec, mixture, row } = expectation;
  const { groups, factors: q, width, heavyTails } = mixture;
  const separate = spec.tails === 'separate';
  const sharedResidual = spec.sharedResidual && spec.slopes !== 'none';
  const shared = spec.sharedNoise || (spec.loadings !== 'group' && q > 0);
  const onlyResidual = heavyTails && sharedResidual && !separate && !shared;
  const [alphas, variance] = onlyResidual ? weightsBesideResidual(expectation, next) : [];
  poolNoise(spec, next, geometry);
  for (let g = 0; heavyTails && g < groups; g++) {
    const alpha = alphas?.[g] ?? meanWeight(expectation, row.a, mixture.df, g, shared);
    const last = (g + 1) * width - 1;
    rescale(next.noise, g * width, 1 / alpha, separate ? width - 1 : width);
    if (spec.loadings === 'common') rescale(next.factorRoot, g * q * q, 1 / Math.sqrt(alpha), q * q);
    else rescale(next.loadings, g * q * width, 1 / Math.sqrt(alpha), q * width);
    if (separate) next.noise[last] /= meanWeight(expectation, row.b, mixture.responseDf, g, sharedResidual);
    if (variance !== undefined) next.noise[last] = variance;
  }
}
