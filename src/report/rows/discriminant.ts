/** Fisher's discriminant directions, from the model's means and its pooled scale matrix W. */
import type { SavedModel } from '../../model/saved/format.js';
import { eigenvectors } from '../../model/numerics/dense.js';
import { add, addRows, cholesky, dot, solve, zeros } from '../../model/numerics/matrix.js';
import type { Matrix, Vector } from '../../model/numerics/matrix.js';
import { factorRowsOf } from '../../model/saved/group-moments.js';

/** W has the factors of the largest groups, up to so many, which keeps this quick for thousands of columns. */
const MOST_FACTORS = 120;
/** Only the largest groups' means are set apart; a plot cannot show more. */
const MOST_GROUPS = 30;
/** A direction that separates less than this share of the first is rounding error. */
const NEGLIGIBLE = 1e-6;

/** Returns v ↦ W⁻¹v, for W = D + U'U with a diagonal D, by Woodbury's identity. */
function pooledInverse({ components, covariates }: SavedModel): (vector: Vector) => Vector {
  const diagonal = new Float64Array(covariates.length);
  const factors: Vector[] = [];
  for (const component of components) {
    add(diagonal, component.proportion, Float64Array.from(component.noise));
    for (const row of factorRowsOf(component))
      if (factors.length < MOST_FACTORS)
        factors.push(row.map((value) => value * Math.sqrt(component.proportion)));
  }
  const divided: Matrix = factors.map((row) => row.map((value, j) => value / diagonal[j]));
  const choleskyFactor = zeros(factors.length, factors.length);
  choleskyFactor.forEach((row, k) => {
    for (let l = 0; l <= k; l++) row[l] = Number(k === l) + dot(factors[k], divided[l]);
  });
  cholesky(choleskyFactor);
  return (vector) => {
    const scores = Float64Array.from(divided, (row) => dot(row, vector));
    solve(choleskyFactor, scores);
    const result = vector.map((value, j) => value / diagonal[j]);
    addRows(result, -1, scores, divided);
    return result;
  };
}

/** At most two directions, along which a group's spread is about 1, and the centre from which they are measured. */
export function discriminants(model: SavedModel): { centre: Vector; directions: Vector[] } {
  const centre = new Float64Array(model.covariates.length);
  for (const { proportion, mean } of model.components) add(centre, proportion, Float64Array.from(mean));
  const gaps = model.components
    .slice(0, MOST_GROUPS)
    .map(({ proportion, mean }) => centre.map((value, j) => Math.sqrt(proportion) * (mean[j] - value)));
  const solved = gaps.map(pooledInverse(model));
  const between = gaps.map((gap, g) =>
    gaps.map((other, h) => (dot(gap, solved[h]) + dot(other, solved[g])) / 2),
  );
  const found = eigenvectors(between)
    .slice(0, 2)
    .map((weights) => {
      const direction = new Float64Array(centre.length);
      addRows(direction, 1, Float64Array.from(weights), solved);
      return { direction, separation: Math.hypot(...gaps.map((gap) => dot(gap, direction))) };
    });
  return {
    centre,
    directions: found
      .filter(({ separation }) => separation > NEGLIGIBLE * found[0].separation)
      .map(({ direction, separation }) => direction.map((value) => value / Math.sqrt(separation))),
  };
}
