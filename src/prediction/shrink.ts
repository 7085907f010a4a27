/**
 * Shrunk slopes. One ridge regression is fitted to all rows, and each group adds a ridge regression of what that leaves:
 *
 *     β_g = β + argmin Σ z_g (y − β'x − Δ0 − Δ'x)² + λ_g Δ'Δ
 *
 * Full slopes are λ_g = 0, and one regression for all groups is λ_g = ∞. Under a link, each is fitted by reweighted least squares.
 */
import { linkOf } from '../model/families.js';
import type { Link } from '../model/families.js';
import { VARIANCE_FLOOR } from '../model/frame.js';
import { add, addProducts, addRows, dot, sum, zeros } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import { cloneParameters } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import { toFullSlopes } from '../model/slopes.js';
import { columnsFor, termsOf } from '../model/variables.js';
import type { Cases, Members } from './cases.js';
import { linkedRidge } from './linked-ridge.js';
import { ridge, valueOf } from './ridge.js';
import type { Line, RidgeFit } from './ridge.js';

/** With less weight than this, leaving a row out leaves nothing to estimate from, and the group takes the common regression. */
const LEAST_ROWS = 2.5;
/** σ² and the t weights are found from each other in so many rounds. */
const SCALE_ROUNDS = 8;

/** The predictors on a common scale, on which the penalty treats them alike. A category has a column for every level. */
export class Design {
  /** For each: its working column, and what that is multiplied by. */
  readonly columns: number[];
  private readonly factors: Vector;
  readonly x: Matrix;
  /** The logarithm of each row's exposure, or 0. */
  readonly offsets: Vector;
  readonly link: Link | undefined;

  /** `emphasis` multiplies each working column's standardized values, and so lessens its penalty. */
  constructor(
    readonly cases: Cases,
    emphasis?: Vector,
  ) {
    const { variables, layout } = cases.prepared;
    const firstLevels = columnsFor(variables).categorical.flatMap(({ first, isPredictor }) =>
      isPredictor ? first : [],
    );
    this.columns = [...termsOf(variables).map(({ column }) => column), ...firstLevels];
    const deviations = deviationsOf(cases.cells, cases.weights);
    this.factors = Float64Array.from(this.columns, (j) =>
      deviations[j] > 0 ? (emphasis?.[j] ?? 1) / deviations[j] : 0,
    );
    this.x = zeros(cases.cells.length, this.columns.length);
    this.offsets = Float64Array.from(cases.cells, (row) =>
      layout.exposure === undefined ? 0 : row[layout.exposure],
    );
    this.link = linkOf(variables);
    this.read();
  }

  /** Takes up the cases' cells, of which the missing ones change with the model. */
  read(): void {
    const { columns, factors, cases } = this;
    this.x.forEach((row, i) => {
      const cells = cases.cells[i];
      for (let k = 0; k < columns.length; k++) row[k] = factors[k] * cells[columns[k]];
    });
  }

  /** With a slope for each working column, and none for the first level of a category. */
  inWorkingUnits({ intercept, slopes }: Line): Line {
    const { variables, frame } = this.cases.prepared;
    const working = new Float64Array(frame.scale.length - 1);
    this.columns.forEach((j, k) => (working[j] = this.factors[k] * slopes[k]));
    for (const { first, levels } of columnsFor(variables).categorical) {
      const [base, end] = [working[first], first + levels.length];
      for (let j = first; j < end; j++) working[j] -= base;
      intercept += base * (1 - sum(frame.centre.subarray(first, end)));
    }
    return { intercept, slopes: working };
  }

  /** The ridge regression of what `base` leaves of these rows' responses. Its `leftOut` has `base` in it. */
  fit(rows: number[], weights: Vector, base?: Line, hasSlopes = true): RidgeFit {
    const { link, cases } = this;
    const x = rows.map((i) => (hasSlopes ? this.x[i] : this.x[i].subarray(0, 0)));
    const [y, copies] = [cases.response, cases.copies].map((all) => Float64Array.from(rows, (i) => all[i]));
    const known = Float64Array.from(rows, (i) => this.offsets[i] + (base ? valueOf(base, this.x[i]) : 0));
    const withBase = (fit: RidgeFit): RidgeFit => ({
      ...fit,
      leftOut: fit.leftOut.map((value, at) => value + known[fit.judged[at]]),
    });
    if (!link) {
      const left = y.map((value, i) => value - known[i]);
      const loss = (i: number, predicted: number): number => weights[i] * (left[i] - predicted) ** 2;
      return withBase(ridge({ x, y: left, weights, copies, loss }));
    }
    // Halfway between each response and the mean is a start from which Newton's steps are short.
    const level = dot(weights, y) / sum(weights);
    const start = y.map((value, i) => link.of((value + (base ? link.mean(known[i]) : level)) / 2));
    return withBase(linkedRidge({ x, y, weights, copies }, link, known, start));
  }

  /** One ridge regression for all rows of positive weight that have the response. */
  common(weights: Vector): RidgeFit & { rows: number[] } {
    const rows = [...weights.keys()].filter((i) => weights[i] > 0 && !Number.isNaN(this.cases.response[i]));
    return {
      rows,
      ...this.fit(
        rows,
        Float64Array.from(rows, (i) => weights[i]),
      ),
    };
  }
}

/** Each column's weighted standard deviation. */
export function deviationsOf(cells: Matrix, weights: Vector): Vector {
  const [means, variances, deviation] = zeros(3, cells[0].length);
  const total = sum(weights);
  addRows(means, 1 / total, weights, cells);
  cells.forEach((row, i) => {
    deviation.set(row);
    add(deviation, -1, means);
    addProducts(variances, weights[i] / total, deviation, deviation);
  });
  // Working units are near 1, so anything less is rounding.
  return variances.map((variance) => (variance > VARIANCE_FLOOR.float64 ? Math.sqrt(variance) : 0));
}

/** The maximum-likelihood σ² of a group for these errors, each with its row's weight, δ and number of covariates. */
function scaleOf(
  { spec, parameters }: Model,
  g: number,
  errors: { square: number; weight: number; distance: number; covariates: number }[],
  typical: number,
): number {
  const isJoint = spec.tails === 'joint';
  const df = isJoint ? parameters.df[g] : parameters.responseDf[g];
  const size = errors.reduce((total, { weight }) => total + weight, 0);
  let variance = typical;
  for (let round = 0; round < SCALE_ROUNDS; round++) {
    let squares = 0;
    for (const { square, weight, distance, covariates } of errors) {
      const [k, delta] = isJoint ? [covariates, distance] : [0, 0];
      squares +=
        weight * square * (spec.tails === 'gaussian' ? 1 : (df + k + 1) / (df + delta + square / variance));
    }
    // A hundredth of a row with the common regression's error keeps a group of tied responses from a variance of 0.
    variance = (squares + typical / 100) / (size + 1 / 100);
  }
  return variance;
}

export interface Shrunk {
  /** With full slopes. */
  readonly model: Model;
  /** The effective number of the regression's coefficients. */
  readonly coefficients: number;
}

/** Whether wild rows have lost enough weight for a regression without them to differ. */
const hasWildRows = (groups: Members[]): boolean =>
  groups.some(({ weights, robustWeights }) => robustWeights.some((weight, at) => weight < weights[at] / 10));

/** `plain` is the common regression with the rows' own weights. It serves unless some are wild. */
export function commonFor(
  design: Design,
  groups: Members[],
  plain: () => ReturnType<Design['common']>,
): ReturnType<Design['common']> {
  if (!hasWildRows(groups)) return plain();
  const weights = new Float64Array(design.x.length);
  for (const { rows, robustWeights } of groups) rows.forEach((i, at) => (weights[i] += robustWeights[at]));
  return design.common(weights);
}

/** The model with its regressions replaced. Each σ² is that of the leave-one-out errors, so it holds for new rows. Without `ownSlopes` a group only has its own intercept. */
export async function shrink(
  source: Model,
  design: Design,
  groups: Members[],
  common: ReturnType<Design['common']>,
  ownSlopes = true,
): Promise<Shrunk> {
  const { response, covariates, pause, prepared } = design.cases;
  const { spec } = toFullSlopes(source);
  const model = { spec, parameters: cloneParameters(source) };
  const { intercept, slopes, factorSlopes, residualVariance, proportion } = model.parameters;
  const squares = common.leftOut.map((value, at) => (response[common.rows[common.judged[at]]] - value) ** 2);
  const typical = Math.max(VARIANCE_FLOOR.float64, sum(squares) / squares.length);
  const rounding = prepared.layout.rounding?.at(-1) ?? 0;
  let { coefficients } = common;
  for (const [g, members] of groups.entries()) {
    const answered = [...members.rows.keys()].filter((at) => !Number.isNaN(response[members.rows[at]]));
    const rows = answered.map((at) => members.rows[at]);
    const weights = Float64Array.from(answered, (at) => members.robustWeights[at]);
    const own =
      rows.length > 1 && sum(weights) >= LEAST_ROWS
        ? design.fit(rows, weights, common, ownSlopes)
        : undefined;
    const line = design.inWorkingUnits({
      intercept: common.intercept + (own?.intercept ?? 0),
      slopes: common.slopes.map((slope, k) => slope + (own?.slopes.at(k) ?? 0)),
    });
    intercept[g] = line.intercept;
    slopes[g].set(line.slopes);
    factorSlopes[g].fill(0);
    coefficients += own?.coefficients ?? 0;
    const errors = (own?.judged ?? []).map((i, at) => ({
      square: (response[rows[i]] - (own?.leftOut[at] ?? 0)) ** 2 + rounding,
      weight: members.weights[answered[i]],
      distance: members.distances[answered[i]],
      covariates: covariates[rows[i]],
    }));
    if (!design.link) residualVariance[g] = scaleOf(model, g, errors, typical);
    await pause();
  }
  if (spec.sharedResidual) residualVariance.fill(dot(proportion, residualVariance));
  return { model, coefficients: Math.min(coefficients, spec.groups * (design.columns.length + 1)) };
}
