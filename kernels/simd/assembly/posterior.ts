// From distances to responsibilities, and the sums that need no columns.
import { NEGLIGIBLE, POWERS } from '../../constants';
import { member } from './members';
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
function tailTerm(distance: v128, inverseDf: v128, at: usize): v128 {
  const base = madd(distance, inverseDf, f64x2(1, 1));
  const term = log(base);
  v128.store(ratios + at, f64x2.div(f64x2(1, 1), base));
  v128.store(logTerms + at, term);
  return term;
}

/** ln π + ln f for each pair, and −∞ where a known label rules the group out. */
function evaluate(end: usize): void {
  for (let g: usize = 0; g < groups; g++) {
    const nu = load<f64>(df + (g << 3));
    const zeta = load<f64>(responseDf + (g << 3));
    const fullHalf = f64x2.splat(heavyTails ? (nu + <f64>dimension) / 2 : 0.5);
    const responseHalf = f64x2.splat((zeta + 1) / 2);
    const inverseNu = f64x2.splat(1 / nu);
    const inverseZeta = f64x2.splat(1 / zeta);
    for (let i: usize = 0; i < end; i += 16) {
      const at = g * LINE + i;
      const terms = v128.load(rowTerms + at);
      if (i64x2.all_true(f64x2.eq(terms, f64x2(-Infinity, -Infinity)))) {
        v128.store(logJoints + at, terms);
        v128.store(responsibilities + at, terms);
        continue;
      }
      const rho = v128.load(responseDistances + at);
      const half = incomplete && heavyTails ? msub(f64x2(0.5, 0.5), v128.load(absences + i), fullHalf) : fullHalf;
      let distance = v128.load(distances + at);
      if (response == 1) distance = f64x2.add(distance, rho);
      if (heavyTails) distance = tailTerm(distance, inverseNu, 2 * g * LINE + i);
      let value = msub(half, distance, v128.load64_splat(constant + (g << 3)));
      value = f64x2.add(value, terms);
      if (incomplete) value = f64x2.add(value, v128.load(responseTerms + at));
      if (response == 2)
        value = msub(responseHalf, tailTerm(rho, inverseZeta, (2 * g + 1) * LINE + i), value);
      const label = v128.load(rowLabels + i);
      const allowed = v128.or(f64x2.lt(label, f64x2(0, 0)), f64x2.eq(label, f64x2.splat(<f64>g)));
      value = v128.bitselect(value, f64x2(-Infinity, -Infinity), allowed);
      v128.store(logJoints + at, value);
      v128.store(responsibilities + at, value);
    }
  }
}

export function normalise(count: usize): void {
  const end = count << 3;
  evaluate(end);
  const lines = groups * LINE;
  let logLik = f64x2(0, 0);
  let largestShares = f64x2(0, 0);
  for (let i: usize = 0; i < end; i += 16) {
    const first = responsibilities + i;
    let best = v128.load(first);
    for (let at = first + LINE; at < first + lines; at += LINE) best = f64x2.pmax(best, v128.load(at));
    let sum = f64x2(0, 0);
    for (let at = first; at < first + lines; at += LINE) {
      const gap = f64x2.sub(v128.load(at), best);
      const near = f64x2.gt(gap, f64x2.splat(<f64>NEGLIGIBLE));
      let odds = f64x2(1, 1);
      // Where groups lie apart, each pair is either its row's best or negligible.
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

/** A line's values at two rows. */
@inline
function lanesOf(line: usize, first: usize, second: usize): v128 {
  return v128.load64_lane(line + second, v128.load64_zero(line + first), 1);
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
    const second = member(min(m + 1, members - 1)) << 3;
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
