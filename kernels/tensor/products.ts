/** The products as tensor operations, a block of rows at a time. */
import * as tf from '@tensorflow/tfjs';
import type { Points, Products } from '../products.js';
import type { Device } from './device.js';

/** The pairs of rows in one block. They take 4 MB, and a GPU's selection of the nearest keeps many copies. */
const BLOCK = 2 ** 20;

const tensorOf = ({ values, width }: Points, start: number, end: number): tf.Tensor2D =>
  tf.tensor2d(values.subarray(start * width, end * width), [end - start, width]);

export function tensorProducts(device: Device, pause: () => Promise<void> | undefined): Products {
  /** Fills `out` with `length` values for each row of `a`. */
  async function inBlocks(
    [a, b]: Points[],
    out: Float32Array | Int32Array,
    length: number,
    work: (block: tf.Tensor2D, all: tf.Tensor2D, start: number) => tf.Tensor,
  ): Promise<void> {
    const step = Math.max(
      1,
      Math.floor(Math.min(BLOCK, device.facts.elementLimit) / Math.max(b.rows, a.width)),
    );
    const all = device.run(() => tensorOf(b, 0, b.rows));
    try {
      for (let start = 0; start < a.rows; start += step) {
        const result = device.run(() => work(tensorOf(a, start, Math.min(a.rows, start + step)), all, start));
        out.set(await device.readAndFree(result), start * length);
        await pause();
      }
    } finally {
      all.dispose();
    }
  }

  return {
    async multiply(a, b) {
      const values = new Float32Array(a.rows * b.rows);
      await inBlocks([a, b], values, b.rows, (block, all) => tf.matMul(block, all, false, true));
      return { rows: a.rows, width: b.rows, values };
    },
    async nearest(points, count) {
      const found = new Int32Array(points.rows * (count + 1));
      // 2 x·y − y·y falls with the distance from x.
      await inBlocks([points, points], found, count + 1, (block, all) => {
        const nearness = tf.sub(tf.mul(tf.matMul(block, all, false, true), 2), tf.sum(tf.square(all), 1));
        return tf.topk(nearness, count + 1).indices;
      });
      // Rounding may put a row behind its closest neighbours, so it is taken out by its number.
      const out = new Int32Array(points.rows * count);
      for (let row = 0; row < points.rows; row++) {
        const others = found
          .subarray(row * (count + 1), (row + 1) * (count + 1))
          .filter((other) => other !== row);
        out.set(others.subarray(0, count), row * count);
      }
      return out;
    },
  };
}
