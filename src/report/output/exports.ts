/** The CSV files of the rows, the candidates and the parameters. */
import type { RowTable } from '../../results/rows/row-sinks.js';
import type { CandidateSummary, FitSummary } from '../../results/types.js';
import type { Selection } from '../../files/selection/selection.js';
import type { SavedModel } from '../../model/saved/format.js';
import type { Interval } from '../../model/intervals.js';
import { withoutZeroGroupSlopes } from '../findings.js';
import { isEstimated, termsOf } from '../../model/variables.js';
import { inPieces, textCell } from './text-files.js';
import { rowLines } from './row-lines.js';
import { linkOf, ratioOf } from '../../model/families.js';
import { ratiosOf } from '../uncertainty.js';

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

export const candidatesCsv = (candidates: CandidateSummary[]): Iterable<string> =>
  inPieces([...CANDIDATE_FIELDS], candidates.length, (row) =>
    CANDIDATE_FIELDS.map((field) => candidates[row][field])
      .map((value) => (typeof value === 'string' ? textCell(value) : (value ?? '')))
      .join(),
  );

/** A line for each parameter of each group. The last three columns are empty where there is no interval. */
export function parametersCsv(summary: FitSummary): Iterable<string> {
  const { model, intervals, stability, rSquared } = withoutZeroGroupSlopes(summary);
  const [terms, ratio] = [termsOf(model), linkOf(model)?.words.ratio.replace(' ', '_')];
  const lines = model.components.flatMap((component, g) => {
    const own = intervals?.components[g];
    const line = (
      parameter: string,
      term: string,
      estimate: number | '' | null | undefined,
      interval?: Interval | null,
    ): string[] =>
      estimate !== null && estimate !== undefined
        ? [
            [
              g + 1,
              parameter,
              textCell(term),
              estimate,
              interval?.se,
              interval?.lower,
              interval?.upper,
            ].join(),
          ]
        : [];
    return [
      line('proportion', '', component.proportion, own?.proportion),
      component.mean.flatMap((value, j) => line('mean', model.covariates[j], value, own?.mean[j])),
      line('intercept', '', component.intercept, own?.intercept),
      (component.slopes ?? []).flatMap((value, at) =>
        isEstimated(value)
          ? line('slope', terms[at].name, value, own?.slopes?.[at])
          : line('slope', terms[at].name, ''),
      ),
      (ratio ? (component.slopes ?? []) : []).flatMap((value, at) =>
        isEstimated(value)
          ? line(
              ratio ?? '',
              terms[at].name,
              ratioOf(value),
              own?.slopes ? ratiosOf(own.slopes[at]) : undefined,
            )
          : line(ratio ?? '', terms[at].name, ''),
      ),
      line('residual_variance', '', component.residualVariance, own?.residualVariance),
      line('r_squared', '', rSquared?.[g]),
      line('stability', '', stability?.[g]),
    ].flat();
  });
  return inPieces(
    ['group', 'parameter', 'term', 'estimate', 'se', 'lower', 'upper'],
    lines.length,
    (row) => lines[row],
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
