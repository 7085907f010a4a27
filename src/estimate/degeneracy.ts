/** The likelihood is unbounded. These rules tell a fit that exploits that from a sound one. */
import { show } from '../errors.js';
import type { Parameters } from '../model/parameters.js';
import { toFullSlopes } from '../model/slopes.js';
import { widthOf } from '../model/spec.js';
import type { Spec } from '../model/spec.js';
import { dot } from '../numerics/dense.js';
import type { Steps } from './steps.js';

export interface Flaw {
  readonly kind: 'rows' | 'regression' | 'column' | 'overflow';
  readonly reason: string;
}

/** A variance this near the floor counts as on it. */
export const FLOOR_MARGIN = 4;
/** A small group may not fit its response this many times better than the pooled σ². */
const VARIANCE_RATIO = 100;

/** The fewest rows from which one group's own parameters can be estimated. */
export function rowsNeeded({ slopes, covariates, factors, loadings }: Spec): number {
  const regression = { none: 0, full: covariates + 2, factors: factors + 3 }[slopes];
  return Math.max(regression, loadings === 'shared' ? 2 : factors + 2);
}

function checkSizes({ spec, expectation }: Steps, share: number): Flaw | undefined {
  const needed = rowsNeeded(spec);
  for (let g = 0; g < spec.groups; g++) {
    const size = expectation.size(g);
    if (size >= share * needed - 0.05) continue;
    return {
      kind: 'rows',
      reason:
        size < 0.5
          ? 'a group emptied'
          : `a group has ${size.toFixed(1)} rows, and its parameters need ${needed}`,
    };
  }
  return undefined;
}

const EXACT_FIT: Flaw = { kind: 'regression', reason: 'a group fits the response exactly' };

function checkVariances({ spec, expectation, problem }: Steps, { noise }: Parameters): Flaw | undefined {
  const { factors: q, width, loadings } = expectation.mixture;
  const least = FLOOR_MARGIN * problem.geometry.floor;
  for (let at = 0; at < noise.length; at++) {
    if (noise[at] > least) continue;
    const [g, j] = [Math.floor(at / width), at % width];
    let variance = noise[at];
    for (let k = 0; k < q; k++) variance += loadings[(g * q + k) * width + j] ** 2;
    if (variance > least) continue;
    return j === spec.covariates
      ? EXACT_FIT
      : { kind: 'column', reason: `column ${show(problem.names[j])} is constant within a group` };
  }
  return undefined;
}

/** After an E-step of `parameters`: whether the run is beyond recovery. A group may still grow back. */
export function findCollapse(steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined {
  if (!Number.isFinite(logLik)) return { kind: 'overflow', reason: 'the likelihood overflowed' };
  return checkSizes(steps, 0.5) ?? checkVariances(steps, parameters);
}

/** After an E-step of `parameters`: whether they may be selected. */
export function findFlaw(steps: Steps, parameters: Parameters, logLik: number): Flaw | undefined {
  const { spec, expectation, problem } = steps;
  const flaw = findCollapse(steps, parameters, logLik) ?? checkSizes(steps, 1);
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
      reason: `a group of ${expectation.size(g).toFixed(0)} rows has ${ratio} times the pooled residual variance`,
    };
  }
  return undefined;
}
