/** The fused kernels that reduce a pass to its sums. `../plain/reductions.ts` does the same in tensor operations. */
import { TAIL_SUMS } from '../../engine.js';
import { NONE, ROLE, SHORT_SUM, overRows, scoreSpan } from './common.js';
import { LINE, quadsOf } from './table.js';

/** Code for each of 0 … count − 1, whose names the compiler can keep in registers. */
export const unrolled = (count: number, code: (k: number) => string): string =>
  Array.from({ length: count }, (_, k) => code(k)).join('\n');

/** The parts of a kernel for the moments, which is compiled for its number of factors. They use c, j, `own`, `pair` and `w`. */
export const momentParts = (
  incomplete: boolean,
  factorQuads: number,
): Record<'setUp' | 'scores' | 'fit' | 'missingError', string> => ({
  setUp: `int own = min(j, quads - 1);
    vec4 mean = line(c, ${LINE.mean}, own);
    ${incomplete ? `vec4 ofResidual = line(c, ${LINE.noise}, own) * line(c, ${LINE.slopes}, own) * header(c, 0).w;` : ''}
    ${unrolled(4 * factorQuads, (k) => `vec4 factor${k} = loading(c, ${k}, own);`)}`,
  scores: unrolled(factorQuads, (t) => `vec4 s${t} = Completed(pair * ${scoreSpan(incomplete)} + ${t});`),
  /** Λs */
  fit: `(${NONE} ${unrolled(4 * factorQuads, (k) => `+ s${k >> 2}.${'xyzw'[k % 4]} * factor${k}`)})`,
  missingError: incomplete ? 'ofResidual * w.w' : NONE,
});

/**
 * [C, lines, ⌈d/4⌉ + ⌈q/4⌉ + 1] The lines of `Sums.moments`, and with levels one of Σ z x. The columns are x − μ, s and (1, r, 0, 0).
 * An invocation has one line, so only that of the squares forms e. The others are linear in it, and the host takes Λs from their sums.
 */
export function moments(incomplete: boolean, factorQuads: number): string {
  const { setUp, scores, fit, missingError } = momentParts(incomplete, factorQuads);
  const scoresAt = (t: string): string => `Completed(pair * ${scoreSpan(incomplete)} + ${t})`;
  return overRows(
    `int columns = quads + factorQuads + 1;
    int lines = factors + 4 + int(lastLevel >= firstLevel);
    int j = at % columns;
    int k = at / columns % lines;
    int c = at / columns / lines;
    ${setUp}`,
    `vec4 value = vec4(1.0, w.w, 0.0, 0.0);
    if (j < quads) {
      vec4 x = X(i * quads + j);
      value = whereObserved(x, mean) - mean;
      if (k == factors + 4) { value = whereObserved(x, ${NONE}); }
      else if (k == factors + 3${incomplete ? ' || sumOf(observed(x)) < 4.0' : ''}) {
        ${scores}
        vec4 fit = ${fit};
        ${incomplete ? `value += (vec4(1.0) - observed(x)) * (fit + ${missingError});` : ''}
        if (k == factors + 3) { value = (value - fit) * (value - fit); }
      }
    } else if (j < quads + factorQuads) {
      value = ${scoresAt('j - quads')};
    }
    float weight = w.y;
    if (k > 0 && k <= factors) { weight *= entry(${scoresAt('((k - 1) >> 2)')}, k - 1); }
    if (k == factors + 1) { weight = w.z; }
    if (k == factors + 2) { weight = w.z * w.w; }
    if (k == factors + 4) { weight = w.x; }
    sum += weight * value;`,
  );
}

/** A component's sums for ν, for ζ, and for ν weighted by the dimensions lacking; each padded to fours. */
export const TAIL_QUADS = quadsOf(TAIL_SUMS);
export const TAIL_PARTS = 3;
/** The log-likelihood returns in this many parts, because one float32 would round a large total by more than the tolerance. */
export const TOTAL_PARTS = 16;

const TAIL_TERMS = `
  vec4 tailTerms(int quad, float u) {
    // Four of the TAIL_SUMS, for u = d/ν. Term m is the power m − 1 of 2h − 1, but for the first two and the last.
    float h = 1.0 / (1.0 + u);
    float x = 2.0 * h - 1.0;
    if (quad == 0) { return vec4(1.0, logOnePlus(u), x, x * x); }
    vec4 terms = x * x * x * vec4(1.0, x, x * x, x * x * x);
    for (int k = 1; k < quad; k++) { terms *= (x * x) * (x * x); }
    if (quad == ${TAIL_QUADS - 1}) { terms.${'xyzw'[(TAIL_SUMS - 1) % 4]} = h * h; }
    return terms;
  }`;

/** [C, TAIL_PARTS, TAIL_QUADS], and then [members, TOTAL_PARTS] of (the log-likelihood, −Σ ln max z, 0, 0). */
export const tails = (incomplete: boolean): string =>
  TAIL_TERMS +
  overRows(
    `int c = at / ${TAIL_PARTS * TAIL_QUADS};
    if (c >= components) {
      int total = at - components * ${TAIL_PARTS * TAIL_QUADS};
      int member = total / ${TOTAL_PARTS};
      for (int row = begin + total % ${TOTAL_PARTS}; row < end; row += ${TOTAL_PARTS}) {
        vec4 ofRow = Normalisers(row * members + member);
        sum += weightAndLabelOf(row, member).x * vec4(ofRow.z, ofRow.w, 0.0, 0.0);
      }
      return sum;
    }
    int part = at / ${TAIL_QUADS} % ${TAIL_PARTS};
    int quad = at % ${TAIL_QUADS};
    if (part == 1 && response != ${ROLE.separate}) { return sum; }
    ${incomplete ? '' : 'if (part == 2) { return sum; }'}
    vec4 own = header(c, 0);`,
    `vec4 values = termsOf(pair, 0);
    vec4 more = termsOf(pair, 1);
    float u = select(values.x, values.x + values.y, response == ${ROLE.joint}) / own.y;
    float weight = select(w.x, w.x * more.w, part == 2);
    if (part == 1) {
      u = values.y / own.z;
      weight = w.x * sign(more.z);
    }
    sum += weight * tailTerms(quad, u);`,
  );

/**
 * Adds up the blocks of up to three reductions, one after the other, and a four of ones: a device that
 * failed without a word returns zeros. At stage 1 they are added to the earlier chunks' `Totals`. With
 * several chunks there is a second half, which keeps what float32 rounds away (Kahan).
 */
export const accumulate = (): string => `
  vec4 partOf(int at, int block) {
    if (at < countA) { return PartsA(block * countA + at); }
    if (at < countA + countB) { return PartsB(block * countB + at - countA); }
    return PartsC(block * countC + at - countA - countB);
  }
  float rounded32(float value) {
    // Passing the value through its bits stops the compiler from reordering the sum, which would cancel Kahan's
    // correction.
    return intBitsToFloat(floatBitsToInt(value) ^ zero);
  }
  vec4 asRounded(vec4 v) { return vec4(rounded32(v.x), rounded32(v.y), rounded32(v.z), rounded32(v.w)); }
  vec4 compute(int index) {
    int size = countA + countB + countC + 1;
    int at = index % size;
    bool isTotal = index < size;
    if (at == size - 1) { return vec4(1.0); }
    vec4 addend = ${NONE};
    for (int begin = 0; begin < blocks; begin += ${SHORT_SUM}) {
      vec4 sum = ${NONE};
      for (int block = begin; block < min(blocks, begin + ${SHORT_SUM}); block++) { sum += partOf(at, block); }
      addend += sum;
    }
    if (stage == 0) { return select(${NONE}, addend, isTotal); }
    addend = asRounded(addend + Totals(size + at));
    vec4 total = asRounded(Totals(at) + addend);
    return select(addend - asRounded(total - Totals(at)), total, isTotal);
  }`;
