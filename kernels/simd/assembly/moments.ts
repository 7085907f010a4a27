// The weighted moments of one group, over the rows of a tile that belong to it at all.
import { PANEL, multiply, multiplySquares } from './multiply';
import { residual } from './residual';
import {
  LINE,
  coefficients,
  df,
  dimension,
  factors,
  gathered,
  heavyTails,
  moments,
  ratios,
  regressionWeights,
  residuals,
  response,
  responseDf,
  responsibilities,
  rowWeights,
  scores,
  width,
} from './state';

/** Writes [e, 1, s, r] and [a, a s, b, b r] for each such row, and returns their number. */
function gather(tile: usize, g: usize, count: usize, span: usize): usize {
  const q = factors;
  const bytes = width << 3;
  const scale = 1 + <f64>dimension / load<f64>(df + (g << 3));
  const responseScale = 1 + 1 / load<f64>(responseDf + (g << 3));
  let members: usize = 0;
  for (let i: usize = 0; i < count; i++) {
    const at = g * LINE + (i << 3);
    const z = load<f64>(responsibilities + at) * load<f64>(rowWeights + (i << 3));
    store<f64>(regressionWeights + at, 0);
    if (z == 0) continue;
    const a = heavyTails ? z * scale * load<f64>(ratios + g * LINE + at) : z;
    const b = response == 2 ? z * responseScale * load<f64>(ratios + (g + 1) * LINE + at) : a;
    const r = load<f64>(residuals + at);
    store<f64>(regressionWeights + at, b);
    const values = gathered + members * span;
    const weights = coefficients + ((members * (q + 3)) << 3);
    residual(values, tile + i * bytes, g, i);
    store<f64>(values + bytes, 1);
    store<f64>(weights, a);
    for (let k: usize = 0; k < q; k++) {
      const s = load<f64>(scores + (g * q + k) * LINE + (i << 3));
      store<f64>(values + bytes + (k << 3), s, 8);
      store<f64>(weights + (k << 3), a * s, 8);
    }
    store<f64>(values + bytes + (q << 3), r, 8);
    store<f64>(weights + (q << 3), b, 8);
    store<f64>(weights + (q << 3), b * r, 16);
    members++;
  }
  return members;
}

export function sumMoments(tile: usize, g: usize, count: usize): void {
  const q = factors;
  const span = ((width + q + 5) & ~3) << 3;
  const members = gather(tile, g, count, span);
  if (members == 0) return;
  const out = moments + g * (q + 4) * span;
  const lines = response ? q + 3 : q + 1;
  const step = (q + 3) << 3;
  for (let j: usize = 0; j < span; j += 32) {
    for (let c: usize = 0; c < lines; c += PANEL)
      multiply(
        lines - c,
        out + c * span + j,
        span,
        gathered + j,
        span,
        coefficients + (c << 3),
        step,
        members,
      );
    if (j < width << 3)
      multiplySquares(1, out + (q + 3) * span + j, span, gathered + j, span, coefficients, step, members);
  }
}
