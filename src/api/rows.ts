/** The per-row results of a model, from one last E-step. */
import { NEGLIGIBLE } from '../../kernels/constants.js';
import type { Engine, Mixture, RowBlock, Rows } from '../../kernels/engine.js';
import { CwtfaError } from '../errors.js';
import { Density } from '../model/density.js';
import type { Frame } from '../model/frame.js';
import type { Model } from '../model/parameters.js';
import { distanceQuantile, logNormaliser } from '../numerics/special.js';
import { PredictionIntervals } from './prediction-intervals.js';
import type { IntervalRequest } from './prediction-intervals.js';
import type { RSquared } from './r-squared.js';
import { createRowBatch } from './row-sinks.js';
import type { RowShape, RowSink, RowBatch } from './row-sinks.js';

export interface RowRequest {
  readonly model: Model;
  readonly frame: Frame;
  /** As the engine has them. */
  readonly rows: Rows;
  /** False to use x alone. */
  readonly useResponse: boolean;
  readonly outlierLevel: number;
  /** The model's groups, in the order in which they are reported. */
  readonly order: number[];
  readonly intervals?: IntervalRequest | undefined;
  /** Is given the rows that have the response. */
  readonly explained?: RSquared | undefined;
}

/** What a row has: how many covariates, whether its response counts, and what its log-density loses in the user's units. */
interface Pattern {
  readonly covariates: number;
  readonly answered: boolean;
  readonly logJacobian: number;
}

/** A function of the number of dimensions, for each group, which is computed when first needed. */
function byDimension(
  groups: number,
  compute: (g: number, dimension: number) => number,
): (g: number, dimension: number) => number {
  const known: (Float64Array | undefined)[] = [];
  return (g, dimension) =>
    (known[dimension] ??= new Float64Array(groups).map((_, h) => compute(h, dimension)))[g];
}

class RowCollector {
  readonly shape: RowShape;
  readonly mixture: Mixture;
  private batch: RowBatch;
  /** The constant of x's own log-density, and the distances beyond which a row is an outlier. */
  private readonly marginal: (g: number, dimension: number) => number;
  private readonly limit: (g: number, dimension: number) => number;
  private readonly responseLimits: Float64Array;
  private readonly odds: Float64Array;
  private readonly logScales: Float64Array;
  private readonly cells: Float64Array;
  private readonly complete: Pattern;
  private readonly intervals: PredictionIntervals | undefined;

  constructor(private readonly request: RowRequest) {
    const { model, rows, frame, useResponse, outlierLevel } = request;
    const { spec, parameters } = model;
    const { groups, factors } = spec;
    const density = new Density(spec, useResponse);
    this.mixture = density.load(parameters);
    const df = parameters.df.map((value) => (this.mixture.heavyTails ? value : Infinity));
    this.marginal = byDimension(
      groups,
      (g, k) =>
        Math.log(parameters.proportion[g]) - density.groups[g].logDeterminant / 2 + logNormaliser(df[g], k),
    );
    const separate = this.mixture.response === 'separate';
    const level = separate ? 1 - Math.sqrt(1 - outlierLevel) : outlierLevel;
    this.limit = byDimension(groups, (g, k) => (k > 0 ? distanceQuantile(level, df[g], k) : Infinity));
    this.responseLimits = parameters.responseDf.map((zeta) =>
      separate ? distanceQuantile(level, zeta, 1) : Infinity,
    );
    this.odds = new Float64Array(groups);
    this.logScales = frame.scale.map(Math.log);
    this.cells = new Float64Array(rows.width);
    this.complete = this.patternOf(this.cells);
    this.shape = {
      rows: rows.rows,
      groups,
      factors,
      hasResponse: spec.slopes !== 'none',
      hasIntervals: request.intervals !== undefined,
    };
    this.intervals = request.intervals && new PredictionIntervals(request.intervals, density, frame);
    this.batch = createRowBatch({ ...this.shape, rows: 0 });
  }

  private patternOf(cells: Float64Array): Pattern {
    const last = cells.length - 1;
    const answered = this.mixture.response !== 'none' && !Number.isNaN(cells[last]);
    let [covariates, logJacobian] = [0, answered ? this.logScales[last] : 0];
    for (let j = 0; j < this.mixture.covariates; j++) {
      if (Number.isNaN(cells[j])) continue;
      covariates++;
      logJacobian += this.logScales[j];
    }
    return { covariates, answered, logJacobian };
  }

  /** The block's results, valid until the next call. */
  collect(block: RowBlock): RowBatch {
    if (this.batch.rows < block.count) this.batch = createRowBatch({ ...this.shape, rows: block.stride });
    const { batch } = this;
    const { order, rows, explained } = this.request;
    // After a device has failed, the rows arrive again from the first.
    if (block.start === 0) explained?.begin(batch.groups);
    for (let i = 0; i < block.count; i++) {
      if (rows.incomplete) rows.fill(block.start + i, 1, this.cells);
      const pattern = rows.incomplete ? this.patternOf(this.cells) : this.complete;
      let best = 0;
      for (let rank = 0, at = i * batch.groups; rank < batch.groups; rank++) {
        batch.responsibilities[at + rank] = block.responsibilities[order[rank] * block.stride + i];
        if (batch.responsibilities[at + rank] > batch.responsibilities[at + best]) best = rank;
      }
      batch.clusters[i] = best;
      batch.logDensity[i] = block.logDensity[i] - pattern.logJacobian;
      this.describe(block, i, order[best], pattern);
      if (batch.fitted) batch.fitted[i] = this.predict(block, i, pattern);
      if (this.intervals)
        batch.bounds?.set(
          this.intervals.of(
            block,
            i,
            this.odds,
            pattern.covariates,
            rows.incomplete ? this.cells : undefined,
          ),
          2 * i,
        );
      if (pattern.answered) explained?.add(this.mixture, block, i, pattern.covariates);
      if (Number.isFinite(batch.logDensity[i] + batch.tailWeights[i] + (batch.fitted?.[i] ?? 0))) continue;
      throw new CwtfaError(
        'invalid-data',
        `x[${block.start + i}] is too far from every group for its density to be computed. Check that the data and the model use the same units.`,
      );
    }
    return batch;
  }

  /** The row's weight, outlier flag and scores ξ + L s in its own group g. */
  private describe(block: RowBlock, i: number, g: number, { covariates, answered }: Pattern): void {
    const { stride, distances, responseDistances, scores } = block;
    const { batch, mixture } = this;
    const { factorMean, factorRoot } = this.request.model.parameters;
    const q = batch.factors;
    const rho = answered ? responseDistances[g * stride + i] : 0;
    const joint = answered && mixture.response === 'joint';
    const [distance, dimension] = [distances[g * stride + i] + (joint ? rho : 0), covariates + Number(joint)];
    batch.tailWeights[i] = mixture.heavyTails ? (mixture.df[g] + dimension) / (mixture.df[g] + distance) : 1;
    batch.outliers[i] = Number(distance > this.limit(g, dimension) || rho > this.responseLimits[g]);
    for (let k = 0; k < q; k++) {
      let score = factorMean[g][k];
      for (let l = 0; l <= k; l++) score += factorRoot[g][k][l] * scores[(g * q + l) * stride + i];
      batch.scores[i * q + k] = score;
    }
  }

  /** Σ_g P(g | x) (β0_g + β_g'x), in the user's units. It leaves P(g | x) in `odds`. */
  private predict(
    { stride, distances, rowTerms, predictions }: RowBlock,
    i: number,
    { covariates }: Pattern,
  ): number {
    const { odds } = this;
    const { heavyTails, df, width } = this.mixture;
    const { centre, scale } = this.request.frame;
    let best = -Infinity;
    for (let g = 0; g < odds.length; g++) {
      const distance = distances[g * stride + i];
      odds[g] =
        this.marginal(g, covariates) +
        rowTerms[g * stride + i] -
        (heavyTails ? (df[g] + covariates) * Math.log(1 + distance / df[g]) : distance) / 2;
      if (odds[g] > best) best = odds[g];
    }
    let total = 0;
    let sum = 0;
    for (let g = 0; g < odds.length; g++) {
      odds[g] = odds[g] - best < NEGLIGIBLE ? 0 : Math.exp(odds[g] - best);
      total += odds[g];
      sum += odds[g] * predictions[g * stride + i];
    }
    for (let g = 0; g < odds.length; g++) odds[g] /= total;
    return centre[width - 1] + (scale[width - 1] * sum) / total;
  }
}

export async function tabulateRows<Table>(
  engine: Engine,
  request: RowRequest,
  sink: RowSink<Table>,
): Promise<Table> {
  const collector = new RowCollector(request);
  const rows = sink.create(collector.shape);
  await engine.rows(collector.mixture, (block) =>
    sink.write(rows, block.start, block.count, collector.collect(block)),
  );
  return rows;
}
