/** Evaluates stacks of mixtures in plain tensor operations: the readable form, and the one for CUDA and the CPU back ends. */
import * as tf from '@tensorflow/tfjs';
import { POWERS } from '../../constants.js';
import { DeviceFailure, gramSpan } from '../../engine.js';
import type { Capacity, Marks, RowBlock, Rows, Sums } from '../../engine.js';
import { Chunks } from '../chunks.js';
import type { ChunkOptions, Span } from '../chunks.js';
import type { Device } from '../device.js';
import type { Evaluator, Stack } from '../stack.js';
import { uploadConditional } from './conditional.js';
import { Covariances } from './covariances.js';
import { expect } from './expectation.js';
import type { ChunkTensors, Expectation } from './expectation.js';
import { ROW_STEP } from './operations.js';
import { applyLines, upload, uploadDirections, uploadParameters } from './parameters.js';
import type { Parameters } from './parameters.js';
import { accumulate, reduceGram, reducePass, reduceProduct, unpackSums } from './reductions.js';
import { packRows, unpackRows } from './rows.js';

/** [members, 1, n] each, padded to `length` rows. */
function uploadMarks(
  marks: Marks[],
  { start, count }: Span,
  length: number,
): Pick<ChunkTensors, 'weights' | 'labels'> {
  const lines = (name: keyof Marks, usual: number, padding: number): tf.Tensor => {
    const values = new Float32Array(marks.length * length).fill(padding);
    marks.forEach((own, at) => {
      values.fill(usual, at * length, at * length + count);
      values.set(own[name]?.subarray(start, start + count) ?? [], at * length);
    });
    return tf.tensor(values, [marks.length, 1, length]);
  };
  return {
    weights: lines('weights', 1, 0),
    ...(marks.some(({ labels }) => labels) && { labels: lines('labels', -1, -1) }),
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
    ...uploadMarks([data], span, length),
  });
}

interface Loaded {
  readonly stack: Stack;
  readonly parameters: Parameters;
}

export class PlainEvaluator implements Evaluator {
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
    const packed = await this.sum((span, tensors) => {
      const expectation = this.expect(tensors);
      if (stack.response !== 'none' && !stack.incomplete) this.chunks.keep(span, { b: expectation.b });
      return reducePass(tensors, expectation, this.covariancesOf(expectation));
    });
    return unpackSums(packed, stack, sums);
  }

  async product(chosen: number[], directions: Float64Array[]): Promise<Float64Array[]> {
    const { stack } = this.latest;
    const { groups, width } = stack;
    const all = new Float64Array(groups * width);
    chosen.forEach((c, k) => all.set(directions[k], c * width));
    const sums = await this.sum((span, tensors) => {
      const covariances = stack.incomplete && this.covariancesOf(this.expect(tensors));
      if (covariances) return covariances.product(upload(all, [groups, width, 1]));
      const along = applyLines(
        tensors.x,
        uploadDirections(stack, all, () => 0),
      );
      return reduceProduct(
        tensors.x,
        this.weightsOf(span, tensors),
        along,
        upload(stack.mean, [groups, width]),
      );
    });
    return chosen.map((c) => sums.subarray(c * width, (c + 1) * width));
  }

  async gram(chosen: number[]): Promise<Float64Array[]> {
    const { stack } = this.latest;
    const { groups, width } = stack;
    const sums = await this.sum((span, tensors) => {
      const pick = (values: tf.Tensor): tf.Tensor =>
        chosen.length < groups ? tf.gather(values, chosen) : values;
      const covariances = stack.incomplete && this.covariancesOf(this.expect(tensors));
      if (covariances) return tf.reshape(pick(covariances.gram()), [-1]);
      return reduceGram(
        tensors.x,
        pick(this.weightsOf(span, tensors)),
        pick(upload(stack.mean, [groups, width])),
      );
    });
    return chosen.map((_, k) => {
      const gram = new Float64Array(width * gramSpan(stack));
      for (let j = 0, at = k * width * width; j < width; j++, at += width)
        gram.set(sums.subarray(at, at + width), j * gramSpan(stack));
      return gram;
    });
  }

  async rows(stack: Stack, visit: (block: RowBlock) => void): Promise<void> {
    this.load(stack);
    await this.chunks.each(async (span, load) => {
      const packed = this.device.run(() => {
        const tensors = this.marked(span, load());
        return packRows(tensors.x, this.expect(tensors), stack);
      });
      visit({ ...span, ...unpackRows(await this.device.readAndFree(packed), this.chunks.length, stack) });
    });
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
    this.chunks.begin(stack);
    tf.dispose(this.loaded?.parameters);
    const parameters = this.device.run(() => ({
      ...uploadParameters(stack),
      ...(stack.incomplete && { conditional: uploadConditional(stack) }),
    }));
    this.loaded = { stack, parameters };
  }

  /** The chunk with the members' own marks, if any has them. */
  private marked(span: Span, tensors: ChunkTensors): ChunkTensors {
    const { marks } = this.latest.stack;
    if (marks.every((own) => own === this.data)) return tensors;
    const { x, present } = tensors;
    return { x, ...(present && { present }), ...uploadMarks(marks, span, this.chunks.length) };
  }

  private expect(tensors: ChunkTensors): Expectation {
    return expect(tensors, this.latest.parameters, this.latest.stack);
  }

  private weightsOf(span: Span, tensors: ChunkTensors): tf.Tensor {
    return this.chunks.keptFor(span)?.b ?? this.expect(tensors).b;
  }

  /** The completed rows are too large to keep, so the regression's sums make the E-step again for this. */
  private covariancesOf(expectation: Expectation): Covariances | undefined {
    const { stack, parameters } = this.latest;
    const { conditional } = expectation;
    return (
      conditional &&
      parameters.conditional &&
      new Covariances(expectation, conditional, parameters.conditional, stack)
    );
  }

  /** Adds a vector over the chunks on the device, and reads it back once. */
  private async sum(reduce: (span: Span, tensors: ChunkTensors) => tf.Tensor): Promise<Float64Array> {
    const { device } = this;
    let parts: tf.Tensor[] = [];
    try {
      await this.chunks.each((span, load) => {
        const before = parts;
        parts = device.run(() => accumulate(before, reduce(span, this.marked(span, load()))));
        tf.dispose(before);
      });
      // A device that failed without a word returns zeros, so the vector ends with a 1.
      const values = await device.readAndFree(device.run(() => tf.concat([...parts, tf.ones([1])])));
      if (values.at(-1) !== 1) throw new DeviceFailure('lost', 'the device returned no results');
      const length = (values.length - 1) / parts.length;
      const total = Float64Array.from(values.subarray(0, length));
      for (let k = length; k < values.length - 1; k++) total[k - length] += values[k];
      return total;
    } finally {
      tf.dispose(parts);
    }
  }
}
