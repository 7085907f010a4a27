// A binomial or Poisson response, as `ResponseRole` in ../../engine.ts defines its terms.
import { LARGEST_LOG_MEAN, LARGEST_WORKING_RESIDUAL, LEAST_WORKING_WEIGHT } from '../../constants';
import { LINE, logTerms, ratios, residuals, response, responseDistances, responses, width } from './state';
import { readLanes, writeLanes } from './members';
import { at, exp, log } from './vector';

/** Copies a tile's y to `responses`. The kernels take rows in pairs, so an odd tile repeats its last. */
export function readResponses(tile: usize, count: usize): void {
  for (let i: usize = 0; i < ((count + 1) & ~1); i++) store<f64>(responses + (i << 3), at(tile, (min(i, count - 1) + 1) * width - 1));
}

/** Stores two pairs' ρ, their working weight and their working residual, and returns ρ. The last two take the lines of ζ's terms. */
@inline
export function deviance(listed: bool, g: usize, i: usize, j: usize): v128 {
  const zero = f64x2(0, 0), one = f64x2(1, 1), least = f64x2(-700, -700);
  let y = readLanes(listed, responses, i, j);
  const answered = f64x2.eq(y, y);
  y = v128.and(y, answered);
  let eta = f64x2.sub(y, readLanes(listed, residuals + g * LINE, i, j));
  let half: v128, error: v128, variance: v128;
  if (response == 3) {
    const sign = f64x2.sub(f64x2.add(y, y), one);
    const margin = f64x2.mul(sign, eta);
    const odds = exp(f64x2.pmax(f64x2.neg(f64x2.abs(eta)), least));
    const likelier = f64x2.div(one, f64x2.add(one, odds));
    half = f64x2.sub(f64x2.pmax(f64x2.neg(margin), zero), log(likelier));
    error = f64x2.mul(f64x2.mul(sign, likelier), v128.bitselect(odds, one, f64x2.gt(margin, zero)));
    variance = f64x2.mul(odds, f64x2.mul(likelier, likelier));
  } else {
    eta = f64x2.pmin(eta, f64x2.splat(<f64>LARGEST_LOG_MEAN));
    variance = exp(f64x2.pmax(eta, least));
    error = f64x2.sub(y, variance);
    half = f64x2.sub(f64x2.mul(y, f64x2.sub(log(f64x2.pmax(y, one)), eta)), error);
  }
  const bound = f64x2.div(f64x2.abs(error), f64x2.splat(<f64>LARGEST_WORKING_RESIDUAL));
  const weight = f64x2.pmax(f64x2.pmax(variance, bound), f64x2.splat(LEAST_WORKING_WEIGHT));
  const rho = v128.and(f64x2.add(half, half), answered);
  writeLanes(listed, responseDistances + g * LINE, i, j, rho);
  writeLanes(listed, ratios + (2 * g + 1) * LINE, i, j, v128.and(weight, answered));
  writeLanes(listed, logTerms + (2 * g + 1) * LINE, i, j, v128.and(f64x2.div(error, weight), answered));
  return rho;
}
