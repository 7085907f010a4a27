/** Enough of every row to give its population at any cut of the tree, as plain data that compress well. */
import type { OutsideColumn } from '../../data/dataset.js';
import { range } from '../../model/numerics/dense.js';
import { populationFinder, populationsOf } from '../../model/populations.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { Fitted } from '../fitted.js';

/** A responsibility is kept to so many decimals, so only a tie to within those could be decided otherwise. */
const DECIMALS = 6;

/** A column of text, as a place in `levels` for each row, or −1. */
export interface Coded {
  readonly name: string;
  readonly levels: string[];
  readonly codes: number[];
}

export interface RowLabels {
  readonly idName: string;
  /** Absent if the rows are simply numbered from 1. */
  readonly ids: string[] | undefined;
  /** Each row's likeliest group. If its responsibility is over a half, its population is the row's at every cut. */
  readonly groups: number[];
  /** The responsibilities of the other rows, but for those that round to 0. */
  readonly uncertain: [row: number, pairs: [group: number, z: number][]][];
  readonly classes: Coded | undefined;
  /** The columns that the shares are given for. */
  readonly samples: Coded[];
  readonly weights: number[] | undefined;
}

function coded({ name, at }: OutsideColumn, rows: number): Coded {
  const places = new Map<string, number>();
  const codes = range(rows).map((row) => {
    const level = at(row)?.toString();
    if (level !== undefined && !places.has(level)) places.set(level, places.size);
    return level === undefined ? -1 : (places.get(level) ?? -1);
  });
  return { name, levels: [...places.keys()], codes };
}

export const readerOf =
  ({ levels, codes }: Coded) =>
  (row: number): string | null =>
    codes[row] < 0 ? null : levels[codes[row]];

export function labelsOf(fitted: Fitted, columns: OutsideColumn[]): RowLabels {
  const { summary, data, clusters, responsibility, idName, id, knownClass } = fitted;
  const [rows, groups] = [range(data.rows), range(summary.model.components.length)];
  const pairsOf = (row: number): [number, number][] =>
    groups
      .map((g): [number, number] => [g, Number(responsibility(row, g).toFixed(DECIMALS))])
      .filter(([, z]) => z > 0);
  const sampled = new Set(summary.shares?.map(({ column }) => column));
  return {
    idName,
    ids: rows.every((row) => id(row) === String(row + 1)) ? undefined : rows.map(id),
    groups: rows.map((row) => clusters[row]),
    uncertain: rows
      .filter((row) => responsibility(row, clusters[row]) <= 0.5)
      .map((row) => [row, pairsOf(row)]),
    classes: knownClass && coded({ name: 'class', at: knownClass }, data.rows),
    samples: columns.filter(({ name }) => sampled.has(name)).map((column) => coded(column, data.rows)),
    weights: data.weights && sampled.size > 0 ? [...data.weights] : undefined,
  };
}

export const idOf = ({ ids }: RowLabels, row: number): string => ids?.[row] ?? String(row + 1);

/** Each row's population under this model, which has the groups that the labels were made with. */
export function populationsAt({ groups, uncertain }: RowLabels, model: SavedModel): Uint16Array {
  const [map, find] = [populationsOf(model), populationFinder(model)];
  const populations = new Uint16Array(groups).map((g) => map[g]);
  const responsibilities = new Float64Array(map.length);
  for (const [row, pairs] of uncertain) {
    responsibilities.fill(0);
    for (const [g, z] of pairs) responsibilities[g] = z;
    populations[row] = find(responsibilities);
  }
  return populations;
}
