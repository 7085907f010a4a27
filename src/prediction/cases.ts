/** A fit's rows, or a sample of them, in memory and on one thread of the CPU. Shrinking and the folds work on these. */
import type { Capacity, Engine, RowBlock, Rows } from '../../kernels/engine.js';
import type { Prepared } from '../data/prepare.js';
import { sampleRows } from '../data/profile.js';
import { REACH, responseReader, workingRows } from '../data/working.js';
import { runStarts } from '../estimate/jobs/run-starts.js';
import { hosting } from '../estimate/starts/host.js';
import type { Pause } from '../estimate/steps.js';
import { Density } from '../model/density.js';
import { VARIANCE_FLOOR, geometryOf } from '../model/frame.js';
import { range } from '../model/numerics/dense.js';
import { rowsOf, sum } from '../model/numerics/matrix.js';
import type { Matrix, Vector } from '../model/numerics/matrix.js';
import { Random } from '../model/numerics/random.js';
import { modelOf } from '../model/parameters.js';
import type { Model } from '../model/parameters.js';
import type { FitSettings } from '../options/settings.js';
import { openCpu } from '../run/backends/cpu.js';
import { CpuRows } from '../run/cpu-rows.js';

/** A copy of so many cells takes 64 MB, and an eighth of that under a memory limit. So many rows estimate any regression of few columns. */
const MOST = { cells: 2 ** 23, limitedCells: 2 ** 20, rows: 100_000 };
/** A row with less responsibility than this moves no estimate of its group visibly. */
const LEAST_RESPONSIBILITY = 3e-3;
/** A row that is held out of a refit keeps this weight, so that a group of such rows alone fades and does not break the run. */
const HELD_WEIGHT = 1e-6;
/** The t weights of most rows are near 1. Only those under this count for less, since a mean is best estimated with equal weights. */
const WILD_WEIGHT = 0.1;

/** One group's rows. */
export interface Members {
  readonly rows: number[];
  /** The row's weight times its responsibility; and that, lowered for a wild row. */
  readonly weights: number[];
  readonly robustWeights: number[];
  /** δ, of the covariates alone. */
  readonly distances: number[];
}

export class Cases {
  /** Which of the data's rows these are. */
  readonly rows: Int32Array;
  /** Whether they are not all that count. */
  readonly isSample: boolean;
  /** The working columns. A missing cell has its expectation under the latest model, or before that its column's mean. */
  readonly cells: Matrix;
  /** NaN where it is missing. */
  readonly response: Vector;
  readonly weights: Vector;
  /** How many rows each stands for, as a count of 3 does for three. */
  readonly copies: Vector;
  /** For each row: the working columns that it lacks, and how many covariates it has. */
  private readonly lacking: number[][];
  readonly covariates: number[];
  private readonly onCpu: CpuRows;
  readonly dispose: () => void;

  constructor(
    readonly prepared: Prepared,
    { seed, memoryLimit, weightKind }: FitSettings,
    readonly capacity: Capacity,
    readonly pause: Pause,
    mostRows = MOST.rows,
  ) {
    const { data, columns, names } = prepared;
    const cells = memoryLimit === undefined ? MOST.cells : MOST.limitedCells;
    const most = Math.min(mostRows, Math.floor(cells / columns.length));
    const rows = (this.rows = sampleRows(data, most, new Random(seed, 'cases')));
    this.isSample = rows.length < (data.weights?.filter((weight) => weight > 0).length ?? data.rows);
    const source = workingRows(prepared, REACH.float64, rows.length < data.rows ? rows : undefined);
    const { engine } = openCpu(source, capacity, 1);
    [this.onCpu, this.dispose] = [new CpuRows(engine.sweeper), () => engine.dispose()];
    const values = new Float64Array(rows.length * columns.length);
    this.onCpu.rows.fill(0, rows.length, values);
    this.cells = rowsOf(values, rows.length, columns.length);
    this.response = Float64Array.from(rows, responseReader(prepared));
    this.weights = source.weights ?? new Float64Array(rows.length).fill(1);
    this.copies = this.weights.map((weight) =>
      weightKind === 'sampling' ? 1 : Math.max(1, Math.floor(weight)),
    );
    const doubtful = prepared.incomplete ? range(columns.length) : [];
    this.lacking = this.cells.map((row) => doubtful.filter((j) => Number.isNaN(row[j])));
    this.covariates = this.lacking.map((own) => names.length - own.filter((j) => j < names.length).length);
    for (const j of new Set(this.lacking.flat())) {
      const [known, weights] = [
        [...rows.keys()].filter((i) => !Number.isNaN(this.cells[i][j])),
        this.weights,
      ];
      const total = (term: (i: number) => number): number =>
        known.reduce((all, i) => all + weights[i] * term(i), 0);
      const mean = total((i) => this.cells[i][j]) / total(() => 1) || 0;
      for (const row of this.cells) if (Number.isNaN(row[j])) row[j] = mean;
    }
  }

  /** How many rows have the response. */
  get answered(): number {
    return this.response.filter((y) => !Number.isNaN(y)).length;
  }

  /** Runs `work` on an engine that has only these rows, without their known classes. `alter` may change their cells. */
  async withRows<Result>(
    chosen: ArrayLike<number>,
    work: (engine: Engine, rows: Rows) => Promise<Result>,
    alter?: (cells: Float64Array | Float32Array, at: number) => void,
  ): Promise<Result> {
    const { width, incomplete } = this.onCpu.rows;
    const fill: Rows['fill'] = (start, count, target) => {
      for (let i = 0; i < count; i++) {
        const cells = target.subarray(i * width, (i + 1) * width);
        this.onCpu.rows.fill(chosen[start + i], 1, cells);
        alter?.(cells, start + i);
      }
    };
    const some = this.onCpu.beside({ rows: chosen.length, width, incomplete, fill }, this.capacity);
    return work(some.engine(), some.rows).finally(() => some.release());
  }

  /** A few iterations from this model, with these weights. Undefined if they overflow. */
  async refit(model: Model, weights: Vector, maxIterations: number): Promise<Model | undefined> {
    const { onCpu, pause } = this;
    const { frame, names, units } = this.prepared;
    const geometry = geometryOf(frame, names.length, VARIANCE_FLOOR.float64, units);
    const kept = weights.map((weight) => Math.max(weight, HELD_WEIGHT));
    const problem = { geometry, names, rows: weights.length, size: sum(weights) };
    const engine = onCpu.engine({ weights: kept, labels: onCpu.labels });
    const { best, failure } = await runStarts(
      {
        spec: model.spec,
        starts: [{ kind: 'values', values: model.parameters.values.slice() }],
        mode: 'finish',
        algorithm: 'fast',
        limits: { tolerance: 0, maxIterations },
        stream: 'folds',
      },
      { ...hosting(onCpu, problem), problem, weights: kept, engine, pause },
    );
    const outcome = best ?? failure;
    return outcome && Number.isFinite(outcome.logLik) ? modelOf(model.spec, outcome) : undefined;
  }

  /** An E-step: each group's rows among those of positive weight. It also fills in the missing cells. */
  async members({ spec, parameters }: Model, weights: Vector): Promise<Members[]> {
    const density = new Density(spec);
    const { df, responseDf, heavyTails, response, width } = density.load(parameters);
    const groups = range(spec.groups).map((): Members => ({
      rows: [],
      weights: [],
      robustWeights: [],
      distances: [],
    }));
    await this.onCpu.engine().rows(density.mixture, (block) => {
      const { start, count, stride, responsibilities, distances, responseDistances } = block;
      groups.forEach((own, g) => {
        for (let i = 0, at = g * stride; i < count; i++, at++) {
          if (responsibilities[at] < LEAST_RESPONSIBILITY || weights[start + i] === 0) continue;
          const isAnswered = this.lacking[start + i].at(-1) !== width - 1;
          const joint = Number(response === 'joint' && isAnswered);
          const dimension = this.covariates[start + i] + joint;
          const distance = distances[at] + (joint ? responseDistances[at] : 0);
          let tailWeight = heavyTails ? (df[g] + dimension) / (df[g] + distance) : 1;
          if (response === 'separate' && isAnswered)
            tailWeight = Math.min(tailWeight, (responseDf[g] + 1) / (responseDf[g] + responseDistances[at]));
          const weight = weights[start + i] * responsibilities[at];
          own.rows.push(start + i);
          own.weights.push(weight);
          own.robustWeights.push(weight * Math.min(1, tailWeight / WILD_WEIGHT));
          own.distances.push(distances[at]);
        }
      });
      if (this.prepared.incomplete) this.impute(density, block);
    });
    await this.pause();
    return groups;
  }

  /** Σ_g z (μ + λ's), with the scores given x alone, as in a prediction. A level's μ is its probability, and it has no λ. */
  private impute(
    { groups, mixture }: Density,
    { start, count, stride, responsibilities, scores }: RowBlock,
  ): void {
    const { mean, width, factors } = mixture;
    for (let i = 0; i < count; i++)
      for (const j of this.lacking[start + i])
        this.cells[start + i][j] = groups.reduce((value, { loadings }, g) => {
          const z = responsibilities[g * stride + i];
          if (z === 0) return value;
          const ofFactors = loadings.reduce(
            (total, factor, k) => total + (factor.at(j) ?? 0) * scores[(g * factors + k) * stride + i],
            0,
          );
          return value + z * (mean[g * width + j] + ofFactors);
        }, 0);
  }
}
