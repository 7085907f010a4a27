/** Evaluates stacks of mixtures with the fused kernels, on WebGL and WebGPU. */
import * as tf from '@tensorflow/tfjs';
import { DeviceFailure, SMALL_GRAM } from '../../engine.js';
import type { Capacity, RowBlock, Rows, Sums } from '../../engine.js';
import { Chunks, WORK_OF_A_LAUNCH } from '../chunks.js';
import type { ChunkOptions, Span, Tensors } from '../chunks.js';
import type { Device } from '../device.js';
import type { Evaluator, Stack } from '../stack.js';
import { Launches } from './launches.js';
import type { Storage } from './shader.js';
import { TAIL_PARTS, TAIL_QUADS, TOTAL_PARTS } from './sums.js';
import { packMarks, packRows, packTable, quadsOf, spanOf } from './table.js';
import {
  spansOf,
  subtractFactors,
  unpackCovariances,
  unpackMoments,
  unpackRows,
  unpackTails,
} from './unpack.js';
import { addWindow, lengthOf, windowsOf } from './windows.js';
import type { Reduction } from './windows.js';

/** The array `Chosen` of `curvature.ts`. */
function listOf({ groups, width }: Stack, chosen: number[], directions: Float64Array[]): Float32Array {
  const stride = directions.length > 0 ? 4 * quadsOf(width) : 0;
  const list = new Float32Array(groups * (4 + stride));
  chosen.forEach((c, k) => {
    list[4 * c] = 1;
    list[4 * k + 1] = c;
    list.set(directions.at(k) ?? [], 4 * groups + c * stride);
  });
  return list;
}

export class FusedEvaluator implements Evaluator {
  private readonly chunks: Chunks<Tensors>;
  private stack: Stack | undefined;
  private table: tf.Tensor | undefined;
  /** Small Gram matrices return with their pass, which spares the regression a read-back. */
  private grams: Float64Array | undefined;

  constructor(
    private readonly device: Device,
    private readonly storage: Storage,
    private readonly data: Rows,
    options: ChunkOptions,
  ) {
    const { width, incomplete = false } = data;
    const costOf = ({ groups, factors }: Capacity) => {
      const padded = 4 * quadsOf(factors);
      return {
        // The per-row values are the largest array of complete rows, and the conditional covariances that of others.
        floats: groups * (incomplete ? 2 * (padded + 2) ** 2 + 4 : padded + 12),
        // That of the scores with the distances, or of the moments. Incomplete rows form each e several times.
        work: groups * width * (incomplete ? (factors + 4) * (padded + 2) : 2 * padded + 5),
      };
    };
    this.chunks = new Chunks(device, data, { ...options, costOf, rowFloats: 4 * quadsOf(width) }, (span) => {
      const [rows, marks] = [packRows(data, span), packMarks([data], span)];
      return () => ({ X: storage.upload(rows), Marks: storage.upload(marks) });
    });
  }

  hasRoom(sizes: Capacity): boolean {
    const { width, incomplete = false } = this.data;
    const table = 4 * sizes.groups * spanOf({ ...sizes, width, incomplete });
    return this.chunks.hasRoom(sizes) && table <= this.chunks.arrayFloats;
  }

  async pass(stack: Stack, sums: Sums): Promise<[number, number][]> {
    this.load(stack);
    const { groups, width, incomplete, response, marks } = stack;
    const { momentLines, momentColumns, uncertainty } = spansOf(stack);
    const withGram = response !== 'none' && !incomplete && width <= SMALL_GRAM + 1;
    const reductions: Reduction[] = [
      { name: 'moments', length: groups * momentLines * momentColumns },
      { name: 'tails', length: groups * TAIL_PARTS * TAIL_QUADS + marks.length * TOTAL_PARTS },
      incomplete
        ? { name: 'covariances', length: groups * (width + 1) * uncertainty }
        : { name: 'gram', length: withGram ? groups * width * quadsOf(width) : 0 },
    ];
    const [moments, tails, third] = await this.reduce(stack, reductions, {}, (launches, span) => {
      launches.expect();
      if (response !== 'none') this.chunks.keep(span, launches.kept);
      launches.prepareSums();
      if (withGram) launches.tensors.Chosen = this.storage.upload(listOf(stack, [...stack.real.keys()], []));
    });
    unpackMoments(moments, stack, sums);
    if (!this.storage.hasTiles) subtractFactors(stack, sums);
    if (incomplete) unpackCovariances(third, stack, sums);
    this.grams = withGram ? third : undefined;
    return unpackTails(tails, stack, sums);
  }

  async product(chosen: number[], directions: Float64Array[]): Promise<Float64Array[]> {
    const quads = quadsOf(this.data.width);
    const sums = await this.curvature({ name: 'product', length: chosen.length * quads }, chosen, directions);
    return chosen.map((_, k) => sums.subarray(4 * k * quads, 4 * k * quads + this.data.width));
  }

  async gram(chosen: number[]): Promise<Float64Array[]> {
    const length = this.data.width * quadsOf(this.data.width);
    const { grams } = this;
    if (grams) return chosen.map((c) => grams.subarray(4 * c * length, 4 * (c + 1) * length));
    const sums = await this.curvature({ name: 'gram', length: chosen.length * length }, chosen, []);
    return chosen.map((_, k) => sums.subarray(4 * k * length, 4 * (k + 1) * length));
  }

  async rows(stack: Stack, visit: (block: RowBlock) => void): Promise<void> {
    this.load(stack);
    // The device works on a chunk while the host takes the one before.
    let handOver = (): Promise<void> => Promise.resolve();
    await this.chunks.each(async (span, load) => {
      const packed = this.device.run(() => {
        const launches = this.launchesOn(stack, span, load(), 1);
        launches.expect();
        return launches.rowValues();
      });
      const [values, earlier] = [this.read(packed), handOver];
      values.catch(() => undefined);
      handOver = async () => visit(unpackRows(await values, stack, span));
      await earlier();
    });
    await handOver();
  }

  dispose(): void {
    this.table?.dispose();
    this.chunks.dispose();
  }

  private load(stack: Stack): void {
    const { elementLimit } = this.device.facts;
    const floats = 4 * stack.groups * spanOf(stack);
    if (floats > elementLimit)
      throw new DeviceFailure(
        'limit',
        `the model has ${floats} numbers, and an array there holds ${Math.floor(elementLimit)}`,
      );
    const table = packTable(stack);
    this.table?.dispose();
    this.chunks.begin(stack);
    this.stack = stack;
    this.table = this.device.run(() => this.storage.upload(table));
  }

  private launchesOn(stack: Stack, span: Span, tensors: Tensors, everyPair = 0): Launches {
    const own = stack.marks.some((marks) => marks !== this.data);
    const Marks = own ? this.storage.upload(packMarks(stack.marks, span)) : tensors.Marks;
    const chunk = { rows: span.count, markStride: own ? span.count : 0, everyPair };
    return new Launches(stack, { ...tensors, Marks, Table: this.table }, chunk, this.storage.hasTiles);
  }

  private async curvature(
    reduction: Reduction,
    chosen: number[],
    directions: Float64Array[],
  ): Promise<Float64Array> {
    const { stack, device, chunks } = this;
    if (!stack) throw new Error('The regression sums need a pass before them.');
    const Chosen = device.run(() => this.storage.upload(listOf(stack, chosen, directions)));
    try {
      const [sums] = await this.reduce(stack, [reduction], { Chosen }, (launches, span) => {
        const kept = chunks.keptFor(span);
        if (kept) Object.assign(launches.tensors, kept);
        else launches.expect();
        if (reduction.name === 'product') launches.prepareProduct();
      });
      return sums;
    } finally {
      Chosen.dispose();
    }
  }

  /** Adds the reductions over all chunks on the device, and reads them back once. */
  private async reduce(
    stack: Stack,
    reductions: Reduction[],
    inputs: Tensors,
    prepare: (launches: Launches, span: Span) => void,
  ): Promise<Float64Array[]> {
    const { device, chunks } = this;
    const [room, halves] = [chunks.arrayFloats / 4, chunks.count > 1 ? 2 : 1];
    const withinWork = Math.ceil(WORK_OF_A_LAUNCH / (4 * chunks.length * (stack.factors + 2)));
    const windows = windowsOf(reductions, Math.min(Math.floor(room / 2) - 1, withinWork));
    let totals: tf.Tensor[] = [];
    try {
      await chunks.each((span, load) => {
        const before = totals;
        totals = device.run(() => {
          const launches = this.launchesOn(stack, span, { ...load(), ...inputs });
          prepare(launches, span);
          const chunk = { rows: span.count, room, halves };
          return windows.map((window, at) =>
            tf.tidy(() => addWindow(launches, window, chunk, before.at(at))),
          );
        });
        tf.dispose(before);
      });
      const sums = new Map(reductions.map(({ name, length }) => [name, new Float64Array(4 * length)]));
      for (const [at, window] of windows.entries()) {
        const [values, floats] = [await this.read(totals[at]), 4 * lengthOf(window)];
        if (values[floats - 1] !== 1) throw new DeviceFailure('lost', 'the device returned no results');
        let from = 0;
        for (const { name, first, count } of window) {
          const target = sums.get(name) ?? [];
          for (let k = 4 * first; k < 4 * (first + count); k++, from++)
            target[k] = halves > 1 ? values[from] + values[floats + from] : values[from];
        }
      }
      return [...sums.values()];
    } finally {
      tf.dispose(totals);
    }
  }

  private async read(tensor: tf.Tensor): Promise<Float32Array> {
    return this.storage.restore(await this.device.readAndFree(tensor), tensor.shape);
  }
}
