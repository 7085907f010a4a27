/** The likelihood is unbounded. These rules tell a fit that exploits that from a sound one. */
import { TAIL_SUMS } from '../../kernels/engine.js';
import { counted, show } from '../errors.js';
import type { Parameters } from '../model/parameters.js';
import { toFullSlopes } from '../model/slopes.js';
import { widthOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { dot } from '../numerics/dense.js';
import type { Steps } from './steps.js';

export interface Flaw {
  readonly kind: 'rows' | 'regression' | 'column' | 'spike' | 'overflow';
  readonly reason: string;
  /** The group at fault, where the fit might be sound without it. */
  readonly group?: number;
}

/** A variance this near the floor counts as on it. */
export const FLOOR_MARGIN = 4;
/** A small group may not fit its response this many times better than the pooled σ². */
const VARIANCE_RATIO = 100;

/** q factors fit q + 1 rows exactly, whereupon a group's own loadings or noise shrink onto them. A mean alone needs 2. */
const rowsForCovariance = ({ loadings, sharedNoise, factors }: Spec): number =>
  loadings === 'shared' && sharedNoise ? 2 : factors + 2;

/** The fewest rows from which one group's own parameters can be estimated. */
export function rowsNeeded(spec: Spec): number {
  const regression = { none: 0, full: spec.covariates + 2, factors: spec.factors + 3 }[spec.slopes];
  return Math.max(regression, rowsForCovariance(spec));
}

function checkSizes({ spec, expectation }: Steps, share: number): Flaw | undefined {
  const needed = rowsNeeded(spec);
  for (let g = 0; g < spec.groups; g++) {
    const size = expectation.size(g);
    if (size >= share * needed - 0.05) continue;
    return {
      kind: 'rows',
      group: g,
      reason:
        size < 0.5
          ? 'a group emptied'
          : `a group has ${size.toFixed(1)} rows, and its parameters need ${needed}`,
    };
  }
  return undefined;
}

/**
 * With fewer than about 2p rows, a t group can shrink onto the q + 1 rows that its factors fit
 * exactly and leave the others to its tails. The weights show it: their effective number falls.
 */
function checkWeights({ spec, expectation }: Steps, share: number): Flaw | undefined {
  const { mixture, sums, row, column } = expectation;
  for (let g = 0; mixture.heavyTails && g < spec.groups; g++) {
    const [size, at, scale] = [expectation.size(g), 2 * g * TAIL_SUMS, 1 + mixture.dimension / mixture.df[g]];
    const effective = (expectation.sum(g, row.a, column.one) / scale) ** 2 / sums.tails[at + TAIL_SUMS - 1];
    const meanLogWeight = Math.log(scale) - sums.tails[at + 1] / size;
    const few = effective < share * rowsForCovariance(spec) && effective < share * 0.7 * size;
    // Repeated rows raise the count, but the other rows' weights still vanish.
    const abandoned = meanLogWeight < -4 / share && effective < Math.min(4 * (spec.factors + 1), size / 2);
    if (few || abandoned)
      return {
        kind: 'spike',
        group: g,
        reason: `a group shrinks onto ${counted(Math.round(effective), 'row')} of its ${size.toFixed(0)}`,
      };
  }
  return undefined;
}

const EXACT_FIT: Flaw = { kind: 'regression', reason: 'a group fits the response exactly' };

function checkVariances({ spec, expectation, problem }: Steps, { noise }: Parameters): Flaw | undefined {
  const { groups, factors: q, width, loadings } = expectation.mixture;
  const least = FLOOR_MARGIN * problem.geometry.floor;
  for (let g = 0; g < groups; g++) {
    let floored = 0;
    for (let j = 0; j < width; j++) {
      let variance = noise[g * width + j];
      if (variance > least) continue;
      for (let k = 0; k < q; k++) variance += loadings[(g * q + k) * width + j] ** 2;
      if (variance <= least)
        return j === spec.covariates
          ? EXACT_FIT
          : { kind: 'column', reason: `column ${show(problem.names[j])} is constant within a group` };
      // q factors can explain q columns exactly. One more makes the covariance singular.
      if (++floored > q || (spec.isotropic && j < spec.covariates))
        return { kind: 'column', reason: "a group's covariance is singular" };
    }
  }
  return undefined;
}

/** After an E-step of `parameters`: whether the run is beyond recovery. A group may still grow back. */
export function findCollapse(steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined {
  if (!Number.isFinite(logLik)) return { kind: 'overflow', reason: 'the likelihood overflowed' };
  return checkSizes(steps, 0.5) ?? checkWeights(steps, 0.5) ?? checkVariances(steps, parameters);
}

/** After an E-step of `parameters`: whether they may be selected. */
export function findFlaw(steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined {
  const { spec, expectation, problem } = steps;
  const flaw = findCollapse(steps, parameters, logLik) ?? checkSizes(steps, 1) ?? checkWeights(steps, 1);
  if (flaw || spec.slopes === 'none') return flaw;
  const width = widthOf(spec);
  const { noise, proportion } = toFullSlopes({ spec, parameters }).parameters;
  const variances = proportion.map((_, g) => noise[(g + 1) * width - 1]);
  const pooled = dot(proportion, 0, variances, 0, spec.groups);
  for (let g = 0; g < spec.groups; g++) {
    if (variances[g] <= FLOOR_MARGIN * problem.geometry.floor) return EXACT_FIT;
    if (expectation.size(g) >= 2 * width || variances[g] >= pooled / VARIANCE_RATIO) continue;
    const ratio = (variances[g] / pooled).toPrecision(2);
    return {
      kind: 'regression',
      group: g,
      reason: `a group of ${expectation.size(g).toFixed(0)} rows has ${ratio} times the pooled residual variance`,
    };
  }
  return undefined;
}
