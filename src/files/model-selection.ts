/** The rows and columns of a table to which a saved model is applied. */
import { columnFinder, findColumns } from '../data/columns.js';
import { counted, show } from '../errors.js';
import type { SavedModel } from '../model/saved/format.js';
import { columnsFor } from '../model/variables.js';
import { requireLevels, requireNumbers } from './columns.js';
import { usableRows } from './missing.js';
import { notesOfNumbers, partOf, resolve, selectionOf, singleRoles } from './selection.js';
import type { Chosen, Part, Roles, Selection } from './selection.js';
import type { Table } from './table.js';
import { note } from '../notes.js';

function chooseColumns(table: Table, model: SavedModel): Chosen {
  const names = table.columns.map(({ name }) => name);
  const columns = columnsFor(model);
  const numeric = findColumns(columns.numeric, names);
  const categorical = findColumns(
    columns.categorical.map(({ name }) => name),
    names,
  );
  for (const index of numeric) if (table.columns[index].missing < table.rows) requireNumbers(table, index);
  for (const index of categorical) requireLevels(table, index);
  return {
    numeric,
    categorical,
    response: model.response === null ? undefined : columnFinder(names)(model.response),
  };
}

/** A part whose columns have the model's own names. */
function partFor(
  table: Table,
  model: SavedModel,
  rows: Int32Array,
  chosen: Chosen,
  incomplete: boolean,
): Part {
  const { numeric, categorical } = columnsFor(model);
  const { data } = partOf(table, rows, chosen, incomplete);
  const renamed = data.categorical?.map((column, at) => ({ ...column, name: categorical[at].name }));
  return { rows, data: { ...data, names: numeric, categorical: renamed } };
}

/** Up to two parts: the rows that have the response, and those that have x alone. */
export function selectForModel(table: Table, model: SavedModel, roles: Roles): Selection {
  const single = singleRoles(table, roles);
  const notes = [...table.notes];
  const { response: found, ...chosen } = chooseColumns(table, model);
  const ignored = resolve(
    roles.ignore ?? [],
    table.columns.map(({ name }) => name),
  );
  const usable = found !== undefined && !ignored.includes(found) && table.columns[found].missing < table.rows;
  const response = usable ? found : undefined;
  if (response !== undefined) requireNumbers(table, response);
  notes.push(
    ...notesOfNumbers(table, response === undefined ? chosen.numeric : [...chosen.numeric, response]),
  );
  const { rows, incomplete } = usableRows(
    table,
    [...chosen.numeric, ...chosen.categorical],
    undefined,
    roles.missing,
    notes,
  );
  const hasResponse = (row: number): boolean => response !== undefined && !table.isMissing(row, response);
  const [full, bare] = [rows.filter(hasResponse), rows.filter((row) => !hasResponse(row))];
  if (model.response !== null && bare.length > 0)
    notes.push(
      note(
        'missing-cells',
        `${counted(bare.length, 'row')} without the response ${show(model.response)}: clustered by the covariates alone.`,
      ),
    );
  const parts = [
    partFor(table, model, full, { ...chosen, response }, incomplete),
    partFor(table, model, bare, chosen, incomplete),
  ];
  return selectionOf(
    table,
    parts.filter((part) => part.rows.length > 0),
    single,
    notes,
  );
}

/** Every row, whatever it lacks. */
export function selectAllForModel(table: Table, model: SavedModel): { chosen: Chosen; part: Part } {
  singleRoles(table, {});
  const chosen = chooseColumns(table, model);
  const { response } = chosen;
  if (response !== undefined && table.columns[response].missing < table.rows) requireNumbers(table, response);
  const rows = new Int32Array(table.rows).map((_, row) => row);
  return { chosen, part: partFor(table, model, rows, chosen, true) };
}
