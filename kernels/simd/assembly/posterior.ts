// From distances to responsibilities, and the sums that need no columns.
import { NEGLIGIBLE, POWERS } from '../../constants';
import { deviance } from './families';
import { lanesOf, member, readLanes, writeLanes } from './members';
import {
  LINE,
  absences,
  constant,
  df,
  dimension,
  distances,
  groups,
  heavyTails,
  incomplete,
  indicators,
  logDensity,
  logJoints,
  logTerms,
  ratios,
  response,
  responseDf,
  responseDistances,
  responseTerms,
  responsibilities,
  rowLabels,
  rowTerms,
  rowWeights,
  tailLanes,
  totals,
} from './state';
import { addTo, exp, log, madd, msub, total } from './vector';

/** Stores h = ν/(ν + d) and ln(1 + d/ν), and returns the latter. */
@inline
function tailTerm(listed: bool, distance: v128, inverseDf: v128, line: usize, i: usize, j: usize): v128 {
  const base = madd(distance, inverseDf, f64x2(1, 1));
  const term = log(base);
  writeLanes(listed, ratios + line, i, j, f64x2.div(f64x2(1, 1), base));
  writeLanes(listed, logTerms + line, i, j, term);
  return term;
}

/** ln π + ln f in one group, for the first `length` rows of the tile or of the list. It is −∞ where a known label rules the group out. */
@inline
function evaluate(listed: bool, g: usize, length: usize): void {
  const nu = load<f64>(df + (g << 3));
  const zeta = load<f64>(responseDf + (g << 3));
  const fullHalf = f64x2.splat(heavyTails ? (nu + <f64>dimension) / 2 : 0.5);
  const responseHalf = f64x2.splat((zeta + 1) / 2);
  const inverseNu = f64x2.splat(1 / nu);
  const inverseZeta = f64x2.splat(1 / zeta);
  const line = g * LINE;
  for (let m: usize = 0; m < length; m += 2) {
    const i = (listed ? member(m) : m) << 3;
    const j = listed ? member(m + 1) << 3 : 0;
    const half = incomplete && heavyTails ? msub(f64x2(0.5, 0.5), readLanes(listed, absences, i, j), fullHalf) : fullHalf;
    let distance = readLanes(listed, distances + line, i, j);
    if (response == 1) distance = f64x2.add(distance, readLanes(listed, responseDistances + line, i, j));
    if (heavyTails) distance = tailTerm(listed, distance, inverseNu, 2 * line, i, j);
    let value = msub(half, distance, v128.load64_splat(constant + (g << 3)));
    if (indicators | incomplete) value = f64x2.add(value, readLanes(listed, rowTerms + line, i, j));
    if (incomplete) value = f64x2.add(value, readLanes(listed, responseTerms + line, i, j));
    if (response == 2) value = msub(responseHalf, tailTerm(listed, readLanes(listed, responseDistances + line, i, j), inverseZeta, 2 * line + LINE, i, j), value);
    if (response > 2) value = msub(f64x2(0.5, 0.5), deviance(listed, g, i, j), value);
    if (!listed) {
      const label = v128.load(rowLabels + i);
      const allowed = v128.or(f64x2.lt(label, f64x2(0, 0)), f64x2.eq(label, f64x2.splat(<f64>g)));
      value = v128.bitselect(value, f64x2(-Infinity, -Infinity), allowed);
    }
    writeLanes(listed, logJoints + line, i, j, value);
  }
}

export function evaluateAll(count: usize): void {
  for (let g: usize = 0; g < groups; g++) evaluate(false, g, count);
}

/**
 * The rows that are not listed get no density in this group. A row of weight 0 keeps one, so that its
 * responsibilities can be normalised.
 */
export function evaluateListed(g: usize, length: usize, count: usize): void {
  for (let i: usize = 0, line = logJoints + g * LINE, weights = rowWeights; i < count << 3; i += 16)
    v128.store(line + i, v128.and(f64x2(-Infinity, -Infinity), f64x2.ne(v128.load(weights + i), f64x2(0, 0))));
  evaluate(true, g, length);
}

/** Turns the values of `evaluate` into responsibilities. */
export function normalise(count: usize): void {
  const end = count << 3;
  const lines = groups * LINE;
  let logLik = f64x2(0, 0);
  let largestShares = f64x2(0, 0);
  for (let i: usize = 0; i < end; i += 16) {
    const first = responsibilities + i;
    let best = v128.load(logJoints + i);
    for (let at = logJoints + i + LINE, last = logJoints + lines; at < last; at += LINE) best = f64x2.pmax(best, v128.load(at));
    let sum = f64x2(0, 0);
    for (let at = first, joint = logJoints + i; at < first + lines; at += LINE, joint += LINE) {
      const gap = f64x2.sub(v128.load(joint), best);
      const near = f64x2.gt(gap, f64x2.splat(<f64>NEGLIGIBLE));
      let odds = f64x2(1, 1);
      // The exponential is skipped where each pair is either its row's best or negligible, as it is when the groups lie
      // apart.
      if (v128.any_true(v128.and(gap, near))) odds = exp(v128.and(gap, near));
      odds = v128.and(odds, near);
      v128.store(at, odds);
      sum = f64x2.add(sum, odds);
    }
    const share = f64x2.div(f64x2(1, 1), sum);
    for (let at = first; at < first + lines; at += LINE) v128.store(at, f64x2.mul(v128.load(at), share));
    const logSum = log(sum);
    const density = f64x2.add(best, logSum);
    v128.store(logDensity + i, density);
    logLik = madd(v128.load(rowWeights + i), density, logLik);
    largestShares = msub(v128.load(rowWeights + i), logSum, largestShares);
  }
  addTo(totals, f64x2(total(logLik), total(largestShares)));
}

/** Σz, Σz ln(1 + d/ν), Σz (2h − 1)^m and Σz h² over the listed rows. Part 0 is for ν and part 1 for ζ.
 * The rows are weighted by the line `factors` too, unless that is 0. */
export function sumTails(out: usize, g: usize, part: usize, members: usize, factors: usize): void {
  const lanes = tailLanes;
  const used: usize = heavyTails ? 3 + POWERS : 1;
  const line: usize = (g * 2 + part) * LINE;
  for (let m: usize = 0; m < used; m++) v128.store(lanes + (m << 4), f64x2(0, 0));
  for (let m: usize = 0; m < members; m += 2) {
    const first = member(m) << 3;
    const second = member(m + 1) << 3;
    let z = f64x2.mul(lanesOf(responsibilities + g * LINE, first, second), lanesOf(rowWeights, first, second));
    if (factors) z = f64x2.mul(z, lanesOf(factors, first, second));
    if (first == second) z = f64x2.replace_lane(z, 1, 0);
    addTo(lanes, z);
    if (!heavyTails) continue;
    addTo(lanes + 16, f64x2.mul(z, lanesOf(logTerms + line, first, second)));
    const h = lanesOf(ratios + line, first, second);
    addTo(lanes + 32 + (POWERS << 4), f64x2.mul(z, f64x2.mul(h, h)));
    const x = madd(h, f64x2(2, 2), f64x2(-1, -1));
    const x2 = f64x2.mul(x, x);
    const x4 = f64x2.mul(x2, x2);
    let power = z;
    for (let at = lanes + 32; at < lanes + 32 + (POWERS << 4); at += 64) {
      const odd = f64x2.mul(power, x);
      addTo(at, odd);
      addTo(at + 16, f64x2.mul(power, x2));
      addTo(at + 32, f64x2.mul(odd, x2));
      power = f64x2.mul(power, x4);
      addTo(at + 48, power);
    }
  }
  for (let m: usize = 0; m < used; m++)
    store<f64>(out + (m << 3), load<f64>(out + (m << 3)) + total(v128.load(lanes + (m << 4))));
}
