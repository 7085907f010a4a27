/** One stretch of a batch's iterations as the host sees it: a status that is read once, and points that are read if they are taken. */
import type * as tf from '@tensorflow/tfjs';
import { DeviceFailure } from '../../engine.js';
import type { Pass, Point, RunValues, Stretch } from '../../runs.js';
import type { Device } from '../device.js';
import { concatenate } from '../small.js';
import type { Parameters } from '../update/statistics.js';
import type { Batch, EndStatus, Iterates, PassStatus } from './batch.js';
import { valuesOfRun } from './packing.js';

type Tensors = Partial<Record<string, tf.Tensor>>;
type Values<Of> = { [Name in keyof Of]: Float32Array };

export interface DevicePoint extends Point {
  readonly stretch: DeviceStretch;
  readonly run: number;
  readonly parameters: Parameters;
}

export const isOnDevice = (from: RunValues | Point): from is DevicePoint => 'stretch' in from;

const sumOf = (values: ArrayLike<number>): number =>
  Array.from(values).reduce((sum, value) => sum + value, 0);

export class DeviceStretch {
  /** The runs that have not released it. */
  readonly holders: Set<number>;
  private readonly taken = new Map<Parameters, Values<Parameters>>();

  /** `onRelease` hears when the last run has released it. */
  constructor(
    private readonly device: Device,
    readonly batch: Batch,
    private readonly iterates: Iterates,
    private readonly onRelease: () => void,
  ) {
    this.holders = new Set(batch.runs.keys());
  }

  /** The point that the runs go on from, unless they turn back. */
  get next(): Parameters {
    return this.iterates.points[this.iterates.points.length - 1];
  }

  /**
   * Reads the status, with the points after so many updates, in one read-back.
   * `weights` are each run's total weight of the rows, and `passes` the number that it asked for.
   */
  async report(runs: { passes: number; takes: number | undefined; weight: number }[]): Promise<Stretch[]> {
    const { passes, end, points } = this.iterates;
    const wanted = runs.flatMap(({ takes }) => (takes === undefined ? [] : [points[takes]]));
    // Once a run leaves, the others go on in a new batch.
    if (wanted.length > 0 && wanted.length < runs.length) wanted.push(this.next);
    const [ofEnd, ...ofPasses] = (await this.read([end, ...passes], wanted)) as [
      Values<EndStatus>,
      ...Values<PassStatus>[],
    ];
    return runs.map(({ passes: count, weight }, run) => {
      const ofRun = (values: Float32Array | undefined): number =>
        values ? sumOf(this.linesOf(values, run)) : 0;
      const first = ofRun(ofEnd.firstGain);
      return {
        passes: ofPasses.slice(0, count).map((status, at) => this.passOf(status, run, weight, at)),
        last: this.pointAt(Math.min(count, points.length - 2), run),
        next: {
          ...this.pointAt(count, run),
          parameters: count === passes.length ? this.next : points[count],
        },
        jump: ofEnd.jump?.[run] ?? 0,
        isNearFloor: ofRun(ofEnd.floored) > 0,
        slopeGains: [first, ofRun(ofEnd.bothGains) - first],
        release: () => this.release(run),
      };
    });
  }

  /** One read-back at most. If other runs are to go on, their next point comes too, since they will need a new batch. */
  async take(points: DevicePoint[]): Promise<RunValues[]> {
    const wanted = points.map(({ parameters }) => parameters);
    if (wanted.some((one) => !this.taken.has(one)))
      await this.read([], this.holders.size > points.length ? [...wanted, this.next] : wanted);
    const { runs, sizes } = this.batch;
    return points.map(({ parameters, run }) =>
      valuesOfRun(this.taken.get(parameters) ?? {}, run, runs[run], sizes),
    );
  }

  dispose(): void {
    this.iterates.scope.dispose();
  }

  private release(run: number): void {
    if (!this.holders.delete(run) || this.holders.size > 0) return;
    this.dispose();
    this.onRelease();
  }

  private pointAt(updates: number, run: number): DevicePoint {
    return { updates, run, stretch: this, parameters: this.iterates.points[updates] };
  }

  /** The values of a run's own groups, from those of all components. */
  private linesOf(values: Float32Array, run: number): Float64Array {
    const { runs, sizes } = this.batch;
    const span = values.length / (sizes.runs * sizes.groups);
    return Float64Array.from(
      values.subarray(run * sizes.groups * span).subarray(0, runs[run].form.groups * span),
    );
  }

  /**
   * Corrects a pass's log-likelihood for the rounding of each group's constant. That error is the same for all of the
   * group's rows, so it adds up to the group's size times the error. The host puts the float64 constant in its place.
   */
  private passOf(status: Values<PassStatus>, run: number, weight: number, updates: number): Pass {
    const { runs, sizes, logScales } = this.batch;
    const [tails, df, responseDf, constant, logScale] = (
      ['tails', 'df', 'responseDf', 'constant', 'logScale'] as const
    ).map((name) => this.linesOf(status[name], run));
    const groupSizes = df.map((_, g) => tails[(g * tails.length) / df.length]);
    const total = sumOf(groupSizes);
    if (total === 0 && weight > 0) throw new DeviceFailure('lost', 'the device returned no results');
    const corrections = groupSizes.map((size, g) => {
      const exact =
        logScale[g] + logScales[run * sizes.groups + g] + runs[run].logNormaliser(df[g], responseDf[g]);
      return (size / total) * (exact - constant[g]);
    });
    const parts = status.totals.length / (2 * sizes.runs);
    const [logLik, entropy] = [2 * run, 2 * run + 1].map((line) =>
      sumOf(status.totals.subarray(line * parts, (line + 1) * parts)),
    );
    return {
      point: this.pointAt(updates, run),
      logLik: logLik + weight * sumOf(corrections),
      entropy,
      df,
      tails,
    };
  }

  /** One read-back, of `records` and of those of the points that have not been read. */
  private async read(records: Tensors[], points: Parameters[]): Promise<Values<Tensors>[]> {
    const unread = [...new Set(points)].filter((point) => !this.taken.has(point));
    const all = [...records, ...unread].map((record) => Object.entries(record) as [string, tf.Tensor][]);
    const tensors = all.flat().map(([, tensor]) => tensor);
    const length = tensors.reduce((sum, { size }) => sum + size, 0);
    const values = await this.device.readAndFree(this.device.run(() => concatenate(tensors, [1, 1, length])));
    let at = 0;
    const results = all.map((entries) =>
      Object.fromEntries(entries.map(([name, { size }]) => [name, values.subarray(at, (at += size))])),
    );
    unread.forEach((point, k) => this.taken.set(point, results[records.length + k] as Values<Parameters>));
    return results.slice(0, records.length);
  }
}
