/** The per-row results of a model, from one last E-step. */
import type { Engine, Mixture, RowBlock } from '../../kernels/engine.js';
import { CwtfaError } from '../errors.js';
import { Density } from '../model/density.js';
import { logJacobian } from '../model/frame.js';
import type { Frame } from '../model/frame.js';
import type { Model } from '../model/parameters.js';
import { distanceQuantile, logNormaliser } from '../numerics/special.js';
import { createRowBatch } from './row-sinks.js';
import type { RowShape, RowSink, RowBatch } from './row-sinks.js';

export interface RowRequest {
  /** With full slopes, or none. */
  readonly model: Model;
  readonly frame: Frame;
  readonly rows: number;
  /** False to use x alone. */
  readonly useResponse: boolean;
  readonly outlierLevel: number;
  /** The model's groups, in the order in which they are reported. */
  readonly order: number[];
}

class RowCollector {
  readonly shape: RowShape;
  readonly mixture: Mixture;
  private batch: RowBatch;
  /** Per group: the constant of x's own log-density, and the distances beyond which a row is an outlier. */
  private readonly marginal: Float64Array;
  private readonly limits: Float64Array;
  private readonly responseLimits: Float64Array;
  private readonly odds: Float64Array;
  private readonly jacobian: number;

  constructor(private readonly request: RowRequest) {
    const { model, rows, frame, useResponse, outlierLevel } = request;
    const { spec, parameters } = model;
    const { groups, factors, covariates: p } = spec;
    const density = new Density(spec);
    const joint = density.load(parameters);
    const df = parameters.df.map((value) => (joint.heavyTails ? value : Infinity));
    this.marginal = df.map(
      (nu, g) =>
        Math.log(parameters.proportion[g]) - density.groups[g].logDeterminant / 2 + logNormaliser(nu, p),
    );
    if (!useResponse) joint.constant.set(this.marginal);
    this.mixture = useResponse ? joint : { ...joint, response: 'none', dimension: p };
    const separate = this.mixture.response === 'separate';
    const level = separate ? 1 - Math.sqrt(1 - outlierLevel) : outlierLevel;
    this.limits = df.map((nu) => distanceQuantile(level, nu, this.mixture.dimension));
    this.responseLimits = parameters.responseDf.map((zeta) =>
      separate ? distanceQuantile(level, zeta, 1) : Infinity,
    );
    this.odds = new Float64Array(groups);
    this.jacobian = logJacobian(frame, useResponse ? frame.scale.length : p);
    this.shape = { rows, groups, factors, hasResponse: spec.slopes !== 'none' };
    this.batch = createRowBatch({ ...this.shape, rows: 0 });
  }

  /** The block's results, valid until the next call. */
  collect(block: RowBlock): RowBatch {
    if (this.batch.rows < block.count) this.batch = createRowBatch({ ...this.shape, rows: block.stride });
    const { batch } = this;
    const { order } = this.request;
    for (let i = 0; i < block.count; i++) {
      let best = 0;
      for (let rank = 0, at = i * batch.groups; rank < batch.groups; rank++) {
        batch.responsibilities[at + rank] = block.responsibilities[order[rank] * block.stride + i];
        if (batch.responsibilities[at + rank] > batch.responsibilities[at + best]) best = rank;
      }
      batch.clusters[i] = best;
      batch.logDensity[i] = block.logDensity[i] - this.jacobian;
      this.describe(block, i, order[best]);
      if (batch.fitted) batch.fitted[i] = this.predict(block, i);
      if (Number.isFinite(batch.logDensity[i] + batch.tailWeights[i] + (batch.fitted?.[i] ?? 0))) continue;
      throw new CwtfaError(
        'invalid-data',
        `x[${block.start + i}] is too far from every group for its density to be computed. Check that the data and the model use the same units.`,
      );
    }
    return batch;
  }

  /** The row's weight, outlier flag and scores ξ + L s in its own group g. */
  private describe({ stride, distances, residuals, scores }: RowBlock, i: number, g: number): void {
    const { batch, mixture } = this;
    const { factorMean, factorRoot } = this.request.model.parameters;
    const q = batch.factors;
    const rho =
      mixture.response === 'none' ? 0 : residuals[g * stride + i] ** 2 * mixture.residualPrecision[g];
    const distance = distances[g * stride + i] + (mixture.response === 'joint' ? rho : 0);
    batch.tailWeights[i] = mixture.heavyTails
      ? (mixture.df[g] + mixture.dimension) / (mixture.df[g] + distance)
      : 1;
    batch.outliers[i] = Number(distance > this.limits[g] || rho > this.responseLimits[g]);
    for (let k = 0; k < q; k++) {
      let score = factorMean[g][k];
      for (let l = 0; l <= k; l++) score += factorRoot[g][k][l] * scores[(g * q + l) * stride + i];
      batch.scores[i * q + k] = score;
    }
  }

  /** Σ_g P(g | x) (β0_g + β_g'x), in the user's units. */
  private predict({ stride, distances, predictions }: RowBlock, i: number): number {
    const { odds, marginal } = this;
    const { heavyTails, df, width } = this.mixture;
    const { centre, scale } = this.request.frame;
    let best = -Infinity;
    for (let g = 0; g < odds.length; g++) {
      const distance = distances[g * stride + i];
      odds[g] =
        marginal[g] - (heavyTails ? (df[g] + width - 1) * Math.log(1 + distance / df[g]) : distance) / 2;
      if (odds[g] > best) best = odds[g];
    }
    let total = 0;
    let sum = 0;
    for (let g = 0; g < odds.length; g++) {
      if (odds[g] - best < -40) continue;
      const weight = Math.exp(odds[g] - best);
      total += weight;
      sum += weight * predictions[g * stride + i];
    }
    return centre[width - 1] + (scale[width - 1] * sum) / total;
  }
}

export async function tabulateRows<Rows>(
  engine: Engine,
  request: RowRequest,
  sink: RowSink<Rows>,
): Promise<Rows> {
  const collector = new RowCollector(request);
  const rows = sink.create(collector.shape);
  await engine.rows(collector.mixture, (block) =>
    sink.write(rows, block.start, block.count, collector.collect(block)),
  );
  return rows;
}
