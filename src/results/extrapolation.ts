/** Which new rows lie far outside what a model was fitted to, and in which columns. */
import { recode } from '../data/categorical.js';
import { scan } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { counted, listOf, show } from '../errors.js';
import { distanceQuantile } from '../model/numerics/special.js';
import type { Predictor, SavedModel } from '../model/saved/format.js';
import { columnsFor, exposureColumn, outsidePredictors, spreadsOf, stepsOf } from '../model/variables.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

/** A value is far outside if it is beyond the training range by this share of that range. Of 50 Gaussian values, that is 4.5 standard deviations from the mean. */
const MARGIN = 1 / 2;
/** A model that has no ranges has spreads, and then a value is far at so many from its column's mean. */
const DEVIATIONS = 5;
/** It must be far from every group too: beyond this tail of its t, but at most so many spreads away. */
const [TAIL, MOST_SPREADS] = [1e-4, 20];

type Limits = [low: number, high: number];

function limitsOfPredictor({ mean = 0, deviation = 1 }: Predictor): Limits {
  const [low, high] = [mean - DEVIATIONS * deviation, mean + DEVIATIONS * deviation];
  // Only a column of 0 and 1 has this variance, and its rarer value may lie many deviations out.
  const isIndicator = Math.abs(deviation ** 2 / (mean * (1 - mean)) - 1) < 0.05;
  return isIndicator ? [Math.min(low, -MARGIN), Math.max(high, 1 + MARGIN)] : [low, high];
}

/** For each numeric column. */
function limitsOf(model: SavedModel): Limits[] {
  const { components, covariates, validation } = model;
  if (validation?.ranges)
    return validation.ranges.map(([low, high]) => [
      low - MARGIN * (high - low),
      high + MARGIN * (high - low),
    ]);
  const [spreads, steps] = [components.map(spreadsOf), stepsOf(model)];
  const reaches = components.map(({ df }) =>
    Math.max(DEVIATIONS, Math.min(MOST_SPREADS, Math.sqrt(distanceQuantile(TAIL, df ?? Infinity, 1)))),
  );
  const average = (term: (g: number) => number): number =>
    components.reduce((total, { proportion }, g) => total + proportion * term(g), 0);
  const ofCovariates = covariates.map((_, j): Limits => {
    const mean = average((g) => components[g].mean[j]);
    const deviation = Math.sqrt(average((g) => spreads[g][j] ** 2 + (components[g].mean[j] - mean) ** 2));
    // The other values of a column that is mostly one value lie about a step from it.
    const ends = (sign: number): number[] => [
      mean + sign * DEVIATIONS * deviation,
      ...components.map((one, g) => one.mean[j] + sign * reaches[g] * Math.max(spreads[g][j], 2 * steps[j])),
    ];
    return [Math.min(...ends(-1)), Math.max(...ends(1))];
  });
  return [
    ...ofCovariates,
    ...outsidePredictors(model)
      .filter(({ levels }) => !levels)
      .map(limitsOfPredictor),
  ];
}

/** `data` begin with the model's numeric columns, on its scale. A level that the model has not seen is outside too. */
export function findExtrapolation(model: SavedModel, data: Dataset): { flags: Uint8Array; notes: Note[] } {
  const { numeric, categorical } = columnsFor(model);
  const limits = limitsOf(model);
  // The mean is in proportion to the exposure, whatever its size.
  const exposure = exposureColumn(model);
  if (exposure !== undefined) limits[exposure] = [-Infinity, Infinity];
  const [low, high] = [0, 1].map((end) => Float64Array.from(limits, (own) => own[end]));
  const [flags, counts] = [new Uint8Array(data.rows), new Float64Array(numeric.length)];
  scan({ ...data, weights: undefined }, (values, at, row) => {
    for (let j = 0; j < counts.length; j++) {
      if (!(values[at + j] < low[j] || values[at + j] > high[j])) continue;
      flags[row] = 1;
      counts[j]++;
    }
  });
  const far = flags.reduce((total, flag) => total + flag, 0);
  for (const { name, levels } of categorical) {
    const column = data.categorical?.find((one) => one.name === name);
    if (column)
      recode(column, levels).codes.forEach(
        (code, row) => (flags[row] ||= Number(code < 0 && column.codes[row] >= 0)),
      );
  }
  if (far === 0) return { flags, notes: [] };
  const names = [...counts.keys()].filter((j) => counts[j] > 0).sort((a, b) => counts[b] - counts[a]);
  const text = `${counted(far, 'row')} of ${data.rows.toLocaleString('en-US')} ${far === 1 ? 'lies' : 'lie'} far outside the training data, in ${listOf(
    names.map((j) => show(numeric[j])),
    12,
  )}. The model has seen nothing like ${far === 1 ? 'it' : 'them'}, so do not trust ${model.response === null ? 'the groups' : 'the fitted values'} where extrapolated is set.`;
  return { flags, notes: [note('extrapolated', text)] };
}
