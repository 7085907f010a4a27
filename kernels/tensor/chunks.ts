/** The rows on a device, in chunks that respect its limits. Those beyond the memory allowed are sent on every pass. */
import * as tf from '@tensorflow/tfjs';
import { roundUp } from '../engine.js';
import type { Capacity, WeightsAndLabels, Rows } from '../engine.js';
import type { Device } from './device.js';

/** Floats in the largest array of a chunk: enough to fill a GPU, or to stay in a CPU's cache. */
const GPU_FLOATS = 2 ** 22;
const CPU_FLOATS = 2 ** 20;
/** With more memory, an array may take this share of it. The plain form has some eight of that size at once, and launches each for every chunk. */
const SHARE_OF_MEMORY = { plain: 1 / 8, fused: 1 / 32 };
const MOST_FLOATS = 2 ** 28;
/**
 * The most multiply-adds in one launch. An integrated GPU does this many in about a tenth of the two seconds that
 * Windows allows a launch.
 */
export const WORK_OF_A_LAUNCH = 2 ** 32;
/** Freed arrays stay pooled by size. They are given back once arrays of new sizes may have added this many floats. */
const POOLED_FLOATS = 2 ** 23;

export interface Span {
  readonly start: number;
  readonly count: number;
}

export interface ChunkOptions {
  readonly capacity: Capacity;
  /** For all the engines on the device together. */
  readonly residentBytes: number;
  /** The most floats in one array, in place of what suits the device. */
  readonly arrayFloats?: number;
  /** Awaited between chunks. It may yield to the event loop, or throw to stop the work. */
  readonly pause?: () => Promise<void> | undefined;
}

interface Layout {
  /** For one row, at these sizes: the floats in the largest array, and the multiply-adds of the longest launch. */
  readonly costOf: (sizes: Capacity) => { floats: number; work: number };
  /** What a row itself takes. */
  readonly rowFloats: number;
  /** A chunk's length is a multiple of this. */
  readonly step?: number;
}

export type Tensors = Partial<Record<string, tf.Tensor>>;

export class Chunks<Loaded extends Tensors> {
  /** Rows in a chunk, the number of chunks, and the most floats that an array should have. */
  readonly length: number;
  readonly count: number;
  readonly arrayFloats: number;
  private readonly resident = new Map<number, Loaded>();
  private readonly kept = new Map<number, Tensors>();
  private readonly weightsAndLabels = new Map<number, Tensors>();
  private weightsAndLabelsOf: WeightsAndLabels[] | undefined;
  private readonly pooled = new Map<string, number>();

  /** `read` takes a chunk's values from the host, and returns what uploads them. */
  constructor(
    private readonly device: Device,
    private readonly data: Rows,
    private readonly options: ChunkOptions & Layout,
    private readonly read: (span: Span) => () => Loaded,
  ) {
    const { elementLimit, fused, hardware } = device.facts;
    const { capacity, rowFloats, step = 1 } = options;
    const share = (options.residentBytes / 4) * SHARE_OF_MEMORY[fused ? 'fused' : 'plain'];
    const onGpu = Math.min(MOST_FLOATS, Math.max(GPU_FLOATS, share));
    this.arrayFloats = Math.min(
      elementLimit,
      options.arrayFloats ?? (fused || hardware ? onGpu : CPU_FLOATS),
    );
    const fitting = Math.min(this.rowsFor(capacity), this.arrayFloats / rowFloats);
    const most = Math.max(1, Math.floor(fitting / step)) * step;
    this.length = roundUp(data.rows / Math.ceil(data.rows / most), step);
    this.count = Math.ceil(data.rows / this.length);
  }

  hasRoom(sizes: Capacity): boolean {
    return this.rowsFor(sizes) >= this.length;
  }

  /** Drops what was kept of the latest pass, before one of these sizes. */
  begin(sizes: Capacity): void {
    this.release(this.kept);
    const key = [sizes.groups, sizes.factors].join();
    if (this.pooled.has(key)) return;
    if ([...this.pooled.values()].reduce((sum, floats) => sum + floats, 0) > POOLED_FLOATS) {
      this.device.trim();
      this.pooled.clear();
    }
    this.pooled.set(key, GPU_FLOATS / 8 + this.length * this.options.costOf(sizes).floats);
  }

  /** `load` gives the chunk's tensors, and must be called within `Device.run`. */
  async each(visit: (span: Span, load: () => Loaded) => Promise<void> | void): Promise<void> {
    for (let start = 0; start < this.data.rows; start += this.length) {
      const span = { start, count: Math.min(this.length, this.data.rows - start) };
      const resident = this.resident.get(start);
      if (resident) await visit(span, () => resident);
      else {
        // The rows are read before the device's code runs, so that an error in the data is not reported as a failure of
        // the device.
        const upload = this.read(span);
        await visit(span, () => this.hold(this.resident, span, upload()));
        if (!this.resident.has(start)) await this.device.settle();
      }
      await this.options.pause?.();
    }
  }

  /** Keeps some of a pass's tensors for the regression's sums, if there is room. */
  keep(span: Span, tensors: Tensors): void {
    if (this.resident.has(span.start)) this.hold(this.kept, span, tensors);
  }

  keptFor({ start }: Span): Tensors | undefined {
    return this.kept.get(start);
  }

  /** The members' own weights and labels. They are kept, if there is room, while the passes are of the same members. */
  weightsAndLabelsFor<Own extends Tensors>(members: WeightsAndLabels[], span: Span, upload: () => Own): Own {
    if (members !== this.weightsAndLabelsOf) this.release(this.weightsAndLabels);
    this.weightsAndLabelsOf = members;
    return (
      (this.weightsAndLabels.get(span.start) as Own | undefined) ??
      (this.hold(this.weightsAndLabels, span, upload()) as Own)
    );
  }

  dispose(): void {
    this.release(this.weightsAndLabels);
    this.release(this.kept);
    this.release(this.resident);
  }

  private rowsFor(sizes: Capacity): number {
    const { floats, work } = this.options.costOf(sizes);
    return Math.min(this.arrayFloats / floats, WORK_OF_A_LAUNCH / work);
  }

  private hold<Held extends Tensors>(place: Map<number, Held>, { start }: Span, tensors: Held): Held {
    const bytes = bytesOf(tensors);
    if (this.device.heldBytes + bytes > this.options.residentBytes) return tensors;
    this.device.heldBytes += bytes;
    for (const tensor of Object.values(tensors)) if (tensor) tf.keep(tensor);
    place.set(start, tensors);
    return tensors;
  }

  private release(place: Map<number, Tensors>): void {
    for (const tensors of place.values()) {
      this.device.heldBytes -= bytesOf(tensors);
      tf.dispose(tensors);
    }
    place.clear();
  }
}

const bytesOf = (tensors: Tensors): number =>
  Object.values(tensors).reduce((sum, tensor) => sum + 4 * (tensor?.size ?? 0), 0);
