/** Evaluates stacks of mixtures with the fused kernels, on WebGL and WebGPU. */
import * as tf from '@tensorflow/tfjs';
import { DeviceFailure, SMALL_GRAM } from '../../engine.js';
import type { Capacity, RowBlock, Rows, Sums } from '../../engine.js';
import { Chunks, WORK_OF_A_LAUNCH } from '../chunks.js';
import type { ChunkOptions, Span, Tensors } from '../chunks.js';
import type { Device } from '../device.js';
import type { Evaluator, Stack, StackForm } from '../stack.js';
import type { MixtureTensors, SumTensors } from '../update/statistics.js';
import { Launches } from './launches.js';
import { chosenFrom, sumTensorsOf, tableOf, tensorFrom } from './resident.js';
import type { Reduced } from './resident.js';
import type { Storage } from './shader.js';
import { TAIL_PARTS, TAIL_QUADS, TOTAL_PARTS } from './sums.js';
import { packWeightsAndLabels, packRows, packTable, quadsOf, spanOf } from './table.js';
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

/** The reductions of every pass. */
function sumsOf(form: StackForm): Reduction[] {
  const { momentLines, momentColumns } = spansOf(form);
  return [
    { name: 'moments', length: form.groups * momentLines * momentColumns },
    {
      name: 'tails',
      length: form.groups * TAIL_PARTS * TAIL_QUADS + form.weightsAndLabels.length * TOTAL_PARTS,
    },
  ];
}

export class FusedEvaluator implements Evaluator {
  readonly padding = 4;
  private readonly chunks: Chunks<Tensors>;
  private form: StackForm | undefined;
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
      const [rows, weightsAndLabels] = [packRows(data, span), packWeightsAndLabels([data], span)];
      return () => ({ X: storage.upload(rows), WeightsAndLabels: storage.upload(weightsAndLabels) });
    });
  }

  hasRoom(sizes: Capacity): boolean {
    const { width, incomplete = false } = this.data;
    const table = 4 * sizes.groups * spanOf({ ...sizes, width, incomplete });
    return this.chunks.hasRoom(sizes) && table <= this.chunks.arrayFloats;
  }

  async pass(stack: Stack, sums: Sums): Promise<[number, number][]> {
    this.load(stack);
    const { groups, width, incomplete, response } = stack;
    const withGram = response !== 'none' && !incomplete && width <= SMALL_GRAM + 1;
    const reductions: Reduction[] = [
      ...sumsOf(stack),
      incomplete
        ? { name: 'covariances', length: groups * (width + 1) * spansOf(stack).uncertainty }
        : { name: 'gram', length: withGram ? groups * width * quadsOf(width) : 0 },
    ];
    const reduced = await this.reduce(stack, reductions, (launches, span) => {
      this.evaluate(launches, span);
      if (withGram) launches.tensors.Chosen = this.chosen([...stack.real.keys()]);
    });
    const [moments, tails, third] = await this.valuesOf(reduced, reductions);
    unpackMoments(moments, stack, sums);
    if (!this.storage.hasTiles) subtractFactors(stack, sums);
    if (incomplete) unpackCovariances(third, stack, sums);
    this.grams = withGram ? third : undefined;
    return unpackTails(tails, stack, sums);
  }

  async product(chosen: number[], directions: Float64Array[]): Promise<Float64Array[]> {
    const quads = quadsOf(this.data.width);
    const sums = await this.curvatureValues(
      { name: 'product', length: chosen.length * quads },
      chosen,
      directions,
    );
    return chosen.map((_, k) => sums.subarray(4 * k * quads, 4 * k * quads + this.data.width));
  }

  async gram(chosen: number[]): Promise<Float64Array[]> {
    const length = this.data.width * quadsOf(this.data.width);
    const { grams } = this;
    if (grams) return chosen.map((c) => grams.subarray(4 * c * length, 4 * (c + 1) * length));
    const sums = await this.curvatureValues({ name: 'gram', length: chosen.length * length }, chosen);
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

  async expect(form: StackForm, mixture: MixtureTensors, responseRounding: number): Promise<SumTensors> {
    this.begin(form, () => tableOf(mixture, form, responseRounding));
    const reduced = await this.reduce(form, sumsOf(form), (launches, span) => this.evaluate(launches, span));
    return this.tensorsOf(reduced, () => sumTensorsOf(reduced, form, mixture, this.storage.hasTiles));
  }

  async productTensor(directions: tf.Tensor): Promise<tf.Tensor> {
    const [{ groups, width }, quads] = [this.latest, quadsOf(this.data.width)];
    const reduced = await this.curvature({ name: 'product', length: groups * quads }, () =>
      chosenFrom(directions),
    );
    const part = { start: 0, matrixStep: 4 * quads, rowStep: 0, columnStep: 1, rows: 1, columns: width };
    return this.tensorsOf(reduced, () => tensorFrom(reduced, 'product', part, directions.shape));
  }

  async gramTensor(): Promise<tf.Tensor> {
    const [{ groups, width }, padded] = [this.latest, 4 * quadsOf(this.data.width)];
    const all = Array.from({ length: groups }, (_, c) => c);
    const reduced = await this.curvature({ name: 'gram', length: (groups * width * padded) / 4 }, () =>
      this.chosen(all),
    );
    const part = {
      start: 0,
      matrixStep: width * padded,
      rowStep: padded,
      columnStep: 1,
      rows: width,
      columns: width,
    };
    return this.tensorsOf(reduced, () =>
      tensorFrom(reduced, 'gram', { ...part, mirrored: 1 }, [groups, padded, padded]),
    );
  }

  private get latest(): StackForm {
    if (!this.form) throw new Error('The regression sums need a pass before them.');
    return this.form;
  }

  private load(stack: Stack): void {
    this.begin(stack, () => this.storage.upload(packTable(stack)));
  }

  private begin(form: StackForm, makeTable: () => tf.Tensor): void {
    const { elementLimit } = this.device.facts;
    const floats = 4 * form.groups * spanOf(form);
    if (floats > elementLimit)
      throw new DeviceFailure(
        'limit',
        `the model has ${floats} numbers, and an array there holds ${Math.floor(elementLimit)}`,
      );
    this.table?.dispose();
    this.chunks.begin(form);
    this.form = form;
    this.table = this.device.run(makeTable);
  }

  private evaluate(launches: Launches, span: Span): void {
    launches.expect();
    if (this.latest.response !== 'none') this.chunks.keep(span, launches.kept);
    launches.prepareSums();
  }

  /** The array `Chosen` of `curvature.ts`. */
  private chosen(components: number[], directions: Float64Array[] = []): tf.Tensor {
    const { groups, width } = this.latest;
    const stride = directions.length > 0 ? 4 * quadsOf(width) : 0;
    const list = new Float32Array(groups * (4 + stride));
    components.forEach((c, k) => {
      list[4 * c] = 1;
      list[4 * k + 1] = c;
      list.set(directions.at(k) ?? [], 4 * groups + c * stride);
    });
    return this.storage.upload(list);
  }

  private launchesOn(form: StackForm, span: Span, tensors: Tensors, everyPair = 0): Launches {
    const own = form.weightsAndLabels.some((weightsAndLabels) => weightsAndLabels !== this.data);
    const weightsAndLabels =
      own &&
      this.chunks.weightsAndLabelsFor(form.weightsAndLabels, span, () => ({
        WeightsAndLabels: this.storage.upload(packWeightsAndLabels(form.weightsAndLabels, span)),
      }));
    const chunk = { rows: span.count, weightStride: own ? span.count : 0, everyPair };
    return new Launches(
      form,
      { ...tensors, ...weightsAndLabels, Table: this.table },
      chunk,
      this.storage.hasTiles,
    );
  }

  private async curvature(reduction: Reduction, choose: () => tf.Tensor): Promise<Reduced> {
    const Chosen = this.device.run(choose);
    try {
      return await this.reduce(this.latest, [reduction], (launches, span) => {
        const kept = this.chunks.keptFor(span);
        Object.assign(launches.tensors, { Chosen }, kept);
        if (!kept) launches.expect();
        if (reduction.name === 'product') launches.prepareProduct();
      });
    } finally {
      Chosen.dispose();
    }
  }

  /** Adds the reductions over all chunks on the device. */
  private async reduce(
    form: StackForm,
    reductions: Reduction[],
    prepare: (launches: Launches, span: Span) => void,
  ): Promise<Reduced> {
    const { device, chunks, halves } = this;
    const room = chunks.arrayFloats / 4;
    const withinWork = Math.ceil(WORK_OF_A_LAUNCH / (4 * chunks.length * (form.factors + 2)));
    const windows = windowsOf(reductions, Math.min(Math.floor(room / 2) - 1, withinWork));
    let totals: tf.Tensor[] = [];
    try {
      await chunks.each((span, load) => {
        const before = totals;
        totals = device.run(() => {
          const launches = this.launchesOn(form, span, load());
          prepare(launches, span);
          const chunk = { rows: span.count, room, halves };
          return windows.map((window, at) =>
            tf.tidy(() => addWindow(launches, window, chunk, before.at(at))),
          );
        });
        tf.dispose(before);
      });
      return { windows, totals };
    } catch (error) {
      tf.dispose(totals);
      throw error;
    }
  }

  private get halves(): number {
    return this.chunks.count > 1 ? 2 : 1;
  }

  /** Frees the sums, once `view` has made tensors of them. */
  private tensorsOf<Result extends tf.TensorContainer>({ totals }: Reduced, view: () => Result): Result {
    try {
      return this.device.run(view);
    } finally {
      tf.dispose(totals);
    }
  }

  /** Reads the sums back, one window at a time, and frees them. */
  private async valuesOf({ windows, totals }: Reduced, reductions: Reduction[]): Promise<Float64Array[]> {
    const sums = new Map(reductions.map(({ name, length }) => [name, new Float64Array(4 * length)]));
    try {
      for (const [at, window] of windows.entries()) {
        const [values, floats] = [await this.read(totals[at]), 4 * lengthOf(window)];
        if (values[floats - 1] !== 1) throw new DeviceFailure('lost', 'the device returned no results');
        let from = 0;
        for (const { name, first, count } of window) {
          const target = sums.get(name) ?? [];
          for (let k = 4 * first; k < 4 * (first + count); k++, from++)
            target[k] = this.halves > 1 ? values[from] + values[floats + from] : values[from];
        }
      }
      return [...sums.values()];
    } finally {
      tf.dispose(totals);
    }
  }

  private async curvatureValues(
    reduction: Reduction,
    chosen: number[],
    directions?: Float64Array[],
  ): Promise<Float64Array> {
    const reduced = await this.curvature(reduction, () => this.chosen(chosen, directions));
    return (await this.valuesOf(reduced, [reduction]))[0];
  }

  private async read(tensor: tf.Tensor): Promise<Float32Array> {
    return this.storage.restore(await this.device.readAndFree(tensor), tensor.shape);
  }
}
