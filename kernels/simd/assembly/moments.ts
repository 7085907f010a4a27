// The weighted moments of one group, over the rows of a tile that belong to it at all.
import { gatherIncomplete } from './incomplete';
import { member } from './members';
import { multiplyAll } from './multiply';
import { residual } from './residual';
import {
  LINE,
  absences,
  answered,
  coefficients,
  df,
  dimension,
  factors,
  gathered,
  groups,
  heavyTails,
  incomplete,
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
import { at } from './vector';

/** Writes [e, 1, s, r] and [a, a s, b, b r] for each listed row. */
function gather(tile: usize, g: usize, members: usize, span: usize): void {
  const q = factors;
  const bytes = width << 3;
  const nu = load<f64>(df + (g << 3));
  const responseScale = 1 + 1 / load<f64>(responseDf + (g << 3));
  for (let m: usize = 0; m < members; m++) {
    const i = member(m);
    const here = g * LINE + (i << 3);
    const z = load<f64>(responsibilities + here) * at(rowWeights, i);
    const k = <f64>dimension - (incomplete ? at(absences, i) : 0);
    const a = heavyTails ? z * (1 + k / nu) * load<f64>(ratios + g * LINE + here) : z;
    let b = a;
    if (response == 2) b = !incomplete || at(answered, i) != 0 ? z * responseScale * load<f64>(ratios + (g + 1) * LINE + here) : z;
    store<f64>(regressionWeights + here, b);
    const values = gathered + m * span;
    const rest = values + bytes;
    if (incomplete) {
      store<f64>(regressionWeights + groups * LINE + here, z);
      gatherIncomplete(values, tile + i * bytes, g, i, z, a, b);
    } else {
      residual(values, tile + i * bytes, g, i);
      store<f64>(rest, 1);
      for (let l: usize = 0; l < q; l++) store<f64>(rest + (l << 3), at(scores + (g * q + l) * LINE, i), 8);
      store<f64>(rest + (q << 3), load<f64>(residuals + here), 8);
    }
    const weights = coefficients + ((m * (q + 3)) << 3);
    for (let l: usize = 0; l <= q; l++) store<f64>(weights + (l << 3), a * at(rest, l));
    store<f64>(weights + (q << 3), b, 8);
    store<f64>(weights + (q << 3), b * at(rest, q + 1), 16);
  }
}

export function sumMoments(tile: usize, g: usize, members: usize): void {
  const q = factors;
  const span = ((width + q + 5) & ~3) << 3;
  if (response) for (let i: usize = 0; i < LINE; i += 16) v128.store(regressionWeights + g * LINE + i, f64x2(0, 0));
  if (members == 0) return;
  gather(tile, g, members, span);
  const out = moments + g * (q + 4) * span;
  const lines = response ? q + 3 : q + 1;
  multiplyAll(lines, out, out + (q + 3) * span, gathered, span, coefficients, (q + 3) << 3, members);
}
