/** A data set drawn from a fit, in the design of the real one: with its known classes, outside predictors and missing cells. */
import type { Rows } from '../../../kernels/engine.js';
import { rowSampler } from '../../model/draw.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { Frame } from '../../model/frame.js';
import { columnsFor } from '../../model/variables.js';
import type { Random } from '../../model/numerics/random.js';

export interface Source {
  /** Its components are in the order of the rows' labels. */
  readonly model: SavedModel;
  readonly frame: Frame;
  /** Whether the weights are whole counts, so that each stands for so many draws. Other weights are kept. */
  readonly counts: boolean;
}

/** The real row that each drawn one stands for. */
function originsOf({ rows, weights }: Rows, counts: boolean): Int32Array {
  const origins: number[] = [];
  for (let i = 0; i < rows; i++) {
    const weight = weights?.[i] ?? 1;
    for (let copy = 0; copy < (counts ? weight : Math.sign(weight)); copy++) origins.push(i);
  }
  return Int32Array.from(origins);
}

export function redrawn(data: Rows, { model, frame, counts }: Source, random: Random): Rows {
  const { width, weights, labels, incomplete } = data;
  const { centre, scale } = frame;
  const origins = originsOf(data, counts);
  const draw = rowSampler(model, random);
  const { categorical } = columnsFor(model);
  const clustered = categorical.slice(categorical.length - (model.categorical?.length ?? 0));
  const values = new Float64Array(origins.length * width);
  const [real, row] = [new Float64Array(width), new Float64Array(width)];
  origins.forEach((origin, i) => {
    data.fill(origin, 1, real);
    for (let j = 0; j < width; j++) row[j] = centre[j] + scale[j] * (real[j] || 0);
    draw(row, { group: labels?.[origin] ?? -1 });
    for (let j = 0; j < width; j++)
      values[i * width + j] = Number.isNaN(real[j]) ? NaN : (row[j] - centre[j]) / scale[j];
    // A missing level sets no indicator.
    for (const { first, levels } of clustered) {
      const indicators = real.subarray(first, first + levels.length);
      if (!indicators.includes(1)) values.set(indicators, i * width + first);
    }
  });
  return {
    rows: origins.length,
    width,
    incomplete,
    weights: weights && !counts ? Float64Array.from(origins, (origin) => weights[origin]) : undefined,
    labels: labels && origins.map((origin) => labels[origin]),
    fill: (start, count, target) => target.set(values.subarray(start * width, (start + count) * width)),
  };
}
