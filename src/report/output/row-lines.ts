/** The table of per-row results, with a line for each row of the input. */
import type { Selection } from '../../files/selection/selection.js';
import type { SavedModel } from '../../model/saved/format.js';
import { range } from '../../model/numerics/dense.js';
import { nameOfPopulation, numbersOf, populationFinder, probabilityFinder } from '../../model/populations.js';
import { columnsIn } from '../../results/rows/row-sinks.js';
import type { RowTable } from '../../results/rows/row-sinks.js';

export interface RowLines {
  readonly columns: { name: string; type: 'whole' | 'real' | 'text' }[];
  /** The next row's cells. Those of a row that was left out are null, but for its names. */
  readonly next: () => (string | number | null)[];
}

/** `tables` matches `selection.parts`. */
export function rowLines(
  { parts, id, rowName, fileName }: Selection,
  tables: RowTable[],
  model: SavedModel,
): RowLines {
  const { components } = model;
  const [populationOf, probabilitiesOf, numbers] = [
    populationFinder(model),
    probabilityFinder(model),
    numbersOf(model),
  ];
  const [groups, factors] = [components.length, components[0].factorMean.length];
  const hasLabels = components.some(({ label }) => label !== undefined);
  const typed = (type: RowLines['columns'][number]['type'], ...names: string[]): RowLines['columns'] =>
    names.map((name) => ({ name, type }));
  const numbered = (name: string, length: number): string[] => range(length).map((k) => `${name}_${k + 1}`);
  const results = [
    ...typed('whole', 'cluster'),
    ...typed('real', ...numbered('probability', groups), 'tail_weight'),
    ...typed('whole', 'outlier'),
    ...typed('real', 'fitted', ...numbered('score', factors)),
    ...(hasLabels ? typed('text', 'label') : []),
    ...(tables.at(0)?.hasIntervals ? typed('real', 'lower', 'upper') : []),
    ...typed('whole', 'population'),
  ];
  const last = [...(rowName ? typed('text', 'row_name') : []), ...(fileName ? typed('text', 'file') : [])];
  const { extrapolated, hasCurves } = tables.at(0) ?? {};
  const later = [
    ...(extrapolated ? typed('whole', 'extrapolated') : []),
    ...(hasCurves ? typed('real', ...numbered('fitted', groups)) : []),
    ...typed('real', ...numbers.map((number) => `population_probability_${number + 1}`)),
    ...(model.populationNames ? typed('text', 'population_name') : []),
  ];
  const key =
    id && [...results, ...last, ...later].some(({ name }) => name === id.name)
      ? `id_${id.name}`
      : (id?.name ?? 'row');
  const cursors = parts.map(() => 0);
  let row = -1;

  function addResults(cells: ReturnType<RowLines['next']>, table: RowTable, i: number): void {
    const { tailWeight, fitted, scores, bounds } = columnsIn(table);
    const at = table.numbers.locate(i);
    const values = table.numbers.block;
    cells.push(table.clusters[i] + 1);
    for (let g = 0; g < groups; g++) cells.push(values[at + g]);
    cells.push(values[at + tailWeight], table.outliers[i], table.hasResponse ? values[at + fitted] : null);
    for (let k = 0; k < factors; k++) cells.push(values[at + scores + k]);
    if (hasLabels) cells.push(components[table.clusters[i]].label?.toString() ?? null);
    if (table.hasIntervals) cells.push(values[at + bounds], values[at + bounds + 1]);
    cells.push(populationOf(values, at) + 1);
  }

  function addLater(cells: ReturnType<RowLines['next']>, table: RowTable, i: number): void {
    if (table.extrapolated) cells.push(table.extrapolated[i]);
    for (let g = 0; table.hasCurves && g < groups; g++)
      cells.push(table.numbers.value(i, columnsIn(table).curves + g));
    const at = table.numbers.locate(i);
    const probabilities = probabilitiesOf(table.numbers.block, at);
    for (const number of numbers) cells.push(probabilities[number]);
    if (model.populationNames) cells.push(nameOfPopulation(model, populationOf(table.numbers.block, at)));
  }

  return {
    columns: [...typed(id ? 'text' : 'whole', key), ...results, ...last, ...later],
    next() {
      row++;
      const cells: ReturnType<RowLines['next']> = [id ? id.values[row] : row + 1];
      const part = parts.findIndex(({ rows }, at) => rows[cursors[at]] === row);
      if (part < 0) cells.push(...results.map(() => null));
      else addResults(cells, tables[part], cursors[part]);
      if (rowName) cells.push(rowName(row));
      if (fileName) cells.push(fileName(row));
      if (part < 0) cells.push(...later.map(() => null));
      else addLater(cells, tables[part], cursors[part]++);
      return cells;
    },
  };
}
