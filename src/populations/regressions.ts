/** Whether a regression that is common to two sides serves either much worse than one of its own. */
import { LARGEST_WORKING_RESIDUAL, LEAST_WORKING_WEIGHT } from '../../kernels/constants.js';
import { crossProduct } from '../../kernels/simd/cross-product.js';
import type { Link } from '../model/families.js';
import { cholesky, dot, scale, solve, sum, zeros } from '../model/numerics/matrix.js';
import type { Vector } from '../model/numerics/matrix.js';
import { median } from '../model/numerics/robust.js';

/** One regression serves nearly as well as two while it lengthens neither side's typical residual by more than this factor. */
const NEARLY_AS_WELL = 1.25;
/** Rounds of reweighting, with the weights of a t distribution of so many degrees of freedom. */
const [ROUNDS, DF] = [3, 4];
/** Newton's method needs about so many for a logistic regression. */
const LINKED_ROUNDS = 6;

/** The first entry of x is 1. */
export interface Case {
  readonly x: Vector;
  readonly y: number;
}

/** With the rows √w [x, y], one cross product has X'WX, and X'Wy in its last row. */
function leastSquares(cases: Case[], weights: Vector): Vector {
  const { length } = cases[0].x;
  const rows = zeros(cases.length, length + 1);
  cases.forEach(({ x, y }, i) => {
    rows[i].set(x);
    rows[i][length] = y;
    scale(rows[i], Math.sqrt(weights[i]));
  });
  const product = crossProduct(rows).map((row) => row.subarray(0, length));
  const [gram, slopes] = [product.slice(0, length), product[length]];
  cholesky(gram, 1e-9);
  solve(gram, slopes);
  return slopes;
}

const residualsOf = (cases: Case[], slopes: Vector): Vector =>
  Float64Array.from(cases, ({ x, y }) => Math.abs(y - dot(x, slopes)));

function robustSlopes(cases: Case[]): Vector {
  let slopes = leastSquares(cases, new Float64Array(cases.length).fill(1));
  for (let round = 1; round < ROUNDS; round++) {
    const residuals = residualsOf(cases, slopes);
    const typical = median(residuals.slice()) || 1;
    slopes = leastSquares(
      cases,
      residuals.map((residual) => 1 / (DF + (residual / typical) ** 2)),
    );
  }
  return slopes;
}

/** A side's own regression has only the first `terms` entries of x. */
export function linearDiffer(sides: Case[][], terms: number): boolean {
  const pooled = robustSlopes(sides.flat());
  return sides.some((side) => {
    const own = side.map(({ x, y }) => ({ x: x.slice(0, terms), y: y - dot(x, pooled) }));
    const common = median(Float64Array.from(own, ({ y }) => Math.abs(y)));
    const separate = median(residualsOf(own, robustSlopes(own)));
    // The allowance for chance. A side's own slopes fit some of its noise, and a median has an error of about 1/√n.
    // Many pairs are tested, so it allows for three such errors.
    const chance = 1 + own[0].x.length / own.length + 3 / Math.sqrt(own.length);
    return common > NEARLY_AS_WELL * chance * separate;
  });
}

/** Each case's linear predictor, by iteratively reweighted least squares from `start`. */
function linkedFit(link: Link, cases: Case[], start: Vector): Vector {
  let etas = start;
  for (let round = 0; round < LINKED_ROUNDS; round++) {
    const means = etas.map(link.mean);
    const weights = means.map((mean, i) =>
      Math.max(
        link.variance(mean),
        Math.abs(cases[i].y - mean) / LARGEST_WORKING_RESIDUAL,
        LEAST_WORKING_WEIGHT,
      ),
    );
    const step = leastSquares(
      cases.map(({ x, y }, i) => ({ x, y: (y - means[i]) / weights[i] })),
      weights,
    );
    etas = etas.map((eta, i) => eta + dot(cases[i].x, step));
  }
  return etas;
}

/** The same rule in likelihood: residuals that are longer by some factor cost each row its logarithm. */
export function linkedDiffer(link: Link, sides: Case[][], terms: number): boolean {
  const all = sides.flat();
  const level = link.of(all.reduce((total, { y }) => total + y, 0) / all.length);
  const pooled = linkedFit(link, all, new Float64Array(all.length).fill(level));
  return sides.some((side, at) => {
    const common = at === 0 ? pooled.subarray(0, side.length) : pooled.subarray(-side.length);
    const own = side.map(({ x, y }) => ({ x: x.slice(0, terms), y }));
    const [before, after] = [common, linkedFit(link, own, common)].map((etas) =>
      sum(etas.map((eta, i) => link.loss(side[i].y, eta))),
    );
    const dispersion = Math.max(1, (2 * after) / side.length);
    // The allowance for chance: half a χ² with `terms` degrees of freedom, at three standard deviations above its mean.
    const chance = (terms + 3 * Math.sqrt(2 * terms)) / 2;
    return before - after > dispersion * (side.length * Math.log(NEARLY_AS_WELL) + chance);
  });
}
