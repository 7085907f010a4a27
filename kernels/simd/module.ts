/** Compiles the kernels, with fused multiply-add where the runtime has it. */
import { binaries } from './binaries.generated.js';

export interface Kernels {
  prepare(): void;
  expect(tile: number, count: number): void;
  pass(tile: number, count: number, screened: boolean, negligible: number, near: number): void;
  finishMoments(): void;
  product(tile: number, count: number, directions: number, out: number): void;
  gram(tile: number, count: number, out: number): void;
  addCrossProduct(
    out: number,
    a: number,
    aWidth: number,
    b: number,
    bWidth: number,
    depth: number,
    lower: boolean,
  ): void;
  pairProducts(out: number, a: number, b: number, width: number, panels: number): void;
  pairDistances(out: number, a: number, b: number, width: number, panels: number): void;
  selectLeast(
    positions: number,
    least: number,
    count: number,
    line: number,
    length: number,
    own: number,
  ): void;
  narrowRows(
    target: number,
    source: number,
    count: number,
    width: number,
    bytes: number,
    mayLack: boolean,
  ): number;
  widenRows(target: number, source: number, count: number, width: number, bytes: number, frame: number): void;
  probe(a: number, b: number, c: number): number;
}

export interface Compiled {
  readonly module: WebAssembly.Module;
  readonly relaxed: boolean;
  /** Whether the heap can be seen by other threads. */
  readonly shared: boolean;
}

export const canShareMemory = (): boolean => typeof SharedArrayBuffer === 'function';

export function instantiate(
  module: WebAssembly.Module,
  memory: WebAssembly.Memory,
): Kernels & WebAssembly.Exports {
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  return exports as Kernels & WebAssembly.Exports;
}

function decode(base64: string): Uint8Array<ArrayBuffer> {
  // Node's Buffer decodes the binary at once, where its atob takes milliseconds.
  if (typeof Buffer === 'function') return Buffer.from(base64, 'base64');
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

function build(shared: boolean): Compiled {
  const { relaxed, standard } = binaries[shared ? 'shared' : 'private'];
  const bytes = decode(relaxed);
  if (WebAssembly.validate(bytes)) {
    const module = new WebAssembly.Module(bytes);
    const memory = new WebAssembly.Memory({ initial: 1, maximum: 1, shared });
    if (instantiate(module, memory).probe(2, 3, 5) === 22) return { module, relaxed: true, shared };
  }
  return { module: new WebAssembly.Module(decode(standard)), relaxed: false, shared };
}

const cache = new Map<boolean, Compiled>();

export function compile(shared: boolean): Compiled {
  const compiled = cache.get(shared) ?? build(shared);
  cache.set(shared, compiled);
  return compiled;
}
