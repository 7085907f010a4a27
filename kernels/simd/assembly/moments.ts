// The weighted moments of one group, over the rows of a tile that belong to it at all.
//
// The errors e = x − μ − Λ's are linear in the row. So where no digits are at stake, a covariate's sums are taken of x
// itself, which needs no copy of the rows, and `finishMoments` turns them into those of e.
import { gatherIncomplete } from './incomplete';
import { multiplyListed } from './listed-products';
import { member } from './members';
import { residual } from './residual';
import {
  LINE,
  absences,
  answered,
  coefficients,
  covariates,
  df,
  dimension,
  factors,
  gathered,
  groups,
  heavyTails,
  incomplete,
  loadings,
  logTerms,
  mean,
  memberAddresses,
  moments,
  precision,
  ratios,
  rawBytes,
  regressionWeights,
  residuals,
  response,
  responseDf,
  responsibilities,
  rowWeights,
  scores,
  width,
} from './state';
import { addScaled, at, msub } from './vector';

/** The sums are taken of x only while no column's μ² + λ'λ is over this many times its ψ. Then Σ e² keeps twelve digits. */
const CONDITION: f64 = 1e4;
/**
 * With fewer covariates than this, the sums are always taken of e, since forming it costs less than keeping a second
 * list of rows.
 */
const LEAST_COVARIATES: usize = 16;

/** Bytes in a line of the moments, and the lines that are summed. */
@inline
function spanOf(): usize {
  return ((width + factors + 5) & ~3) << 3;
}

@inline
function linesOf(): usize {
  return factors + (response ? 3 : 1);
}

/** μ for k = 0, and then each factor's loadings. */
@inline
function termOf(g: usize, k: usize): usize {
  return k == 0 ? mean + ((g * width) << 3) : loadings + (((g * factors + k - 1) * width) << 3);
}

function isWellConditioned(g: usize): bool {
  for (let j: usize = 0; j < covariates; j++) {
    let square: f64 = 0;
    for (let k: usize = 0; k <= factors; k++) square += at(termOf(g, k), j) * at(termOf(g, k), j);
    if (!(square * at(precision, g * width + j) <= CONDITION)) return false;
  }
  return true;
}

/** Decides how many bytes at the front of a row each group sums as they are. */
export function prepareMoments(): void {
  const mayBeRaw = !incomplete && covariates >= LEAST_COVARIATES;
  for (let g: usize = 0; g < groups; g++) store<u32>(rawBytes + (g << 2), mayBeRaw && isWellConditioned(g) ? <u32>(covariates & ~3) << 3 : 0);
}

/** Writes [e, 1, s, r], but for its first `raw` bytes, and [a, a s, b, b r] for each listed row. */
function gather(tile: usize, g: usize, members: usize, raw: usize): void {
  const q = factors;
  const span = spanOf();
  const bytes = width << 3;
  const inverseNu = 1 / at(df, g);
  const responseScale = 1 + 1 / at(responseDf, g);
  for (let m: usize = 0; m < members; m++) {
    const i = member(m);
    const here = g * LINE + (i << 3);
    const z = load<f64>(responsibilities + here) * at(rowWeights, i);
    const k = <f64>(<i32>dimension) - (incomplete ? at(absences, i) : 0);
    const a = heavyTails ? z * (1 + k * inverseNu) * load<f64>(ratios + g * LINE + here) : z;
    let b = a;
    if (response == 2) b = !incomplete || at(answered, i) != 0 ? z * responseScale * load<f64>(ratios + (g + 1) * LINE + here) : z;
    if (response > 2) b = z * load<f64>(ratios + (g + 1) * LINE + here);
    const row = tile + i * bytes;
    // Lines overlap where they are not written, which keeps them in the cache.
    const values = gathered + m * (span - raw);
    const rest = values + bytes;
    const weights = coefficients + ((m * (q + 3)) << 3);
    store<u32>(memberAddresses + (m << 2), <u32>values);
    store<u32>(memberAddresses + ((members + m) << 2), <u32>row);
    store<f64>(weights, a);
    if (incomplete) {
      store<f64>(regressionWeights + groups * LINE + here, response > 2 ? b : z);
      gatherIncomplete(values, row, g, i, z, a, b);
      for (let l: usize = 1; l <= q; l++) store<f64>(weights + (l << 3), a * at(rest, l));
    } else {
      if (raw < bytes) residual(values, row, g, i, raw);
      store<f64>(rest, 1);
      for (let l: usize = 0, score = scores + g * q * LINE + (i << 3); l < q << 3; l += 8, score += LINE) {
        const s = load<f64>(score);
        store<f64>(rest + l, s, 8);
        store<f64>(weights + l, a * s, 8);
      }
      store<f64>(rest + (q << 3), response ? load<f64>(residuals + here) : 0, 8);
    }
    if (!response) continue;
    if (response > 2) store<f64>(rest + (q << 3), load<f64>(logTerms + (g + 1) * LINE + here), 8);
    store<f64>(regressionWeights + here, b);
    store<f64>(weights + (q << 3), b, 8);
    store<f64>(weights + (q << 3), b * at(rest, q + 1), 16);
  }
}

export function sumMoments(tile: usize, g: usize, members: usize): void {
  const q = factors;
  const span = spanOf();
  if (response) for (let i: usize = 0; i < LINE; i += 16) v128.store(regressionWeights + g * LINE + i, f64x2(0, 0));
  if (members == 0) return;
  const raw = <usize>load<u32>(rawBytes + (g << 2));
  gather(tile, g, members, raw);
  const out = moments + g * (q + 4) * span;
  const squares = out + (q + 3) * span;
  multiplyListed(linesOf(), out, span, squares, memberAddresses + (members << 2), members, 0, raw, coefficients, (q + 3) << 3);
  multiplyListed(linesOf(), out, span, squares, memberAddresses, members, raw, span, coefficients, (q + 3) << 3);
}

/** target −= a ∘ b */
@inline
function subtractProducts(target: usize, a: usize, b: usize, bytes: usize): void {
  for (let j: usize = 0; j < bytes; j += 16) v128.store(target + j, msub(v128.load(a + j), v128.load(b + j), v128.load(target + j)));
}

/** Ends a pass. With the fit f = μ + Λ's, a line's Σ e is Σ x − Σ f, and Σ a e² is Σ a x² − Σ a (x + e) f. */
export function finishMoments(): void {
  const q = factors;
  const span = spanOf();
  for (let g: usize = 0; g < groups; g++) {
    const raw = <usize>load<u32>(rawBytes + (g << 2));
    const out = moments + g * (q + 4) * span;
    const squares = out + (q + 3) * span;
    for (let c: usize = 0, line = out; c < linesOf() && raw > 0; c++, line += span) {
      if (c <= q) subtractProducts(squares, termOf(g, c), line, raw);
      for (let k: usize = 0; k <= q; k++) addScaled(line, -at(line, width + k), termOf(g, k), raw >> 3);
      if (c <= q) subtractProducts(squares, termOf(g, c), line, raw);
    }
  }
}
