/** The CSV files of the rows, the candidates and the coefficients. */
import type { RowTable } from '../../results/rows/row-sinks.js';
import type { CandidateSummary, FitSummary } from '../../results/types.js';
import type { Selection } from '../../files/selection/selection.js';
import type { SavedModel } from '../../model/saved/format.js';
import { withoutZeroGroupSlopes } from '../findings.js';
import { isEstimated, termsOf } from '../../model/variables.js';
import { inPieces, textCell } from './text-files.js';
import { rowLines } from './row-lines.js';

export function rowsCsv(selection: Selection, tables: RowTable[], model: SavedModel): Iterable<string> {
  const { columns, next } = rowLines(selection, tables, model);
  return inPieces(
    columns.map(({ name }) => name),
    selection.total,
    () =>
      next()
        .map((cell) => (typeof cell === 'string' ? textCell(cell) : cell))
        .join(),
  );
}

const CANDIDATE_FIELDS = [
  'model',
  'groups',
  'factors',
  'slopes',
  'logLik',
  'parameters',
  'bic',
  'icl',
  'aic',
  'converged',
  'status',
  'reason',
  'bicc',
  'sharedSlopes',
  'approximateCriterion',
] as const;

/** With known classes, the last column is `ari`. */
export function candidatesCsv(candidates: CandidateSummary[]): Iterable<string> {
  const fields = [
    ...CANDIDATE_FIELDS,
    ...(candidates.some(({ ari }) => ari !== undefined) ? (['ari'] as const) : []),
  ];
  return inPieces(fields, candidates.length, (row) =>
    fields
      .map((field) => candidates[row][field])
      .map((value) => (typeof value === 'string' ? textCell(value) : (value ?? '')))
      .join(),
  );
}

/** A line for each term of each group's regression. A slope that was not estimated is empty, as are the last three columns without a bootstrap. */
export function coefficientsCsv(summary: FitSummary): Iterable<string> {
  const { model, intervals } = withoutZeroGroupSlopes(summary);
  const terms = model.response === null ? [] : ['intercept', ...termsOf(model).map(({ name }) => name)];
  return inPieces(
    ['group', 'term', 'estimate', 'se', 'lower', 'upper'],
    model.components.length * terms.length,
    (row) => {
      const [g, at] = [Math.floor(row / terms.length), row % terms.length];
      const [{ intercept, slopes }, own] = [model.components[g], intervals?.components[g]];
      const [estimate, interval] =
        at === 0 ? [intercept, own?.intercept] : [slopes?.[at - 1], own?.slopes?.[at - 1]];
      const cells = [estimate, interval?.se, interval?.lower, interval?.upper];
      return [
        g + 1,
        textCell(terms[at]),
        ...(at === 0 || isEstimated(estimate ?? 0) ? cells : cells.map(() => '')),
      ].join();
    },
  );
}
