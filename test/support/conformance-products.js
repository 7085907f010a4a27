// The products behind the scores and the neighbours, against plain loops.
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.js';
import { close } from './assert.js';

export async function checkProducts(products) {
  const random = new Random('products');
  const draw = (rows, width) => ({
    rows,
    width,
    values: new Float32Array(rows * width).map(() => random.normal()),
  });
  const rowsOf = ({ rows, width, values }) =>
    Array.from({ length: rows }, (_, i) => [...values.subarray(i * width, (i + 1) * width)]);
  const total = (a, b, term) => a.reduce((sum, value, j) => sum + term(value, b[j]), 0);
  for (const [rows, others, width] of [
    [37, 5, 7],
    [18, 33, 1],
    [101, 16, 30],
  ]) {
    const [a, b] = [draw(rows, width), draw(others, width)];
    const expected = rowsOf(a).map((row) => rowsOf(b).map((other) => total(row, other, (u, v) => u * v)));
    close(rowsOf(await products.multiply(a, b)), expected, 1e-4, 'product');
    const nearest = rowsOf(a).flatMap((row, i, all) => {
      const distances = all.map((other) => total(row, other, (u, v) => (u - v) ** 2));
      return [...all.keys()]
        .filter((j) => j !== i)
        .sort((j, k) => distances[j] - distances[k])
        .slice(0, 4);
    });
    assert.equal([...(await products.nearest(a, 4))], nearest);
  }
}
