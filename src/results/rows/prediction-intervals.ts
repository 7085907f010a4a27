/** Intervals for a new response. Given x it is a mixture of t's or of Poissons, one for each group, and the interval has that mixture's own quantiles. */
import type { RowBlock } from '../../../kernels/engine.js';
import { CwtfaError } from '../../errors.js';
import type { Density } from '../../model/density.js';
import type { GroupDensity } from '../../model/parameters.js';
import type { Frame } from '../../model/frame.js';
import { linkOf } from '../../model/families.js';
import { columnsFor, termsOf } from '../../model/variables.js';
import type { Columns, Variables } from '../../model/variables.js';
import { add, addOuter, cholesky, dot, setIdentity, solveLower, zeros } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { poissonQuantile } from '../../model/numerics/poisson-mixture.js';
import { distanceQuantile } from '../../model/numerics/special.js';
import { mixtureQuantile } from '../../model/numerics/t-mixture.js';
import type { TComponent } from '../../model/numerics/t-mixture.js';

export interface IntervalRequest {
  readonly level: number;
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
  /** By their degrees of freedom. */
  private readonly quantiles = new Map<number, number>();

  constructor(
    private readonly request: IntervalRequest,
    private readonly density: Density,
    private readonly frame: Frame,
  ) {
    this.columns = columnsFor(request.variables);
  }

  /** In the user's units. `cells` is the row if it may be incomplete, with `observed` covariates; `chances` are P(g | x). */
  of(
    { stride, distances, predictions }: RowBlock,
    i: number,
    chances: Vector,
    observed: number,
    cells: Vector | undefined,
  ): [number, number] {
    const { spec, mixture, groups } = this.density;
    const [link, tail] = [linkOf(spec.layout), (1 - this.request.level) / 2];
    if (spec.tails === 'separate' && observed < spec.covariates)
      throw new CwtfaError(
        'invalid-option',
        'With separate tails, a row that lacks a covariate has no prediction interval in closed form. Drop such rows, or use a model with joint tails.',
      );
    if (link && cells && termsOf(this.request.variables).some(({ column }) => Number.isNaN(cells[column])))
      throw new CwtfaError(
        'invalid-option',
        'A count has no prediction interval in closed form where its row lacks a predictor. Drop such rows, or leave out level.',
      );
    if (link) {
      const counts = Array.from(chances, (weight, g) => ({
        weight,
        mean: link.mean(predictions[g * stride + i]),
      }));
      const likely = counts.filter(({ weight }) => weight >= NEGLIGIBLE);
      return [poissonQuantile(likely, tail), poissonQuantile(likely, 1 - tail)];
    }
    const components: TComponent[] = [];
    chances.forEach((weight, g) => {
      if (weight < NEGLIGIBLE) return;
      const nu = mixture.df[g];
      // With joint tails, a row far from its group's centre in x is likely to be far in y too.
      const widening = spec.tails === 'joint' ? (nu + distances[g * stride + i]) / (nu + observed) : 1;
      const df = { joint: nu + observed, separate: mixture.responseDf[g], gaussian: Infinity }[spec.tails];
      const ofCovariates = cells && observed < spec.covariates ? ofMissingCovariates(groups[g], cells) : 0;
      const variance =
        widening * (groups[g].residualVariance + ofCovariates) +
        (cells ? this.ofOtherPredictors(g, cells) : 0);
      components.push({
        weight,
        centre: predictions[g * stride + i],
        scale: Math.sqrt(variance),
        df,
        quantile: this.quantileAt(df),
      });
    });
    const lower = mixtureQuantile(
      components.map((one) => ({ ...one, quantile: -one.quantile })),
      tail,
    );
    const upper = mixtureQuantile(components, 1 - tail);
    const last = mixture.width - 1;
    const inUserUnits = (y: number): number => this.frame.centre[last] + this.frame.scale[last] * y;
    return [inUserUnits(lower), inUserUnits(upper)];
  }

  private quantileAt(df: number): number {
    const quantile = this.quantiles.get(df) ?? Math.sqrt(distanceQuantile(1 - this.request.level, df, 1));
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
