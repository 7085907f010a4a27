/** A fit together with its rows, whether they came from a file or from a caller. */
import type { Analysis } from '../api/fit-scaled.js';
import { columnsIn } from '../results/rows/row-sinks.js';
import type { FitSummary } from '../results/types.js';
import { recode } from '../data/categorical.js';
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import { withFamilyOf } from '../data/response.js';
import type { WeightKind } from '../data/weights.js';
import { knownClassIn } from '../files/selection/selection.js';
import type { Selection } from '../files/selection/selection.js';
import { columnsFor } from '../model/variables.js';
import type { Note } from '../notes.js';
import { scaleFor } from '../data/preprocess/scale.js';

/** Every `row` counts the rows of `data`, from 0. */
export interface Fitted {
  readonly summary: FitSummary;
  readonly refinement?: Analysis['refinement'];
  readonly data: Dataset;
  readonly weightKind: WeightKind | undefined;
  /** What the reader of the file had to say. */
  readonly notes: readonly Note[];
  readonly clusters: ArrayLike<number>;
  readonly populations: ArrayLike<number>;
  readonly outliers: ArrayLike<number | boolean>;
  readonly responsibility: (row: number, group: number) => number;
  readonly fitted: (row: number) => number;
  readonly score: (row: number, factor: number) => number;
  readonly idName: string;
  readonly id: (row: number) => string;
  readonly knownClass: ((row: number) => string | null) | undefined;
}

export function fittedFile(
  { summary, table, populations, settings, refinement }: Analysis,
  selection: Selection,
): Fitted {
  const { parts, id, rowName, notes } = selection;
  const [{ rows, data }] = parts;
  const { fitted, scores } = columnsIn(table);
  const { clusters, outliers, numbers } = table;
  return {
    summary,
    data,
    weightKind: settings.weightKind,
    notes,
    clusters,
    populations,
    refinement,
    outliers,
    responsibility: (row, group) => numbers.value(row, group),
    fitted: (row) => numbers.value(row, fitted),
    score: (row, factor) => numbers.value(row, scores + factor),
    idName: id?.name ?? 'row',
    id: (row) => id?.values[rows[row]] ?? rowName?.(rows[row]) ?? String(rows[row] + 1),
    knownClass: knownClassIn(selection),
  };
}

/** Reads a row as the model's working columns, on the model's scale. A missing cell or level is NaN. */
export function rowReader({ summary: { model }, data: recorded }: Fitted): (row: number) => Float64Array {
  const { data } = scaleFor(model, withFamilyOf(model, recorded));
  const { numeric, categorical, width } = columnsFor(model);
  const coded = categorical.flatMap(({ name, levels, first }) =>
    (data.categorical ?? [])
      .filter((column) => column.name === name)
      .map((column) => ({ first, ...recode(column, levels) })),
  );
  const given = new Float64Array(columnsOf(data));
  return (row) => {
    const cells = new Float64Array(width);
    data.read(row, 1, given);
    cells.set(given.subarray(0, numeric.length));
    for (const { first, levels, codes } of coded) {
      if (codes[row] < 0) cells.fill(NaN, first, first + levels.length);
      else cells[first + codes[row]] = 1;
    }
    if (model.response !== null) cells[width - 1] = given[given.length - 1];
    return cells;
  };
}
