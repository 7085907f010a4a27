/** A dataset as engines see it: chosen columns, in working units. */
import type { Rows } from '../../kernels/engine.js';
import type { Frame } from '../model/frame.js';
import { columnsFor, termsOf } from '../model/variables.js';
import type { CategoricalColumns, Variables } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import { recode } from './categorical.js';
import type { Categorical } from './categorical.js';
import { badValue, blockRows, columnsOf } from './dataset.js';
import type { Dataset } from './dataset.js';

/** The furthest from the centre, in working units, at which a squared distance stays finite. */
export const REACH = { float32: 1e12, float64: 1e100 };

const FLOAT32_MOST = 2 ** 128;

export interface View {
  readonly data: Dataset;
  /** The dataset's column for each working column; −1 for an indicator, and for a response that the data lack. */
  readonly columns: readonly number[];
  /** The categorical variables, with codes for the model's levels. */
  readonly indicators: readonly (CategoricalColumns & Pick<Categorical, 'codes'>)[];
  /** A row that lacks one of these working columns counts as lacking its response. */
  readonly conditionedOn: readonly number[];
  /** Whether a cell may be missing. */
  readonly incomplete: boolean;
  readonly frame: Frame;
  readonly labels?: Int32Array | undefined;
}

/** The data's columns have the names of the model's variables. */
export function viewOf(
  variables: Variables,
  data: Dataset,
  frame: Frame,
  labels: Int32Array | undefined,
): View {
  const { numeric, categorical, width } = columnsFor(variables);
  const positions = new Map(data.names.map((name, j) => [name, j]));
  const columns = range(width).map((j) => (j < numeric.length ? (positions.get(numeric[j]) ?? -1) : -1));
  const regresses = variables.response !== null && data.response !== null;
  if (regresses) columns[width - 1] = data.names.length;
  const indicators = categorical.flatMap((variable) => {
    const column = data.categorical?.find(({ name }) => name === variable.name);
    return column ? [{ ...variable, codes: recode(column, variable.levels).codes }] : [];
  });
  const predictors = [
    ...range(numeric.length).slice(variables.covariates.length),
    // Under a link, y given an incomplete x has no closed form.
    ...(variables.family && data.incomplete ? termsOf(variables).map(({ column }) => column) : []),
    ...categorical.filter(({ isPredictor }) => isPredictor).map(({ first }) => first),
  ];
  return {
    data,
    columns,
    indicators,
    conditionedOn: regresses ? predictors : [],
    incomplete: data.incomplete ?? false,
    frame,
    labels,
  };
}

/** Centres and scales rows in place, and returns the position of the first value beyond reach, or −1. */
function normalise(
  values: Float64Array,
  end: number,
  centre: Float64Array,
  factors: Float64Array,
  reach: number,
  incomplete: boolean,
): number {
  const width = centre.length;
  for (let at = 0; at < end; at += width) {
    for (let j = 0; j < width; j++) {
      const value = (values[at + j] - centre[j]) * factors[j];
      if (!(Math.abs(value) <= reach) && !(incomplete && Number.isNaN(value))) return at + j;
      values[at + j] = value;
    }
  }
  return -1;
}

function pickColumns(
  source: Float64Array,
  stored: number,
  sources: Int32Array,
  count: number,
  target: Float64Array,
): void {
  for (let i = 0, at = 0; i < count; i++)
    for (let j = 0; j < sources.length; j++)
      target[at++] = sources[j] < 0 ? 0 : source[i * stored + sources[j]];
}

/** Sets one row's indicators. A missing level sets none, and is NaN where the regression needs it. */
function completeRow({ indicators, conditionedOn, frame }: View, row: number, cells: Float64Array): void {
  for (const { codes, first, levels, isPredictor } of indicators) {
    const unknown = codes[row] < 0 && isPredictor;
    for (let level = 0; level < levels.length; level++)
      cells[first + level] = unknown ? NaN : Number(codes[row] === level) - frame.centre[first + level];
  }
  if (conditionedOn.some((j) => Number.isNaN(cells[j]))) cells[cells.length - 1] = NaN;
}

/** Reads a row's response in working units, even where the likelihood must leave it out for want of a predictor. */
export function responseReader({ data, frame }: Pick<View, 'data' | 'frame'>): (row: number) => number {
  const [cells, y] = [new Float64Array(columnsOf(data)), frame.centre.length - 1];
  return (row) => {
    if (data.response === null) return NaN;
    data.read(row, 1, cells);
    return (cells[cells.length - 1] - frame.centre[y]) / frame.scale[y];
  };
}

/** Calls `visit` with each row of positive weight, at `at` in `values`. */
export function scanRows(rows: Rows, visit: (values: Float64Array, at: number, row: number) => void): void {
  const step = blockRows(rows.width);
  const block = new Float64Array(step * rows.width);
  for (let start = 0; start < rows.rows; start += step) {
    const count = Math.min(step, rows.rows - start);
    rows.fill(start, count, block);
    for (let i = 0; i < count; i++)
      if (rows.weights?.[start + i] !== 0) visit(block, i * rows.width, start + i);
  }
}

/** All rows, or those in `subset`. */
export function workingRows(view: View, reach: number, subset?: Int32Array): Rows {
  const { data, columns, frame, labels, incomplete } = view;
  const plain = view.indicators.length + view.conditionedOn.length === 0;
  const [width, stored] = [columns.length, columnsOf(data)];
  const step = subset ? 1 : blockRows(Math.max(width, stored));
  const block = new Float64Array(step * stored);
  const asStored = width === stored && columns.every((column, j) => column === j);
  const picked = asStored ? block : new Float64Array(step * width);
  const sources = Int32Array.from(columns);
  const factors = frame.scale.map((scale, j) => (columns[j] < 0 ? 0 : 1 / scale));
  const { weights } = data;
  function readRecorded(start: number, count: number, target: Float64Array): void {
    const first = subset ? subset[start] : start;
    data.read(first, count, asStored ? target : block);
    if (!asStored) pickColumns(block, stored, sources, count, target);
  }
  const isInReach = factors.every(
    (factor, j) => (FLOAT32_MOST + Math.abs(frame.centre[j])) * factor <= reach,
  );
  const recorded: Rows['recorded'] = {
    centre: frame.centre,
    factors,
    fill(start, count, target) {
      for (let done = 0; done < count; done += step)
        readRecorded(start + done, Math.min(step, count - done), target.subarray(done * width));
    },
  };
  return {
    recorded: plain && isInReach ? recorded : undefined,
    rows: subset?.length ?? data.rows,
    width,
    incomplete,
    weights: subset && weights ? Float64Array.from(subset, (row) => weights[row]) : weights,
    labels: subset && labels ? subset.map((row) => labels[row]) : labels,
    fill(start, count, target) {
      for (let done = 0; done < count; done += step) {
        const [first, length] = [subset ? subset[start + done] : start + done, Math.min(step, count - done)];
        readRecorded(start + done, length, picked);
        const bad = normalise(picked, length * width, frame.centre, factors, reach, data.incomplete ?? false);
        if (bad >= 0)
          throw badValue(data, first + Math.floor(bad / width), sources[bad % width], picked[bad]);
        for (let i = 0; !plain && i < length; i++)
          completeRow(view, first + i, picked.subarray(i * width, (i + 1) * width));
        target.set(picked.subarray(0, length * width), done * width);
      }
    },
  };
}
