/**
 * What the fused kernels share. A pair is row i with component c, at i · components + c, so that
 * neighbouring invocations read the same row and neighbouring parameters. j counts columns and t factors, both in fours.
 * A component's headers are (constant, ν, ζ, 1/σ²), (added distance, d_y, level, 1 if it is real)
 * and (what it gains without y, ln det V⁻¹, 0, 0).
 */
import { LARGEST_LOG_MEAN, LARGEST_WORKING_RESIDUAL, LEAST_WORKING_WEIGHT } from '../../constants.js';
import { OUTSIDE } from '../../engine.js';
import type { ResponseRole } from '../../engine.js';
import { RULED_OUT } from '../stack.js';
import { link } from './shader.js';
import type { Shader } from './shader.js';
import { HEADERS, LINE, MISSING, firstLoadings } from './table.js';

/** The integers that a kernel may use. Those from `stage` on are set for single launches. */
const SIZES = [
  ...['rows', 'width', 'quads', 'components', 'groups', 'members', 'factors', 'factorQuads', 'distancesAt'],
  ...[
    'response',
    'heavyTails',
    'dimension',
    'rounded',
    'firstLevel',
    'lastLevel',
    'weightStride',
    'everyPair',
  ],
  ...['stage', 'first', 'count', 'run', 'blocks', 'countA', 'countB', 'countC', 'zero'],
  ...['tileRows', 'tileQuads', 'tileComponents'],
];

/** The values of `response`. */
export const ROLE: Record<ResponseRole, number> = { none: 0, joint: 1, separate: 2, binomial: 3, poisson: 4 };
export const IS_LINKED = `(response >= ${ROLE.binomial})`;

export const NONE = 'vec4(0.0)';
export const NEVER = RULED_OUT.toExponential(1);
/** The number of fours in a padded q × q matrix. */
export const SQUARE = '(4 * factorQuads * factorQuads)';
/** The number of fours in a pair's `Completed`: the scores, and for incomplete rows four scalars. */
export const scoreSpan = (incomplete: boolean): string => (incomplete ? '(factorQuads + 1)' : 'factorQuads');
/** Those scalars: (κ, ω, the dimensions lacking, 0). */
export const SCALARS = 'Completed((pair + 1) * (factorQuads + 1) - 1)';

/** A cell from this value on is missing. */
const MARKED = (MISSING / 2).toExponential(1);

/** Entry k modulo 4 of four floats. */
export const ENTRY = `float entry(vec4 v, int k) {
  return select(select(v.x, v.y, (k & 1) == 1), select(v.z, v.w, (k & 1) == 1), (k & 2) == 2);
}`;

const helpersFor = (incomplete: boolean): string[] => [
  `vec4 header(int c, int k) { return Table(k * components + c); }`,
  `vec4 line(int c, int k, int j) { return Table((${HEADERS} + k * quads + j) * components + c); }`,
  `vec4 loading(int c, int k, int j) { return line(c, ${firstLoadings(incomplete)} + k, j); }`,
  `vec4 project(int c, int k, int j, vec4 v) {
    // The products of v with four lines, from that of factor k.
    return vec4(dot(v, loading(c, k, j)), dot(v, loading(c, k + 1, j)),
      dot(v, loading(c, k + 2, j)), dot(v, loading(c, k + 3, j)));
  }`,
  `vec4 loaded(int c, int t, int j, vec4 s) {
    return s.x * loading(c, 4 * t, j) + s.y * loading(c, 4 * t + 1, j)
      + s.z * loading(c, 4 * t + 2, j) + s.w * loading(c, 4 * t + 3, j);
  }`,
  `vec4 observed(vec4 x) { return ${incomplete ? `step(x, vec4(${MARKED}))` : 'vec4(1.0)'}; }`,
  `vec4 whereObserved(vec4 x, vec4 otherwise) {
    // The value is selected, and not multiplied by 0, because a compiler may move that product after a square that
    // overflows.
    return ${incomplete ? `vec4(${['x', 'y', 'z', 'w'].map((lane) => `select(otherwise.${lane}, x.${lane}, x.${lane} < ${MARKED})`).join()})` : 'x'};
  }`,
  `vec4 centred(int i, int c, int j) {
    vec4 mean = line(c, ${LINE.mean}, j);
    return whereObserved(X(i * quads + j), mean) - mean;
  }`,
  `vec4 lacking(int i, int c, int j) {
    // 1 for a missing covariate. Other columns have no precision.
    return (vec4(1.0) - observed(X(i * quads + j))) * sign(line(c, ${LINE.precision}, j));
  }`,
  `vec4 unit(int k) { return vec4(float(k == 0), float(k == 1), float(k == 2), float(k == 3)); }`,
  ENTRY,
  `float sumOf(vec4 v) { return (v.x + v.y) + (v.z + v.w); }`,
  `float logOnePlus(float u) {
    // A GPU's own log is too coarse near 1. Here 1 + u = 2^k m, and ln m = 2 atanh((m − 1)/(m + 1)).
    int bits = floatBitsToInt(1.0 + u);
    int k = (bits - 0x3f3504f3) >> 23;
    float f = select(intBitsToFloat(bits - (k << 23)) - 1.0, u, k == 0);
    float t = f / (2.0 + f);
    float s = t * t;
    return float(k) * 0.69314718056 + 2.0 * t * (1.0 + s * (1.0 / 3.0 + s * (0.2 + s * (1.0 / 7.0 + s / 9.0))));
  }`,
  `vec4 linkedTerms(float linear, float residual) {
    // (ρ, the working weight, the working residual, 0), as in ../plain/families.ts. The response is a whole number.
    float y = floor(linear + residual + 0.5);
    float eta = min(linear, float(${LARGEST_LOG_MEAN}));
    float variance = exp(eta);
    float error = y - variance;
    float gap = logOnePlus(max(y - 1.0, 0.0)) - eta;
    float loss = select(variance, y * (gap - 1.0 + exp(-gap)), y > 0.0);
    if (response == ${ROLE.binomial}) {
      float margin = (y + y - 1.0) * linear;
      float odds = exp(-abs(linear));
      loss = max(-margin, 0.0) + logOnePlus(odds);
      error = (y + y - 1.0) * select(1.0, odds, margin > 0.0) / (1.0 + odds);
      variance = odds / ((1.0 + odds) * (1.0 + odds));
    }
    float weight = max(max(variance, abs(error) / float(${LARGEST_WORKING_RESIDUAL})), ${LEAST_WORKING_WEIGHT.toExponential(1)});
    return vec4(loss + loss, weight, error / weight, 0.0);
  }`,
  `float scatterWeight(vec4 w) { return select(w.x, w.z, ${IS_LINKED}); }`,
  `vec4 weightAndLabelOf(int i, int member) { return WeightsAndLabels(member * weightStride + i); }`,
  `bool isPossible(int i, int c) {
    float label = weightAndLabelOf(i, c / groups).y;
    return label < 0.0 || label == float(c % groups);
  }`,
  `bool isNeeded(int i, int c) {
    // A pass can leave out the pairs that add nothing to its sums.
    vec4 mark = weightAndLabelOf(i, c / groups);
    if (header(c, 1).w == 0.0 || mark.y == float(${OUTSIDE})) { return false; }
    return everyPair == 1 || (mark.x > 0.0 && isPossible(i, c));
  }`,
  `vec4 errorOf(int i, int c, int j) {
    // e = x − μ − Λs, and 0 where x is missing.
    vec4 e = centred(i, c, j);
    for (int t = 0; t < factorQuads; t++) { e -= loaded(c, t, j, Scores((i * components + c) * factorQuads + t)); }
    return e${incomplete ? ' * observed(X(i * quads + j))' : ''};
  }`,
  `vec4 inverseRow(int pair, int k, int t) { return Inverse(pair * (${SQUARE} + 1) + k * factorQuads + t); }`,
  `vec4 inverseTimes(int pair, int t, int u, vec4 v) {
    // What the four entries u of a vector add to the four entries t of V times it.
    return v.x * inverseRow(pair, 4 * u, t) + v.y * inverseRow(pair, 4 * u + 1, t)
      + v.z * inverseRow(pair, 4 * u + 2, t) + v.w * inverseRow(pair, 4 * u + 3, t);
  }`,
];

const PATTERN_TERMS = `
  rowTerms += entry(line(c, ${LINE.normalisers}, int(absences) / 4), int(absences));
  rowTerms += select(header(c, 2).x, -0.5 * logOnePlus(widening), answered == 1.0);`;

/** Slot 0 is (δ, ρ, y less its prediction, ln π + ln f), and slot 1 (the prediction, the row's terms, 1/Var(y) or 0 without y, dimensions lacking). */
const pairHelpers = (incomplete: boolean): string[] => [
  `vec4 pairTerms(int pair, int slot) {
    int i = pair / components;
    int c = pair % components;
    if (!isNeeded(i, c)) { return vec4(0.0, 0.0, 0.0, ${NEVER}); }
    vec4 own = header(c, 0);
    vec4 more = header(c, 1);
    vec4 measured = Distances(distancesAt + pair);
    vec4 pattern = ${incomplete ? 'Patterns(pair)' : 'vec4(0.0, 0.0, 0.0, more.x)'};
    float answered = float(response != ${ROLE.none})${incomplete ? ' * entry(observed(X(i * quads + quads - 1)), width - 1)' : ''};
    float residual = (measured.w - measured.y)${incomplete ? ' * answered' : ''};
    float widening = pattern.x * own.w;
    float inverseVariance = answered * own.w / (1.0 + widening);
    float delta = measured.x + pattern.w;
    float rho = (residual * residual + more.y) * inverseVariance;
    if (${IS_LINKED}) { rho = select(0.0, linkedTerms(more.z + measured.y, residual).x, answered == 1.0); }
    float rowTerms = measured.z + pattern.y;
    float absences = pattern.z + select(0.0, 1.0 - answered, response == ${ROLE.joint});
    if (slot == 1) { return vec4(more.z + measured.y, rowTerms, inverseVariance, absences); }

    float joint = select(delta, delta + rho, response == ${ROLE.joint});
    float penalty = joint;
    if (heavyTails == 1) { penalty = (own.y + float(dimension) - absences) * logOnePlus(joint / own.y); }
    if (response == ${ROLE.separate}) { penalty += (own.z + 1.0) * logOnePlus(rho / own.z); }
    if (${IS_LINKED}) { penalty += rho; }
    ${incomplete ? PATTERN_TERMS : ''}
    return vec4(delta, rho, residual, select(${NEVER}, own.x + rowTerms - 0.5 * penalty, isPossible(i, c)));
  }`,
  `vec4 termsOf(int pair, int slot) { return Pairs(2 * pair + slot); }`,
];

export const kernel = (name: string, incomplete: boolean, code: string): Shader =>
  link(name, code, [...helpersFor(incomplete), ...pairHelpers(incomplete)], SIZES);

/** A kernel with `slots` fours for each pair. Where `gate` fails they are 0. */
export const forEachPair = (slots: string, body: string, gate = 'isNeeded(i, c)'): string => `
  vec4 compute(int index) {
    int pair = index / (${slots});
    int slot = index % (${slots});
    int i = pair / components;
    int c = pair % components;
    if (!(${gate})) { return ${NONE}; }
    vec4 sum = ${NONE};
    ${body}
  }`;

/** The gate of the kernels that follow the E-step. */
export const HAS_WEIGHT = 'Weights(pair).x > 0.0';

/** Sums are added in parts of this many terms, because a float32 sum of many more loses accuracy. */
export const SHORT_SUM = 32;

/**
 * A kernel that gives `count` sums from number `first`, for each block of `run` rows. `setUp` turns the
 * sum's number, `at`, into its component c; `term` adds to `sum` for a pair whose (z, a, b, r) is `w`.
 */
export const overRows = (setUp: string, term: string): string => `
  vec4 compute(int index) {
    int at = first + index % count;
    int begin = index / count * run;
    int end = min(rows, begin + run);
    vec4 sum = ${NONE};
    vec4 earlier = ${NONE};
    ${setUp}
    for (int i = begin; i < end; i++) {
      if ((i & ${SHORT_SUM - 1}) == 0) {
        earlier += sum;
        sum = ${NONE};
      }
      int pair = i * components + c;
      vec4 w = Weights(pair);
      if (w.x == 0.0) { continue; }
      ${term}
    }
    return earlier + sum;
  }`;
