/** How much each column matters to a model's predictions. */
import { range } from '../model/numerics/dense.js';
import { Random } from '../model/numerics/random.js';
import type { Model } from '../model/parameters.js';
import { columnsFor } from '../model/variables.js';
import type { Cases } from './cases.js';
import { watchRows } from './folds.js';
import { spreadOver } from './ridge.js';
import { deviationsOf } from './shrink.js';

/** Each column is shuffled among so many rows, which gives its mean effect to about a tenth. */
const SHUFFLED_ROWS = 200;
/** Shuffling costs a pass for each column, so beyond this many the slopes stand in for it. */
export const MOST_SHUFFLED = 100;

export interface Importance {
  readonly name: string;
  /** Its working columns: one, or one for each level. */
  readonly columns: number[];
  /** The mean change of the prediction when the column is shuffled, in working units. */
  readonly change: number;
}

export function columnsOfVariables({ prepared: { variables, layout } }: Cases): Omit<Importance, 'change'>[] {
  const { numeric, categorical } = columnsFor(variables);
  return [
    ...numeric.flatMap((name, j) => (j === layout.exposure ? [] : { name, columns: [j] })),
    ...categorical.map(({ name, first, levels }) => ({ name, columns: levels.map((_, at) => first + at) })),
  ];
}

export async function importanceOf(cases: Cases, model: Model): Promise<Importance[]> {
  const variables = columnsOfVariables(cases);
  if (variables.length > MOST_SHUFFLED) {
    const [{ proportion, slopes }, deviations] = [model.parameters, deviationsOf(cases.cells, cases.weights)];
    const ofColumn = (j: number): number =>
      deviations[j] * proportion.reduce((total, share, g) => total + share * Math.abs(slopes[g][j]), 0);
    return variables.map((one) => ({ ...one, change: Math.hypot(...one.columns.map(ofColumn)) }));
  }
  const [rows, random] = [spreadOver(cases.cells.length, SHUFFLED_ROWS), new Random('importance')];
  const donors = rows.map(() => cases.cells[random.below(cases.cells.length)]);
  const fitted: number[] = [];
  // The rows come once as they are, and then once for each column, with that column from other rows.
  await watchRows(
    cases,
    model,
    range(variables.length + 1).flatMap(() => rows),
    { add: (_, { count }, { batch }) => fitted.push(...(batch.fitted?.subarray(0, count) ?? [])) },
    (cells, at) => {
      if (at < rows.length) return;
      for (const j of variables[Math.floor(at / rows.length) - 1].columns)
        cells[j] = donors[at % rows.length][j];
    },
  );
  return variables.map((one, k) => ({
    ...one,
    change:
      rows.reduce((total, _, at) => total + Math.abs(fitted[(k + 1) * rows.length + at] - fitted[at]), 0) /
      rows.length,
  }));
}
