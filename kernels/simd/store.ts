/** The rows in WebAssembly heaps, or in a file. A store can be posted to other threads. */
import { TILE } from '../constants.js';
import { DeviceFailure, roundUp } from '../engine.js';
import type { Capacity, Rows, Shape } from '../engine.js';
import { canShareMemory, compile } from './module.js';
import type { Compiled } from './module.js';
import { layOut } from './workspace.js';

const PAGE_BYTES = 65536;
/** A heap stops at 4 GiB, so larger data are spread over several. */
const HEAP_DATA_BYTES = 2 ** 29;
const HEAP_WORKSPACE_BYTES = 2 ** 30 - 2 * PAGE_BYTES;
/** A heap has pages to spare, which cost nothing until they are touched. So it serves again when a search outgrows its workspaces. */
const SPARE = { share: 1 / 4, most: 2 ** 27 };

export interface Store {
  readonly compiled: Compiled;
  readonly rows: number;
  readonly width: number;
  readonly weights: Float64Array | undefined;
  readonly labels: Int32Array | undefined;
  readonly incomplete: boolean;
  readonly capacity: Capacity;
  /** Each heap holds a workspace for every thread, then `heapRows` rows. */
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
  /** Called after each run of rows that has been stored. */
  readonly onRows?: (() => void) | undefined;
}

/**
 * The collector does not count shared heaps, so it is in no hurry to free them. Handing released
 * ones out again keeps a long run of fits from piling them up.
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
  const pages = Math.ceil((bytes + Math.min(SPARE.share * bytes, SPARE.most)) / PAGE_BYTES);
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

function writeFile(data: Rows, file: NonNullable<StoreOptions['file']>, onRows?: () => void): void {
  const tile = new Float64Array(TILE * data.width);
  for (let start = 0; start < data.rows; start += TILE) {
    const count = Math.min(TILE, data.rows - start);
    data.fill(start, count, tile);
    file.append(tile.subarray(0, count * data.width));
    onRows?.();
  }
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

/** The store has room for the rows, and `fillStore` puts them there. */
export function allocateStore(data: Rows, options: StoreOptions): Store {
  const { rows, width, incomplete = false } = data;
  const { capacity, file, heapBytes = HEAP_DATA_BYTES } = options;
  const workspaceLength = layOut(largestShape({ capacity, width, incomplete }), 0).end;
  const room = Math.floor(HEAP_WORKSPACE_BYTES / (8 * workspaceLength));
  if (room < 1) throw new DeviceFailure('memory', 'groups × factors × columns is too large for a heap');
  const threads = canShareMemory() ? Math.min(options.threads, room) : 1;
  const shared = threads > 1;
  const heapRows = file ? rows : roundUp(heapBytes / (8 * width), TILE);
  const heaps: WebAssembly.Memory[] = [];
  for (let start = 0; start < rows; start += heapRows) {
    const count = file ? 0 : Math.min(heapRows, rows - start);
    heaps.push(acquireHeap(8 * (threads * workspaceLength + count * width + 2), shared));
  }
  return {
    compiled: compile(shared),
    rows,
    width,
    weights: share(data.weights, Float64Array, shared),
    labels: share(data.labels, Int32Array, shared),
    incomplete,
    capacity,
    heaps,
    heapRows,
    threads,
    workspaceLength,
    file: file?.descriptor,
  };
}

/** Each heap's rows. */
function partsOf({ heaps, heapRows, rows, width, threads, workspaceLength, file }: Store): Float64Array[] {
  return heaps.map(({ buffer }, index) => {
    const count = file === undefined ? Math.min(heapRows, rows - index * heapRows) : 0;
    return new Float64Array(buffer, 8 * threads * workspaceLength, count * width);
  });
}

export function fillStore(
  store: Store,
  data: Rows,
  { file, onRows }: Pick<StoreOptions, 'file' | 'onRows'>,
): Store {
  if (file) writeFile(data, file, onRows);
  else
    partsOf(store).forEach((part, index) => {
      data.fill(index * store.heapRows, part.length / store.width, part);
      onRows?.();
    });
  return store;
}

export const createStore = (data: Rows, options: StoreOptions): Store =>
  fillStore(allocateStore(data, options), data, options);

/** The system's smallest page, in 32-bit words. */
const PAGE_WORDS = 1024;

/**
 * Most of the time that filling takes is the system's, as it maps each page on first use. So while thread 0
 * fills from the front, the others each touch a share of the pages from its back. They change no value.
 */
export function touchPages(store: Store, thread: number): void {
  for (const { buffer, byteOffset, length } of partsOf(store).reverse()) {
    const words = new Int32Array(buffer, byteOffset, 2 * length);
    const bound = (helper: number): number => Math.floor((words.length * helper) / (store.threads - 1));
    for (let at = bound(thread) - 1; at >= bound(thread - 1); at -= PAGE_WORDS) Atomics.or(words, at, 0);
  }
}
