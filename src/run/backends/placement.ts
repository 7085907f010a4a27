/** Where a fit's rows are held, and its place on the CPU. */
import type { BatchEngine, Capacity, Engine, Rows } from '../../../kernels/engine.js';
import type { Products } from '../../../kernels/products.js';
import { REACH, workingRows } from '../../data/working.js';
import type { View } from '../../data/working.js';
import type { Pause } from '../../estimate/steps.js';
import { enlarged } from './capacity.js';
import { describeCpu, openCpu } from './cpu.js';
import type { Cpu } from './cpu.js';
import type { Backend, Card } from '../../options/backend-names.js';
import type { Findings } from './precision.js';
import type { Note } from '../../notes.js';

/** What Node, the library and the sample take, before any rows. */
const BASE_BYTES = 120e6;

export interface EngineRequest {
  readonly backend: Backend | 'auto';
  readonly threads: number;
  readonly memoryLimit: number | undefined;
  readonly deviceMemory: number;
  /** Which of several cards. */
  readonly gpu?: Card | undefined;
  readonly capacity: Capacity;
  /** The multiply-adds that the whole task is likely to take, where that is known. */
  readonly likelyWork?: number;
  readonly pause: Pause;
  /** Called now and then while the CPU copies or sweeps the rows. */
  readonly onRows?: () => void;
}

/** A TensorFlow.js device, on which jobs can share passes. */
export interface Gpu {
  /** The engine that holds all rows. */
  whole: BatchEngine;
  /** A sample of fewer values than this does not repay the device's read-backs. It is infinite unless the back end is a GPU's. */
  readonly leastCells: number;
  /** Nor do jobs on a sample whose passes together are less work than this. */
  readonly leastWork: number;
  /** Set on a GPU. Tensor operations on a CPU are slower than simd's. */
  readonly products: Products | undefined;
  /** Some of the data's rows, as the device takes them. */
  rowsOf(subset: Int32Array | undefined): Rows;
  open(rows: Rows, capacity: Capacity): BatchEngine;
}

/** The fields follow the engine if it has to be replaced. */
export interface Placement {
  engine: Engine;
  backend: Backend;
  device: string;
  threads: number;
  /** Set while the engine is the SIMD one from the start. */
  cpu?: Cpu | undefined;
  gpu?: Gpu | undefined;
  /** Under a memory limit: the bytes beyond which a copy of some rows is streamed too. */
  room?: number;
  readonly notes: Note[];
  /**
   * On a device: checks what a search has found against float64. A note that it returns says why simd is to do the work again.
   * Unless that `mayRepeat`, a want of precision is only noted.
   */
  confirm?(findings: Findings, mayRepeat: boolean): Promise<Note | undefined>;
  /** Runs work that can be repeated. If the device fails under it, the device is replaced and the work begins again. */
  attempt<Result>(work: () => Promise<Result>): Promise<Result>;
  /** Opens the engine again, if it has no room for models of these sizes. */
  reserve(sizes: Capacity[]): Promise<void>;
}

/** The E-step's values for each row. After a device has failed, the rows arrive again from the first. */
export const rowsOn = (placement: Placement): Pick<Engine, 'rows'> => ({
  rows: (mixture, visit) =>
    placement.attempt(async () => {
      await placement.reserve([mixture]);
      await placement.engine.rows(mixture, visit);
    }),
});

/** Under a memory limit, a quarter of what is left may go to an engine's copy of the rows. */
export const bytesForRows = ({ memoryLimit = Infinity }: EngineRequest): number =>
  Math.max(0, memoryLimit - BASE_BYTES) / 4;

export function placeOnCpu(
  view: View,
  request: EngineRequest,
): Omit<Placement, 'notes' | 'attempt' | 'reserve'> {
  const rows = workingRows(view, REACH.float64);
  const room = bytesForRows(request);
  const cpu = openCpu(rows, request.capacity, request.threads, room, request.onRows);
  const { store } = cpu.engine.sweeper;
  const device =
    describeCpu(store.compiled.relaxed) + (store.file === undefined ? '' : ', rows streamed from disk');
  return { engine: cpu.engine, backend: 'simd', device, threads: store.threads, cpu, room };
}

export function placeOnSimd(view: View, request: EngineRequest, notes: Note[] = []): Placement {
  const placement: Placement = {
    ...placeOnCpu(view, request),
    notes,
    attempt: (work) => work(),
    reserve(sizes) {
      const capacity = enlarged(placement.cpu?.engine.sweeper.store.capacity ?? request.capacity, sizes);
      if (!capacity) return Promise.resolve();
      placement.engine.dispose();
      Object.assign(placement, placeOnCpu(view, { ...request, capacity }));
      return Promise.resolve();
    },
  };
  return placement;
}
