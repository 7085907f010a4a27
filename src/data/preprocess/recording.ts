/** Drawn rows as they would have been recorded. */
import { CwtfaError } from '../../errors.js';
import type { DrawRow } from '../../model/draw.js';
import type { SavedModel } from '../../model/saved/format.js';
import { curveFor, inputsOf } from '../../model/transforms.js';
import { columnsFor } from '../../model/variables.js';
import type { Random } from '../../model/numerics/random.js';
import { positionsIn, sizeOfRow } from './scale.js';

export interface Recorder {
  readonly names: string[];
  /** The model's categorical columns, and then its batches. */
  readonly categorical: string[];
  /** The result is valid until the next call. `response` means nothing in a model without one. */
  next(): { group: number; numbers: Float64Array; levels: string[]; response: number };
}

/** Even Cauchy tails put few rows beyond float64, so a model whose rows all lie there has none to give. */
const MOST_DRAWS = 1000;

/**
 * A normalized row has the model's size, and the columns that only count towards that have their usual shares.
 * A row is drawn again if a value overflows, or rounds to the edge of its transform's domain.
 */
export function recorder(model: SavedModel, draw: DrawRow, random: Random): Recorder {
  const { normalize, adjust } = model.preprocessing ?? {};
  const { numeric, categorical, width } = columnsFor(model);
  const names = inputsOf(model);
  const sized = positionsIn(normalize?.columns ?? [], names);
  const usual = Float64Array.from(sized, (at) =>
    normalize && at >= 0 ? normalize.size * normalize.shares[at] ** (normalize.kind === 'unit' ? 0.5 : 1) : 0,
  );
  const least = numeric.map((_, j) => (normalize?.kind === 'total' && sized[j] >= 0 ? 0 : -Infinity));
  const curves = [...numeric, model.response].map((name) => curveFor(model, name));
  const shifted = positionsIn(adjust?.columns ?? [], numeric);
  const batches = adjust?.batches ?? [];
  const own = categorical.filter(({ name }) => !batches.some((batch) => batch.name === name));
  const [row, numbers] = [new Float64Array(width), usual.slice()];
  const sources = positionsIn(names, normalize?.columns ?? []);
  function drawOnce(): ReturnType<Recorder['next']> {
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
    numbers.set(usual);
    for (let j = 0; j < numeric.length; j++)
      numbers[j] = Math.max(least[j], curves[j]?.inverse(row[j]) ?? row[j]);
    const factor = normalize ? normalize.size / sizeOfRow(normalize, numbers, sources) : 1;
    for (const j of sources) numbers[j] *= factor;
    return {
      group,
      numbers,
      levels,
      response: curves[numeric.length]?.inverse(row[width - 1]) ?? row[width - 1],
    };
  }
  const isUsable = (value: number, j: number): boolean =>
    Number.isFinite(value) && !curves[j]?.excludes(value);
  return {
    names,
    categorical: [...own, ...batches].map(({ name }) => name),
    next() {
      for (let draws = 0; draws < MOST_DRAWS; draws++) {
        const drawn = drawOnce();
        const hasResponse = model.response === null || isUsable(drawn.response, numeric.length);
        if (hasResponse && numeric.every((_, j) => isUsable(numbers[j], j))) return drawn;
      }
      throw new CwtfaError(
        'invalid-model',
        "The model's rows are too large for floating-point numbers in their recorded units. Fit it with lighter tails or another transform.",
      );
    },
  };
}
