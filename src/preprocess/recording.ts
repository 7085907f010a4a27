/** Drawn rows as they would have been recorded. */
import type { DrawRow } from '../model/draw.js';
import type { SavedModel } from '../model/saved/format.js';
import { curveFor, inputsOf } from '../model/transforms.js';
import { columnsFor } from '../model/variables.js';
import type { Random } from '../numerics/random.js';
import { positionsIn } from './scale.js';

export interface Recorder {
  readonly names: string[];
  /** The model's categorical columns, and then its batches. */
  readonly categorical: string[];
  /** The result is valid until the next call. `response` means nothing in a model without one. */
  next(): { group: number; numbers: Float64Array; levels: string[]; response: number };
}

/** A normalized row has the usual size, and the columns that only count towards that have their usual shares. */
export function recorder(model: SavedModel, draw: DrawRow, random: Random): Recorder {
  const { normalize, adjust } = model.preprocessing ?? {};
  const { numeric, categorical, width } = columnsFor(model);
  const names = inputsOf(model);
  const sized = positionsIn(normalize?.columns ?? [], names);
  const numbers = Float64Array.from(sized, (at) =>
    normalize && at >= 0 ? normalize.size * normalize.shares[at] ** (normalize.kind === 'unit' ? 0.5 : 1) : 0,
  );
  const least = numeric.map((_, j) => (normalize?.kind === 'total' && sized[j] >= 0 ? 0 : -Infinity));
  const curves = [...numeric, model.response].map((name) => curveFor(model, name));
  const shifted = positionsIn(adjust?.columns ?? [], numeric);
  const batches = adjust?.batches ?? [];
  const own = categorical.filter(({ name }) => !batches.some((batch) => batch.name === name));
  const row = new Float64Array(width);
  return {
    names,
    categorical: [...own, ...batches].map(({ name }) => name),
    next() {
      const group = draw(row);
      const levelIn = ({ levels, first }: (typeof own)[number]): string =>
        levels[row.indexOf(1, first) - first];
      const levels = own.map(levelIn);
      for (const batch of batches) {
        // A batch that is a predictor too has been drawn already.
        const drawn = categorical.find(({ name }) => name === batch.name);
        const known = drawn ? batch.levels.indexOf(levelIn(drawn)) : -1;
        const level = known < 0 ? random.pick(batch.shares) : known;
        levels.push(batch.levels[level]);
        shifted.forEach((at, j) => (row[j] += at < 0 ? 0 : batch.shifts[level][at]));
      }
      for (let j = 0; j < numeric.length; j++)
        numbers[j] = Math.max(least[j], curves[j]?.inverse(row[j]) ?? row[j]);
      return {
        group,
        numbers,
        levels,
        response: curves[numeric.length]?.inverse(row[width - 1]) ?? row[width - 1],
      };
    },
  };
}
