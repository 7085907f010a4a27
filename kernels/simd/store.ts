/** The rows in WebAssembly heaps, or in a file. A store can be posted to other threads. */
import { TILE } from '../constants.js';
import { DeviceFailure, roundUp } from '../engine.js';
import type { Capacity, Rows, Shape } from '../engine.js';
import { canShareMemory, compile, instantiate } from './module.js';
import type { Compiled } from './module.js';
import { layOut } from './workspace.js';

const PAGE_BYTES = 65536;
/** A heap stops at 4 GiB, so larger data are spread over several. */
const HEAP_DATA_BYTES = 2 ** 29;
const HEAP_WORKSPACE_BYTES = 2 ** 30 - 2 * PAGE_BYTES;
/** The workspaces may take this share of the rows' bytes, up to so many. Pages cost nothing until they are touched, and a search that outgrew them would have to copy the rows again. */
const SPARE = { share: 1 / 2, most: 2 ** 28 };

/** Data of fewer cells than this are stored as float64. They take 64 MB at most, and need no conversion in each pass. */
const LEAST_NARROW_CELLS = 2 ** 23;

/** The bytes of a cell. Under 8, rows are kept as they were recorded, and a tile is put into working units when a kernel reads it. */
export type CellBytes = 1 | 4 | 8;

export interface Store {
  readonly compiled: Compiled;
  readonly rows: number;
  readonly width: number;
  readonly weights: Float64Array | undefined;
  readonly labels: Int32Array | undefined;
  readonly incomplete: boolean;
  /** At least what was asked for. */
  readonly capacity: Capacity;
  readonly cellBytes: CellBytes;
  /** Each heap holds a workspace for every thread, the columns' centres and factors, and then `heapRows` rows. */
  readonly heaps: WebAssembly.Memory[];
  readonly heapRows: number;
  readonly threads: number;
  readonly workspaceLength: number;
  /** The descriptor of the file that holds the rows, when the heaps do not. */
  readonly file: number | undefined;
}

export interface StoreOptions {
  readonly capacity: Capacity;
  readonly threads: number;
  /** Keeps the rows in this file, which is written from its start. */
  readonly file?: { readonly descriptor: number; append(values: Float64Array): void } | undefined;
  readonly heapBytes?: number;
  readonly cellBytes?: CellBytes;
  /** Called after each run of rows that has been stored. */
  readonly onRows?: (() => void) | undefined;
}

/**
 * Released heaps, for reuse. The garbage collector does not count their memory and so frees them late, and a long run
 * of fits would pile them up.
 */
let released: { heap: WeakRef<WebAssembly.Memory>; shared: boolean }[] = [];

function acquireHeap(bytes: number, shared: boolean): WebAssembly.Memory {
  released = released.filter(({ heap }) => heap.deref());
  const spare = released
    .filter((entry) => entry.shared === shared)
    .flatMap(({ heap }) => heap.deref() ?? [])
    .filter((heap) => heap.buffer.byteLength >= bytes)
    .sort((a, b) => a.buffer.byteLength - b.buffer.byteLength)
    .at(0);
  if (spare) {
    released = released.filter(({ heap }) => heap.deref() !== spare);
    return spare;
  }
  const pages = Math.ceil(bytes / PAGE_BYTES);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
  } catch {
    throw new DeviceFailure('memory', `${Math.ceil(bytes / 2 ** 20)} MB could not be allocated`);
  }
}

export function releaseStore({ heaps, compiled }: Store): void {
  for (const heap of heaps) released.push({ heap: new WeakRef(heap), shared: compiled.shared });
}

export const allocate = (bytes: number, shared: boolean): ArrayBufferLike =>
  shared ? new SharedArrayBuffer(bytes) : new ArrayBuffer(bytes);

function share<Values extends Float64Array | Int32Array>(
  values: Values | undefined,
  Type: new (buffer: ArrayBufferLike) => Values,
  shared: boolean,
): Values | undefined {
  if (!values || !shared) return values;
  const copy = new Type(allocate(values.byteLength, true));
  copy.set(values);
  return copy;
}

/** No mixture on the store needs more room than this. */
export function largestShape({
  capacity,
  width,
  incomplete,
}: Pick<Store, 'capacity' | 'width' | 'incomplete'>): Shape {
  return {
    groups: capacity.groups,
    factors: capacity.factors,
    width,
    indicators: width,
    incomplete,
    rounded: true,
  };
}

/** The sizes that may hold these rows without loss, the least first, as far as their first tile shows. */
export function cellBytesFor({ rows, width, recorded }: Rows): CellBytes[] {
  if (!recorded || rows * width < LEAST_NARROW_CELLS) return [8];
  const tile = new Float64Array(Math.min(TILE, rows) * width);
  recorded.fill(0, tile.length / width, tile);
  const cells = tile.filter((value, at) => (at + 1) % width > 0 && !Number.isNaN(value));
  if (cells.every((value) => value === (value & 255))) return [1, 4, 8];
  return cells.every((value) => value === Math.fround(value)) ? [4, 8] : [8];
}

/** A row's last cell is always float64. */
export const rowBytes = ({ width, cellBytes }: Pick<Store, 'width' | 'cellBytes'>): number =>
  (width - 1) * cellBytes + 8;

/** The byte addresses, in every heap, of the centres and factors and of the first row. */
export const frameAddress = ({
  threads,
  workspaceLength,
}: Pick<Store, 'threads' | 'workspaceLength'>): number => 8 * threads * workspaceLength;
export const rowsAddress = (store: Pick<Store, 'threads' | 'workspaceLength' | 'width'>): number =>
  frameAddress(store) + 16 * store.width;

/** The store has room for the rows, and `fillStore` puts them there. */
export function allocateStore(data: Rows, options: StoreOptions): Store {
  const { rows, width, incomplete = false } = data;
  const { file, heapBytes = HEAP_DATA_BYTES, cellBytes = 8 } = options;
  const bytes = rowBytes({ width, cellBytes });
  const lengthFor = (capacity: Capacity): number =>
    layOut(largestShape({ capacity, width, incomplete }), 0).end;
  const spare = file ? 0 : Math.min(SPARE.share * rows * bytes, SPARE.most) / options.threads;
  const doubled = ({ groups, factors }: Capacity): Capacity => ({ groups: 2 * groups, factors: factors + 1 });
  let { capacity } = options;
  while (8 * lengthFor(doubled(capacity)) <= spare) capacity = doubled(capacity);
  const workspaceLength = lengthFor(capacity);
  const room = Math.floor(HEAP_WORKSPACE_BYTES / (8 * workspaceLength));
  if (room < 1) throw new DeviceFailure('memory', 'groups × factors × columns is too large for a heap');
  const threads = canShareMemory() ? Math.min(options.threads, room) : 1;
  const shared = threads > 1;
  const heapRows = file ? rows : roundUp(heapBytes / bytes, TILE);
  const heaps: WebAssembly.Memory[] = [];
  for (let start = 0; start < rows; start += heapRows) {
    const count = file ? 0 : Math.min(heapRows, rows - start);
    // The heap has room beyond its last row, because a vector load of an odd-width row reads one value past it.
    heaps.push(acquireHeap(rowsAddress({ threads, workspaceLength, width }) + count * bytes + 16, shared));
  }
  return {
    compiled: compile(shared),
    rows,
    width,
    weights: share(data.weights, Float64Array, shared),
    labels: share(data.labels, Int32Array, shared),
    incomplete,
    capacity,
    cellBytes,
    heaps,
    heapRows,
    threads,
    workspaceLength,
    file: file?.descriptor,
  };
}

const rowsInHeap = ({ rows, heapRows }: Store, index: number): number =>
  Math.min(heapRows, rows - index * heapRows);

/** Returns false if narrow cells cannot hold some value, and the store is then of no use. */
export function fillStore(
  store: Store,
  data: Rows,
  { file, onRows }: Pick<StoreOptions, 'file' | 'onRows'>,
): boolean {
  const { width, cellBytes, incomplete } = store;
  const recorded = cellBytes < 8 ? data.recorded : undefined;
  for (const [index, heap] of store.heaps.entries()) {
    const values = new Float64Array(heap.buffer);
    const kernels = recorded && instantiate(store.compiled.module, heap);
    if (recorded) values.set([...recorded.centre, ...recorded.factors], frameAddress(store) / 8);
    // No kernel is at work yet, so the start of the first workspace can hold a tile on its way.
    for (let row = 0, rows = rowsInHeap(store, index); row < rows; row += TILE) {
      const [start, count] = [index * store.heapRows + row, Math.min(TILE, rows - row)];
      const address = rowsAddress(store) + row * rowBytes(store);
      (recorded ?? data).fill(start, count, recorded || file ? values : values.subarray(address / 8));
      file?.append(values.subarray(0, count * width));
      if (kernels && !kernels.narrowRows(address, 0, count, width, cellBytes, incomplete)) return false;
      onRows?.();
    }
  }
  return true;
}

export function createStore(data: Rows, options: Omit<StoreOptions, 'cellBytes'>): Store {
  const store = allocateStore(data, options);
  fillStore(store, data, options);
  return store;
}

/** The system's smallest page, in 32-bit words. */
const PAGE_WORDS = 1024;

/**
 * Most of the time that filling takes is the system's, as it maps each page on first use. So while thread 0
 * fills from the front, the others each touch a share of the pages from its back. They change no value.
 */
export function touchPages(store: Store, thread: number): void {
  for (let index = store.heaps.length - 1; index >= 0 && store.file === undefined; index--) {
    const bytes = rowsInHeap(store, index) * rowBytes(store);
    const words = new Int32Array(store.heaps[index].buffer, rowsAddress(store), Math.floor(bytes / 4));
    const bound = (helper: number): number => Math.floor((words.length * helper) / (store.threads - 1));
    for (let at = bound(thread) - 1; at >= bound(thread - 1); at -= PAGE_WORDS) Atomics.or(words, at, 0);
  }
}
