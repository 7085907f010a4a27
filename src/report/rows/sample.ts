/** The rows that a report draws, as plain data of bounded size. A saved report embeds them. */
import { columnsFor, stepsOf } from '../../model/variables.js';
import { Random } from '../../model/numerics/random.js';
import { medianAndSpread } from '../../model/numerics/robust.js';
import { rowReader } from '../fitted.js';
import type { Fitted } from '../fitted.js';
import { shorten, shortenAmong, toThousandthOf } from '../text.js';
import { viewsOf } from './views.js';
import { byPopulation } from '../populations/summary.js';
import { unitOf } from '../populations/titles.js';
import { range } from '../../model/numerics/dense.js';
import { curveFor } from '../../model/transforms.js';
import { onScale, shortName } from '../columns.js';
import { numbersOf } from '../../model/populations.js';

const MOST_POINTS = 2500;
/** Projections are computed from about this many values. */
const MOST_CELLS = 2e6;
/** A small cluster keeps about this many points in a sample. */
const POINTS_PER_CLUSTER = 25;
/** Of the columns, in JSON: some hundreds of them, which is all that a menu can offer. */
const COLUMN_BYTES = 1.2e6;
const LONGEST_TEXT = 40;
/** As many as there are colours; rarer classes share the last. */
const MOST_CLASSES = 40;
/** A row's further groups hardly ever change its population. */
const MOST_RESPONSIBILITIES = 6;

/** Something to plot along. A missing value is null. */
export interface Axis {
  readonly name: string;
  readonly values: (number | null)[];
  /** The step between its possible values, if they are few. */
  readonly step?: number;
  /** What the values 0, 1, … stand for, if it is categorical. */
  readonly levels?: string[] | undefined;
}

export interface View {
  readonly title: string;
  readonly caption: string;
  /** Whether only the neighbours in it have a meaning, and not its scales. */
  readonly isMap?: boolean;
  readonly x: Axis;
  readonly y: Axis;
}

export interface Sample {
  readonly idName: string;
  /** Each row's place in the data. */
  readonly rows: number[];
  readonly ids: string[];
  /** Each row's groups, with their responsibilities, but for those that round to 0. */
  readonly responsibilities: [group: number, z: number][][];
  readonly outliers: boolean[];
  readonly classes: Axis | undefined;
  /** Those in which the groups differ most come first. */
  readonly columns: Axis[];
  readonly columnsLeftOut: number;
  /** Projections. There are none if the columns are too few to need one. */
  readonly views: View[];
  readonly response: { observed: Axis; fitted: Axis } | undefined;
}

function sampleRows({ data, clusters }: Fitted, sizes: number[], width: number, listed: number[]): number[] {
  const share = Math.min(MOST_POINTS, MOST_CELLS / width) / data.rows;
  const random = new Random('report');
  const chosen: number[] = [];
  const least = Math.min(POINTS_PER_CLUSTER, MOST_POINTS / sizes.length / 2);
  for (let i = 0; i < data.rows; i++)
    if (random.uniform() < Math.max(share, least / sizes[clusters[i]]) || listed.includes(i)) chosen.push(i);
  return chosen;
}

function axisOf(name: string, values: ArrayLike<number>): Axis {
  const seen = Float64Array.from(values).filter((value) => !Number.isNaN(value));
  const spread = seen.length > 0 ? medianAndSpread(seen)[1] : 0;
  const rounded = toThousandthOf(spread);
  return {
    name,
    values: Array.from(values, (value) => (Number.isNaN(value) ? null : rounded(value))),
  };
}

function classesOf(names: (string | null)[]): Axis | undefined {
  const totals = new Map<string, number>();
  for (const name of names) if (name !== null) totals.set(name, (totals.get(name) ?? 0) + 1);
  if (totals.size === 0) return undefined;
  const merged = totals.size > MOST_CLASSES;
  const kept = [...totals]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MOST_CLASSES - Number(merged))
    .map(([name]) => name)
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  return {
    name: 'known class',
    levels: [
      ...kept.map((name) => shortenAmong(kept, name, LONGEST_TEXT)),
      ...(merged ? ['other classes'] : []),
    ],
    values: names.map((name) =>
      name === null ? null : kept.includes(name) ? kept.indexOf(name) : kept.length,
    ),
  };
}

/** Each of the model's columns, by its first working column. They are built only if there is room. */
function columnAxes({ summary: { model } }: Fitted, cells: Float64Array[]): Map<number, () => Axis> {
  const { numeric, categorical, width } = columnsFor(model);
  const steps = stepsOf(model);
  const numbers = (name: string, j: number): [number, () => Axis] => [
    j,
    () => ({
      ...axisOf(
        onScale(model, name, LONGEST_TEXT),
        cells.map((row) => row[j]),
      ),
      ...(steps[j] > 0 && { step: steps[j] }),
      ...(model.family &&
        j === width - 1 && {
          step: 1,
          levels: model.responseLevels?.map((level) => shorten(String(level), LONGEST_TEXT)),
        }),
    }),
  ];
  return new Map([
    ...numeric.map(numbers),
    ...(model.response === null ? [] : [numbers(model.response, width - 1)]),
    ...categorical.map(({ name, levels, first }): [number, () => Axis] => [
      first,
      () => ({
        name: shortName(model, name, LONGEST_TEXT),
        levels: levels.map((level) => shortenAmong(levels, level, LONGEST_TEXT)),
        step: 1,
        values: cells.map((row) => (Number.isNaN(row[first]) ? null : row.indexOf(1, first) - first)),
      }),
    ]),
  ]);
}

/** `ranked` has the working columns in the order in which to keep them. The rows that are `listed` are always taken. */
export async function sampleOf(
  ofGroups: Fitted,
  sizes: number[],
  ranked: number[],
  listed: number[],
): Promise<Sample> {
  const numbers = numbersOf(ofGroups.summary.model);
  const clusters = Uint16Array.from(ofGroups.populations, (number) => numbers.indexOf(number));
  const fitted = { ...ofGroups, summary: byPopulation(ofGroups.summary), clusters };
  const groups = range(ofGroups.summary.model.components.length);
  const { summary, knownClass } = fitted;
  const { model } = summary;
  const { categorical, width } = columnsFor(model);
  const rows = sampleRows(fitted, sizes, Math.max(1, width), listed);
  const cells = rows.map(rowReader(fitted));
  const axes = columnAxes(fitted, cells);
  const order = ranked.map(
    (column) =>
      categorical.find(({ first, levels }) => column >= first && column < first + levels.length)?.first ??
      column,
  );
  const columns: Axis[] = [];
  let bytes = 0;
  for (const column of new Set([...order, ...axes.keys()])) {
    const axis = axes.get(column)?.();
    bytes += new TextEncoder().encode(JSON.stringify(axis)).length;
    if (!axis || bytes > COLUMN_BYTES) break;
    columns.push(axis);
  }
  const forward = curveFor(model, model.response)?.forward ?? Number;
  const observed = model.response === null ? undefined : axes.get(width - 1)?.();
  return {
    idName: shorten(fitted.idName, LONGEST_TEXT),
    rows,
    ids: rows.map((row) => shorten(fitted.id(row), LONGEST_TEXT)),
    responsibilities: rows.map((row) =>
      groups
        .map((g): [number, number] => [g, Number(fitted.responsibility(row, g).toFixed(3))])
        .filter(([, z]) => z > 0)
        .sort(([, a], [, b]) => b - a)
        .slice(0, MOST_RESPONSIBILITIES),
    ),
    outliers: rows.map((row) => Boolean(fitted.outliers[row])),
    classes: knownClass && classesOf(rows.map(knownClass)),
    columns,
    columnsLeftOut: axes.size - columns.length,
    views: (await viewsOf(fitted, rows, cells)).map(({ caption, axes: [x, y], ...rest }) => ({
      ...rest,
      caption: caption.replaceAll('group', unitOf(ofGroups.summary.model)),
      x: axisOf(...x),
      y: axisOf(...y),
    })),
    response: observed && {
      observed,
      fitted: axisOf(
        'fitted',
        rows.map((row) => forward(fitted.fitted(row))),
      ),
    },
  };
}
