/** Finds the numeric columns that a fit cannot use: empty, constant, duplicated or collinear. */
import { CwtfaError, counted, listOf, show } from '../../errors.js';
import type { Frame } from '../../model/frame.js';
import { range } from '../../model/numerics/dense.js';
import { nameOf } from '../dataset.js';
import type { Dataset } from '../dataset.js';
import { findRelations } from './dependence.js';
import type { Relation } from './dependence.js';
import { robustFrame } from '../profile.js';
import { note } from '../../notes.js';
import type { Note } from '../../notes.js';

export interface Screening {
  /** Of all the dataset's numeric columns. */
  readonly frame: Frame;
  /** Columns that do not vary, and covariates that the others determine. */
  readonly constant: Set<number>;
  readonly collinear: Set<number>;
  /** Predictors that other predictors determine, whose slopes therefore cannot be estimated. */
  readonly redundant: Set<number>;
  readonly notes: Note[];
}

const sourcesOf = (data: Dataset, { terms }: Relation): string =>
  listOf(terms.map(({ source }) => show(nameOf(data, source))));

function checkResponse(data: Dataset, { centre, scale }: Frame, relation: Relation | undefined): void {
  const [name, column] = [show(data.response), data.names.length];
  if (scale[column] === 0) {
    throw new CwtfaError(
      'invalid-data',
      `The response ${name} is ${Number.isNaN(centre[column]) ? 'empty' : 'constant'}, so there is nothing to regress. Choose another, or fit without one.`,
    );
  }
  if (!relation) return;
  throw new CwtfaError(
    'no-sound-fit',
    `The response ${name} is an exact linear function of ${sourcesOf(data, relation)}, so every fit is degenerate. Leave out one of those columns, or fit without a response.`,
  );
}

function checkRange(data: Dataset, { centre, scale }: Frame): void {
  const column = scale.findIndex(
    (spread, j) => spread !== 0 && !(spread > 1e-60 && spread + Math.abs(centre[j]) < 1e60),
  );
  if (column < 0) return;
  throw new CwtfaError(
    'invalid-data',
    `Column ${show(nameOf(data, column))} has values near ${centre[column]} with a spread of ${scale[column]}, beyond the range 1e-60 to 1e60. Rescale it.`,
  );
}

export const leftOut = (kind: string, names: string[]): Note[] =>
  names.length > 0
    ? [
        note(
          'columns-left-out',
          `Left out ${counted(names.length, `${kind} column`)}: ${listOf(names.map(show), 20)}.`,
        ),
      ]
    : [];

/** The dataset's first `covariates` columns are clustered on. */
export function screenColumns(
  data: Dataset,
  covariates: number,
  isPredictor: (column: number) => boolean,
): Screening {
  const frame = robustFrame(data);
  checkRange(data, frame);
  const found = findRelations(data, frame);
  const redundant = found.filter(
    ({ column, terms }) =>
      column < data.names.length && [column, ...terms.map(({ source }) => source)].every(isPredictor),
  );
  const relations = found.filter((relation) => relation.column < covariates || redundant.includes(relation));
  const ofResponse = found.find(
    ({ column, terms }) => column === data.names.length && terms.every(({ source }) => isPredictor(source)),
  );
  if (data.response !== null) checkResponse(data, frame, ofResponse);
  const constant = range(data.names.length).filter((j) => frame.scale[j] === 0);
  const namesOf = (empty: boolean): string[] =>
    constant
      .filter((j) => (j < covariates || isPredictor(j)) && Number.isNaN(frame.centre[j]) === empty)
      .map((j) => data.names[j]);
  const notes = [...leftOut('empty', namesOf(true)), ...leftOut('constant', namesOf(false))];
  if (relations.length > 0) {
    const listed = relations.map(
      (relation) => `${show(nameOf(data, relation.column))} (from ${sourcesOf(data, relation)})`,
    );
    notes.push(
      note(
        'columns-left-out',
        `Left out ${counted(relations.length, 'column')} as duplicated or exactly collinear: ${listOf(listed, 20)}.${relations.some(({ column }) => column >= covariates) ? ' The slope of such a predictor cannot be estimated, and those of the others stand against it.' : ''}`,
      ),
    );
  }
  return {
    frame,
    constant: new Set(constant),
    collinear: new Set(relations.map(({ column }) => column)),
    redundant: new Set(redundant.map(({ column }) => column)),
    notes,
  };
}
