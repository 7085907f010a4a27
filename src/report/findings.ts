/** All that a summary or a report shows, as plain data of bounded size. */
import type { Fit } from '../api/fit.js';
import { columnsIn } from '../api/row-sinks.js';
import type { RowTable } from '../api/row-sinks.js';
import type { FitSummary } from '../api/types.js';
import { columnsOf } from '../data/dataset.js';
import type { Dataset } from '../data/dataset.js';
import type { Selection } from '../files/selection.js';
import type { SavedModel } from '../model/format.js';
import { range } from '../numerics/dense.js';
import { adjustedRandIndex, crossTable } from '../numerics/rand-index.js';
import { Random } from '../numerics/random.js';
import { principalScores } from './projection.js';

const MOST_POINTS = 2500;
const MOST_CELLS = 2e6;
/** A small cluster keeps about this many points in a sample. */
const POINTS_PER_CLUSTER = 25;
const MOST_CLASSES = 20;

export interface Agreement {
  readonly ari: number;
  /** The largest classes, each with its count in every cluster. */
  readonly classes: { name: string; counts: number[] }[];
  readonly otherClasses: number;
}

export interface Findings {
  readonly summary: FitSummary;
  /** The name of the data, and the command that repeats the run. */
  readonly source: string;
  readonly command: string;
  /** The command that goes on where the search stopped short. */
  readonly nextCommand: string | undefined;
  readonly rows: number;
  /** For each cluster. */
  readonly sizes: number[];
  readonly outliers: number[];
  readonly agreement: Agreement | undefined;
  /** The reader's notices, then the fit's warnings. */
  readonly warnings: string[];
}

export interface Point {
  readonly x: number;
  readonly y: number;
  readonly cluster: number;
  readonly outlier: boolean;
  readonly observed: number;
  readonly fitted: number;
}

export interface Scatter {
  readonly space: 'factors' | 'components' | 'columns';
  readonly axes: [string, string];
  readonly points: Point[];
}

function agreementOf({ clusters, groups }: RowTable, { truth, parts }: Selection): Agreement | undefined {
  const [{ rows }] = parts;
  const [names, assigned] = [new Array<string>(truth ? rows.length : 0), new Uint8Array(rows.length)];
  let known = 0;
  rows.forEach((row, i) => {
    const name = truth?.[row] ?? null;
    if (name !== null) [names[known], assigned[known++]] = [name, clusters[i]];
  });
  if (known === 0) return undefined;
  names.length = known;
  const total = (counts: Map<number, number>): number =>
    [...counts.values()].reduce((sum, value) => sum + value);
  const table = [...crossTable(names, assigned)].sort(([, a], [, b]) => total(b) - total(a));
  const classes = table
    .slice(0, MOST_CLASSES)
    .map(([name, counts]) => ({ name, counts: range(groups).map((g) => counts.get(g) ?? 0) }));
  classes.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  return {
    ari: adjustedRandIndex(names, assigned.subarray(0, known)),
    classes,
    otherClasses: table.length - classes.length,
  };
}

export function findingsOf(
  { summary, table }: Fit,
  selection: Selection,
  source: string,
  commandWith: (changes: object) => string,
): Findings {
  const [sizes, outliers] = [range(table.groups).fill(0), range(table.groups).fill(0)];
  table.clusters.forEach((cluster, i) => {
    sizes[cluster]++;
    outliers[cluster] += table.outliers[i];
  });
  const warnings = [...selection.notices, ...summary.warnings];
  return {
    summary,
    source,
    command: commandWith({}),
    nextCommand: summary.search.next ? commandWith(summary.search.next) : undefined,
    rows: table.rows,
    sizes,
    outliers,
    agreement: agreementOf(table, selection),
    warnings,
  };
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

/** Only an F model's scores share one space, so other models are drawn on principal components. */
export function scatterOf({ summary, table }: Fit, { sizes }: Findings, data: Dataset): Scatter {
  const model: SavedModel = summary.model;
  const omitted = new Set(model.omitted?.map(({ index }) => index));
  const used = range(data.names.length).filter((j) => !omitted.has(j));
  const rows = samplePoints(table, sizes, used.length);
  const row = new Float64Array(columnsOf(data));
  const [values, observed] = [new Float64Array(rows.length * used.length), new Float64Array(rows.length)];
  rows.forEach((index, i) => {
    data.read(index, 1, row);
    used.forEach((column, j) => (values[i * used.length + j] = row[column]));
    observed[i] = row[row.length - 1];
  });
  const space =
    model.model[1] === 'F' && table.factors >= 2 ? 'factors' : used.length > 2 ? 'components' : 'columns';
  const views = {
    factors: () =>
      [0, 1].map((k) => rows.map((index) => table.numbers.value(index, columnsIn(table).scores + k))),
    components: () => principalScores(values, rows.length, used.length),
    columns: () =>
      [0, 1].map((j) =>
        rows.map((index, i) =>
          j < used.length ? values[i * used.length + j] : model.response === null ? index + 1 : observed[i],
        ),
      ),
  };
  const axes: Record<typeof space, [string, string]> = {
    factors: ['Common factor 1', 'Common factor 2'],
    components: ['Principal component 1', 'Principal component 2'],
    columns: [model.covariates[0], model.covariates.at(1) ?? model.response ?? 'Row'],
  };
  const [x, y] = views[space]();
  const points = rows.map((index, i) => ({
    x: x[i],
    y: y[i],
    cluster: table.clusters[index],
    outlier: table.outliers[index] === 1,
    observed: observed[i],
    fitted: table.numbers.value(index, columnsIn(table).fitted),
  }));
  return { space, axes: axes[space], points };
}
