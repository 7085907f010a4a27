/**
 * The fused kernels for rows with missing cells. `../../simd/assembly/conditional.ts` has the formulas, and
 * `../plain/conditional.ts` the tensor operations. Each pair has a q × q matrix of its own, padded to fours.
 */
import { HAS_WEIGHT, NONE, SCALARS, SQUARE, forEachPair, overRows } from './common.js';
import { LINE } from './table.js';

/** At stage 0, V⁻¹ = I + Σ_o λλ'/ψ; at stage 1, Q = Σ_o d λλ'/ψ². One more four follows, for a log-determinant. */
export const squares = (): string =>
  forEachPair(
    `${SQUARE} + 1`,
    `if (slot == ${SQUARE}) { return sum; }
    int k = slot / factorQuads;
    int t = slot % factorQuads;
    for (int j = 0; j < quads; j++) {
      vec4 weight = observed(X(i * quads + j)) * line(c, ${LINE.precision}, j);
      if (stage == 1) { weight *= line(c, ${LINE.rounding}, j); }
      sum += project(c, 4 * t, j, weight * loading(c, k, j));
    }
    return sum + float(1 - stage) * unit(k - 4 * t);`,
  );

/** One step of Gauss–Jordan inversion, with the 4 × 4 block number `stage` as its pivot. No pivot can be below 1. */
export const eliminate = (): string =>
  forEachPair(
    `${SQUARE} + 1`,
    `// The block is U'DU, where U has the rows u0, u1 and u2, and ones on its diagonal.
    vec4 u0 = inverseRow(pair, 4 * stage, stage);
    vec4 u1 = inverseRow(pair, 4 * stage + 1, stage);
    vec4 u2 = inverseRow(pair, 4 * stage + 2, stage);
    vec4 u3 = inverseRow(pair, 4 * stage + 3, stage);
    vec4 d = vec4(max(u0.x, 1.0));
    u0 /= d.x;
    u1 -= u1.x * u0;
    u2 -= u2.x * u0;
    u3 -= u3.x * u0;
    d.y = max(u1.y, 1.0);
    u1 /= d.y;
    u2 -= u2.y * u1;
    u3 -= u3.y * u1;
    d.z = max(u2.z, 1.0);
    u2 /= d.z;
    d.w = max(u3.w - u3.z * u2.w, 1.0);
    vec4 before = Inverse(index);
    if (slot == ${SQUARE}) {
      return before + vec4(logOnePlus(d.x - 1.0), logOnePlus(d.y - 1.0), logOnePlus(d.z - 1.0), logOnePlus(d.w - 1.0));
    }

    int k = slot / factorQuads;
    int t = slot % factorQuads;
    bool inPivot = k / 4 == stage;
    // v becomes the row's multiple of the pivot's rows.
    vec4 v = select(-inverseRow(pair, k, stage), unit(k % 4), inPivot);
    v.y -= u0.y * v.x;
    v.z -= u0.z * v.x + u1.z * v.y;
    v.w -= u0.w * v.x + u1.w * v.y + u2.w * v.z;
    v /= d;
    v.z -= u2.w * v.w;
    v.y -= u1.z * v.z + u1.w * v.w;
    v.x -= u0.y * v.y + u0.z * v.z + u0.w * v.w;
    if (t == stage) { return v; }
    return select(before, ${NONE}, inPivot) + inverseTimes(pair, t, stage, v);`,
  );

/** Λ'Ψ⁻¹e − s, at s = 0 for stage 0 and at the `Scores` for stage 1. */
export const gradient = (): string =>
  forEachPair(
    'factorQuads',
    `for (int j = 0; j < quads; j++) {
      vec4 e = centred(i, c, j);
      if (stage == 1) { e = errorOf(i, c, j); }
      sum += project(c, 4 * slot, j, e * line(c, ${LINE.precision}, j));
    }
    return sum - select(${NONE}, Scores(index), stage == 1);`,
  );

/** V times the `Vector`, added at stage 1 to the `Scores`. */
export const timesInverse = (): string =>
  forEachPair(
    'factorQuads',
    `for (int u = 0; u < factorQuads; u++) { sum += inverseTimes(pair, slot, u, Vector(pair * factorQuads + u)); }
    return sum + select(${NONE}, Scores(index), stage == 1);`,
  );

/** γ = Σ_m λβ */
export const gammas = (): string =>
  forEachPair(
    'factorQuads',
    `for (int j = 0; j < quads; j++) { sum += project(c, 4 * slot, j, lacking(i, c, j) * line(c, ${LINE.slopes}, j)); }
    return sum;`,
  );

/** What the missing covariates add to (Var(y), the log-density through ln det Σ, their number), and what rounding adds to δ. */
export const patterns = (): string =>
  forEachPair(
    '1',
    `for (int j = 0; j < quads; j++) {
      vec4 m = lacking(i, c, j);
      vec4 slopes = line(c, ${LINE.slopes}, j);
      float ofNoise = dot(m * slopes, slopes * line(c, ${LINE.noise}, j));
      sum += vec4(ofNoise, dot(m, line(c, ${LINE.logNoise}, j)), sumOf(m), dot(vec4(1.0) - m, line(c, ${LINE.rounding}, j)));
    }
    for (int t = 0; t < factorQuads; t++) { sum.x += dot(Gammas(pair * factorQuads + t), Shifts(pair * factorQuads + t)); }
    int own = pair * (${SQUARE} + 1);
    for (int k = 0; k < rounded * ${SQUARE}; k++) { sum.w -= dot(Inverse(own + k), Rounding(own + k)); }
    return vec4(max(sum.x, 0.0), 0.5 * (sum.y + header(c, 2).y - sumOf(Inverse(own + ${SQUARE}))), sum.z, sum.w);`,
  );

/** The scores given y too, s + tκ; then the pair's scalars. */
export const completed = (): string =>
  forEachPair(
    'factorQuads + 1',
    `vec4 more = termsOf(pair, 1);
    float kappa = termsOf(pair, 0).z * more.z;
    if (slot < factorQuads) { return Scores(pair * factorQuads + slot) + kappa * Shifts(pair * factorQuads + slot); }
    vec4 w = Weights(pair);
    return vec4(kappa, (w.x - w.z * header(c, 1).y * more.z) * more.z, more.w, 0.0);`,
  );

const UNCERTAINTY_SPAN = `(1 + factorQuads + (1 + rounded) * ${SQUARE})`;

/** A pair's share of `Sums.covariances`: (ω, z, a, the dimensions lacking), ωt, zV − ωtt' + aVQV, and with rounding aV. */
export const uncertainty = (): string =>
  forEachPair(
    UNCERTAINTY_SPAN,
    `vec4 w = Weights(pair);
    vec4 scalars = ${SCALARS};
    if (slot == 0) { return vec4(scalars.y, w.x, w.y, scalars.z); }
    if (slot <= factorQuads) { return scalars.y * Shifts(pair * factorQuads + slot - 1); }
    int k = (slot - 1 - factorQuads) % ${SQUARE} / factorQuads;
    int t = (slot - 1) % factorQuads;
    if (slot > factorQuads + ${SQUARE}) { return w.y * inverseRow(pair, k, t); }
    for (int l = 0; l < rounded * factors; l++) {
      float left = 0.0;
      for (int u = 0; u < factorQuads; u++) {
        left += dot(inverseRow(pair, k, u), Rounding(pair * (${SQUARE} + 1) + l * factorQuads + u));
      }
      sum += left * inverseRow(pair, l, t);
    }
    vec4 outer = entry(Shifts(pair * factorQuads + k / 4), k) * Shifts(pair * factorQuads + t);
    return w.x * inverseRow(pair, k, t) - scalars.y * outer + w.y * sum;`,
    HAS_WEIGHT,
  );

/** [C, d + 1, ·] Those shares over the rows that lack each covariate, and over all. A line's fourth float is its `missingCounts`. */
export const covariances = (): string =>
  overRows(
    `int slot = at % ${UNCERTAINTY_SPAN};
    int column = at / ${UNCERTAINTY_SPAN} % (width + 1);
    int c = at / ${UNCERTAINTY_SPAN} / (width + 1);`,
    `float counts = 1.0;
    if (column < width) { counts = entry(lacking(i, c, column / 4), column); }
    vec4 share = Uncertainty(pair * ${UNCERTAINTY_SPAN} + slot);
    vec4 term = counts * share;
    if (slot == 0) { term.w = share.y * float(share.w == float(column)); }
    sum += term;`,
  );
