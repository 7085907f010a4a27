/** The rows and columns of a table that a fit uses. */
import type { Dataset } from '../../data/dataset.js';
import { CwtfaError, counted, listOf, show } from '../../errors.js';
import type { SavedModel } from '../../model/saved/format.js';
import { batchesOf } from '../../model/transforms.js';
import { exposureOf } from '../../model/variables.js';
import { note, textsOf } from '../../notes.js';
import type { Note } from '../../notes.js';
import { range } from '../../model/numerics/dense.js';
import {
  chooseCovariates,
  hasFewLevels,
  holdsNumbers,
  isLabels,
  isWords,
  requireLevels,
  requireNumbers,
  requireResponse,
  suggestCategories,
} from '../columns.js';
import { readingOf } from '../../options/settings.js';
import { checkReadOptions } from '../options.js';
import type { ReadOptions } from '../options.js';
import { cofactorsFor } from './cofactors.js';
import { distinctRows } from './distinct.js';
import { usableRows } from './missing.js';
import { notesOnIds, notesOnLabels, notesOnNumberedBatches, notesOnSpellings } from './role-notes.js';
import {
  comparedColumns,
  notesOfNumbers,
  partOf,
  resolve,
  resolveList,
  selectionOf,
  singleRoles,
} from './selection.js';
import type { Roles, Selection, SingleRoles } from './selection.js';
import { badFile } from '../source.js';
import type { Table } from '../table.js';

/** The columns that are clustered on, numeric and categorical, and the predictors if they were named. */
function chooseColumns(
  table: Table,
  roles: Roles,
  single: SingleRoles,
  batches: number[],
  compare: number[],
  notes: Note[],
): Record<'covariates' | 'clustered' | 'unused', number[]> & { predictors: number[] | undefined } {
  const names = table.names;
  const taken = new Set([...Object.values(single), ...compare, ...resolveList(roles.ignore ?? [], names)]);
  const listed = (role: 'covariates' | 'categorical' | 'predictors', as: string): number[] | undefined => {
    const columns = roles[role] && [...new Set(resolveList(roles[role], names))];
    const clash = columns?.find((index) => taken.has(index));
    if (clash === undefined) return columns;
    throw new CwtfaError(
      'invalid-option',
      `Column ${show(names[clash])} is listed as ${as}, and also has another role or is ignored. Give it one role.`,
    );
  };
  const [asked, categorical = [], predictors] = [
    listed('covariates', 'a covariate'),
    listed('categorical', 'categorical'),
    listed('predictors', 'a predictor'),
  ];
  const words = asked?.filter((index) => !categorical.includes(index) && isWords(table, index)) ?? [];
  if (words.length > 0)
    notes.push(
      note(
        'column-role',
        `Using ${counted(words.length, 'text column')} as categorical: ${listOf(
          words.map((index) => show(names[index])),
          20,
        )}.`,
      ),
    );
  const clustered = [...categorical, ...words];
  const hasRole = new Set([...taken, ...clustered, ...batches, ...(predictors ?? [])]);
  const unused = asked
    ? []
    : range(table.width).filter((index) => !hasRole.has(index) && index !== table.fileColumn);
  const covariates =
    asked?.filter((index) => !clustered.includes(index) && !batches.includes(index)) ??
    chooseCovariates(table, unused, notes);
  if (!asked && !predictors && covariates.length + clustered.length === 0) {
    const remedy = unused.some((index) => holdsNumbers(table, index))
      ? 'Name the columns to cluster on with --covariates or --categorical.'
      : 'Check --delimiter and --decimal, or name columns with --categorical.';
    badFile(['There is no numeric column to use as a covariate.', ...textsOf(notes), remedy].join(' '));
  }
  return { covariates, clustered, predictors, unused };
}

/** One part: the rows that can be used. A saved model as `init` brings its batch columns and its way of reading. */
export function selectForFit(
  table: Table,
  roles: ReadOptions,
  init?: SavedModel,
): Selection & { hints: Note[] } {
  const single = singleRoles(table, { ...roles, exposure: roles.exposure ?? exposureOf(init ?? {}) });
  const notes = [...table.notes];
  const batches = resolve(roles.adjust ?? batchesOf(init ?? {}), table.names);
  const { compare, levelled, measured } = comparedColumns(table, roles, batches);
  const { covariates, clustered, predictors, unused } = chooseColumns(
    table,
    roles,
    single,
    batches,
    compare,
    notes,
  );
  const inUse = new Set([...covariates, ...clustered]);
  const outside = predictors?.filter((index) => !inUse.has(index)) ?? [];
  const exposure = single.exposure === undefined ? [] : [single.exposure];
  const numeric = [...covariates, ...outside.filter((index) => !isLabels(table, index)), ...exposure];
  const categorical = [...clustered, ...outside.filter((index) => isLabels(table, index))];
  const numbers = single.response === undefined ? numeric : [...numeric, single.response];
  for (const index of [...numeric, ...(single.weights === undefined ? [] : [single.weights])])
    requireNumbers(table, index);
  if (single.response !== undefined) requireResponse(table, single.response);
  for (const index of categorical) requireLevels(table, index);
  notes.push(
    ...notesOfNumbers(table, [...numbers, ...measured]),
    ...notesOnLabels(table, single.labels),
    ...notesOnSpellings(table, [...categorical, ...batches]),
    ...notesOnIds(table, single.id),
    ...notesOnNumberedBatches(table, covariates, roles.adjust ?? []),
  );
  const empty = categorical.find((index) => table.columns[index].missing === table.rows);
  if (empty !== undefined) requireNumbers(table, empty);
  const { rows: usable, incomplete } = usableRows(
    table,
    [...numbers, ...categorical],
    single.weights,
    roles.missing,
    notes,
  );
  const compared = {
    numbers: [...numbers, ...(single.weights === undefined ? [] : [single.weights])],
    categorical,
    labels: single.labels,
  };
  const rows = roles.distinct ? distinctRows(table, usable, compared, notes) : usable;
  const namesOf = (columns: number[]): string[] => columns.map((index) => table.columns[index].name);
  const transform = cofactorsFor(table, covariates, notes);
  const given: Dataset['roles'] = {
    ...(transform && { transform }),
    ...(predictors && {
      covariates: namesOf(covariates),
      categorical: namesOf(clustered),
      predictors: namesOf(predictors),
    }),
    ...(exposure.length > 0 && { exposure: namesOf(exposure)[0] }),
    ...(incomplete && { missing: 'fit' }),
    ...(batches.length > 0 && roles.adjust && { adjust: namesOf(batches) }),
    ...(compare.length > 0 && { compare: namesOf(compare) }),
  };
  const hasRole = new Set([...Object.values(single), ...numeric, ...categorical, ...batches, ...compare]);
  const spare = range(table.width).filter((index) => !hasRole.has(index) && hasFewLevels(table, index));
  const { data } = partOf(
    table,
    rows,
    { ...single, numeric, categorical, outside: [...levelled, ...spare], measured },
    incomplete,
  );
  const reading = readingOf({ ...init?.reading, ...checkReadOptions(roles) });
  const part = { rows, data: { ...data, reading, roles: Object.keys(given).length > 0 ? given : undefined } };
  return { ...selectionOf(table, [part], single, notes), hints: suggestCategories(table, unused) };
}
