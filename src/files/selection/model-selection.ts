/** The rows and columns of a table to which a saved model is applied. */
import { matchModel } from '../../data/matching.js';
import { counted, show } from '../../errors.js';
import type { SavedModel } from '../../model/saved/format.js';
import { columnsFor } from '../../model/variables.js';
import { requireLevels, requireNumbers, requireResponse } from '../columns.js';
import { usableRows } from './missing.js';
import { comparedColumns, notesOfNumbers, partOf, resolve, selectionOf, singleRoles } from './selection.js';
import type { Chosen, Part, Roles, Selection } from './selection.js';
import type { Table } from '../table.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';
import { batchesOf, inputsOf } from '../../model/transforms.js';

/** The table's columns for those of the model, with the model's name for each. */
export interface Matched extends Chosen {
  readonly nameOf: Map<number, string>;
}

function chooseColumns(table: Table, model: SavedModel, mayLack: boolean, notes: Note[]): Matched {
  const found = matchModel(model, table.names, mayLack, notes);
  const [numeric, categorical, outside] = [
    inputsOf(model),
    columnsFor(model).categorical.map(({ name }) => name),
    batchesOf(model),
  ].map((names) => names.flatMap((name) => found.get(name) ?? []));
  for (const index of numeric) if (table.columns[index].missing < table.rows) requireNumbers(table, index);
  for (const index of [...categorical, ...outside]) requireLevels(table, index);
  return {
    numeric,
    categorical,
    outside,
    response: model.response === null ? undefined : found.get(model.response),
    nameOf: new Map([...found].map(([name, index]) => [index, name])),
  };
}

/** Throws unless the table has the model's columns, each of its kind. */
export function checkColumnsOf(model: SavedModel, table: Table, mayLack: boolean): void {
  chooseColumns(table, model, mayLack, []);
}

/** A part whose columns have the model's own names. */
function partFor(table: Table, rows: Int32Array, chosen: Matched, incomplete: boolean): Part {
  const { data } = partOf(table, rows, chosen, incomplete);
  const [names, categorical, outside] = [chosen.numeric, chosen.categorical, chosen.outside].map((columns) =>
    columns.map((index) => chosen.nameOf.get(index) ?? table.columns[index].name),
  );
  return {
    rows,
    data: {
      ...data,
      names,
      categorical: data.categorical?.map((column, at) => ({ ...column, name: categorical[at] })),
      outside: data.outside?.map((column, at) => ({ ...column, name: outside.at(at) ?? column.name })),
    },
  };
}

/** Up to two parts: the rows that have the response, and those that have x alone. */
export function selectForModel(table: Table, model: SavedModel, roles: Roles): Selection {
  const single = singleRoles(table, roles);
  const notes = [...table.notes];
  const { response: found, ...own } = chooseColumns(table, model, roles.missing === 'fit', notes);
  const { compare, levelled, measured } = comparedColumns(table, roles, own.outside);
  const chosen = { ...own, outside: levelled, measured, weights: single.weights };
  const ignored = resolve(roles.ignore ?? [], table.names);
  const usable = found !== undefined && !ignored.includes(found) && table.columns[found].missing < table.rows;
  const response = usable ? found : undefined;
  if (response !== undefined) requireResponse(table, response);
  notes.push(
    ...notesOfNumbers(table, response === undefined ? chosen.numeric : [...chosen.numeric, response]),
  );
  const { rows, incomplete } = usableRows(
    table,
    [...chosen.numeric, ...chosen.categorical],
    single.weights,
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
    partFor(table, full, { ...chosen, response }, incomplete),
    partFor(table, bare, chosen, incomplete),
  ];
  const compared = compare.length > 0 && {
    roles: { compare: compare.map((index) => own.nameOf.get(index) ?? table.columns[index].name) },
  };
  return selectionOf(
    table,
    parts
      .filter((part) => part.rows.length > 0)
      .map((part) => ({ ...part, data: { ...part.data, ...compared } })),
    single,
    notes,
  );
}

/** Every row, whatever it lacks. */
export function selectAllForModel(
  table: Table,
  model: SavedModel,
  notes: Note[],
): { chosen: Matched; part: Part } {
  singleRoles(table, {});
  const chosen = chooseColumns(table, model, false, notes);
  const { response } = chosen;
  if (response !== undefined && table.columns[response].missing < table.rows)
    requireResponse(table, response);
  const rows = new Int32Array(table.rows).map((_, row) => row);
  return { chosen, part: partFor(table, rows, chosen, true) };
}
