/** A table with the missing cells of a model's columns filled in. */
import { imputeDataset } from '../api/impute.js';
import type { PredictSettings } from '../options/settings.js';
import { matchNames } from '../data/matching.js';
import { NumberRows } from '../data/number-rows.js';
import { counted } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { columnsFor } from '../model/variables.js';
import { range } from '../model/numerics/dense.js';
import { selectAllForModel } from './selection/model-selection.js';
import { notesOfNumbers } from './selection/selection.js';
import type { Table } from './table.js';
import { note } from '../notes.js';
import type { Note } from '../notes.js';

export interface ImputedTable {
  /** Text as it was written or as a level, or a number. */
  readonly cell: (row: number, column: number) => string | number;
  readonly notes: Note[];
  readonly dispose: () => void;
}

/** The columns that the model does not use as numbers, which are copied as they were written. */
export function copiedColumns(model: SavedModel, header: string[]): number[] {
  const numbers = new Set(
    matchNames(
      [
        ...columnsFor(model).numeric,
        ...(model.response === null || model.responseLevels ? [] : [model.response]),
      ],
      header,
    ),
  );
  return range(header.length).filter((index) => !numbers.has(index));
}

export async function imputeTable(
  model: SavedModel,
  table: Table,
  settings: PredictSettings,
): Promise<ImputedTable> {
  const matching: Note[] = [];
  const { chosen, part } = selectAllForModel(table, model, matching);
  const { categorical, numeric: own } = columnsFor(model);
  const columns = [
    ...chosen.numeric.slice(0, own.length),
    ...chosen.categorical,
    ...(chosen.response === undefined ? [] : [chosen.response]),
  ];
  const positions = new Map(columns.map((column, at) => [column, at]));
  const expected = new NumberRows(Math.max(1, columns.length), table.spilled);
  const ofModel = await imputeDataset(model, part.data, settings, (row, { numeric, levels, response }) => {
    if (row < expected.rows) return;
    expected.open.set([...numeric, ...levels, response].slice(0, columns.length), expected.at);
    expected.endRow();
  });
  expected.seal();
  function cell(row: number, column: number): string | number {
    const at = positions.get(column);
    if (at === undefined || !table.isMissing(row, column))
      return table.columns[column].written?.[row] ?? table.value(row, column);
    if (column === chosen.response && model.responseLevels)
      return model.responseLevels[expected.value(row, at)];
    const variable = chosen.categorical.indexOf(column);
    return variable < 0 ? expected.value(row, at) : categorical[variable].levels[expected.value(row, at)];
  }
  const filled = columns.reduce((sum, column) => sum + table.columns[column].missing, 0);
  return {
    cell,
    notes: [
      ...table.notes,
      ...matching,
      ...notesOfNumbers(
        table,
        columns.filter((column) => !chosen.categorical.includes(column)),
      ),
      ...ofModel,
      note('imputed', `Filled in ${counted(filled, 'cell')}.`),
    ],
    dispose: () => expected.dispose(),
  };
}
