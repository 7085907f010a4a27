import { test } from 'uvu';
import { crossProduct } from '../../kernels/simd/cross-product.js';
import { modelTail } from '../../src/model/calibration.js';
import { Random } from '../../src/model/numerics/random.js';
import { eigenvalues } from '../../src/model/numerics/tridiagonal.js';
import { calibrateIntervals } from '../../src/prediction/intervals.js';
import { ridge } from '../../src/prediction/ridge.js';
import * as assert from 'uvu/assert';
import { atLeast, atMost, close } from '../support/assert.js';
import { dot } from '../support/dense.js';

function problemOf(rows, columns, seed) {
  const random = new Random(seed);
  const x = Array.from({ length: rows }, () =>
    Float64Array.from({ length: columns }, () => 3 + random.normal()),
  );
  const y = Float64Array.from(x, (row) => row[0] - row[1] + row[2] / 2 + random.normal());
  const weights = y.map(() => 0.2 + random.uniform());
  return {
    x,
    y,
    weights,
    copies: y.map(() => 1),
    loss: (i, predicted) => weights[i] * (y[i] - predicted) ** 2,
  };
}

/** The normal equations, with an intercept that has no penalty, by Gauss and Jordan's elimination. */
function denseRidge({ x, y, weights }, penalty, without = -1) {
  const rows = x.map((row, i) => [1, ...row, y[i]]);
  const system = rows[0]
    .slice(0, -1)
    .map((_, j) =>
      rows[0].map((_, k) =>
        rows.reduce(
          (sum, row, i) => sum + (i === without ? 0 : weights[i] * row[j] * row[k]),
          j > 0 && j === k ? penalty : 0,
        ),
      ),
    );
  system.forEach((pivot, j) => {
    for (const other of system.filter((one) => one !== pivot)) {
      const ratio = other[j] / pivot[j];
      pivot.forEach((value, k) => (other[k] -= ratio * value));
    }
  });
  return system.map((row, j) => row.at(-1) / row[j]);
}

/** The λ at which these slopes solve the normal equations: X'W r = λβ. */
function penaltyOf({ x, y, weights }, { intercept, slopes }) {
  const gradient = [...slopes].map((_, j) =>
    x.reduce((sum, row, i) => sum + weights[i] * row[j] * (y[i] - intercept - dot(row, slopes)), 0),
  );
  const penalty = dot(gradient, slopes) / dot(slopes, slopes);
  return {
    penalty,
    left: Math.hypot(...gradient.map((value, j) => value - penalty * slopes[j])) / Math.hypot(...gradient),
  };
}

test("the cross product is A'B at any size", () => {
  for (const [rows, a, b] of [
    [1, 1, 1],
    [70, 5, 3],
    [130, 9, 14],
  ]) {
    const [first, second] = [problemOf(rows, a + 2, 1).x, problemOf(rows, b + 2, 2).x];
    const dense = (left, right) =>
      [...left[0]].map((_, j) =>
        [...right[0]].map((_, k) => left.reduce((sum, row, i) => sum + row[j] * right[i][k], 0)),
      );
    close(crossProduct(first, second), dense(first, second), 1e-10);
    close(crossProduct(first), dense(first, first), 1e-10);
  }
});

for (const [rows, columns] of [
  [40, 6],
  [20, 25],
])
  test(`on ${rows} × ${columns}, the slopes and the errors are those of refitting without each row, at the best penalty`, () => {
    const problem = problemOf(rows, columns, 3);
    const fit = ridge(problem);
    const { penalty } = penaltyOf(problem, fit);
    const leftOut = (value) => problem.x.map((row, i) => dot([1, ...row], denseRidge(problem, value, i)));
    const cost = (value) => leftOut(value).reduce((sum, predicted, i) => sum + problem.loss(i, predicted), 0);
    close([fit.intercept, ...fit.slopes], denseRidge(problem, penalty), 1e-7);
    close(fit.leftOut, leftOut(penalty), 1e-7);
    for (const factor of [0.01, 0.1, Math.sqrt(0.1), Math.sqrt(10), 10, 100])
      atMost(cost(penalty), cost(factor * penalty));
  });

test('beyond the largest tridiagonal form, the slopes still solve the equations of all rows', () => {
  const problem = problemOf(520, 430, 4);
  const { penalty, left } = penaltyOf(problem, ridge(problem));
  close(2 * Math.log10(penalty), Math.round(2 * Math.log10(penalty)), 1e-2);
  atMost(left, 1e-3);
});

test('intervals that hold are left alone, and others get the level that covers', () => {
  const uniform = Array.from({ length: 1000 }, (_, i) => (i + 0.5) / 1000);
  const weights = uniform.map(() => 1);
  assert.is(calibrateIntervals(uniform, weights, false), undefined);
  const pairs = calibrateIntervals(
    uniform.map((p) => p ** 3),
    weights,
    false,
  );
  for (const tail of [0.5, 0.3, 0.1, 0.02, 0.002])
    close(Math.log(modelTail(pairs, tail)) / Math.log(tail), 3, 0.05);
  const tooWide = uniform.map(Math.sqrt);
  atLeast(modelTail(calibrateIntervals(tooWide, weights, false), 0.1), 0.3);
  assert.is(calibrateIntervals(tooWide, weights, true), undefined);
});

test('the eigenvalues of Q D Q′ are those of D, also where they are equal or 0', () => {
  const random = new Random('eigenvalues');
  for (const wanted of [[3], [2, -1], [5, 5, 5, 0], Array.from({ length: 30 }, (_, k) => 0.5 ** k)]) {
    // A reflection is orthogonal.
    const v = wanted.map(() => random.normal());
    const length = v.reduce((sum, value) => sum + value ** 2, 0);
    const q = v.map((a, i) => v.map((b, j) => Number(i === j) - (2 * a * b) / length));
    const matrix = q.map((a) =>
      Float64Array.from(q, (b) => wanted.reduce((sum, d, k) => sum + a[k] * d * b[k], 0)),
    );
    eigenvalues(matrix).forEach((value, k) => assert.ok(Math.abs(value - wanted[k]) < 1e-13, `${value}`));
  }
});

test.run();
