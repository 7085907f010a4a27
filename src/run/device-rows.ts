/** A sample's rows on a device, and the jobs that share passes over them. */
import { OUTSIDE, createMixture } from '../../kernels/engine.js';
import type {
  BatchEngine,
  Capacity,
  Engine,
  WeightsAndLabels,
  Mixture,
  RowBlock,
  Rows,
} from '../../kernels/engine.js';
import { StepsCache } from '../estimate/steps.js';
import { runInBatches } from './batches.js';
import type { Share } from './batches.js';
import type { Job, Runner } from '../estimate/jobs/job.js';
import type { Host } from '../estimate/starts/host.js';
import { pointsIn, pointsOf } from '../estimate/starts/points.js';
import type { Points } from '../estimate/starts/points.js';
import { runJob, runsIn } from '../estimate/jobs/run-job.js';
import { hosting, weightsAndLabelsOfSubset } from '../estimate/starts/host.js';
import type { SampleRows } from '../estimate/starts/host.js';

/** Beyond this many runs in a batch, its read-back is a negligible share of each. */
const MOST_RUNS = 96;
/** Each run holds some twenty copies of its parameters on the host, so together they may have this many. */
const MOST_PARAMETERS = 2 ** 20;
/** The CPU makes this many multiply-adds in about the time of one read-back. */
const PRODUCTS_ON_DEVICE = 1e6;

/** One group without noise or tails, whose factor scores are the inner products with the vectors. */
function projecting(vectors: Float64Array, width: number): Mixture {
  const sizes = { groups: 1, factors: vectors.length / width, width, covariates: width, dimension: width };
  const plain = {
    firstIndicator: width,
    indicators: 0,
    incomplete: false,
    rounded: false,
    heavyTails: false,
  };
  const mixture = createMixture({ ...sizes, ...plain, response: 'none' });
  mixture.projection.set(vectors);
  return mixture;
}

/** The values of these rows, numbered as they are listed; undefined if the block has none. */
function pickRows(block: RowBlock, rows: Int32Array): RowBlock | undefined {
  const { start, count, stride, ...fields } = block;
  const within = rows.filter((row) => row >= start && row < start + count);
  if (within.length === 0) return undefined;
  const pick = (values: ArrayLike<number>): Float64Array => {
    const picked = new Float64Array((values.length / stride) * within.length);
    for (let line = -start, at = 0; at < picked.length; line += stride)
      for (let i = 0; i < within.length; i++) picked[at++] = values[line + within[i]];
    return picked;
  };
  return {
    ...(Object.fromEntries(
      Object.entries(fields).map(([name, values]) => [name, pick(values)]),
    ) as unknown as typeof fields),
    start: rows.indexOf(within[0]),
    count: within.length,
    stride: within.length,
  };
}

/** What the jobs on one sample have in common. */
export class DeviceSample {
  private clipped: Points | undefined;
  private ofPoints: BatchEngine | undefined;

  /** `open` puts other rows on the same device. */
  constructor(
    readonly rows: Rows,
    readonly engine: BatchEngine,
    private readonly open: (rows: Rows, capacity?: Capacity) => BatchEngine,
  ) {}

  get points(): Points {
    return (this.clipped ??= pointsIn(this.rows));
  }

  /** The clipped rows go to the device when k-means first needs them there. */
  get pointsEngine(): BatchEngine {
    const { count, width, values } = this.points;
    const fill: Rows['fill'] = (start, length, target) =>
      target.set(values.subarray(start * width, (start + length) * width));
    return (this.ofPoints ??= this.open({ rows: count, width, fill }));
  }

  /** Other rows on the same device. Their engine is the caller's to dispose of. */
  beside(rows: Rows, capacity: Capacity): DeviceSample {
    return new DeviceSample(rows, this.open(rows, capacity), this.open);
  }

  /** `host` has no engine or rows of its own. A CPU gains nothing from a batch, and pays for its padding, so there the runs go `inTurn`. */
  runner(host: Pick<Host, 'problem' | 'pause' | 'onWork'>, inTurn = false): Runner {
    return (jobs, report) => {
      const fit = (numbers: number[]): boolean => {
        const total = (size: (job: Job) => number): number =>
          numbers.reduce((sum, at) => sum + size(jobs[at]), 0);
        return (
          !inTurn && total(runsIn) <= MOST_RUNS && total((job) => this.parametersOf(job)) <= MOST_PARAMETERS
        );
      };
      return runInBatches({
        count: jobs.length,
        // A ratio's passes are over rows of its own, which no other job can share.
        fit: (numbers) => numbers.every((at) => jobs[at].replicate?.kind !== 'ratio') && fit(numbers),
        run: async (at, share) =>
          report(
            at,
            await runJob(jobs[at], {
              ...host,
              ...hosting(new JobRows(this, share, fit([at])), host.problem),
            }),
          ),
      });
    };
  }

  /** Leaves `engine` to its owner. */
  dispose(): void {
    this.ofPoints?.dispose();
  }

  /** Of all its runs, if they go together. */
  private parametersOf(job: Job): number {
    return runsIn(job) * job.spec.groups * (job.spec.factors + 3) * this.rows.width;
  }
}

class JobRows implements SampleRows {
  readonly cache = new StepsCache();
  readonly count: number;
  readonly weights: WeightsAndLabels['weights'];
  readonly labels: WeightsAndLabels['labels'];
  private clipped: Points | undefined;

  /** A subset stays where it is, and the other rows get no weight. */
  constructor(
    private readonly sample: DeviceSample,
    private readonly share: Share,
    /** Whether the host has room for all the job's runs at once. */
    private readonly hasRoom: boolean,
    private readonly chosen?: Int32Array,
    readonly release = (): void => undefined,
  ) {
    this.count = chosen?.length ?? sample.rows.rows;
    ({ weights: this.weights, labels: this.labels } = chosen
      ? weightsAndLabelsOfSubset(sample.rows, chosen)
      : sample.rows);
  }

  get points(): Points {
    if (this.clipped) return this.clipped;
    const { chosen, count } = this;
    const { points: all } = this.sample;
    const { width } = all;
    const values = new Float64Array(chosen ? count * width : 0);
    chosen?.forEach((row, at) => values.set(all.values.subarray(row * width, (row + 1) * width), at * width));
    const own = chosen ? pointsOf(values, width) : all;
    const products: Points['products'] = (rows, vectors) =>
      rows.length * vectors.length < PRODUCTS_ON_DEVICE
        ? own.products(rows, vectors)
        : this.products(chosen ? rows.map((row) => chosen[row]) : rows, vectors);
    return (this.clipped = { ...own, products });
  }

  engine(weightsAndLabels?: WeightsAndLabels): Engine {
    const { sample, chosen, share } = this;
    if (!chosen) return share.engine(sample.engine, weightsAndLabels);
    const own = weightsAndLabels ?? this;
    const [weights, labels] = [
      new Float64Array(sample.rows.rows),
      new Int32Array(sample.rows.rows).fill(OUTSIDE),
    ];
    chosen.forEach((row, at) => {
      weights[row] = own.weights?.[at] ?? 1;
      labels[row] = own.labels?.[at] ?? -1;
    });
    const engine = share.engine(sample.engine, { weights, labels });
    const rows: Engine['rows'] = (mixture, visit) =>
      engine.rows(mixture, (block) => {
        const picked = pickRows(block, chosen);
        if (picked) visit(picked);
      });
    return { ...engine, rows };
  }

  subset(rows: Int32Array): JobRows {
    return new JobRows(this.sample, this.share, this.hasRoom, rows);
  }

  get together(): SampleRows['together'] {
    const { sample, chosen } = this;
    if (!this.hasRoom) return undefined;
    return (parts) =>
      this.share.together(parts.map((part) => (share) => part(new JobRows(sample, share, false, chosen))));
  }

  get rows(): Rows {
    return this.sample.rows;
  }

  beside(rows: Rows, capacity: Capacity): JobRows {
    const other = this.sample.beside(rows, capacity);
    return new JobRows(other, this.share, this.hasRoom, undefined, () => {
      other.dispose();
      other.engine.dispose();
    });
  }

  private async products(rows: Int32Array, vectors: Float64Array): Promise<Float64Array> {
    const mixture = projecting(vectors, this.sample.rows.width);
    const k = mixture.factors;
    const out = new Float64Array(rows.length * k);
    await this.share.engine(this.sample.pointsEngine).rows(mixture, ({ start, count, stride, scores }) =>
      rows.forEach((row, at) => {
        for (let g = 0; g < k && row >= start && row < start + count; g++)
          out[at * k + g] = scores[g * stride + row - start];
      }),
    );
    return out;
  }
}
