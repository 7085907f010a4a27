/** A sample of the rows, in two dimensions. */
import type { Fit } from '../api/fit.js';
import { columnsIn } from '../api/row-sinks.js';
import type { RowTable } from '../api/row-sinks.js';
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import type { SavedModel } from '../model/format.js';
import { outsidePredictors } from '../model/variables.js';
import { range } from '../numerics/dense.js';
import { Random } from '../numerics/random.js';
import type { Findings } from './findings.js';
import { principalScores } from './projection.js';

const MOST_POINTS = 2500;
const MOST_CELLS = 2e6;
/** A small cluster keeps about this many points in a sample. */
const POINTS_PER_CLUSTER = 25;
/** Rows with the same levels would be one point, so each is moved by up to this much. */
const JITTER = 0.4;

export interface Point {
  readonly x: number;
  readonly y: number;
  readonly cluster: number;
  readonly outlier: boolean;
  /** NaN if the row lacks its response. */
  readonly observed: number;
  readonly fitted: number;
}

export interface Scatter {
  readonly space: 'factors' | 'components' | 'columns' | 'levels';
  readonly axes: [string, string];
  readonly points: Point[];
  /** Whether any of them has a missing cell, for which its group's mean stands in. */
  readonly filled: boolean;
}

function samplePoints({ rows, clusters }: RowTable, sizes: number[], width: number): number[] {
  const share = Math.min(MOST_POINTS, MOST_CELLS / width) / rows;
  const random = new Random('report');
  const chosen: number[] = [];
  const least = Math.min(POINTS_PER_CLUSTER, MOST_POINTS / sizes.length);
  for (let i = 0; i < rows; i++)
    if (random.uniform() < Math.max(share, least / sizes[clusters[i]])) chosen.push(i);
  return chosen;
}

/** The principal components of the indicators of the levels, which is much like a correspondence analysis. */
function levelScores(model: SavedModel, data: Dataset, rows: number[]): number[][] {
  const clustered = new Set(model.categorical?.map(({ name }) => name));
  const columns = data.categorical?.filter(({ name }) => clustered.has(name)) ?? [];
  const indicators = rows.flatMap((row) =>
    columns.flatMap(({ levels, codes }) => levels.map((_, level) => Number(codes[row] === level))),
  );
  const random = new Random('jitter');
  return principalScores(Float64Array.from(indicators), rows.length, indicators.length / rows.length).map(
    (scores) => Array.from(scores, (score) => score + JITTER * (2 * random.uniform() - 1)),
  );
}

/** Only an F model's scores share one space, so other models are drawn on principal components. */
export function scatterOf({ summary: { model }, table }: Fit, { sizes }: Findings, data: Dataset): Scatter {
  const positions = new Map(data.names.map((name, j) => [name, j]));
  const used = model.covariates.map((name) => positions.get(name) ?? 0);
  const rows = samplePoints(table, sizes, Math.max(1, used.length));
  const cells = rows.map((index) => {
    const row = new Float64Array(columnsOf(data));
    data.read(index, 1, row);
    return row;
  });
  const observed = cells.map((row) => (model.response === null ? NaN : row[row.length - 1]));
  const result = (column: number): number[] => rows.map((index) => table.numbers.value(index, column));
  const { scores, fitted: fittedColumn } = columnsIn(table);
  const fitted = result(fittedColumn);
  const covariate = (i: number, j: number): number =>
    Number.isNaN(cells[i][used[j]]) ? model.components[table.clusters[rows[i]]].mean[j] : cells[i][used[j]];

  function view(): [Scatter['space'], [string, string], ArrayLike<number>[]] {
    const components: [string, string] = ['Principal component 1', 'Principal component 2'];
    if (model.model[1] === 'F' && table.factors >= 2)
      return ['factors', ['Common factor 1', 'Common factor 2'], [result(scores), result(scores + 1)]];
    if (used.length > 2) {
      const values = new Float64Array(rows.length * used.length).map((_, at) =>
        covariate(Math.floor(at / used.length), at % used.length),
      );
      return ['components', components, principalScores(values, rows.length, used.length)];
    }
    if (used.length === 0 && model.categorical) return ['levels', components, levelScores(model, data, rows)];
    const lines = range(used.length).map((j): [string, number[]] => [
      model.covariates[j],
      rows.map((_, i) => covariate(i, j)),
    ]);
    const predictor = outsidePredictors(model).find(({ levels }) => !levels);
    if (predictor && lines.length === 0)
      lines.push([predictor.name, cells.map((row) => row[positions.get(predictor.name) ?? 0])]);
    if (model.response !== null) lines.push([model.response, observed]);
    lines.push(['Row', rows.map((index) => index + 1)]);
    const [[xName, x], [yName, y]] = lines;
    return ['columns', [xName, yName], [x, y]];
  }

  const [space, axes, [x, y]] = view();
  const points = rows
    .map((index, i) => ({
      x: x[i],
      y: y[i],
      cluster: table.clusters[index],
      outlier: table.outliers[index] === 1,
      observed: observed[i],
      fitted: fitted[i],
    }))
    .filter((point) => !Number.isNaN(point.x + point.y));
  return {
    space,
    axes,
    points,
    filled: space !== 'factors' && cells.some((row) => used.some((j) => Number.isNaN(row[j]))),
  };
}
