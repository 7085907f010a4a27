/** Evaluates stacks of mixtures in plain tensor operations: the readable form, and the one for CUDA and the CPU back ends. */
import * as tf from '@tensorflow/tfjs';
import { POWERS } from '../../constants.js';
import { DeviceFailure, gramSpan } from '../../engine.js';
import type { Capacity, WeightsAndLabels, RowBlock, Rows, Sums } from '../../engine.js';
import { Chunks } from '../chunks.js';
import type { ChunkOptions, Span } from '../chunks.js';
import type { Device } from '../device.js';
import type { Evaluator, Stack, StackForm } from '../stack.js';
import type { MixtureTensors, SumTensors } from '../update/statistics.js';
import { uploadConditional } from './conditional.js';
import { Covariances } from './covariances.js';
import { expect } from './expectation.js';
import type { ChunkTensors, Expectation } from './expectation.js';
import { ROW_STEP } from './operations.js';
import { along, arrange, upload, uploadMixture } from './parameters.js';
import type { Parameters } from './parameters.js';
import { accumulate, reduceGram, reducePass, reduceProduct, sumTensorsOf, unpackSums } from './reductions.js';
import { packRows, unpackRows } from './rows.js';

/** [members, 1, n] each, padded to `length` rows. */
function uploadWeightsAndLabels(
  weightsAndLabels: WeightsAndLabels[],
  { start, count }: Span,
  length: number,
): Pick<ChunkTensors, 'weights' | 'labels'> {
  const lines = (name: keyof WeightsAndLabels, usual: number, padding: number): tf.Tensor => {
    const values = new Float32Array(weightsAndLabels.length * length).fill(padding);
    weightsAndLabels.forEach((own, at) => {
      values.fill(usual, at * length, at * length + count);
      values.set(own[name]?.subarray(start, start + count) ?? [], at * length);
    });
    return tf.tensor(values, [weightsAndLabels.length, 1, length]);
  };
  return {
    weights: lines('weights', 1, 0),
    ...(weightsAndLabels.some(({ labels }) => labels) && { labels: lines('labels', -1, -1) }),
  };
}

function readChunk(data: Rows, span: Span, length: number): () => ChunkTensors {
  const x = new Float32Array(length * data.width);
  data.fill(span.start, span.count, x);
  const present = data.incomplete && x.map((value) => Number(!Number.isNaN(value)));
  if (present) present.forEach((flag, at) => (x[at] = flag ? x[at] : 0));
  return () => ({
    ...(present && { present: tf.tensor(present, [length, data.width]) }),
    x: tf.tensor(x, [length, data.width]),
    ...uploadWeightsAndLabels([data], span, length),
  });
}

interface Loaded {
  readonly form: StackForm;
  readonly parameters: Parameters;
}

/** One chunk's part of a vector of sums. */
type Reduce = (span: Span, tensors: ChunkTensors) => tf.Tensor;

export class PlainEvaluator implements Evaluator {
  readonly padding = 1;
  private readonly chunks: Chunks<ChunkTensors>;
  private loaded: Loaded | undefined;

  constructor(
    private readonly device: Device,
    private readonly data: Rows,
    options: ChunkOptions,
  ) {
    const { width, incomplete } = data;
    const costOf = ({ groups, factors }: Capacity) => {
      // Incomplete rows keep several large tensors at once.
      const perPair = Math.max(
        POWERS + 3,
        factors + 8,
        width,
        incomplete ? 2 * Math.max(width, 2 * (factors + 1) ** 2) : 0,
      );
      return { floats: groups * perPair, work: groups * width * (factors + 3) };
    };
    const layout = { costOf, rowFloats: width, step: ROW_STEP };
    this.chunks = new Chunks(device, data, { ...options, ...layout }, (span) =>
      readChunk(data, span, this.chunks.length),
    );
  }

  hasRoom(sizes: Capacity): boolean {
    return this.chunks.hasRoom(sizes);
  }

  async pass(stack: Stack, sums: Sums): Promise<[number, number][]> {
    this.load(stack);
    return unpackSums(await this.values(this.ofPass), stack, sums);
  }

  async product(chosen: number[], directions: Float64Array[]): Promise<Float64Array[]> {
    const { groups, width } = this.latest.form;
    const all = new Float64Array(groups * width);
    chosen.forEach((c, k) => all.set(directions[k], c * width));
    const sums = await this.values(this.ofProduct(() => upload(all, [groups, 1, width])));
    return chosen.map((c) => sums.subarray(c * width, (c + 1) * width));
  }

  async gram(chosen: number[]): Promise<Float64Array[]> {
    const { form } = this.latest;
    const { groups, width } = form;
    const sums = await this.values(this.ofGram(chosen.length < groups ? chosen : undefined));
    return chosen.map((_, k) => {
      const gram = new Float64Array(width * gramSpan(form));
      for (let j = 0, at = k * width * width; j < width; j++, at += width)
        gram.set(sums.subarray(at, at + width), j * gramSpan(form));
      return gram;
    });
  }

  async rows(stack: Stack, visit: (block: RowBlock) => void): Promise<void> {
    this.load(stack);
    await this.chunks.each(async (span, load) => {
      const packed = this.device.run(() => {
        const tensors = this.marked(span, load());
        return packRows(tensors.x, this.evaluate(tensors), this.latest.parameters, stack);
      });
      visit({ ...span, ...unpackRows(await this.device.readAndFree(packed), this.chunks.length, stack) });
    });
  }

  expect(form: StackForm, mixture: MixtureTensors, responseRounding: number): Promise<SumTensors> {
    const padded = { ...form, factors: mixture.loadings.shape[1] ?? 0 };
    this.begin(padded, () => arrange(mixture, padded, responseRounding));
    return this.tensors(this.ofPass, (total) => sumTensorsOf(total, padded, mixture.loadings));
  }

  productTensor(directions: tf.Tensor): Promise<tf.Tensor> {
    return this.tensors(
      this.ofProduct(() => directions),
      (total) => tf.reshape(total, directions.shape),
    );
  }

  gramTensor(): Promise<tf.Tensor> {
    const { groups, width } = this.latest.form;
    return this.tensors(this.ofGram(), (total) => tf.reshape(total, [groups, width, width]));
  }

  dispose(): void {
    tf.dispose(this.loaded?.parameters);
    this.chunks.dispose();
  }

  private get latest(): Loaded {
    if (!this.loaded) throw new Error('The regression sums need a pass before them.');
    return this.loaded;
  }

  private load(stack: Stack): void {
    this.begin(stack, () => ({
      ...arrange(uploadMixture(stack), stack, stack.responseRounding[0]),
      ...(stack.incomplete && { conditional: uploadConditional(stack) }),
    }));
  }

  private begin(form: StackForm, parametersOf: () => Parameters): void {
    this.chunks.begin(form);
    tf.dispose(this.loaded?.parameters);
    this.loaded = { form, parameters: this.device.run(parametersOf) };
  }

  private readonly ofPass: Reduce = (span, tensors) => {
    const { response, incomplete } = this.latest.form;
    const expectation = this.evaluate(tensors);
    if (response !== 'none' && !incomplete) this.chunks.keep(span, { b: expectation.b });
    return reducePass(tensors, expectation, this.covariancesOf(expectation));
  };

  /** `directions` gives [G, 1, d]. */
  private ofProduct(directions: () => tf.Tensor): Reduce {
    const { form, parameters } = this.latest;
    return (span, tensors) => {
      const covariances = form.incomplete && this.covariancesOf(this.evaluate(tensors));
      if (covariances) return covariances.product(tf.reshape(directions(), [form.groups, form.width, 1]));
      const projected = along(tensors.x, directions(), parameters.mean, 0);
      return reduceProduct(tensors.x, this.weightsOf(span, tensors), projected, parameters.mean);
    };
  }

  /** For the chosen components, or all. */
  private ofGram(chosen?: number[]): Reduce {
    const { form, parameters } = this.latest;
    const pick = (values: tf.Tensor): tf.Tensor => (chosen ? tf.gather(values, chosen) : values);
    return (span, tensors) => {
      const covariances = form.incomplete && this.covariancesOf(this.evaluate(tensors));
      if (covariances) return tf.reshape(pick(covariances.gram()), [-1]);
      return reduceGram(tensors.x, pick(this.weightsOf(span, tensors)), pick(parameters.mean));
    };
  }

  /** The chunk with the members' own weights and labels, if any has them. */
  private marked(span: Span, tensors: ChunkTensors): ChunkTensors {
    const { weightsAndLabels } = this.latest.form;
    if (weightsAndLabels.every((own) => own === this.data)) return tensors;
    const { x, present } = tensors;
    const own = this.chunks.weightsAndLabelsFor(weightsAndLabels, span, () =>
      uploadWeightsAndLabels(weightsAndLabels, span, this.chunks.length),
    );
    return { x, ...(present && { present }), ...own };
  }

  private evaluate(tensors: ChunkTensors): Expectation {
    return expect(tensors, this.latest.parameters, this.latest.form);
  }

  private weightsOf(span: Span, tensors: ChunkTensors): tf.Tensor {
    return this.chunks.keptFor(span)?.b ?? this.evaluate(tensors).b;
  }

  /** The completed rows are too large to keep, so the regression's sums make the E-step again for this. */
  private covariancesOf(expectation: Expectation): Covariances | undefined {
    const { form, parameters } = this.latest;
    const { conditional } = expectation;
    return (
      conditional &&
      parameters.conditional &&
      new Covariances(expectation, conditional, parameters.conditional, form)
    );
  }

  /** Adds a vector over the chunks on the device. `finish` gets its total and, after several chunks, what that has lost to rounding. */
  private async sum<Result extends tf.TensorContainer>(
    reduce: Reduce,
    finish: (parts: tf.Tensor[]) => Result,
  ): Promise<Result> {
    const { device } = this;
    let parts: tf.Tensor[] = [];
    try {
      await this.chunks.each((span, load) => {
        const before = parts;
        parts = device.run(() => accumulate(before, reduce(span, this.marked(span, load()))));
        tf.dispose(before);
      });
      return device.run(() => finish(parts));
    } finally {
      tf.dispose(parts);
    }
  }

  private tensors<Result extends tf.TensorContainer>(
    reduce: Reduce,
    view: (total: tf.Tensor) => Result,
  ): Promise<Result> {
    return this.sum(reduce, ([total]) => view(total));
  }

  /** Reads the sums back once. */
  private async values(reduce: Reduce): Promise<Float64Array> {
    // A device that failed without a word returns zeros, so the vector ends with a 1.
    const values = await this.device.readAndFree(
      await this.sum(reduce, (parts) => tf.concat([...parts, tf.ones([1])])),
    );
    if (values.at(-1) !== 1) throw new DeviceFailure('lost', 'the device returned no results');
    const length = (values.length - 1) / (this.chunks.count > 1 ? 2 : 1);
    const total = Float64Array.from(values.subarray(0, length));
    for (let k = length; k < values.length - 1; k++) total[k - length] += values[k];
    return total;
  }
}
