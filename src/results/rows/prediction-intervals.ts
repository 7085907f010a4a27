/** Intervals for a new response. Given x it is a mixture of t's or of Poissons, one for each group, and the interval has that mixture's own quantiles. */
import type { RowBlock } from '../../../kernels/engine.js';
import { CwtfaError } from '../../errors.js';
import type { Density } from '../../model/density.js';
import type { GroupDensity } from '../../model/parameters.js';
import type { Frame } from '../../model/frame.js';
import { linkOf, meanOf } from '../../model/families.js';
import { columnsFor, termsOf } from '../../model/variables.js';
import type { Columns, Variables } from '../../model/variables.js';
import { add, addOuter, cholesky, dot, setIdentity, solveLower, zeros } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { poissonQuantile, poissonTails } from '../../model/numerics/poisson-mixture.js';
import { distanceQuantile, distanceTail } from '../../model/numerics/special.js';
import { mixtureQuantile } from '../../model/numerics/t-mixture.js';
import type { TComponent } from '../../model/numerics/t-mixture.js';
import type { PoissonComponent } from '../../model/numerics/poisson-mixture.js';

export interface IntervalRequest {
  /** 1 − level, in the model's own probabilities. */
  readonly tail: number;
  readonly variables: Variables;
}

/** A group of less probability than this moves no quantile visibly. */
const NEGLIGIBLE = 1e-12;

/** What the missing covariates m add to Var(y): Σ_m β²ψ + γ'Vγ, with γ = Σ_m λβ and V from the observed ones. */
function ofMissingCovariates({ loadings, precision, slopes }: GroupDensity, cells: Vector): number {
  const q = loadings.length;
  const [choleskyFactor, [gamma, lambda]] = [zeros(q, q), zeros(2, q)];
  setIdentity(choleskyFactor);
  let variance = 0;
  precision.forEach((inverse, j) => {
    for (let k = 0; k < q; k++) lambda[k] = loadings[k][j];
    if (!Number.isNaN(cells[j])) return addOuter(choleskyFactor, inverse, lambda, lambda);
    add(gamma, slopes[j], lambda);
    variance += slopes[j] ** 2 / inverse;
  });
  cholesky(choleskyFactor);
  solveLower(choleskyFactor, gamma);
  return variance + dot(gamma, gamma);
}

export class PredictionIntervals {
  private readonly columns: Columns;
  /** The working columns that the regression reads. */
  private readonly predictors: number[];
  /** By their degrees of freedom, for the one tail that is asked for. */
  private readonly quantiles = new Map<number, number>();

  constructor(
    variables: Variables,
    private readonly density: Density,
    private readonly frame: Frame,
  ) {
    this.columns = columnsFor(variables);
    const { exposure } = density.spec.layout;
    this.predictors = [
      ...termsOf(variables).map(({ column }) => column),
      ...(exposure === undefined ? [] : [exposure]),
    ];
  }

  /** In the user's units. `cells` is the row if it may be incomplete, with `observed` covariates; `chances` are P(g | x). */
  of(
    tail: number,
    block: RowBlock,
    i: number,
    chances: Vector,
    observed: number,
    cells: Vector | undefined,
  ): [number, number] {
    const { spec, mixture } = this.density;
    const link = linkOf(spec.layout);
    if (spec.tails === 'separate' && observed < spec.covariates)
      throw new CwtfaError(
        'invalid-option',
        'With separate tails, a row that lacks a covariate has no prediction interval in closed form. Drop such rows, or use a model with joint tails.',
      );
    if (link && cells && this.predictors.some((column) => Number.isNaN(cells[column])))
      throw new CwtfaError(
        'invalid-option',
        'A count has no prediction interval in closed form where its row lacks a predictor. Drop such rows, or leave out level.',
      );
    if (link) {
      const counts = this.countsOf(block, i, chances);
      return [poissonQuantile(counts, tail / 2), poissonQuantile(counts, 1 - tail / 2)];
    }
    const components = this.componentsOf(block, i, chances, observed, cells).map((one) => ({
      ...one,
      quantile: -this.quantileAt(tail, one.df),
    }));
    // The upper end is the lower end of −y, since a probability near 1 has lost its digits.
    const mirrored = components.map((one) => ({ ...one, centre: -one.centre }));
    const last = mixture.width - 1;
    const inUserUnits = (y: number): number => this.frame.centre[last] + this.frame.scale[last] * y;
    return [
      inUserUnits(mixtureQuantile(components, tail / 2)),
      inUserUnits(-mixtureQuantile(mirrored, tail / 2)),
    ];
  }

  /** Twice the lesser of P(Y ≤ y) and P(Y ≥ y), for a y in working units. The row lacks nothing that `of` needs. */
  tailProbability(
    y: number,
    block: RowBlock,
    i: number,
    chances: Vector,
    observed: number,
    cells: Vector | undefined,
  ): number {
    if (this.density.spec.layout.family)
      return 2 * Math.min(...poissonTails(this.countsOf(block, i, chances), y));
    let [below, above] = [0, 0];
    for (const { weight, centre, scale, df } of this.componentsOf(block, i, chances, observed, cells)) {
      const beyond = distanceTail(((y - centre) / scale) ** 2, df, 1) / 2;
      below += weight * (y < centre ? beyond : 1 - beyond);
      above += weight * (y < centre ? 1 - beyond : beyond);
    }
    return 2 * Math.min(below, above);
  }

  private countsOf({ stride, predictions }: RowBlock, i: number, chances: Vector): PoissonComponent[] {
    const mean = meanOf(this.density.spec.layout);
    return Array.from(chances, (weight, g) => ({ weight, mean: mean(predictions[g * stride + i]) })).filter(
      ({ weight }) => weight >= NEGLIGIBLE,
    );
  }

  private componentsOf(
    { stride, distances, predictions }: RowBlock,
    i: number,
    chances: Vector,
    observed: number,
    cells: Vector | undefined,
  ): Omit<TComponent, 'quantile'>[] {
    const { spec, mixture, groups } = this.density;
    return [...chances.keys()]
      .filter((g) => chances[g] >= NEGLIGIBLE)
      .map((g) => {
        const nu = mixture.df[g];
        // With joint tails, a row far from its group's centre in x is likely to be far in y too.
        const widening = spec.tails === 'joint' ? (nu + distances[g * stride + i]) / (nu + observed) : 1;
        const df = { joint: nu + observed, separate: mixture.responseDf[g], gaussian: Infinity }[spec.tails];
        const ofCovariates = cells && observed < spec.covariates ? ofMissingCovariates(groups[g], cells) : 0;
        const variance =
          widening * (groups[g].residualVariance + ofCovariates) +
          (cells ? this.ofOtherPredictors(g, cells) : 0);
        return { weight: chances[g], centre: predictions[g * stride + i], scale: Math.sqrt(variance), df };
      });
  }

  private quantileAt(tail: number, df: number): number {
    const quantile = this.quantiles.get(df) ?? Math.sqrt(distanceQuantile(tail, df, 1));
    this.quantiles.set(df, quantile);
    return quantile;
  }

  /** A missing category or outside predictor adds the variance of its term, as if that were normal. */
  private ofOtherPredictors(g: number, cells: Vector): number {
    const { spec, mixture, groups } = this.density;
    const { slopes } = groups[g];
    let variance = 0;
    // An outside predictor has unit variance in working units.
    for (let j = spec.covariates; j < this.columns.numeric.length; j++)
      if (Number.isNaN(cells[j])) variance += slopes[j] ** 2;
    for (const { first, levels } of this.columns.categorical) {
      if (!Number.isNaN(cells[first])) continue;
      const shares =
        first < mixture.firstIndicator ? this.frame.centre : mixture.mean.subarray(g * mixture.width);
      const moment = (power: number): number =>
        levels.reduce((sum, _, at) => sum + shares[first + at] * slopes[first + at] ** power, 0);
      variance += Math.max(0, moment(2) - moment(1) ** 2);
    }
    return variance;
  }
}
