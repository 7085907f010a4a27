/** The contract of `../../runs.ts` on a TensorFlow.js device. A batch stays there for as long as the same runs go on together. */
import type { WeightsAndLabels, Rows } from '../../engine.js';
import type { Advance, BatchRuns, Point, RunValues, Stretch } from '../../runs.js';
import type { Device } from '../device.js';
import type { Evaluator } from '../stack.js';
import type { Parameters } from '../update/statistics.js';
import { Batch } from './batch.js';
import { DeviceStretch, isOnDevice } from './stretch.js';
import type { DevicePoint } from './stretch.js';

type Request = Advance & { weightsAndLabels?: WeightsAndLabels | undefined };

export class TensorRuns implements BatchRuns {
  private readonly stretches = new Set<DeviceStretch>();

  /** `weightOf` gives the rows' total weight under a run's own weights. */
  constructor(
    private readonly device: Device,
    private readonly evaluator: Evaluator,
    private readonly data: Rows,
    private readonly weightOf: (weightsAndLabels: WeightsAndLabels) => number,
  ) {}

  async advanceEach(requests: Request[]): Promise<Stretch[]> {
    const { batch, from } = this.resident(requests) ?? (await this.put(requests));
    const iterates = await batch.iterate(from, requests).catch((error: unknown) => {
      this.forget(batch);
      throw error;
    });
    const stretch: DeviceStretch = new DeviceStretch(this.device, batch, iterates, () => {
      this.stretches.delete(stretch);
      this.forget(batch);
    });
    this.stretches.add(stretch);
    return stretch.report(
      requests.map((request, run) => ({ ...request, weight: this.weightOf(batch.weightsAndLabels[run]) })),
    );
  }

  async takeEach(points: Point[]): Promise<RunValues[]> {
    const all = points as DevicePoint[];
    const values = new Map<Point, RunValues>();
    for (const stretch of new Set(all.map((point) => point.stretch))) {
      const own = all.filter((point) => point.stretch === stretch);
      (await stretch.take(own)).forEach((taken, at) => values.set(own[at], taken));
    }
    return points.map((point) => values.get(point) ?? {});
  }

  dispose(): void {
    for (const stretch of this.stretches) {
      stretch.dispose();
      stretch.batch.dispose();
    }
    this.stretches.clear();
  }

  /** The batch that the requests go on with, if they are its own runs, in order, and all at one point. */
  private resident(requests: Request[]): { batch: Batch; from: Parameters } | undefined {
    const [{ from: first }] = requests;
    if (!isOnDevice(first) || first.stretch.batch.runs.length !== requests.length) return undefined;
    const isSame = requests.every(
      ({ from }, run) => isOnDevice(from) && from.run === run && from.parameters === first.parameters,
    );
    return isSame ? { batch: first.stretch.batch, from: first.parameters } : undefined;
  }

  /** Runs from another batch come by way of the host, which changes no bit of them. */
  private async put(requests: Request[]): Promise<{ batch: Batch; from: Parameters }> {
    const moved = await this.takeEach(requests.map(({ from }) => from).filter(isOnDevice));
    const batch = new Batch(
      this.device,
      this.evaluator,
      requests.map(({ model }) => model),
      requests.map(({ weightsAndLabels }) => weightsAndLabels ?? this.data),
      requests.map(({ from }) => (isOnDevice(from) ? (moved.shift() ?? {}) : (from as RunValues))),
    );
    return { batch, from: batch.start };
  }

  /** Frees a batch that no stretch belongs to. */
  private forget(batch: Batch): void {
    if (![...this.stretches].some((stretch) => stretch.batch === batch)) batch.dispose();
  }
}
