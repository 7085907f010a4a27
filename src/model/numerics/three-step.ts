/**
 * The three-step estimates of Bolck, Croon and Hagenaars (2004), with Vermunt's (2010) weights. With D[k][s] the chance that a
 * row of population k is assigned to s, a row that is assigned to s counts D⁻¹[s][k] times towards k. So all that they need
 * is summed over the rows of each assigned class.
 */
import { cholesky, dot, multiplyTransposed, solve, sum, zeros } from './matrix.js';
import type { Matrix, Vector } from './matrix.js';
import { distanceTail } from './special.js';

/**
 * Of one variable in one assigned class: Σ w, Σ w y and Σ w y²; then the same with the weights of a variance,
 * which are w for counts and w² for sampling weights. A level of a category is a variable of 0 and 1.
 */
export type ClassSums = Vector;

export interface Test {
  statistic: number;
  df: number[];
  p: number;
}

/** D'D has the square of D's condition, so this takes D for singular at about 1e-6. */
const SINGULAR = 1e-12;

/** [k][s] D⁻¹[s][k], from the responsibilities for k that the rows of each s have. Undefined if D is singular. */
export function correctionOf(joint: Matrix): Matrix | undefined {
  const chances = joint.map((line) => line.map((weight) => weight / sum(line)));
  const columns = chances.map((_, s) => Float64Array.from(chances, (line) => line[s]));
  const normal = zeros(joint.length, joint.length);
  multiplyTransposed(normal, columns, columns);
  cholesky(normal, SINGULAR);
  if (normal.some((line, s) => !(line[s] > 0))) return undefined;
  for (const line of chances) solve(normal, line);
  return chances;
}

/** Σ w (y − centre)², with the weights of a variance. */
const squaresAbout = ([, , , weight, first, second]: ClassSums, centre: number): number =>
  Math.max(0, second - 2 * centre * first + centre ** 2 * weight);

/** One population's mean, with the sandwich estimate of its standard error. */
export function correctedMean(weights: Vector, classes: ClassSums[]): [mean: number, error: number] {
  const [size, total] = [0, 1].map((k) =>
    dot(
      weights,
      Float64Array.from(classes, (sums) => sums[k]),
    ),
  );
  const variance = classes.reduce(
    (all, own, s) => all + weights[s] ** 2 * squaresAbout(own, total / size),
    0,
  );
  return [total / size, Math.sqrt(variance) / size];
}

/** Kish's: the number of rows, unless they have sampling weights. */
const effectiveSize = (sums: ClassSums): number => sums[0] ** 2 / sums[3];
const meanOf = (sums: ClassSums): number => sums[1] / sums[0];

// The corrected means are equal just when those of the assigned classes are, so the two tests below are made on those.

/** Welch's (1951). A class of one row or of one value has the variance of all rows. */
export function testMeans(classes: ClassSums[]): Test {
  const k = classes.length;
  const sizes = Float64Array.from(classes, effectiveSize);
  const means = Float64Array.from(classes, meanOf);
  const overall = dot(sizes, means) / sum(sizes);
  const ofAll =
    sum(sizes.map((_, s) => squaresAbout(classes[s], overall))) / sum(sizes.map((_, s) => classes[s][3]));
  const weights = sizes.map((size, s) => {
    const variance = squaresAbout(classes[s], means[s]) / classes[s][3];
    return size >= 2 && variance > SINGULAR * ofAll ? (size - 1) / variance : size / ofAll;
  });
  const centre = dot(weights, means) / sum(weights);
  const unequal =
    sum(weights.map((weight, s) => (1 - weight / sum(weights)) ** 2 / Math.max(1, sizes[s] - 1))) /
    (k * k - 1);
  const between = sum(weights.map((weight, s) => weight * (means[s] - centre) ** 2)) / (k - 1);
  const [statistic, df] = [between / (1 + 2 * (k - 2) * unequal), [k - 1, 1 / (3 * unequal)]];
  return { statistic, df, p: distanceTail(statistic * df[0], df[1], df[0]) };
}

/** Pearson's, from the classes of each level. */
export function testShares(levels: ClassSums[][]): Test {
  const sizes = Float64Array.from(levels[0], effectiveSize);
  const statistic = levels.reduce((total, classes) => {
    const shares = Float64Array.from(classes, meanOf);
    const expected = dot(sizes, shares) / sum(sizes);
    return total + sum(shares.map((share, s) => (sizes[s] * (share - expected) ** 2) / expected));
  }, 0);
  const df = (sizes.length - 1) * (levels.length - 1);
  return { statistic, df: [df], p: distanceTail(statistic, Infinity, df) };
}
