/**
 * Weighted ridge regression, with the penalty λ of least leave-one-out error:
 *
 *     β = argmin Σ w (y − β0 − β'x)² + λ β'β
 *
 * A row's leave-one-out residual is its residual over 1 − h, where h is its leverage. Both are quadratic forms in (A + λI)⁻¹,
 * with A = X'WX for few columns and A = W^½ X X' W^½ for few rows, so one tridiagonal form of A serves every λ.
 */
import { crossProduct } from '../../kernels/simd/cross-product.js';
import { range } from '../model/numerics/dense.js';
import { add, addRows, dot, multiplyVector, scale, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import { factorShifted, transposed, tridiagonalise } from '../model/numerics/tridiagonal.js';
import type { Tridiagonal } from '../model/numerics/tridiagonal.js';

/** Powers of ten, for standardized columns. The least leaves even spectra all but unshrunk, and the largest leaves no slope. */
const PENALTIES = range(12).map((step) => 7 - step);
/** The tridiagonal form costs the cube of its size. Beyond this, λ is chosen on so many rows, and conjugate gradients use all. */
const LARGEST_FORM = 400;
/** So many rows' errors tell one λ from the next. */
const JUDGED_ROWS = 1000;
/** Conjugate gradients stop at this share of the first gradient's squared length, or after so many steps. */
const GRADIENT = { share: 1e-7, steps: 60 };

export interface RidgeProblem {
  readonly x: Matrix;
  readonly y: Vector;
  readonly weights: Vector;
  /** How many rows each stands for. One of them is left out at a time. */
  readonly copies: Vector;
  /** What it costs to predict row i by this value. */
  readonly loss: (i: number, predicted: number) => number;
  /** The λ to use, if it is not to be chosen. */
  readonly penalty?: number | undefined;
}

export interface Line {
  readonly intercept: number;
  readonly slopes: Vector;
}

export const valueOf = ({ intercept, slopes }: Line, x: Vector): number => intercept + dot(slopes, x);

export interface RidgeFit extends Line {
  readonly penalty: number;
  /** The loss of the judged rows. */
  readonly cost: number;
  /** The rows by which λ was chosen, and what each is predicted to be when it is left out. */
  readonly judged: number[];
  readonly leftOut: Vector;
  /** The effective number of coefficients, Σ h. */
  readonly coefficients: number;
}

/** Up to `most` of 0 … count − 1, evenly spaced. */
export const spreadOver = (count: number, most: number): number[] =>
  range(Math.min(count, most)).map((at) => (count > most ? Math.floor((at * count) / most) : at));

/** These columns of the rows about their weighted means, times √w. */
function centred(
  { x, y, weights }: Omit<RidgeProblem, 'copies' | 'loss'>,
  columns: Int32Array,
): {
  rows: Matrix;
  target: Vector;
  lineWith: (slopes: Vector) => Line;
} {
  const [total, centre] = [sum(weights), new Float64Array(x[0].length)];
  addRows(centre, 1 / total, weights, x);
  const level = dot(weights, y) / total;
  const rows = zeros(x.length, columns.length);
  rows.forEach((row, i) => {
    const [own, root] = [x[i], Math.sqrt(weights[i])];
    for (let k = 0; k < row.length; k++) row[k] = root * (own[columns[k]] - centre[columns[k]]);
  });
  return {
    rows,
    target: y.map((value, i) => Math.sqrt(weights[i]) * (value - level)),
    lineWith(own) {
      const slopes = new Float64Array(centre.length);
      columns.forEach((j, k) => (slopes[j] = own[k]));
      return { intercept: level - dot(slopes, centre), slopes };
    },
  };
}

/** One step of forward substitution for every column u of `probes`, with its terms of the two quadratic forms. */
function substitute(
  [solved, own, mixed]: Matrix,
  probes: Vector,
  multiplier: number,
  inversePivot: number,
  right: number,
): void {
  for (let i = 0; i < probes.length; i++) {
    const value = (solved[i] = probes[i] - multiplier * solved[i]);
    own[i] += value * value * inversePivot;
    mixed[i] += value * right;
  }
}

/** With M = (T + λI)⁻¹: M b, and u'M u and u'M b for each column u of `probes`. */
function solveShifted(
  form: Tridiagonal,
  penalty: number,
  b: Vector,
  probes: Matrix,
): Record<'solution' | 'own' | 'mixed', Vector> {
  const { multipliers, pivots } = factorShifted(form, penalty);
  const [sums, solution] = [zeros(3, probes[0].length), new Float64Array(b.length)];
  for (let k = 0, forward = 0; k < b.length; k++) {
    forward = b[k] - multipliers[k] * forward;
    solution[k] = forward / pivots[k];
    substitute(sums, probes[k], multipliers[k], 1 / pivots[k], solution[k]);
  }
  for (let k = b.length - 2; k >= 0; k--) solution[k] -= multipliers[k + 1] * solution[k + 1];
  return { solution, own: sums[1], mixed: sums[2] };
}

/** For one λ: each judged row's residual times √w, its leverage, and the slopes. */
type Path = (penalty: number) => { residuals: Vector; leverages: Vector; slopes: () => Vector };

function inBasis({ basis }: Tridiagonal, vector: Vector): Vector {
  const turned = new Float64Array(vector.length);
  addRows(turned, 1, vector, basis);
  return turned;
}

/** `shares` are the rows' leverages from the intercept, w/Σw. */
function pathByColumns(rows: Matrix, target: Vector, shares: Vector, judged: number[]): Path {
  const form = tridiagonalise(crossProduct(rows));
  const moments = new Float64Array(rows[0].length);
  addRows(moments, 1, target, rows);
  const [b, probes] = [
    inBasis(form, moments),
    crossProduct(form.basis, transposed(judged.map((i) => rows[i]))),
  ];
  return (penalty) => {
    const { solution, own, mixed } = solveShifted(form, penalty, b, probes);
    return {
      residuals: mixed.map((fitted, at) => target[judged[at]] - fitted),
      leverages: own.map((leverage, at) => leverage + shares[judged[at]]),
      slopes: () => Float64Array.from(form.basis, (row) => dot(row, solution)),
    };
  };
}

function pathByRows(rows: Matrix, target: Vector, shares: Vector): Path {
  const kernel = crossProduct(transposed(rows));
  // Centring leaves A singular along √w, where 1/λ would drown the rest. So that direction gets the mean eigenvalue, and is taken out below.
  const lift = 1 + sum(Float64Array.from(kernel, (row, i) => row[i])) / rows.length;
  const direction = shares.map(Math.sqrt);
  kernel.forEach((row, i) => add(row, lift * direction[i], direction));
  const form = tridiagonalise(kernel);
  const [b, probes] = [inBasis(form, target), transposed(form.basis)];
  return (penalty) => {
    const { own, mixed } = solveShifted(form, penalty, b, probes);
    return {
      residuals: mixed.map((value) => penalty * value),
      leverages: own.map((value, i) => 1 - penalty * (value - shares[i] / (lift + penalty))),
      slopes() {
        const slopes = new Float64Array(rows[0].length);
        addRows(slopes, 1, mixed, rows);
        return slopes;
      },
    };
  };
}

/** Solves (X'X + λI) β = X'y, from the `slopes` that it is given. */
function conjugateGradients(rows: Matrix, target: Vector, penalty: number, slopes: Vector): Vector {
  const [[gradient, direction, image], along] = [zeros(3, slopes.length), new Float64Array(rows.length)];
  multiplyVector(along, rows, slopes);
  add(along, -1, target);
  addRows(gradient, -1, along, rows);
  add(gradient, -penalty, slopes);
  direction.set(gradient);
  const first = dot(gradient, gradient);
  for (let step = 0, energy = first; step < GRADIENT.steps && energy > GRADIENT.share * first; step++) {
    multiplyVector(along, rows, direction);
    addRows(image.fill(0), 1, along, rows);
    add(image, penalty, direction);
    const length = energy / dot(direction, image);
    add(slopes, length, direction);
    add(gradient, -length, image);
    const before = energy;
    energy = dot(gradient, gradient);
    scale(direction, energy / before);
    add(direction, 1, gradient);
  }
  return slopes;
}

/** There are at least two rows, and the weights are positive. */
export function ridge(problem: RidgeProblem): RidgeFit {
  const { x, y, weights, copies, loss, penalty } = problem;
  // A group lacks many of the levels, and their columns would only cost time.
  const varying = Int32Array.from(x[0].keys()).filter((j) => x.some((row) => row[j] !== x[0][j]));
  const [count, width] = [x.length, varying.length];
  const isTooLarge = Math.min(count, width) > LARGEST_FORM;
  const isWide = isTooLarge || count <= width;
  const judged = spreadOver(count, isWide ? LARGEST_FORM : JUDGED_ROWS);
  const pick = (values: Vector): Vector => Float64Array.from(judged, (i) => values[i]);
  const part = isTooLarge ? { x: judged.map((i) => x[i]), y: pick(y), weights: pick(weights) } : problem;
  const { rows, target, lineWith } = centred(part, varying);
  const total = sum(part.weights);
  const shares = part.weights.map((weight) => weight / total);
  const withoutSlopes: Path = () => ({
    residuals: pick(target),
    leverages: pick(shares),
    slopes: () => rows[0],
  });
  const path =
    width === 0
      ? withoutSlopes
      : isWide
        ? pathByRows(rows, target, shares)
        : pathByColumns(rows, target, shares, judged);
  function trial(power: number) {
    const { residuals, leverages, slopes } = path(10 ** power);
    let cost = 0;
    const leftOut = residuals.map((residual, at) => {
      const i = judged[at];
      const predicted =
        y[i] - residual / Math.sqrt(weights[i]) / Math.max(Number.EPSILON, 1 - leverages[at] / copies[i]);
      cost += loss(i, predicted);
      return predicted;
    });
    return { power, cost, leftOut, slopes, coefficients: (sum(leverages) * rows.length) / judged.length };
  }
  type Trial = ReturnType<typeof trial>;
  const better = (a: Trial, b: Trial): Trial => (b.cost < a.cost ? b : a);
  const isFixed = penalty !== undefined || width === 0;
  const coarse = (isFixed ? [Math.log10(penalty ?? 1)] : PENALTIES).map(trial).reduce(better);
  const { power, slopes, ...errors } = (isFixed ? [] : [coarse.power + 1 / 2, coarse.power - 1 / 2])
    .map(trial)
    .reduce(better, coarse);
  const chosen = { penalty: 10 ** power, judged, ...errors };
  if (!isTooLarge) return { ...lineWith(slopes()), ...chosen };
  const all = centred(problem, varying);
  return { ...all.lineWith(conjugateGradients(all.rows, all.target, chosen.penalty, slopes())), ...chosen };
}
