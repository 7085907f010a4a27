/** The engine contract on a TensorFlow.js device. A single mixture is a batch of one. */
import { createSums, gramSpan } from '../engine.js';
import type {
  BatchEngine,
  Capacity,
  Curvature,
  WeightsAndLabels,
  Member,
  Mixture,
  RowBlock,
  Rows,
  Sums,
} from '../engine.js';
import type { BatchRuns, Point, RunValues, Runs, Stretch } from '../runs.js';
import type { ChunkOptions } from './chunks.js';
import type { Device } from './device.js';
import { FusedEvaluator } from './fused/evaluator.js';
import { park } from './parking.js';
import { PlainEvaluator } from './plain/evaluator.js';
import { TensorRuns } from './runs/runs.js';
import { firstOf, largestConstant, stackOf, stackedSizes, takeRows, takeSums } from './stack.js';
import type { Evaluator, Stack } from './stack.js';

export interface EngineOptions extends ChunkOptions {
  /** Awaited before the kernels for so many factors are used. It throws if they are wrong. */
  readonly verify?: (factors: number) => Promise<void>;
}

export class TensorEngine implements BatchEngine {
  readonly precision = 'float32';
  /** The most products with the Gram matrix after one pass. Where the host makes the updates, each costs a read-back. */
  readonly followUps = 2;
  private readonly evaluator: Evaluator;
  private readonly resident: TensorRuns;
  private readonly totalWeights = new WeakMap<WeightsAndLabels, number>();
  /** The first component of each mixture of the latest pass. */
  private latest = new Map<Mixture, number>();
  private disposed = false;

  /** The device is parked when the last engine on it is disposed of. */
  constructor(
    private readonly device: Device,
    private readonly data: Rows,
    private readonly options: EngineOptions,
  ) {
    const { storage } = device;
    this.evaluator = storage
      ? new FusedEvaluator(device, storage, data, options)
      : new PlainEvaluator(device, data, options);
    this.resident = new TensorRuns(device, this.evaluator, data, (weightsAndLabels) =>
      this.weightOf(weightsAndLabels),
    );
    device.users++;
  }

  readonly runs: Runs = {
    advance: async (request) => (await this.advanceEach([request]))[0],
    take: async (point) => (await this.takeEach([point]))[0],
  };

  async advanceEach(requests: Parameters<BatchRuns['advanceEach']>[0]): Promise<Stretch[]> {
    this.latest.clear();
    await this.options.verify?.(Math.max(...requests.map(({ model }) => model.form.factors)));
    return this.resident.advanceEach(requests);
  }

  takeEach(points: Point[]): Promise<RunValues[]> {
    return this.resident.takeEach(points);
  }

  pass(mixture: Mixture, sums: Sums): Promise<void> {
    return this.passEach([{ mixture, sums }]);
  }

  product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void> {
    return this.productEach([{ mixture, directions, out }]);
  }

  gram(mixture: Mixture, out: Float64Array): Promise<void> {
    return this.gramEach([{ mixture, out }]);
  }

  rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void> {
    return this.rowsEach([{ mixture, visit }]);
  }

  hasRoom(members: Capacity[]): boolean {
    return this.evaluator.hasRoom(stackedSizes(members));
  }

  async passEach(members: (Member & { sums: Sums })[]): Promise<void> {
    const stack = await this.stackOf(members);
    const stacked = createSums(stack);
    const totals = await this.evaluator.pass(stack, stacked);
    members.forEach(({ mixture, weightsAndLabels, sums }, member) => {
      takeSums(stacked, stack, member, mixture, sums);
      sums.totals.set(totals[member]);
      sums.totals[0] += this.weightOf(weightsAndLabels ?? this.data) * largestConstant(mixture);
    });
    this.latest = new Map(members.map(({ mixture }, member) => [mixture, firstOf(stack, member)]));
  }

  async productEach(requests: (Curvature & { directions: Float64Array })[]): Promise<void> {
    const { width } = this.data;
    const directions = requests.flatMap((request) =>
      Array.from({ length: request.mixture.groups }, (_, g) =>
        request.directions.subarray(g * width, (g + 1) * width),
      ),
    );
    deliver(requests, await this.evaluator.product(this.componentsOf(requests), directions), width);
  }

  async gramEach(requests: Curvature[]): Promise<void> {
    deliver(
      requests,
      await this.evaluator.gram(this.componentsOf(requests)),
      this.data.width * gramSpan(this.data),
    );
  }

  async rowsEach(members: (Member & { visit: (block: RowBlock) => void })[]): Promise<void> {
    const stack = await this.stackOf(members);
    return this.evaluator.rows(stack, (block) =>
      members.forEach(({ mixture, visit }, member) => visit(takeRows(block, stack, member, mixture))),
    );
  }

  dispose(): void {
    if (this.disposed) return;
    this.disposed = true;
    this.resident.dispose();
    this.evaluator.dispose();
    if (--this.device.users === 0) park(this.device);
  }

  private weightOf(weightsAndLabels: WeightsAndLabels): number {
    const total =
      this.totalWeights.get(weightsAndLabels) ??
      weightsAndLabels.weights?.reduce((sum, one) => sum + one, 0) ??
      this.data.rows;
    this.totalWeights.set(weightsAndLabels, total);
    return total;
  }

  private async stackOf(members: Member[]): Promise<Stack> {
    this.latest.clear();
    await this.options.verify?.(Math.max(...members.map(({ mixture }) => mixture.factors)));
    return stackOf(
      members.map(({ mixture }) => mixture),
      members.map(({ weightsAndLabels }) => weightsAndLabels ?? this.data),
    );
  }

  private componentsOf(requests: Curvature[]): number[] {
    return requests.flatMap(({ mixture }) => {
      const first = this.latest.get(mixture);
      if (first === undefined) throw new Error('The regression sums need a pass before them.');
      return Array.from({ length: mixture.groups }, (_, g) => first + g);
    });
  }
}

/** Hands out the components' sums, in order. */
function deliver(requests: Curvature[], sums: Float64Array[], length: number): void {
  let next = 0;
  for (const { mixture, out } of requests)
    for (let g = 0; g < mixture.groups; g++) out.set(sums[next++], g * length);
}
