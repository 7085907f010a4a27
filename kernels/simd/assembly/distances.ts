// Scores, predictions and distances for every row and group of a tile, as one matrix product:
//
//     δ = x'Ψ⁻¹x − 2 x'Ψ⁻¹μ + μ'Ψ⁻¹μ − s'V⁻¹s
//
// The product's output lines are the scores, x'Ψ⁻¹μ, the predictions and x'Ψ⁻¹x, in that order.
import { BLOCK_ROWS } from '../../constants';
import { PANEL, multiply, multiplySquares } from './multiply';
import { residual } from './residual';
import {
  LINE,
  addedDistance,
  crossTerms,
  distances,
  factors,
  gathered,
  groups,
  mean,
  offsets,
  panels,
  precision,
  predictions,
  projection,
  residualPrecision,
  residuals,
  responseDistances,
  responseRounding,
  scorePrecision,
  scores,
  slopes,
  transposed,
  width,
} from './state';
import { dot, madd, msub, quadraticForm } from './vector';

/** If the terms of the sum above are over this many times δ, it has lost too many digits, and `exactDistance` is used. */
export const CANCELLATION: f64 = 1e5;

@inline
function linearLines(): usize {
  return groups * (factors + 2);
}

/** Where output line c finds its coefficients. Panels hold PANEL lines, interleaved. */
@inline
function panelOf(c: usize): usize {
  return panels + (((c / PANEL) * PANEL * width + (c % PANEL)) << 3);
}

@inline
function firstSquarePanel(): usize {
  return ((linearLines() + PANEL - 1) / PANEL) * PANEL;
}

function pack(c: usize, source: usize): void {
  const target = panelOf(c);
  for (let j: usize = 0; j < width << 3; j += 8) store<f64>(target + j * PANEL, load<f64>(source + j));
}

/** Rearranges a newly loaded mixture for the product. */
export function prepareComplete(): void {
  const q = factors;
  const bytes = width << 3;
  for (let g: usize = 0; g < groups; g++) {
    const centre = mean + g * bytes;
    for (let c = g * q; c < (g + 1) * q; c++) {
      pack(c, projection + c * bytes);
      store<f64>(offsets + (c << 3), -dot(projection + c * bytes, centre, width));
    }
    const line = groups * q + g;
    pack(line + groups, slopes + g * bytes);
    store<f64>(offsets + ((line + groups) << 3), load<f64>(centre + bytes - 8) - dot(slopes + g * bytes, centre, width));
    for (let j: usize = 0; j < bytes; j += 8)
      store<f64>(gathered + j, load<f64>(centre + j) * load<f64>(precision + g * bytes + j));
    pack(line, gathered);
    store<f64>(offsets + (line << 3), 0);
    pack(firstSquarePanel() + g, precision + g * bytes);
    store<f64>(offsets + ((line + 2 * groups) << 3), dot(gathered, centre, width));
  }
}

/** Lays rows i … i + 3 out as [column][4], repeating the tile's last row where they run out. */
function transpose(out: usize, tile: usize, i: usize, count: usize): void {
  const bytes = width << 3;
  const r0 = tile + i * bytes;
  const r1 = tile + min(i + 1, count - 1) * bytes;
  const r2 = tile + min(i + 2, count - 1) * bytes;
  const r3 = tile + min(i + 3, count - 1) * bytes;
  for (let j: usize = 0; j < bytes; j += 16, out += 64) {
    const a = v128.load(r0 + j),
      b = v128.load(r1 + j),
      c = v128.load(r2 + j),
      d = v128.load(r3 + j);
    v128.store(out, f64x2.shuffle(a, b, 0, 2));
    v128.store(out, f64x2.shuffle(c, d, 0, 2), 16);
    v128.store(out, f64x2.shuffle(a, b, 1, 3), 32);
    v128.store(out, f64x2.shuffle(c, d, 1, 3), 48);
  }
}

/** A panel stays in the cache while it serves a block of rows. */
function project(tile: usize, count: usize, predicts: bool): void {
  const lines = linearLines();
  const filled = ((count + 3) & ~3) << 3;
  for (let c: usize = 0; c < lines + groups; c++) {
    const offset = v128.load64_splat(offsets + (c << 3));
    for (let i: usize = 0, line = scores + c * LINE; i < filled; i += 16) v128.store(line + i, offset);
  }
  const squares = panelOf(firstSquarePanel());
  const bytes = width << 3;
  const wanted = predicts ? lines : lines - groups;
  for (let start: usize = 0; start < count; start += BLOCK_ROWS) {
    const rows = min(<usize>BLOCK_ROWS, count - start);
    for (let i: usize = 0; i < rows; i += 4) transpose(transposed + i * bytes, tile, start + i, count);
    for (let c: usize = 0; c < wanted; c += PANEL)
      for (let i: usize = 0, out = scores + c * LINE + (start << 3); i < rows; i += 4, out += 32)
        multiply(wanted - c, out, LINE, transposed + i * bytes, 32, panels + c * bytes, PANEL << 3, width);
    for (let g: usize = 0; g < groups; g += PANEL)
      for (let i: usize = 0, out = distances + g * LINE + (start << 3); i < rows; i += 4, out += 32)
        multiplySquares(groups - g, out, LINE, transposed + i * bytes, 32, squares + g * bytes, PANEL << 3, width);
  }
}

/** δ = e'Ψ⁻¹e + s's, which cancels nothing. */
export function exactDistance(row: usize, g: usize, i: usize): f64 {
  residual(gathered, row, g, i, 0);
  const bytes = width << 3;
  const weights = precision + g * bytes;
  let sum: f64 = 0;
  for (let j: usize = 0, e = gathered; j < bytes; j += 8)
    sum += load<f64>(e + j) * load<f64>(e + j) * load<f64>(weights + j);
  for (let k: usize = 0; k < factors; k++) {
    const s = load<f64>(scores + (g * factors + k) * LINE + (i << 3));
    sum += s * s;
  }
  return sum;
}

export function measure(tile: usize, count: usize, predicts: bool): void {
  project(tile, count, predicts);
  const q = factors;
  const bytes = width << 3;
  for (let g: usize = 0; g < groups; g++) {
    const groupScores = scores + g * q * LINE;
    const metric = scorePrecision + ((g * q * q) << 3);
    for (let i: usize = 0; i < count; i += 2) {
      const at = g * LINE + (i << 3);
      const magnitude = v128.load(distances + at);
      let delta = msub(f64x2(2, 2), v128.load(crossTerms + at), magnitude);
      delta = f64x2.pmax(f64x2.sub(delta, quadraticForm(metric, q, groupScores + (i << 3), LINE)), f64x2(0, 0));
      const row = tile + i * bytes;
      const next = i + 1 < count ? row + bytes : row;
      const bound = f64x2(CANCELLATION, CANCELLATION);
      if (v128.any_true(f64x2.gt(magnitude, madd(delta, bound, bound))))
        delta = f64x2(exactDistance(row, g, i), exactDistance(next, g, i + 1));
      v128.store(distances + at, f64x2.add(delta, v128.load64_splat(addedDistance + (g << 3))));
      if (!predicts) continue;
      const y = v128.load64_lane(next + bytes - 8, v128.load64_splat(row + bytes - 8), 1);
      const r = f64x2.sub(y, v128.load(predictions + at));
      const squared = madd(r, r, v128.load64_splat(responseRounding + (g << 3)));
      v128.store(residuals + at, r);
      v128.store(responseDistances + at, f64x2.mul(squared, v128.load64_splat(residualPrecision + (g << 3))));
    }
  }
}
