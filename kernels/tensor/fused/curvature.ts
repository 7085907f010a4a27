/**
 * The fused kernels for the regression's curvature, as `Engine.product` and `Engine.gram` define it.
 * `Chosen` has, at k, (whether component k is asked for, the k-th that is); and then each component's direction v.
 */
import { HAS_WEIGHT, NONE, SCALARS, forEachPair, overRows } from './common.js';
import { LINE } from './table.js';

const IS_CHOSEN = `Chosen(c).x > 0.0 && ${HAS_WEIGHT}`;
const DIRECTION = 'Chosen(components + c * quads + j)';
const NOISE_SLOPES = `line(c, ${LINE.noise}, j) * line(c, ${LINE.slopes}, j)`;

/** For complete rows, (b (x − μ)·v, 0, 0, 0). For others, ((x − μ)·v over the observed cells, Σ_m ψβv, 0, 0), and h = Σ_m λv. */
export const along = (incomplete: boolean): string =>
  incomplete
    ? forEachPair(
        '1 + factorQuads',
        `for (int j = 0; j < quads; j++) {
          vec4 v = ${DIRECTION};
          vec4 masked = v * lacking(i, c, j);
          if (slot == 0) { sum += vec4(dot(v, centred(i, c, j)), dot(masked, ${NOISE_SLOPES}), 0.0, 0.0); }
          else { sum += project(c, 4 * (slot - 1), j, masked); }
        }
        return sum;`,
        IS_CHOSEN,
      )
    : forEachPair(
        '1',
        `for (int j = 0; j < quads; j++) { sum += ${DIRECTION} * centred(i, c, j); }
        return vec4(Weights(pair).z * sumOf(sum), 0.0, 0.0, 0.0);`,
        IS_CHOSEN,
      );

/**
 * For incomplete rows, with c the completed x − μ, α = b c·v and η = ω ξ·v: an observed column gains α c,
 * and a missing one λ·(αs − ηt + zVh) + ψβ(ακ − η) + zψv. This gives (α, ακ − η, 0, 0) and the bracket.
 */
export const multiples = (): string =>
  forEachPair(
    '1 + factorQuads',
    `int own = pair * (1 + factorQuads);
    vec4 w = Weights(pair);
    vec4 scalars = ${SCALARS};
    float alpha = Along(own).x + scalars.x * Along(own).y;
    float eta = Along(own).y;
    for (int u = 0; u < factorQuads; u++) {
      vec4 h = Along(own + 1 + u);
      alpha += dot(h, Completed(own + u));
      eta += dot(h, Shifts(pair * factorQuads + u));
      if (slot > 0) { sum += inverseTimes(pair, slot - 1, u, h); }
    }
    alpha *= w.z;
    eta *= scalars.y;
    if (slot == 0) { return vec4(alpha, alpha * scalars.x - eta, 0.0, 0.0); }
    return alpha * Completed(own + slot - 1) - eta * Shifts(pair * factorQuads + slot - 1) + scatterWeight(w) * sum;`,
    IS_CHOSEN,
  );

/** [chosen, ⌈d/4⌉] */
export const product = (incomplete: boolean): string =>
  overRows(
    `int j = at % quads;
    int c = int(Chosen(at / quads).y);`,
    incomplete
      ? `vec4 scalars = Along(pair * (1 + factorQuads));
        vec4 filled = scalars.y * ${NOISE_SLOPES} + scatterWeight(w) * line(c, ${LINE.noise}, j) * ${DIRECTION};
        for (int t = 0; t < factorQuads; t++) { filled += loaded(c, t, j, Along(pair * (1 + factorQuads) + 1 + t)); }
        sum += scalars.x * centred(i, c, j) + lacking(i, c, j) * filled;`
      : 'sum += Along(pair).x * centred(i, c, j);',
  );

const COMPLETION = `
  vec4 spreadOf(int i, int c, int j) {
    // ξ = Λt + Ψβ, the covariance of a missing covariate with y.
    vec4 spread = ${NOISE_SLOPES};
    for (int t = 0; t < factorQuads; t++) { spread += loaded(c, t, j, Shifts((i * components + c) * factorQuads + t)); }
    return spread * lacking(i, c, j);
  }
  vec4 completedRow(int i, int c, int j) {
    int pair = i * components + c;
    vec4 filled = ${SCALARS}.x * ${NOISE_SLOPES};
    for (int t = 0; t < factorQuads; t++) { filled += loaded(c, t, j, Completed(pair * (factorQuads + 1) + t)); }
    return centred(i, c, j) + lacking(i, c, j) * filled;
  }`;

/** [chosen, d, ⌈d/4⌉], of which only the upper triangle is filled. */
export const gram = (incomplete: boolean): string =>
  (incomplete ? COMPLETION : '') +
  overRows(
    `int j = at % quads;
    int column = at / quads % width;
    int own = column / 4;
    int c = int(Chosen(at / quads / width).y);
    if (j < own) { return sum; }`,
    incomplete
      ? `sum += w.z * entry(completedRow(i, c, own), column) * completedRow(i, c, j);
        if (entry(lacking(i, c, own), column) == 0.0) { continue; }
        vec4 covariance = unit(column - 4 * j) * line(c, ${LINE.noise}, j);
        for (int t = 0; t < factorQuads; t++) {
          vec4 mapped = ${NONE};
          for (int u = 0; u < factorQuads; u++) {
            mapped += inverseTimes(pair, t, u, project(c, 4 * u, own, unit(column % 4)));
          }
          covariance += loaded(c, t, j, mapped);
        }
        sum += scatterWeight(w) * covariance * lacking(i, c, j) - ${SCALARS}.y * entry(spreadOf(i, c, own), column) * spreadOf(i, c, j);`
      : 'sum += w.z * entry(centred(i, c, own), column) * centred(i, c, j);',
  );
