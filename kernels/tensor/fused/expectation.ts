/** The E-step's fused kernels. `../plain/measure.ts` and `../plain/expectation.ts` do the same in tensor operations. */
import { NEGLIGIBLE } from '../../constants.js';
import { IS_LINKED, NEVER, NONE, ROLE, forEachPair, scoreSpan } from './common.js';
import { LINE, PAIR_LINES } from './table.js';

/** s = projection (x − μ), for complete rows. */
export const scores = (): string =>
  forEachPair(
    'factorQuads',
    `for (int j = 0; j < quads; j++) { sum += project(c, 4 * (factorQuads + slot), j, centred(i, c, j)); }
    return sum;`,
  );

/** (e'Ψ⁻¹e + s's, the regression's value less its level, the levels' log-probability, y less its level). Multiplying δ out would cancel. */
export const distances = (incomplete: boolean): string =>
  forEachPair(
    '1',
    `vec4 linear = ${NONE};
    for (int j = 0; j < quads; j++) {
      vec4 e = errorOf(i, c, j);
      sum += e * e * line(c, ${LINE.precision}, j);
      linear += centred(i, c, j) * line(c, ${LINE.slopes}, j);
    }
    for (int t = 0; t < factorQuads; t++) {
      vec4 s = Scores(pair * factorQuads + t);
      sum += s * s;
      ${incomplete ? 'linear += s * Gammas(pair * factorQuads + t);' : ''}
    }
    float levels = 0.0;
    for (int j = firstLevel; j <= lastLevel; j++) {
      levels += dot(whereObserved(X(i * quads + j), ${NONE}), line(c, ${LINE.logLevels}, j));
    }
    return vec4(sumOf(sum), sumOf(linear), levels, entry(centred(i, c, quads - 1), width - 1));`,
  );

/**
 * A pair's terms are stored once. Two shaders may round the same formula differently, and far from
 * a Gaussian group the exponential of that difference would be a responsibility far above 1.
 */
export const pairs = (): string => `vec4 compute(int index) { return pairTerms(index / 2, index % 2); }`;

/** Negligible odds become 0, and the sums skip them. */
const ODDS = `
  float oddsOf(float gap) { return select(0.0, exp(max(gap, float(${NEGLIGIBLE}))), gap > float(${NEGLIGIBLE})); }`;

/** For each row and mixture: (the largest ln π + ln f, the sum of the odds against that, the log-density, −ln max z). */
export const normalisers = (): string => `${ODDS}
  vec4 compute(int index) {
    float best = ${NEVER};
    for (int g = 0; g < groups; g++) { best = max(best, termsOf(index * groups + g, 0).w); }
    float odds = 0.0;
    for (int g = 0; g < groups; g++) { odds += oddsOf(termsOf(index * groups + g, 0).w - best); }
    float entropy = logOnePlus(max(odds - 1.0, 0.0));
    return vec4(best, odds, best + entropy, entropy);
  }`;

const RESPONSIBILITY = `${ODDS}
  float responsibility(int pair) {
    vec4 ofRow = Normalisers(pair / groups);
    return oddsOf(termsOf(pair, 0).w - ofRow.x) / ofRow.y;
  }`;

/** (z, a, b, r), where z has the row's weight in it. */
export const weights = (incomplete: boolean): string =>
  RESPONSIBILITY +
  forEachPair(
    '1',
    `vec4 own = header(c, 0);
    vec4 values = termsOf(pair, 0);
    vec4 more = termsOf(pair, 1);
    float z = responsibility(pair) * weightAndLabelOf(i, c / groups).x;
    float joint = select(values.x, values.x + values.y, response == ${ROLE.joint});
    float a = z * select(1.0, (own.y + float(dimension) - more.w) / (own.y + joint), heavyTails == 1);
    float b = a;
    // A row without y has the prior weight, 1.
    if (response == ${ROLE.separate}) { b = z * select(1.0, (own.z + 1.0) / (own.z + values.y), more.z > 0.0); }
    if (${IS_LINKED}) {
      vec4 working = linkedTerms(more.x, values.z) * sign(more.z);
      return vec4(z, a, z * working.y, working.z);
    }
    return vec4(z, a, b, ${incomplete ? 'select(0.0, values.z * more.z / own.w, more.z > 0.0)' : 'values.z'});`,
  );

/**
 * [lines, ⌈n/4⌉] The per-row values, as `RowBlock` lays them out. First each member's log-density; then for all components
 * each of the first six of `pairTerms`, κ and z; then the scores, and for incomplete rows those given y too.
 */
export const rowValues = (incomplete: boolean): string => `${RESPONSIBILITY}
  float valueOf(int i, int at) {
    if (i >= rows) { return 0.0; }
    if (at < members) { return Normalisers(i * members + at).z; }
    int k = (at - members) / components;
    int c = (at - members) % components;
    int ofScores = at - members - ${PAIR_LINES} * components;
    int own = ofScores % max(1, components * factors);
    if (k >= ${PAIR_LINES}) { c = own / factors; }
    int pair = i * components + c;
    if (!isNeeded(i, c)) { return 0.0; }
    if (k < 6) { return entry(termsOf(pair, k / 4), k); }
    if (k == 6) { return termsOf(pair, 0).z * termsOf(pair, 1).z; }
    if (k == 7) { return responsibility(pair); }
    int factor = own % factors;
    if (ofScores == own) { return entry(Scores(pair * factorQuads + factor / 4), factor); }
    return entry(Completed(pair * ${scoreSpan(incomplete)} + factor / 4), factor);
  }
  vec4 compute(int index) {
    int i = 4 * (index % ((rows + 3) / 4));
    int at = index / ((rows + 3) / 4);
    return vec4(valueOf(i, at), valueOf(i + 1, at), valueOf(i + 2, at), valueOf(i + 3, at));
  }`;
