/** The per-row results of a model, from one last E-step. */
import { NEGLIGIBLE } from '../../../kernels/constants.js';
import type { Engine, Mixture, RowBlock, Rows } from '../../../kernels/engine.js';
import { CwtfaError } from '../../errors.js';
import { Density } from '../../model/density.js';
import { linkOf } from '../../model/families.js';
import type { Link } from '../../model/families.js';
import type { Frame } from '../../model/frame.js';
import type { Validation } from '../../model/saved/format.js';
import type { Model } from '../../model/parameters.js';
import { PredictionIntervals } from './prediction-intervals.js';
import type { IntervalRequest } from './prediction-intervals.js';
import { Patterns } from './row-patterns.js';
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
  /** In the model's order of groups. */
  readonly outliers?: Validation['outliers'];
  /** Whether each group's own fitted value is wanted. */
  readonly byGroup?: boolean | undefined;
  /** The model's groups, in the order in which they are reported. */
  readonly order: number[];
  readonly intervals?: IntervalRequest | undefined;
  readonly watchers?: RowWatcher[] | undefined;
}

/** What has been worked out from a block. */
export interface BlockResults {
  readonly batch: RowBatch;
  readonly patterns: Patterns;
  /** [G, stride] P(g | x), where there is a response. */
  readonly chances: Float64Array;
  readonly density: Density;
  /** Whether a row is an outlier by the model's own tails, before any calibration. */
  readonly beyondModel: Uint8Array;
}

/** Sums something over the rows. */
export interface RowWatcher {
  add(mixture: Mixture, block: RowBlock, results: BlockResults): void;
}

/** Copies a line of `source` to one column of a table with so many columns. */
function interleave(
  table: Float64Array,
  column: number,
  columns: number,
  source: ArrayLike<number>,
  at: number,
  count: number,
): void {
  for (let i = 0; i < count; i++) table[i * columns + column] = source[at + i];
}

/** The column of each row's first largest entry. */
function findLargest(out: Uint8Array, table: Float64Array, columns: number, count: number): void {
  for (let i = 0, at = 0; i < count; i++, at += columns) {
    let best = 0;
    for (let k = 1; k < columns; k++) if (table[at + k] > table[at + best]) best = k;
    out[i] = best;
  }
}

function firstNotFinite(a: Float64Array, b: Float64Array, c: Float64Array, count: number): number {
  for (let i = 0; i < count; i++) if (!Number.isFinite(a[i] + b[i] + c[i])) return i;
  return -1;
}

/**
 * Each step below is a short loop over a block's rows. The JIT compiles such a loop within the first
 * few blocks, where one long function for each row would stay slow through tens of thousands.
 */
class RowCollector {
  readonly shape: RowShape;
  readonly mixture: Mixture;
  private readonly density: Density;
  private batch: RowBatch;
  private readonly patterns: Patterns;
  private readonly order: Int32Array;
  private readonly link: Link | undefined;
  /** [G, stride] P(g | x) */
  private odds = new Float64Array();
  private beyondModel = new Uint8Array();
  private readonly intervals: PredictionIntervals | undefined;

  constructor(private readonly request: RowRequest) {
    const { model, rows, frame, useResponse, outlierLevel } = request;
    const { spec, parameters } = model;
    const density = (this.density = new Density(spec, useResponse));
    this.mixture = density.load(parameters);
    this.patterns = new Patterns(density, parameters, rows, frame, outlierLevel, request.outliers);
    this.order = Int32Array.from(request.order);
    this.link = linkOf(spec.layout);
    this.shape = {
      rows: rows.rows,
      groups: spec.groups,
      factors: spec.factors,
      hasResponse: spec.slopes !== 'none',
      hasIntervals: request.intervals !== undefined,
      hasCurves: request.byGroup === true,
    };
    this.intervals =
      request.intervals && new PredictionIntervals(request.intervals.variables, density, frame);
    this.batch = createRowBatch({ ...this.shape, rows: 0 });
  }

  /** The block's results, valid until the next call. */
  collect(block: RowBlock): RowBatch {
    const { groups } = this.shape;
    const { start, count, stride } = block;
    if (this.batch.rows < stride) {
      this.batch = createRowBatch({ ...this.shape, rows: stride });
      this.odds = new Float64Array(groups * stride);
      this.beyondModel = new Uint8Array(stride);
    }
    const { batch, patterns, order } = this;
    patterns.read(start, count);
    for (let rank = 0; rank < groups; rank++)
      interleave(batch.responsibilities, rank, groups, block.responsibilities, order[rank] * stride, count);
    findLargest(batch.clusters, batch.responsibilities, groups, count);
    this.judge(block);
    this.score(block);
    if (batch.fitted) {
      for (let g = 0; g < groups; g++) this.weighGroup(block, g);
      this.predict(block, batch.fitted);
    }
    if (this.intervals && batch.bounds) this.bound(block, this.intervals, batch.bounds);
    if (batch.curves) this.traceCurves(block, batch.curves);
    const results = {
      batch,
      patterns,
      chances: this.odds,
      density: this.density,
      beyondModel: this.beyondModel,
    };
    for (const watcher of this.request.watchers ?? []) watcher.add(this.mixture, block, results);
    const wild = firstNotFinite(
      batch.logDensity,
      batch.tailWeights,
      batch.fitted ?? batch.tailWeights,
      count,
    );
    if (wild < 0) return batch;
    throw new CwtfaError(
      'invalid-data',
      `x[${start + wild}] is too far from every group for its density to be computed. Check that the data and the model use the same units.`,
    );
  }

  /** Each row's log-density, and its weight and outlier flag in its own group. */
  private judge({
    count,
    stride,
    distances,
    responseDistances,
    logDensity,
    predictions,
    residuals,
  }: RowBlock): void {
    const { batch, order, link } = this;
    const { groups, df, heavyTails, response } = this.mixture;
    const { covariates, answered, logJacobians, limits, calibratedLimits, responseLimits } = this.patterns;
    const joint = Number(response === 'joint');
    for (let i = 0; i < count; i++) {
      const g = order[batch.clusters[i]];
      const rho = answered[i] ? responseDistances[g * stride + i] : 0;
      const distance = distances[g * stride + i] + (joint ? rho : 0);
      const dimension = covariates[i] + joint * answered[i];
      const beyond = distance > limits[dimension * groups + g];
      const isWild = rho > responseLimits[g];
      this.beyondModel[i] = Number(isWild || beyond);
      batch.outliers[i] = Number(isWild || (beyond && distance > calibratedLimits[dimension * groups + g]));
      batch.tailWeights[i] = heavyTails ? (df[g] + dimension) / (df[g] + distance) : 1;
      batch.logDensity[i] = logDensity[i] - logJacobians[i];
      if (link && answered[i])
        batch.logDensity[i] += link.saturated(Math.round(predictions[i] + residuals[i]));
    }
  }

  /** ξ + L s in each row's own group. */
  private score({ count, stride, scores }: RowBlock): void {
    const { order } = this;
    const { clusters, factors: q, scores: out } = this.batch;
    const { factorMean, factorCholesky } = this.request.model.parameters;
    for (let i = 0; i < count; i++) {
      const g = order[clusters[i]];
      for (let k = 0; k < q; k++) {
        const choleskyFactor = factorCholesky[g][k];
        let score = factorMean[g][k];
        for (let l = 0; l <= k; l++) score += choleskyFactor[l] * scores[(g * q + l) * stride + i];
        out[i * q + k] = score;
      }
    }
  }

  /** Leaves ln π + ln f(x) in the group's line of `odds`. */
  private weighGroup({ count, stride, distances, rowTerms }: RowBlock, g: number): void {
    const { odds } = this;
    const { heavyTails, df, groups } = this.mixture;
    const { covariates, marginals } = this.patterns;
    for (let i = 0, at = g * stride; i < count; i++, at++) {
      const term = heavyTails ? (df[g] + covariates[i]) * Math.log(1 + distances[at] / df[g]) : distances[at];
      odds[at] = marginals[covariates[i] * groups + g] + rowTerms[at] - term / 2;
    }
  }

  /** Σ_g P(g | x) E(y | x, g), in the user's units. */
  private predict({ count, stride, predictions }: RowBlock, fitted: Float64Array): void {
    const { odds, link } = this;
    const { groups, width } = this.mixture;
    const { centre, scale } = this.request.frame;
    const end = groups * stride;
    for (let i = 0; i < count; i++) {
      let best = -Infinity;
      for (let at = i; at < end; at += stride) best = Math.max(best, odds[at]);
      let total = 0;
      let sum = 0;
      for (let at = i; at < end; at += stride) {
        odds[at] = odds[at] - best < NEGLIGIBLE ? 0 : Math.exp(odds[at] - best);
        total += odds[at];
        sum += odds[at] * (link ? link.mean(predictions[at]) : predictions[at]);
      }
      for (let at = i; at < end; at += stride) odds[at] /= total;
      fitted[i] = centre[width - 1] + (scale[width - 1] * sum) / total;
    }
  }

  /** E(y | x, g), in the user's units. */
  private traceCurves({ count, stride, predictions }: RowBlock, curves: Float64Array): void {
    const { groups, width } = this.mixture;
    const { centre, scale } = this.request.frame;
    const mean = this.link?.mean ?? Number;
    this.order.forEach((g, rank) => {
      for (let i = 0; i < count; i++)
        curves[i * groups + rank] = centre[width - 1] + scale[width - 1] * mean(predictions[g * stride + i]);
    });
  }

  private bound(block: RowBlock, intervals: PredictionIntervals, bounds: Float64Array): void {
    const { patterns } = this;
    const odds = new Float64Array(this.mixture.groups);
    for (let i = 0; i < block.count; i++) {
      odds.forEach((_, g) => (odds[g] = this.odds[g * block.stride + i]));
      bounds.set(
        intervals.of(
          this.request.intervals?.tail ?? 0,
          block,
          i,
          odds,
          patterns.covariates[i],
          patterns.cellsOf(block.start + i),
        ),
        2 * i,
      );
    }
  }
}

export async function tabulateRows<Table>(
  engine: Pick<Engine, 'rows'>,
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
