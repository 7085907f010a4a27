/** `cwtfa/report`. It is apart from `cwtfa` so that a program that only fits does not load the plots. */
import { NAME, check, checkKeys } from './options/checks.js';
import { OPTIONS } from './options/table.js';
import type { FitResult, FitSummary, RowResults } from './results/types.js';
import type { Dataset } from './data/dataset.js';
import { checkLabels, toDataset } from './data/input.js';
import type { Data } from './data/input.js';
import { CwtfaError, isPromise, show } from './errors.js';
import type { Label } from './model/saved/format.js';
import { columnsFor } from './model/variables.js';
import { findingsOf } from './report/findings.js';
import type { Fitted } from './report/fitted.js';
import { writeReport } from './report/write.js';
import { note } from './notes.js';
import type { Note } from './notes.js';
import { populationsOfRows } from './results/populations.js';

type Names = ArrayLike<Label | null | undefined> | undefined;

export interface ReportOptions {
  /** What the data are called. */
  title?: string | undefined;
  /** A name for each row. By default they are the data's `ids`, as from `readData`, or the rows' numbers from 1. */
  ids?: Names;
  /** Known classes to compare the groups with. By default they are the data's `truth`. */
  truth?: Names;
  /** As it was given to `fit`. */
  weightKind?: 'counts' | 'sampling' | undefined;
}

/** What `readData` adds to the data. */
interface Extras {
  ids?: Names;
  truth?: Names;
  rowIndexes?: ArrayLike<number>;
  notices?: string[];
  notes?: Note[];
}

/** The texts have the last word, since a caller may have changed them, or kept them from a release without codes. */
const notesIn = (texts: string[] = [], notes: Note[] = []): Note[] =>
  texts.map((text) => notes.find((one) => one.text === text) ?? note('no-effect', text));

const ROW_FIELDS: Record<keyof RowResults, true> = {
  clusters: true,
  populations: true,
  populationProbabilities: true,
  responsibilities: true,
  tailWeights: true,
  scores: true,
  outliers: true,
  fitted: true,
};

/** A report embeds its summary, which must therefore not carry the results of every row. */
const summaryIn = (result: FitResult): FitSummary =>
  Object.fromEntries(
    (Object.keys(result) as (keyof FitResult)[])
      .filter((key) => !(key in ROW_FIELDS))
      .map((key) => [key, result[key]]),
  ) as unknown as FitSummary;

function checkMatch(result: FitResult, data: Dataset): void {
  const refuse = (problem: string): never => {
    throw new CwtfaError(
      'invalid-data',
      `${problem} Call report(result, data) with a result of fit and its data.`,
    );
  };
  const given = result as Partial<FitResult> | null | undefined;
  if (isPromise(result)) refuse(`The first argument is ${show(result)}.`);
  if (!given?.model || !given.clusters || !given.candidates) refuse('The first argument is not a fit.');
  if (result.clusters.length !== data.rows)
    refuse(`The fit has ${result.clusters.length} rows, but the data have ${data.rows}.`);
  const { numeric, categorical } = columnsFor(result.model);
  const names = new Set(data.names);
  const absent =
    numeric.find((name) => !names.has(name)) ??
    categorical.find(({ name }) => !data.categorical?.some((column) => column.name === name))?.name ??
    (data.response === null ? result.model.response : null);
  if (absent !== null) refuse(`The data have no column ${show(absent)}.`);
}

/** The text of report.html for a fit and the data that it was given: one file, which needs no network. */
export async function report(
  result: FitResult,
  data: Data & Extras,
  options: ReportOptions = {},
): Promise<string> {
  checkKeys(options, ['title', 'ids', 'truth', 'weightKind']);
  const dataset = await toDataset(data, true);
  checkMatch(result, dataset);
  const { title = 'the data', weightKind } = options;
  check('title', { ...NAME, expected: 'a string' }, title);
  if (weightKind !== undefined) check('weightKind', OPTIONS.weightKind.kind, weightKind);
  const [ids, truth] = (['ids', 'truth'] as const).map((name) => {
    const list = options[name] ?? data[name];
    return list && checkLabels(list, name, dataset.rows).map((label) => label?.toString() ?? null);
  });
  const { clusters, outliers, responsibilities, fitted: predictions, scores } = result;
  const fitted: Fitted = {
    summary: { ...summaryIn(result), notes: notesIn(result.warnings, result.notes) },
    data: dataset,
    weightKind,
    notes: notesIn(data.notices, data.notes),
    clusters,
    populations: populationsOfRows(result.model, responsibilities),
    outliers,
    responsibility: (row, group) => responsibilities[row][group],
    fitted: (row) => predictions?.[row] ?? NaN,
    score: (row, factor) => scores[row][factor],
    idName: ids ? 'id' : 'row',
    id: (row) => ids?.[row] ?? String((data.rowIndexes?.[row] ?? row) + 1),
    knownClass: truth && ((row) => truth[row]),
  };
  return writeReport(fitted, findingsOf(fitted, title));
}
