/** Two directions in which to draw the rows. */
import { addScaled, dot, eigenvectors, rescale } from '../../model/numerics/dense.js';
import { Random } from '../../model/numerics/random.js';
import { medianAndSpread } from '../../model/numerics/robust.js';

const CLIP = 7;
const ITERATIONS = 12;

function standardise(values: Float64Array, rows: number, width: number): void {
  const column = new Float64Array(rows);
  for (let j = 0; j < width; j++) {
    for (let i = 0; i < rows; i++) column[i] = values[i * width + j];
    const [centre, mad] = medianAndSpread(column);
    const spread = mad || Math.sqrt(dot(column, 0, column, 0, rows) / rows) || 1;
    let mean = 0;
    for (let at = j; at < values.length; at += width)
      mean += (values[at] = Math.max(-CLIP, Math.min(CLIP, (values[at] - centre) / spread))) / rows;
    for (let at = j; at < values.length; at += width) values[at] -= mean;
  }
}

function orthonormalise(axes: Float64Array, width: number): void {
  for (const at of [0, width]) {
    if (at > 0) addScaled(axes, at, -dot(axes, at, axes, 0, width), axes, 0, width);
    rescale(axes, at, 1 / (Math.sqrt(dot(axes, at, axes, at, width)) || 1), width);
  }
}

/** The first two principal components of robustly scaled columns, by subspace iteration. It overwrites `values`. */
export function principalScores(values: Float64Array, rows: number, width: number): Float64Array[] {
  standardise(values, rows, width);
  const random = new Random('projection');
  const axes = new Float64Array(2 * width).map(() => random.normal());
  const scores = [new Float64Array(rows), new Float64Array(rows)];
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    orthonormalise(axes, width);
    scores.forEach((score, k) =>
      score.forEach((_, i) => (score[i] = dot(values, i * width, axes, k * width, width))),
    );
    axes.fill(0);
    scores.forEach((score, k) =>
      score.forEach((value, i) => addScaled(axes, k * width, value, values, i * width, width)),
    );
  }
  const rotation = eigenvectors(scores.map((a) => scores.map((b) => dot(a, 0, b, 0, rows))));
  return rotation.map(([first, second]) =>
    scores[0].map((value, i) => first * value + second * scores[1][i]),
  );
}
