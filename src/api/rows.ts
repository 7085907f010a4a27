/** The per-row results of a model, from one last E-step. */
import type { Engine, Mixture, RowBlock } from '../../kernels/engine.js';
import { CwtfaError } from '../errors.js';
import { Density } from '../model/density.js';
import { logJacobian } from '../model/frame.js';
import type { Frame } from '../model/frame.js';
import type { Model } from '../model/parameters.js';
import { distanceQuantile, logNormaliser } from '../numerics/special.js';
import type { RowResults } from './types.js';

/** The compact form of `RowResults`, for files of many rows. */
export interface RowTable {
  readonly rows: number;
  readonly groups: number;
  readonly factors: number;
  readonly clusters: Uint8Array;
  /** [n, G] */
  readonly responsibilities: Float64Array;
  readonly tailWeights: Float64Array;
  /** [n, q] */
  readonly scores: Float64Array;
  readonly outliers: Uint8Array;
  readonly fitted: Float64Array | null;
  readonly logDensity: Float64Array;
}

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
  readonly table: RowTable;
  readonly mixture: Mixture;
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
      (nu, g) => Math.log(parameters.proportion[g]) - density.logDeterminant[g] / 2 + logNormaliser(nu, p),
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
    this.table = {
      rows,
      groups,
      factors,
      clusters: new Uint8Array(rows),
      responsibilities: new Float64Array(rows * groups),
      tailWeights: new Float64Array(rows),
      scores: new Float64Array(rows * factors),
      outliers: new Uint8Array(rows),
      fitted: spec.slopes === 'none' ? null : new Float64Array(rows),
      logDensity: new Float64Array(rows),
    };
  }

  collect(block: RowBlock): void {
    const { table } = this;
    const { order } = this.request;
    for (let i = 0, row = block.start; i < block.count; i++, row++) {
      let best = 0;
      for (let rank = 0, at = row * table.groups; rank < table.groups; rank++) {
        table.responsibilities[at + rank] = block.responsibilities[order[rank] * block.stride + i];
        if (table.responsibilities[at + rank] > table.responsibilities[at + best]) best = rank;
      }
      table.clusters[row] = best;
      table.logDensity[row] = block.logDensity[i] - this.jacobian;
      this.describe(block, i, order[best]);
      if (table.fitted) table.fitted[row] = this.predict(block, i);
    }
  }

  /** The row's weight, outlier flag and scores ξ + L s in its own group g. */
  private describe({ start, stride, distances, residuals, scores }: RowBlock, i: number, g: number): void {
    const { table, mixture } = this;
    const { factorMean, factorRoot } = this.request.model.parameters;
    const [row, q] = [start + i, table.factors];
    const rho =
      mixture.response === 'none' ? 0 : residuals[g * stride + i] ** 2 * mixture.residualPrecision[g];
    const distance = distances[g * stride + i] + (mixture.response === 'joint' ? rho : 0);
    table.tailWeights[row] = mixture.heavyTails
      ? (mixture.df[g] + mixture.dimension) / (mixture.df[g] + distance)
      : 1;
    table.outliers[row] = Number(distance > this.limits[g] || rho > this.responseLimits[g]);
    for (let k = 0; k < q; k++) {
      let score = factorMean[g * q + k];
      for (let l = 0; l <= k; l++)
        score += factorRoot[(g * q + k) * q + l] * scores[(g * q + l) * stride + i];
      table.scores[row * q + k] = score;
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

export async function tabulateRows(engine: Engine, request: RowRequest): Promise<RowTable> {
  const collector = new RowCollector(request);
  await engine.rows(collector.mixture, (block) => collector.collect(block));
  const { table } = collector;
  for (let row = 0; row < table.rows; row++) {
    if (Number.isFinite(table.logDensity[row] + table.tailWeights[row] + (table.fitted?.[row] ?? 0)))
      continue;
    throw new CwtfaError(
      'invalid-data',
      `x[${row}] is too far from every group for its density to be computed. Check that the data and the model use the same units.`,
    );
  }
  return table;
}

function listOfRows(values: Float64Array, rows: number, width: number): number[][] {
  const template = Array.from({ length: width }, () => 0.5);
  const list = new Array<number[]>(rows);
  for (let i = 0; i < rows; i++) {
    const row = (list[i] = template.slice());
    for (let k = 0; k < width; k++) row[k] = values[i * width + k];
  }
  return list;
}

/** `Array.from` goes through an iterator, which takes several times as long. */
export function plainList(values: ArrayLike<number>): number[] {
  const list = new Array<number>(values.length);
  for (let i = 0; i < list.length; i++) list[i] = values[i];
  return list;
}

export function expandRows(table: RowTable): RowResults {
  const clusters = plainList(table.clusters);
  return {
    clusters,
    responsibilities: listOfRows(table.responsibilities, table.rows, table.groups),
    tailWeights: plainList(table.tailWeights),
    scores: listOfRows(table.scores, table.rows, table.factors),
    outliers: clusters.map((_, row) => table.outliers[row] === 1),
    fitted: table.fitted && plainList(table.fitted),
  };
}
