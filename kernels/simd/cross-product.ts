/** A'B in float64, for the host's own algebra. It is several times as fast as loops in JavaScript. */
import { roundUp } from '../engine.js';
import { compile, instantiate } from './module.js';
import type { Kernels } from './module.js';

const PANEL = 4;
const PAGE = 2 ** 16;
/** Rows at a time, so that they stay in the cache while every block of the product uses them. */
const DEPTH = 64;

let instance: { memory: WebAssembly.Memory; kernels: Kernels } | undefined;

/** Matrices are lists of rows, and these two have equally many, at least one. Without `b` it is A'A. */
export function crossProduct(a: readonly Float64Array[], b = a): Float64Array[] {
  if (!instance) {
    const memory = new WebAssembly.Memory({ initial: 1, maximum: PAGE });
    instance = { memory, kernels: instantiate(compile(false).module, memory) };
  }
  const { memory, kernels } = instance;
  const isSymmetric = a === b;
  const [aSpan, bSpan] = [a, b].map(([{ length }]) => roundUp(length, PANEL));
  // The heap's first page is left to the module's own data.
  const out = PAGE / 8;
  const ofA = out + aSpan * bSpan;
  const ofB = isSymmetric ? ofA : ofA + DEPTH * aSpan;
  const end = ofB + DEPTH * bSpan;
  memory.grow(Math.max(0, Math.ceil((8 * end - memory.buffer.byteLength) / PAGE)));
  const heap = new Float64Array(memory.buffer).fill(0, out, end);
  for (let start = 0; start < a.length; start += DEPTH) {
    const depth = Math.min(DEPTH, a.length - start);
    for (let i = 0; i < depth; i++) {
      heap.set(a[start + i], ofA + i * aSpan);
      if (!isSymmetric) heap.set(b[start + i], ofB + i * bSpan);
    }
    kernels.addCrossProduct(8 * out, 8 * ofA, aSpan, 8 * ofB, bSpan, depth, isSymmetric);
  }
  const values = heap.slice(out, ofA);
  const product = Array.from(a[0], (_, j) => values.subarray(j * bSpan, j * bSpan + b[0].length));
  for (let j = 0; isSymmetric && j < product.length; j++)
    for (let k = 0; k < j; k++) product[k][j] = product[j][k];
  return product;
}
