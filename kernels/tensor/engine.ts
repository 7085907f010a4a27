/** The engine contract in TensorFlow.js, the same code on every back end. */
import * as tf from '@tensorflow/tfjs';
import { DeviceFailure, GRAM_LIMIT, gramSpan } from '../engine.js';
import type { Capacity, Engine, Mixture, RowBlock, Rows, Sums } from '../engine.js';
import { chunkRows, uploadChunk } from './chunks.js';
import type { ChunkTensors } from './chunks.js';
import { uploadConditional } from './conditional.js';
import { Covariances } from './covariances.js';
import type { Device } from './device.js';
import { expect } from './expectation.js';
import type { Expectation } from './expectation.js';
import { park } from './parking.js';
import { applyLines, largestConstant, upload, uploadDirections, uploadParameters } from './parameters.js';
import type { Parameters } from './parameters.js';
import { packRows, unpackRows } from './rows.js';
import { accumulate, reduceGram, reducePass, reduceProduct, unpackSums } from './reductions.js';
import { fused, plain } from './operations.js';
import type { Operations } from './operations.js';

export interface TensorOptions {
  readonly capacity: Capacity;
  /** Chunks beyond this many bytes are uploaded again on every pass. */
  readonly residentBytes: number;
  /** Awaited between chunks. It may yield to the event loop, or throw to stop the work. */
  readonly pause?: () => Promise<void> | undefined;
}

interface Chunk {
  readonly start: number;
  readonly resident: boolean;
  tensors?: ChunkTensors;
  /** [G, n] b from the last pass. */
  regressionWeights?: tf.Tensor;
}

export class TensorEngine implements Engine {
  readonly precision = 'float32';
  /** With the pass itself, and one more after a failed jump, an iteration has four read-backs at most. */
  readonly followUps = 2;
  private readonly chunks: Chunk[] = [];
  private readonly length: number;
  private readonly operations: Operations;
  private readonly totalWeight: number;
  private parameters: Parameters | undefined;
  private shape = '';

  /** Takes over the device until it is disposed of. */
  constructor(
    private readonly device: Device,
    private readonly data: Rows,
    private readonly options: TensorOptions,
  ) {
    this.length = chunkRows(data, options.capacity, device.facts);
    this.operations = device.facts.fused ? fused : plain;
    this.totalWeight = data.weights?.reduce((sum, weight) => sum + weight, 0) ?? data.rows;
    for (let start = 0; start < data.rows; start += this.length) {
      const bytes =
        4 * (start + this.length) * ((data.incomplete ? 2 : 1) * data.width + options.capacity.groups + 2);
      this.chunks.push({ start, resident: bytes <= options.residentBytes });
    }
  }

  async pass(mixture: Mixture, sums: Sums): Promise<void> {
    const shape = [mixture.groups, mixture.factors, mixture.response, mixture.heavyTails].join();
    const isNew = shape !== this.shape;
    this.shape = shape;
    const parameters = this.load(mixture);
    if (isNew) this.device.trim();
    const packed = await this.sum((chunk, tensors) => {
      const expectation = expect(tensors, parameters, mixture, this.operations);
      if (chunk.resident && mixture.response !== 'none' && !mixture.incomplete)
        chunk.regressionWeights = tf.keep(tf.clone(expectation.b));
      return reducePass(tensors, expectation, this.covariancesOf(expectation, mixture), this.operations);
    });
    unpackSums(packed, mixture, sums);
    sums.totals[0] += this.totalWeight * largestConstant(mixture);
    // The Gram matrix may first be needed late in a fit, and its shaders are to be ready by then.
    const mayNeedGram = mixture.response !== 'none' && mixture.width <= GRAM_LIMIT;
    if (isNew && mayNeedGram && this.device.facts.fused) await this.sumGram(mixture, 2);
  }

  async product(mixture: Mixture, directions: Float64Array, out: Float64Array): Promise<void> {
    if (mixture.incomplete) {
      const shape = [mixture.groups, mixture.width, 1];
      return out.set(
        await this.sumCovariances(mixture, (covariances) => covariances.product(upload(directions, shape))),
      );
    }
    const inputs = this.device.run(() => ({
      ...uploadDirections(mixture, directions, () => 0),
      mean: this.uploadMean(mixture),
    }));
    try {
      out.set(
        await this.sum((chunk, tensors) =>
          reduceProduct(
            tensors.x,
            this.weightsOf(chunk, tensors, mixture),
            applyLines(tensors.x, inputs),
            inputs.mean,
            this.operations,
          ),
        ),
      );
    } finally {
      tf.dispose(inputs);
    }
  }

  async gram(mixture: Mixture, out: Float64Array): Promise<void> {
    const { groups, width } = mixture;
    const packed = await this.sumGram(mixture);
    for (let line = 0; line < groups * width; line++)
      out.set(packed.subarray(line * width, (line + 1) * width), line * gramSpan(mixture));
  }

  async rows(mixture: Mixture, visit: (block: RowBlock) => void): Promise<void> {
    const parameters = this.load(mixture);
    for (const chunk of this.chunks) {
      const packed = this.device.run(() => {
        const tensors = this.tensorsOf(chunk);
        return packRows(tensors.x, expect(tensors, parameters, mixture, this.operations), mixture);
      });
      const count = Math.min(this.length, this.data.rows - chunk.start);
      visit({
        start: chunk.start,
        count,
        ...unpackRows(await this.readAndFree(packed), this.length, mixture),
      });
      await this.options.pause?.();
    }
  }

  dispose(): void {
    this.forget();
    for (const chunk of this.chunks.splice(0)) tf.dispose(chunk.tensors);
    park(this.device);
  }

  private forget(): void {
    tf.dispose(this.parameters);
    this.parameters = undefined;
    for (const chunk of this.chunks) {
      tf.dispose(chunk.regressionWeights);
      delete chunk.regressionWeights;
    }
  }

  private load(mixture: Mixture): Parameters {
    this.forget();
    return (this.parameters = this.device.run(() => ({
      ...uploadParameters(mixture),
      ...(mixture.incomplete && { conditional: uploadConditional(mixture) }),
    })));
  }

  private uploadMean({ mean, groups, width }: Mixture): tf.Tensor {
    return upload(mean, [groups, width]);
  }

  private tensorsOf(chunk: Chunk): ChunkTensors {
    if (chunk.tensors) return chunk.tensors;
    const tensors = uploadChunk(this.data, chunk.start, this.length);
    if (chunk.resident) {
      chunk.tensors = tensors;
      for (const tensor of Object.values(tensors)) tf.keep(tensor);
    }
    return tensors;
  }

  private weightsOf(chunk: Chunk, tensors: ChunkTensors, mixture: Mixture): tf.Tensor {
    if (!this.parameters) throw new Error('The regression sums need a pass before them.');
    return chunk.regressionWeights ?? expect(tensors, this.parameters, mixture, this.operations).b;
  }

  private covariancesOf(expectation: Expectation, mixture: Mixture): Covariances | undefined {
    const [{ conditional }, parameters] = [expectation, this.parameters?.conditional];
    return (
      conditional &&
      parameters &&
      new Covariances(expectation, conditional, parameters, mixture, this.operations)
    );
  }

  /** The completed rows are too large to keep, so the latest E-step is made again. */
  private sumCovariances(
    mixture: Mixture,
    reduce: (covariances: Covariances) => tf.Tensor,
    chunks?: number,
  ): Promise<Float64Array> {
    return this.sum((_, tensors) => {
      const { parameters, operations } = this;
      const covariances =
        parameters && this.covariancesOf(expect(tensors, parameters, mixture, operations), mixture);
      if (!covariances) throw new Error('The regression sums need a pass before them.');
      return reduce(covariances);
    }, chunks);
  }

  private async sumGram(mixture: Mixture, chunks?: number): Promise<Float64Array> {
    if (mixture.incomplete) return this.sumCovariances(mixture, (covariances) => covariances.gram(), chunks);
    const mean = this.device.run(() => this.uploadMean(mixture));
    try {
      return await this.sum(
        (chunk, tensors) =>
          reduceGram(tensors.x, this.weightsOf(chunk, tensors, mixture), mean, this.operations),
        chunks,
      );
    } finally {
      mean.dispose();
    }
  }

  /** Adds a vector over the chunks on the device, and reads it back once. */
  private async sum(
    reduce: (chunk: Chunk, tensors: ChunkTensors) => tf.Tensor,
    count?: number,
  ): Promise<Float64Array> {
    const { device } = this;
    let pair: tf.Tensor[] | undefined;
    try {
      for (const chunk of this.chunks.slice(0, count)) {
        const before = pair;
        pair = device.run(() => accumulate(before, reduce(chunk, this.tensorsOf(chunk))));
        tf.dispose(before);
        if (!chunk.resident) await device.settle();
        await this.options.pause?.();
      }
      // A device that failed without a word returns zeros, so the vector ends with a 1.
      const values = await this.readAndFree(device.run(() => tf.concat([...(pair ?? []), tf.ones([1])])));
      if (values.at(-1) !== 1) throw new DeviceFailure('lost', 'the device returned no results');
      const length = (values.length - 1) / 2;
      const total = new Float64Array(length);
      for (let k = 0; k < length; k++) total[k] = values[k] + values[length + k];
      return total;
    } finally {
      tf.dispose(pair);
    }
  }

  private async readAndFree(tensor: tf.Tensor): Promise<Float32Array> {
    try {
      return await this.device.read(tensor);
    } finally {
      tensor.dispose();
    }
  }
}
