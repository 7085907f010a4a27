/** The E-step's fused kernels. `../plain/measure.ts` and `../plain/expectation.ts` do the same in tensor operations. */
import { NEGLIGIBLE } from '../../constants.js';
import { NEVER, NONE, ROLE, forEachPair, scoreSpan } from './common.js';
import { LINE } from './table.js';

/** s = projection (x − μ), for complete rows. */
export const scores = (): string =>
  forEachPair(
    'factorQuads',
    `for (int j = 0; j < quads; j++) { sum += project(c, 4 * (factorQuads + slot), j, centred(i, c, j)); }
    return sum;`,
  );

/** (e'Ψ⁻¹e + s's, the regression's value less its level, the levels' log-probability, 0). Multiplying δ out would cancel. */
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
      vec4 x = X(i * quads + j);
      levels += dot(x * observed(x), line(c, ${LINE.logLevels}, j));
    }
    return vec4(sumOf(sum), sumOf(linear), levels, 0.0);`,
  );

const PATTERN_TERMS = `
  rowTerms += entry(line(c, ${LINE.normalisers}, int(absences) / 4), int(absences));
  rowTerms += select(header(c, 2).x, -0.5 * logOnePlus(widening), answered == 1.0);`;

/** (δ, ρ, y less its prediction, ln π + ln f), then (the prediction, the row's terms, 1/Var(y) or 0 without y, dimensions lacking). */
export const pairs = (incomplete: boolean): string =>
  forEachPair(
    '2',
    `vec4 own = header(c, 0);
    vec4 more = header(c, 1);
    vec4 measured = Distances(pair);
    vec4 pattern = ${incomplete ? 'Patterns(pair)' : 'vec4(0.0, 0.0, 0.0, more.x)'};
    int last = width - 1;
    float answered = entry(observed(X(i * quads + last / 4)), last) * float(response != ${ROLE.none});
    float residual = (entry(centred(i, c, last / 4), last) - measured.y)${incomplete ? ' * answered' : ''};
    float widening = pattern.x * own.w;
    float inverseVariance = answered * own.w / (1.0 + widening);
    float delta = measured.x + pattern.w;
    float rho = (residual * residual + more.y) * inverseVariance;
    float rowTerms = measured.z + pattern.y;
    float absences = pattern.z + select(0.0, 1.0 - answered, response == ${ROLE.joint});
    if (slot == 1) { return vec4(more.z + measured.y, rowTerms, inverseVariance, absences); }

    float joint = select(delta, delta + rho, response == ${ROLE.joint});
    float penalty = joint;
    if (heavyTails == 1) { penalty = (own.y + float(dimension) - absences) * logOnePlus(joint / own.y); }
    if (response == ${ROLE.separate}) { penalty += (own.z + 1.0) * logOnePlus(rho / own.z); }
    ${incomplete ? PATTERN_TERMS : ''}
    return vec4(delta, rho, residual, select(${NEVER}, own.x + rowTerms - 0.5 * penalty, isPossible(i, c)));`,
    undefined,
    `vec4(0.0, 0.0, 0.0, ${NEVER})`,
  );

/** Negligible odds become 0, and the sums skip them. */
const ODDS = `
  float oddsOf(float gap) { return select(0.0, exp(max(gap, float(${NEGLIGIBLE}))), gap > float(${NEGLIGIBLE})); }`;

/** For each row and mixture: (the largest ln π + ln f, the sum of the odds against that, the log-density, −ln max z). */
export const normalisers = (): string => `${ODDS}
  vec4 compute(int index) {
    float best = ${NEVER};
    for (int g = 0; g < groups; g++) { best = max(best, Pairs(2 * (index * groups + g)).w); }
    float odds = 0.0;
    for (int g = 0; g < groups; g++) { odds += oddsOf(Pairs(2 * (index * groups + g)).w - best); }
    float entropy = logOnePlus(max(odds - 1.0, 0.0));
    return vec4(best, odds, best + entropy, entropy);
  }`;

const RESPONSIBILITY = `${ODDS}
  float responsibility(int pair) {
    vec4 ofRow = Normalisers(pair / groups);
    return oddsOf(Pairs(2 * pair).w - ofRow.x) / ofRow.y;
  }`;

/** (z, a, b, r), where z has the row's weight in it. */
export const weights = (incomplete: boolean): string =>
  RESPONSIBILITY +
  forEachPair(
    '1',
    `vec4 own = header(c, 0);
    vec4 values = Pairs(2 * pair);
    vec4 more = Pairs(2 * pair + 1);
    float z = responsibility(pair) * markOf(i, c / groups).x;
    float joint = select(values.x, values.x + values.y, response == ${ROLE.joint});
    float a = z * select(1.0, (own.y + float(dimension) - more.w) / (own.y + joint), heavyTails == 1);
    float b = a;
    // A row without y has the prior weight, 1.
    if (response == ${ROLE.separate}) { b = z * select(1.0, (own.z + 1.0) / (own.z + values.y), more.z > 0.0); }
    return vec4(z, a, b, ${incomplete ? 'select(0.0, values.z * more.z / own.w, more.z > 0.0)' : 'values.z'});`,
  );

/** For each pair: its two `Pairs`, (z, the row's log-density, 0, 0), the scores, and for incomplete rows those given y too. */
export const rowValues = (incomplete: boolean): string =>
  RESPONSIBILITY +
  forEachPair(
    `3 + ${incomplete ? 2 : 1} * factorQuads`,
    `if (slot < 2) { return Pairs(2 * pair + slot); }
    if (slot == 2) { return vec4(responsibility(pair), Normalisers(pair / groups).z, 0.0, 0.0); }
    if (slot < 3 + factorQuads) { return Scores(pair * factorQuads + slot - 3); }
    return Completed(pair * ${scoreSpan(incomplete)} + slot - 3 - factorQuads);`,
  );
