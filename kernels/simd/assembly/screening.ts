// Which pairs of a row and a group a pass evaluates, and the E-step for just those.
import { TILE } from '../../constants';
import { CANCELLATION, exactDistance } from './distances';
import { enlist, member, prefetch } from './members';
import {
  LINE,
  addedDistance,
  considered,
  distances,
  factors,
  gathered,
  groups,
  mean,
  pairVectors,
  precision,
  projection,
  residualPrecision,
  residuals,
  responseDistances,
  responseRounding,
  responsibilities,
  rowLabels,
  rowTerms,
  rowWeights,
  scorePrecision,
  scores,
  slopes,
  width,
} from './state';
import { at, dotRows, madd, total } from './vector';

@inline
export function isConsidered(g: usize, i: usize): bool {
  return load<u8>(considered + g * TILE + i) != 0;
}

/** Considers each pair that a label does not rule out, if its row counts at all. */
export function considerAllowed(count: usize): void {
  for (let i: usize = 0; i < <usize>TILE; i++) {
    const label = at(rowLabels, i);
    const counts = <u8>(i < count) & <u8>(at(rowWeights, i) != 0);
    for (let g: usize = 0; g < groups; g++)
      store<u8>(considered + g * TILE + i, counts & (<u8>(label < 0) | <u8>(label == <f64>g)));
  }
}

/** Drops the pairs that have turned out negligible. */
export function keepResponsible(count: usize): void {
  for (let g: usize = 0; g < groups; g++)
    for (let i: usize = 0, mark = considered + g * TILE; i < count; i++, mark++)
      store<u8>(mark, load<u8>(mark) & <u8>(at(responsibilities + g * LINE, i) != 0));
}

export function countConsidered(): usize {
  let pairs: usize = 0;
  for (let mark = considered; mark < considered + groups * TILE; mark += 8) pairs += <usize>popcnt(load<u64>(mark));
  return pairs;
}

/** Gives no density to the pairs that are not considered. A row that does not count keeps one, so that it can be normalised. */
export function leaveOutOthers(count: usize): void {
  const none = f64x2(-Infinity, -Infinity);
  for (let i: usize = 0; i < count; i += 2) {
    const otherwise = v128.and(none, f64x2.ne(v128.load(rowWeights + (i << 3)), f64x2(0, 0)));
    for (let g: usize = 0, here = i << 3; g < groups; g++, here += LINE) {
      const kept = i64x2(-<i64>isConsidered(g, i), -<i64>isConsidered(g, i + 1));
      v128.store(distances + here, v128.and(v128.load(distances + here), kept));
      v128.store(responseDistances + here, v128.and(v128.load(responseDistances + here), kept));
      v128.store(rowTerms + here, v128.bitselect(v128.load(rowTerms + here), otherwise, kept));
    }
  }
}

/** Writes c = x − μ to `gathered`, and returns c'Ψ⁻¹c and β'c. */
@inline
function centre(row: usize, g: usize): v128 {
  const bytes = width << 3;
  const out = gathered,
    means = mean + g * bytes,
    weights = precision + g * bytes,
    beta = slopes + g * bytes;
  let squares = f64x2(0, 0),
    products = squares,
    moreSquares = squares,
    moreProducts = squares;
  let j: usize = 0;
  for (; j + 32 <= bytes; j += 32) {
    const c = f64x2.sub(v128.load(row + j), v128.load(means + j));
    const next = f64x2.sub(v128.load(row + j, 16), v128.load(means + j, 16));
    v128.store(out + j, c);
    v128.store(out + j, next, 16);
    squares = madd(f64x2.mul(c, c), v128.load(weights + j), squares);
    moreSquares = madd(f64x2.mul(next, next), v128.load(weights + j, 16), moreSquares);
    products = madd(c, v128.load(beta + j), products);
    moreProducts = madd(next, v128.load(beta + j, 16), moreProducts);
  }
  let square = total(f64x2.add(squares, moreSquares));
  let product = total(f64x2.add(products, moreProducts));
  for (; j < bytes; j += 8) {
    const c = load<f64>(row + j) - load<f64>(means + j);
    store<f64>(out + j, c);
    square += c * c * load<f64>(weights + j);
    product += c * load<f64>(beta + j);
  }
  return f64x2(square, product);
}

/** δ = c'Ψ⁻¹c − s'V⁻¹s */
function measurePair(row: usize, g: usize, i: usize): void {
  const q = factors;
  const here = g * LINE + (i << 3);
  const sums = centre(row, g);
  const magnitude = f64x2.extract_lane(sums, 0);
  const r = at(gathered, width - 1) - f64x2.extract_lane(sums, 1);
  const s = pairVectors;
  dotRows(s, projection + ((g * q * width) << 3), q, gathered, width);
  let delta = magnitude;
  for (let k: usize = 0, metric = scorePrecision + ((g * q * q) << 3); k < q; k++, metric += q << 3) {
    store<f64>(scores + (g * q + k) * LINE + (i << 3), at(s, k));
    let earlier: f64 = 0;
    for (let l: usize = 0; l < k; l++) earlier += at(metric, l) * at(s, l);
    delta -= at(s, k) * (2 * earlier + at(metric, k) * at(s, k));
  }
  if (delta < 0) delta = 0;
  if (magnitude > CANCELLATION * (delta + 1)) delta = exactDistance(row, g, i);
  store<f64>(distances + here, delta + at(addedDistance, g));
  store<f64>(residuals + here, r);
  store<f64>(responseDistances + here, (r * r + at(responseRounding, g)) * at(residualPrecision, g));
}

/** What a pass needs of `measure`, pair by pair. */
export function measureConsidered(tile: usize, count: usize): void {
  prefetch(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    let length: usize = 0;
    for (let i: usize = 0; i < count; i++) length = enlist(length, i, isConsidered(g, i));
    for (let m: usize = 0; m < length; m++) measurePair(tile + ((member(m) * width) << 3), g, member(m));
  }
}
