/** Notes on a regression: slopes that could not be estimated, and groups that only stand for a limit of the response. */
import { scan } from '../data/dataset.js';
import type { Prepared } from '../data/prepare.js';
import { counted, listOf, show } from '../errors.js';
import { range } from '../model/numerics/dense.js';
import { sum, zeros } from '../model/numerics/matrix.js';
import type { SavedModel } from '../model/saved/format.js';
import { curveFor } from '../model/transforms.js';
import { isEstimated, termsOf } from '../model/variables.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

/** A group sits on a limit if this share of its rows do. The rest lie near it by chance. */
const ON_LIMIT = 0.8;

/** For a fit with full slopes. */
export function notesOnInestimable(model: SavedModel): Note[] {
  const terms = termsOf(model);
  const places = model.components.flatMap(({ slopes }, g) =>
    terms.flatMap(({ name }, at) => (isEstimated(slopes?.[at]) ? [] : `${show(name)} in group ${g + 1}`)),
  );
  if (places.length === 0) return [];
  return [
    note(
      'inestimable',
      `${counted(places.length, 'slope')} cannot be estimated, because the predictor does not vary in that group, or others determine it there: ${listOf(places)}. The model predicts as if such a predictor had no effect. Shrunk slopes borrow it from the other groups.`,
      { slopes: 'shrunk' },
    ),
  ];
}

export function notesOnCensoring(
  { data, variables }: Prepared,
  clusters: Uint8Array,
  groups: number,
): Note[] {
  if (variables.response === null || variables.family || groups === 1) return [];
  const sizes = new Float64Array(groups);
  const limits = [
    { word: 'ceiling', sign: 1, value: -Infinity, weights: zeros(1, groups)[0] },
    { word: 'floor', sign: -1, value: Infinity, weights: zeros(1, groups)[0] },
  ];
  scan(data, (values, at, row) => {
    const [y, weight] = [values[at + data.names.length], data.weights?.[row] ?? 1];
    if (Number.isNaN(y)) return;
    sizes[clusters[row]] += weight;
    for (const limit of limits) {
      if (limit.sign * (y - limit.value) > 0) Object.assign(limit, { value: y }).weights.fill(0);
      if (y === limit.value) limit.weights[clusters[row]] += weight;
    }
  });
  // A response of two values has nothing between its limits, and has a note of its own.
  if (sum(limits[0].weights) + sum(limits[1].weights) >= sum(sizes)) return [];
  const restore =
    curveFor({ preprocessing: data.preprocessed?.preprocessing }, variables.response)?.inverse ?? Number;
  return limits.flatMap(({ word, value, weights }) => {
    const sitting = range(groups).filter((g) => weights[g] > Math.max(2, ON_LIMIT * sizes[g]));
    if (sitting.length === 0) return [];
    const numbers = listOf(
      sitting.map((g) => String(g + 1)),
      10,
    );
    return note(
      'censored',
      `${sitting.length > 1 ? `Groups ${numbers} sit` : `Group ${numbers} sits`} on the ${word} of the response ${show(variables.response)}, the tied value ${Number(restore(value).toPrecision(10))}, which ${((100 * sum(weights)) / sum(sizes)).toFixed(0)}% of the rows have. If it is censored there, such a group stands for that limit and is no population. Fit without the response to find the populations.`,
    );
  });
}
