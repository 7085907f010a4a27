/** The products on the CPU. */
import { roundUp } from '../engine.js';
import { createPoints } from '../products.js';
import type { Points, Products } from '../products.js';
import { compile, instantiate } from './module.js';

const PANEL = 16;
const PAGE = 2 ** 16;
/** Rows between two calls of `pause`. */
const STRETCH = 64;

export function simdProducts(pause: () => Promise<void> | undefined): Products {
  const memory = new WebAssembly.Memory({ initial: 1, maximum: PAGE });
  const kernels = instantiate(compile(false).module, memory);

  /** Calls `visit` for each row of `a`, with the position in the heap of its line of sums. `spare` values follow the lines. */
  async function eachLine(
    kernel: 'pairProducts' | 'pairDistances',
    [a, b]: Points[],
    spare: number,
    visit: (row: number, heap: Float32Array, line: number, free: number) => void,
  ): Promise<void> {
    const { width } = a;
    const span = roundUp(b.rows, PANEL);
    // The first page is left to the module's own data.
    const panels = PAGE / 4;
    const lines = panels + span * width;
    const pair = lines + 2 * span;
    const free = pair + 2 * width;
    memory.grow(Math.max(0, Math.ceil((4 * (free + spare) - memory.buffer.byteLength) / PAGE)));
    const heap = new Float32Array(memory.buffer);
    for (let i = 0; i < b.rows; i++) {
      const first = panels + (i - (i % PANEL)) * width + (i % PANEL);
      for (let k = 0; k < width; k++) heap[first + k * PANEL] = b.values[i * width + k];
    }
    for (let i = 0; i < a.rows; i += 2) {
      heap.set(a.values.subarray(i * width, (i + 2) * width), pair);
      kernels[kernel](4 * lines, 4 * pair, 4 * panels, width, span / PANEL);
      visit(i, heap, lines, free);
      if (i + 1 < a.rows) visit(i + 1, heap, lines + span, free);
      if (i % STRETCH === 0) await pause();
    }
  }

  return {
    async multiply(a, b) {
      const out = createPoints(a.rows, b.rows);
      await eachLine('pairProducts', [a, b], 0, (row, heap, line) =>
        out.values.set(heap.subarray(line, line + b.rows), row * b.rows),
      );
      return out;
    },
    async nearest(points, count) {
      const out = new Int32Array(points.rows * count);
      await eachLine('pairDistances', [points, points], 2 * count, (row, { buffer }, line, free) => {
        kernels.selectLeast(4 * free, 4 * (free + count), count, 4 * line, points.rows, row);
        out.set(new Int32Array(buffer, 4 * free, count), row * count);
      });
      return out;
    },
  };
}
