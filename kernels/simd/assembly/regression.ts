// The regression's curvature H = Σ b c c', with c = x − μ: applied to a vector, or whole.
import { addCovariance, addCovarianceProduct, completeRowIn } from './incomplete';
import { listRows, member, prefetch, rowsAbove } from './members';
import { PANEL, multiply } from './multiply';
import { LINE, centred, gathered, groups, incomplete, mean, regressionWeights, width } from './state';
import { addScaled, at, dot, madd, total } from './vector';

/** Writes c to `gathered` and returns c · direction. */
@inline
function centreAndProject(row: usize, centre: usize, direction: usize, bytes: usize): f64 {
  const out = gathered;
  let low = f64x2(0, 0),
    high = low;
  let j: usize = 0;
  for (; j + 32 <= bytes; j += 32) {
    const c0 = f64x2.sub(v128.load(row + j), v128.load(centre + j));
    const c1 = f64x2.sub(v128.load(row + j, 16), v128.load(centre + j, 16));
    v128.store(out + j, c0);
    v128.store(out + j, c1, 16);
    low = madd(c0, v128.load(direction + j), low);
    high = madd(c1, v128.load(direction + j, 16), high);
  }
  let sum = total(f64x2.add(low, high));
  for (; j < bytes; j += 8) {
    const c = load<f64>(row + j) - load<f64>(centre + j);
    store<f64>(out + j, c);
    sum += c * load<f64>(direction + j);
  }
  return sum;
}

/** The weight of the conditional covariances, which an incomplete pass saves after b. */
@inline
function responsibility(g: usize, i: usize): f64 {
  return at(regressionWeights + (groups + g) * LINE, i);
}

export function product(tile: usize, count: usize, directions: usize, out: usize): void {
  const bytes = width << 3;
  prefetch(tile, count);
  for (let g: usize = 0; g < groups; g++) {
    const weights = regressionWeights + g * LINE;
    const direction = directions + g * bytes;
    const sum = out + g * bytes;
    for (let m: usize = 0, members = listRows(rowsAbove(weights, 0)); m < members; m++) {
      const i = member(m);
      const row = tile + i * bytes;
      const b = at(weights, i);
      if (incomplete) {
        const missing = completeRowIn(row, g);
        addScaled(sum, b * dot(centred, direction, width), centred, width);
        addCovarianceProduct(sum, direction, row, g, missing, responsibility(g, i), b);
      } else addScaled(sum, b * centreAndProject(row, mean + g * bytes, direction, bytes), gathered, width);
    }
  }
}

export function gram(tile: usize, count: usize, out: usize): void {
  const bytes = width << 3;
  const span = (bytes + 31) & ~31;
  for (let g: usize = 0; g < groups; g++) {
    const centre = mean + g * bytes;
    let members: usize = 0;
    for (let i: usize = 0; i < count; i++) {
      const b = load<f64>(regressionWeights + g * LINE + (i << 3));
      if (b == 0) continue;
      const root = f64x2.splat(sqrt(b));
      const row = tile + i * bytes;
      const target = gathered + members++ * span;
      if (incomplete) {
        const missing = completeRowIn(row, g);
        for (let j: usize = 0; j < bytes; j += 16) v128.store(target + j, f64x2.mul(root, v128.load(centred + j)));
        addCovariance(out + g * width * span, span, row, g, missing, responsibility(g, i), b);
        continue;
      }
      for (let j: usize = 0; j < bytes; j += 16)
        v128.store(target + j, f64x2.mul(root, f64x2.sub(v128.load(row + j), v128.load(centre + j))));
    }
    if (members == 0) continue;
    for (let j: usize = 0; j < width; j += 4) {
      const lines = min(j + 4, width);
      for (let c: usize = 0; c < lines; c += PANEL)
        multiply(
          lines - c,
          out + (g * width + c) * span + (j << 3),
          span,
          gathered + (j << 3),
          span,
          gathered + (c << 3),
          span,
          members,
        );
    }
  }
}
